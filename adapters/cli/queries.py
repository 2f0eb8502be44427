"""Verbs that read the ledger."""

import json
from collections.abc import Iterator
from typing import Annotated, NoReturn

import typer

from tailrace.adapters.cli import streams
from tailrace.adapters.cli.common import (
    Column,
    DecimalMark,
    Default,
    Encoding,
    Eur,
    Ignore,
    Query,
    Sheet,
    SkipRows,
    progress,
    query,
)
from tailrace.adapters.files.text import read_file
from tailrace.adapters.ledger import At
from tailrace.domain.values.errors import Malformed
from tailrace.projections.log import LogEntry
from tailrace.projections.report import Report

SCREENFUL = 40


def status(q: Query) -> Report:
    """Each open default's stage, and every open obligation."""
    return q.ledger.status(**q.moment)


def desk(q: Query, default: Default) -> Report:
    """A default's steps, each done, open or blocked, and which comes next."""
    return q.ledger.desk(default, **q.moment)


def notices(q: Query, member: Annotated[str, typer.Argument(help="The member.")]) -> Report:
    """A member's notices of demands, penalties, realisations, repayments and replenishment."""
    return q.ledger.notices(member, **q.moment)


def balances(q: Query) -> Report:
    """What is left per layer, group and member."""
    return q.ledger.balances(**q.moment)


def waterfall(q: Query, default: Default) -> Report:
    """Who pays what under each paragraph, and what has been repaid."""
    return q.ledger.waterfall(default, **q.moment)


def explain(
    q: Query,
    default: Default,
    party: Annotated[str | None, typer.Option(help="Only this member's amounts, or CCP's.")] = None,
) -> Report:
    """The clause, the arithmetic and the entries behind each amount."""
    return q.ledger.explain(default, party, **q.moment)


def statement(q: Query, member: Annotated[str, typer.Argument(help="A member, or CCP.")]) -> Report:
    """One party's account, movements and obligations."""
    return q.ledger.statement(member, **q.moment)


def auction(q: Query, auction: Annotated[str, typer.Argument(help="The auction's id.")]) -> Report:
    """Each bid against the threshold, and each member's rank with its reason."""
    return q.ledger.auction(auction, **q.moment)


def period(q: Query) -> Report:
    """The latest capped period, with caps and assessments."""
    return q.ledger.period(**q.moment)


def demand_needed(q: Query, default: Default) -> Report:
    """The smallest demand for assessments that would cover the loss."""
    return q.ledger.demand_needed(default, **q.moment)


def committees(q: Query) -> Report:
    """Committees, their advice, the board's decisions, and members' contacts."""
    return q.ledger.committees(**q.moment)


def losses(q: Query) -> Report:
    """Investment losses and the letter of comfort."""
    return q.ledger.losses(**q.moment)


def disclosure(q: Query) -> Report:
    """The fields of the CPMI-IOSCO quantitative disclosure that the ledger can fill."""
    return q.ledger.disclosure(**q.moment)


def history(
    q: Query,
    from_at: Annotated[str | None, typer.Option(help="From the day of this business time.")] = None,
    member: Annotated[str | None, typer.Option(help="Only this member's part, or CCP's.")] = None,
    group: Annotated[str | None, typer.Option(help="Only this group's part.")] = None,
) -> Report:
    """Each layer's balance at the end of each day on which one changed, and the decisions."""
    with progress("Replayed") as report:
        return q.ledger.history(member, group=group, from_at=from_at, progress=report, **q.moment)


def story(
    q: Query,
    default: Default,
    member: Annotated[
        str | None, typer.Option("--member", "--party", help="Add what each step meant for it.")
    ] = None,
) -> Report:
    """A default in sentences: who booked what, on which figures, and what was put right."""
    return q.ledger.story(default, member, **q.moment)


def corrections(q: Query) -> Report:
    """What was later put right of the ledger as it stood at a past moment."""
    return q.ledger.corrections(**q.moment)


