"""Verbs that book commands."""

import sys
from typing import TYPE_CHECKING, Annotated

import typer

from tailrace.adapters.cli.common import (
    DEFAULT_LEDGER,
    Column,
    DecimalMark,
    Encoding,
    Eur,
    ExpectLedger,
    Ignore,
    Json,
    LedgerOption,
    Sheet,
    SkipRows,
    print_json,
    progress,
    tell,
)
from tailrace.adapters.imports.kinds import KINDS, STATEMENT
from tailrace.adapters.ledger import Ledger
from tailrace.domain.values.errors import Malformed, suggestion
from tailrace.projections.receipts import Applied, Preview, ProposalReceipt, Shown

if TYPE_CHECKING:
    from tailrace.application.submission import Submission

DryRun = Annotated[bool, typer.Option("--dry-run", help="Check everything, and book nothing.")]
Propose = Annotated[bool, typer.Option("--propose", help="Propose it to a second person.")]
New = Annotated[
    str | None, typer.Option(metavar="WHY", help="Say why a payment in doubt is no repeat.")
]
Actor = Annotated[
    str | None, typer.Option(envvar="TAILRACE_ACTOR", help="Who books. By default, your login.")
]


def submit(
    ledger: Ledger, submission: "Submission", *, dry_run: bool, as_json: bool, propose: bool = False
) -> None:
    with progress("Decided", "commands") as report:
        if propose and not dry_run:
            result: Applied = ledger.propose(submission, progress=report)
        else:
            result = ledger.apply(submission, dry_run=dry_run, progress=report)
    give_receipt(result, as_json)


def give_receipt(result: Applied, as_json: bool) -> None:
    """The receipt. If it cannot be written, the user must still learn what was done."""
    for notice in result.notices:
        tell(notice)
    try:
        if as_json:
            print_json(result)
        else:
            _print_receipt(result)
        sys.stdout.flush()
    except OSError as error:
        done = f"All is booked, up to position {result.position}"
        if isinstance(result, ProposalReceipt):
            done = f"Proposal {result.proposal} is {result.state}"
        done = "Nothing was booked" if result.dry_run else done
        raise OSError(f"{done}, but the receipt cannot be written: {error.strerror}") from None


def _print_receipt(result: Applied) -> None:
    drill = "DRILL. " if result.drill else ""
    counts = f"{result.applied} command(s), skipping {result.skipped} already in the log"
    done = f"Applied {counts}. The ledger is at position {result.position}."
    if isinstance(result, Preview):
        done = f"Dry run: would apply {counts}. Nothing was booked."
        if result.doubts:
            done += " It would be refused, until --new says why it is no repeat."
        if result.needs_approval:
            done += f" It can only be proposed, since the guard has {result.needs_approval[0]}."
    elif isinstance(result, ProposalReceipt):
        done = f"Proposal {result.proposal} is {result.state}."
        if result.state == "pending":
            done += f" Another person books it with `tailrace approve {result.proposal}`."
    if isinstance(result, Shown) and vars(result).get("state", "pending") == "pending":
        print(*result.summary, *(f"WARNING: {text}" for text in result.warnings), "", sep="\n")
        _print_tables(result)
    elif not isinstance(result, Shown):
        for text in result.warnings:
            print(f"WARNING: {text}")
        if result.table or result.unmatched:
            _print_tables(result)
    which = f" This is the {'drill' if result.drill else 'live ledger'} {result.ledger}."
    print(f"{drill}{done}{which if result.ledger else ''}")


def _print_tables(result: Applied) -> None:
    from tailrace.adapters.cli.terminal import table_lines
    from tailrace.adapters.tables import bank
    from tailrace.adapters.tables import log as log_tables
    from tailrace.adapters.tables import preview as changes

    tables = []
    if isinstance(result, Shown):
        tables += [changes.layers(result), changes.parties(result)]
    if isinstance(result, Preview):
        tables.append(log_tables.entries(result.entries))
    tables += [log_tables.holdings(result.table)] if result.table else []
    tables.append(bank.items("Not matched", result.unmatched or []))
    for table in (table for table in tables if table.rows):
        print("\n".join(table_lines(table)).lstrip(), end="\n\n")


