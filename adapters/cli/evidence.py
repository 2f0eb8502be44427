"""Verbs that verify, copy and look after a ledger."""

import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated

import typer

from tailrace.adapters.cli.common import (
    DEFAULT_LEDGER,
    BusinessTime,
    ExpectLedger,
    Json,
    KnownAt,
    LedgerOption,
    Position,
    print_json,
    progress,
    tell,
)
from tailrace.adapters.files.output import descriptor_of
from tailrace.adapters.ledger import Ledger
from tailrace.projections.receipts import LedgerHead


def _done(what: str, head: LedgerHead, as_json: bool) -> None:
    if as_json:
        print_json(head)
    else:
        kind = "DRILL" if head.drill else "ledger"
        print(f"{what} {head.position:,} events of {kind} {head.ledger}. Head hash: {head.hash}")


def verify(
    export: Annotated[Path | None, typer.Argument(help="An export. Else the ledger.")] = None,
    checkpoint: Annotated[
        Path | None, typer.Option(help="A checkpoint of either kind, or a proof.")
    ] = None,
    key: Annotated[Path | None, typer.Option(help="The house's public key.")] = None,
    since: Annotated[
        Path | None, typer.Option(help="Check only what came after this checkpoint.")
    ] = None,
    ledger: LedgerOption = DEFAULT_LEDGER,
    expect_ledger: ExpectLedger = None,
    as_json: Json = False,
) -> None:
    """Check the chain, the snapshots and the projections, and decide every command again."""
    with progress("Verified") as report:
        if export:
            result = Ledger.verify_export(
                export, checkpoint, key, since=since, progress=report, expect_ledger=expect_ledger
            )
        else:
            with Ledger.open(ledger, read_only=True, expect_ledger=expect_ledger) as opened:
                result = opened.verify(checkpoint, key, since=since, progress=report)
    if as_json:
        print_json(result)
    for fault in result.faults:
        tell(f"{'Put right since:' if fault.reversed_by else 'Verification FAILED at'} {fault}")
    if not result.ok:
        if result.checked > result.position:
            tell(f"The check went on to position {result.checked}.")
        if result.chain_ok:
            tell(
                "The hash chain itself is whole"
                + (", and fits the checkpoint." if result.checkpoint else ".")
            )
        raise typer.Exit(1)
    if not as_json:
        kind = "DRILL" if result.drill else "ledger"
        print(f"Verified {result.position:,} events of {kind} {result.ledger or '(empty)'}.")
        print(f"{result.commands:,} commands decided again; {result.snapshots} snapshots checked.")
        print(f"The stored projections were checked up to position {result.projected:,}.")
        if result.trusted:
            unsigned = "" if key else " Its signature was not checked: give --key."
            print(
                f"Taken on trust: the first {result.trusted:,} events, which end in the "
                f"checkpoint's hash, and their snapshots and projections.{unsigned}"
            )
        for used in result.revisions:
            print(used)
        print(f"Head hash: {result.hash}")
        if result.checkpoint:
            print(f"The signed checkpoint covers the first {result.checkpoint:,} events.")
        else:
            print("No checkpoint was given, so a cut tail or a full rewrite would not show.")


def export(
    file: Path,
    ledger: LedgerOption = DEFAULT_LEDGER,
    expect_ledger: ExpectLedger = None,
    as_json: Json = False,
) -> None:
    """Write the whole log to a file that can be verified and restored."""
    with (
        Ledger.open(ledger, read_only=True, expect_ledger=expect_ledger) as opened,
        progress("Exported") as report,
    ):
        head = opened.export(file, progress=report)
    with redirect_stdout(sys.stderr if descriptor_of(file) == 1 else sys.stdout):
        _done("Exported", head, as_json)


def restore(
    file: Path,
    ledger: LedgerOption = DEFAULT_LEDGER,
    expect_ledger: ExpectLedger = None,
    as_json: Json = False,
) -> None:
    """Fill an empty ledger from an export, whole or not at all."""
    with (
        Ledger.open(ledger, expect_ledger=expect_ledger) as opened,
        progress("Copying and indexing") as report,
    ):
        head = opened.restore(file, progress=report)
    _done("Restored", head, as_json)


def fork(
    target: Annotated[str, typer.Argument(help="A new SQLite path, or an empty database's URL.")],
    ledger: LedgerOption = DEFAULT_LEDGER,
    expect_ledger: ExpectLedger = None,
    position: Position = None,
    at: BusinessTime = None,
    known_at: KnownAt = None,
    as_json: Json = False,
) -> None:
    """Copy the ledger at any moment for a default simulation. The copy is marked as a drill."""
    with (
        Ledger.open(ledger, read_only=True, expect_ledger=expect_ledger) as opened,
        progress("Copying and indexing") as report,
    ):
        head = opened.fork(target, progress=report, position=position, at=at, known_at=known_at)
    _done("Made", head, as_json)
    tell("When the simulation has been held, book `record_simulation` on the live ledger (4.5).")


def init(
    ledger: LedgerOption = DEFAULT_LEDGER, expect_ledger: ExpectLedger = None, as_json: Json = False
) -> None:
    """Create the tables and their append-only triggers. It is safe to run again."""
    with Ledger.open(ledger, expect_ledger=expect_ledger) as opened:
        opened.init()
    print('{"ready": true}' if as_json else "The ledger's tables are ready.")


def rebuild(
    ledger: LedgerOption = DEFAULT_LEDGER, expect_ledger: ExpectLedger = None, as_json: Json = False
) -> None:
    """Make the snapshots and the stored projections again from the log."""
    with Ledger.open(ledger, expect_ledger=expect_ledger) as opened, progress("Replayed") as report:
        head = opened.rebuild(progress=report)
    _done("Rebuilt from", head, as_json)
