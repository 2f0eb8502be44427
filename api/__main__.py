import gc


def main() -> None:
    # Imports and replay make many objects and hardly any cycles, so collecting often is wasted.
    gc.set_threshold(100_000)
    try:
        from tailrace.adapters.cli import main as cli

        cli.main()
    except KeyboardInterrupt:
        raise SystemExit(130) from None
    finally:
        gc.freeze()  # Every store is closed by now, so the collection at exit has nothing to do.


if __name__ == "__main__":
    main()