def apply(
    file: Annotated[str, typer.Argument(help="YAML, JSON or JSON Lines; - is standard input.")],
    ledger: LedgerOption = DEFAULT_LEDGER,
    expect_ledger: ExpectLedger = None,
    dry_run: DryRun = False,
    propose: Propose = False,
    actor: Actor = None,
    encoding: Encoding = None,
    as_json: Json = False,
    new: New = None,
) -> None:
    """Book a command file, whole or not at all."""
    from tailrace.adapters.files.commands import read_commands
    from tailrace.adapters.files.text import read_file

    submission = read_commands(read_file(file), encoding).said_to_be_new(new)
    with Ledger.open(ledger, actor=actor, read_only=dry_run, expect_ledger=expect_ledger) as opened:
        submit(opened, submission, dry_run=dry_run, as_json=as_json, propose=propose)


def book(
    command: Annotated[str, typer.Argument(help="Such as recover.")],
    fields: Annotated[
        list[str] | None, typer.Argument(help="Such as default=D1 'losses={IRS: 5000000}'.")
    ] = None,
    ledger: LedgerOption = DEFAULT_LEDGER,
    expect_ledger: ExpectLedger = None,
    dry_run: DryRun = False,
    propose: Propose = False,
    actor: Actor = None,
    as_json: Json = False,
    new: New = None,
) -> None:
    """Book one command, given as field=value words."""
    from tailrace.adapters.files.commands import read_arguments

    with Ledger.open(ledger, actor=actor, read_only=dry_run, expect_ledger=expect_ledger) as opened:
        submission = read_arguments(command, fields or []).said_to_be_new(new)
        submit(opened, submission, dry_run=dry_run, as_json=as_json, propose=propose)


def import_(
    kind: Annotated[str, typer.Argument(help=", ".join([*KINDS, STATEMENT]))],
    file: Annotated[
        str,
        typer.Argument(
            help="CSV, TSV, xlsx, xlsb, xls or ods, or a bank's XML or ZIP; - is standard input."
        ),
    ],
    at: Annotated[str | None, typer.Option(help="All rows' business time.")] = None,
    decimal: DecimalMark = None,
    date_order: Annotated[str | None, typer.Option(help="dmy or mdy, for slashes.")] = None,
    sheet: Sheet = None,
    ignore: Ignore = None,
    column: Column = None,
    skip_rows: SkipRows = None,
    zone: Annotated[str | None, typer.Option(help="The times' zone, such as UTC.")] = None,
    overlap: Annotated[
        str | None, typer.Option(help="skip or book: payments that an earlier import may hold.")
    ] = None,
    hidden: Annotated[
        str | None, typer.Option(help="skip or book: rows that the sheet hides or filters out.")
    ] = None,
    whole: Annotated[
        bool, typer.Option("--whole", help="A group that the table leaves out becomes zero.")
    ] = False,
    eur: Eur = False,
    encoding: Encoding = None,
    ledger: LedgerOption = DEFAULT_LEDGER,
    expect_ledger: ExpectLedger = None,
    dry_run: DryRun = False,
    propose: Propose = False,
    actor: Actor = None,
    as_json: Json = False,
    new: New = None,
) -> None:
    """Book a table or a bank's statement, whole or not at all. It is safe to run twice."""
    from tailrace.adapters.files.text import read_file
    from tailrace.adapters.imports.options import TableOptions

    options = TableOptions(
        decimal,
        date_order,
        encoding,
        sheet,
        ignore or (),
        eur,
        column=column or (),
        skip_rows=",".join(skip_rows or ()),
        zone=zone,
        overlap=overlap,
        hidden=hidden,
        whole=whole,
    )
    with Ledger.open(ledger, actor=actor, read_only=dry_run, expect_ledger=expect_ledger) as opened:
        submission = opened.read_table(kind, read_file(file), at=at, options=options)
        submission = submission.said_to_be_new(new)
        submit(opened, submission, dry_run=dry_run, as_json=as_json, propose=propose)


def commands(name: Annotated[str | None, typer.Argument(help="Only this one.")] = None) -> None:
    """List the commands that can be booked, with their fields. A ? marks an optional one."""
    from tailrace.domain.commands.catalogue import COMMANDS, SECTIONS

    if name is not None and name not in COMMANDS:
        raise Malformed(f"there is no command {name!r}. {suggestion(name, COMMANDS)}".strip())
    for title, kinds in SECTIONS.items():
        if shown := [kind for kind in kinds if name in (None, kind.command)]:
            print(title)
            for kind in shown:
                print(f"  {kind.command}  {' '.join(kind.specific_fields())}\n      {kind.__doc__}")
    print("Every command also takes: at? id? note? corrects? new?")