def log(
    q: Query,
    aggregate: Annotated[str | None, typer.Option(help="Such as fund or default:D1.")] = None,
    member: Annotated[str | None, typer.Option(help="All that concerns this member.")] = None,
    command: Annotated[str | None, typer.Option(help="Only this command.")] = None,
    actor: Annotated[str | None, typer.Option(help="Only what this actor recorded.")] = None,
    limit: Annotated[int | None, typer.Option(min=1, help=f"On a screen: {SCREENFUL}.")] = None,
    before: Annotated[int | None, typer.Option(min=0, help="Only before this position.")] = None,
    after: Annotated[
        int | None, typer.Option(min=0, help="The first ones after this position.")
    ] = None,
    follow: Annotated[
        bool, typer.Option("--follow", help="Go on, a line for each new one.")
    ] = False,
    stored: Annotated[bool, typer.Option("--stored", help="In JSON, add events' fields.")] = False,
) -> Report:
    """The recorded commands. `--table events` shows their events and postings."""
    if follow:
        if limit or any(bound is not None for bound in (before, *q.moment.values())):
            raise Malformed("--follow has no end, so it takes no --limit, --before or moment")
        start = q.ledger.span().last_position if after is None else after
        _follow(
            q.ledger.follow(
                start,
                aggregate=aggregate,
                member=member,
                command=command,
                actor=actor,
                stored=stored,
            ),
            q,
        )
    return q.ledger.log(
        aggregate=aggregate,
        member=member,
        command=command,
        actor=actor,
        limit=limit or (SCREENFUL if q.for_people and after is None else None),
        before=before,
        after=after,
        stored=stored,
        **q.moment,
    )


def _follow(entries: Iterator[LogEntry], q: Query) -> NoReturn:
    from tailrace.adapters.tables.log import entries as as_table
    from tailrace.adapters.tables.model import text

    if not (q.for_people or q.as_json):
        raise Malformed("--follow prints text, or with --json a line of JSON for each entry")
    for entry in entries:
        cells = (" ".join(text(cell).split()) for cell in as_table([entry]).rows[0])
        print(json.dumps(entry.to_json()) if q.as_json else "  ".join(cells), flush=True)
        if streams.reader_has_left():
            break
    raise typer.Exit


def diff(
    q: Query,
    from_position: Annotated[int | None, typer.Option(min=0, help="Since this position.")] = None,
    from_at: Annotated[str | None, typer.Option(help="Since this business time.")] = None,
    from_known_at: Annotated[str | None, typer.Option(help="Since this recording time.")] = None,
) -> Report:
    """What changed between two moments. The second is by default the present."""
    since = At(position=from_position, at=from_at, known_at=from_known_at)
    if all(bound is None for bound in since.values()):
        raise Malformed("name the first moment with --from-position, --from-at or --from-known-at")
    return q.ledger.diff(since, **q.moment)


def what_if(
    q: Query,
    file: Annotated[str, typer.Argument(help="A command file, or - for standard input.")],
    encoding: Encoding = None,
) -> Report:
    """Run commands on top of any moment, write nothing, and show each party's difference."""
    from tailrace.adapters.files.commands import read_commands

    return q.ledger.what_if(read_commands(read_file(file), encoding), **q.moment)


def compare(
    q: Query,
    default: Default,
    rulebook: Annotated[str | None, typer.Option(help="2016, 2022, 2023 or 2024.")] = None,
    basis: Annotated[str | None, typer.Option(help="all_groups or relevant_groups.")] = None,
) -> Report:
    """The same facts under another rulebook version or Dedicated Amount basis."""
    if rulebook is None and basis is None:
        raise Malformed("name what to compare with: --rulebook, --basis or both")
    with progress("Decided again up to") as report:
        return q.ledger.compare(default, rulebook, basis=basis, progress=report, **q.moment)


def stress(
    q: Query,
    file: Annotated[str, typer.Argument(help="A table of scenario, member, group and loss.")],
    decimal: DecimalMark = None,
    sheet: Sheet = None,
    ignore: Ignore = None,
    column: Column = None,
    skip_rows: SkipRows = None,
    eur: Eur = False,
    encoding: Encoding = None,
) -> Report:
    """Run every single default and every pair, and report each survivor's worst loss."""
    from tailrace.adapters.imports.options import TableOptions

    options = TableOptions(
        decimal,
        None,
        encoding,
        sheet,
        ignore or (),
        eur,
        column=column or (),
        skip_rows=",".join(skip_rows or ()),
    )
    with progress("Stressed", "cases") as report:
        return q.ledger.stress(read_file(file), options=options, progress=report, **q.moment)


def thresholds(
    q: Query,
    member: Annotated[str, typer.Argument(help="The defaulter.")],
    split: Annotated[str | None, typer.Option(help="Such as IRS=60,EQ=40.")] = None,
) -> Report:
    """The loss at which one member's default first touches each layer."""
    return q.ledger.thresholds(member, split, **q.moment)


READING = (
    query(status, flagged=True),
    query(desk),
    query(balances, flagged=True),
    query(waterfall, flagged=True),
    query(explain),
    query(statement, flagged=True),
    query(notices),
    query(auction, flagged=True),
    query(period, flagged=True),
    query(demand_needed),
    query(committees),
    query(losses),
    query(disclosure),
    query(history),
    query(story),
    query(corrections),
    query(log, hidden=["Events"]),
    query(diff),
)
ASKING = (query(what_if), query(compare), query(stress), query(thresholds))
