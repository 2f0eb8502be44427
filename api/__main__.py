import gc


def main() -> None:
    # Imports and replay make many objects and hardly any cycles, so collecting often is wasted.
    gc.set_threshold(100_000)
    from tailrace.adapters.cli import main as cli

    cli.main()


if __name__ == "__main__":
    main()
