"""The demo: an ordinary command file, and a tour of the ledger that it leaves."""

import shlex
import shutil
import sys
from typing import Annotated

import typer

from tailrace.adapters.ledger import Ledger
from tailrace.domain.values.errors import Refused
from tailrace.projections.report import Report

_NEXT = (
    "status --at 2025-03-22",
    "waterfall D1",
    "story D2",
    "auction A1",
    "explain D2 --party BIRCH",
    "statement BIRCH",
    "compare D1 --rulebook 2016",
    "log",
    "thresholds BIRCH",
    "report D1 --output report.html",
    "verify",
)


def _show(caption: str, report: Report, *titles: str) -> None:
    from tailrace.adapters.cli.terminal import render
    from tailrace.adapters.tables.documents import document

    laid_out = document(report)
    laid_out.tables = [table for table in laid_out.tables if table.title in titles]
    print(f"\n== {caption}\n\n{render(laid_out)}")


def demo(
    # Neither TAILRACE_LEDGER nor TAILRACE_EXPECT_LEDGER counts: they may name a live ledger.
    ledger: Annotated[
        str | None,
        typer.Option(help="Where it goes: tailrace-demo.db, or with --serve tailrace-drill.db."),
    ] = None,
    serve: Annotated[
        bool, typer.Option("--serve", help="Open the console on a drill, in mid-default.")
    ] = False,
    port: Annotated[int, typer.Option(min=0, max=65535, help="For --serve.")] = 8000,
) -> None:
    """Run two defaults through a fund of realistic size. Its members are invented."""
    if serve:
        from tailrace.adapters.cli.drill import serve_drill

        serve_drill(ledger or "tailrace-drill.db", port)
    else:
        _tour(ledger or "tailrace-demo.db")


def _tour(ledger: str) -> None:
    from importlib.resources import files

    from tailrace.adapters.files.commands import read_commands
    from tailrace.adapters.files.text import Upload
    from tailrace.adapters.stores.choice import open_store

    content = files("tailrace.examples").joinpath("demo.yaml").read_bytes()
    store = open_store(ledger)
    name = store.name
    with Ledger(store, "demo") as opened:
        try:
            opened.apply(read_commands(Upload("demo.yaml", content)))
        except Refused as error:
            reason = f"{name} holds another ledger, which the demo leaves alone"
            raise Refused("demo", reason, "Name a new file with --ledger.") from error
        print("The fund's totals are Eurex Clearing's of December 2023. All members are invented.")
        _show(
            "A look back to 14 March 2025: the first default, down the order of priority",
            opened.waterfall("D1", at="2025-03-14"),
            "Claims",
            "Auctions",
            "Layers",
        )
        _show(
            "A second default follows. The prefunded money runs out, and members are assessed",
            opened.waterfall("D2", at="2025-03-31"),
            "Claims",
            "Layers",
        )
        _show(
            "Months later its estate pays EUR 1.5bn, which goes back in reverse order",
            opened.waterfall("D2"),
            "Layers",
        )
        _show("The fund today, replenished", opened.balances(), "Layers")
    program = "tailrace" if shutil.which("tailrace") else shlex.quote(sys.argv[0])
    if sys.argv[0].endswith("__main__.py"):
        program = f"{shlex.quote(sys.executable)} -m tailrace"
    print(f"\n== The ledger is in {name}. Try next:\n")
    suffix = f"--ledger {shlex.quote(name)}"
    for line in _NEXT:
        print(f"  {program} {line} {suffix}")
    print(f"\nTo run a default yourself, in the browser:\n\n  {program} demo --serve")
