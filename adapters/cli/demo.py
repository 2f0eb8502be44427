"""The demo: an ordinary command file, and the story of the ledger that it leaves."""

from __future__ import annotations

import shlex
import shutil
import sys
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from typing import TYPE_CHECKING, Annotated

import typer

from tailrace.adapters.ledger import Ledger
from tailrace.adapters.tables.model import Bar, Row, Table
from tailrace.domain.values.errors import Refused
from tailrace.domain.values.money import parse_cents
from tailrace.projections.story.words import on, short

if TYPE_CHECKING:
    from tailrace.projections.waterfall import Waterfall

_WIDTH = 96
# The two survivors that the story follows: one won the auctions, and the other stayed away.
_WINNER, _ABSENT = "BIRCH", "HAZEL"
_WHOSE_MONEY = {
    "defaulter": "The failed member's own share",
    "dedicated_amount": "The house, first part",
    "junior": "Members who bid badly or not at all",
    "standard": "Most members",
    "ssitg": "The house, second part",
    "senior": "Members who won a hedging auction",
    "assessments": "Extra money from the members",
    "further_dedicated_amount": "Extra money from the house",
}
_NEXT = {
    f"Why {_ABSENT} paid that": f"explain D1 --party {_ABSENT}",
    "Who decided what": "story D2",
    "A day in the crisis": "status --at 2025-03-20",
    "Check every entry": "verify",
}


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
        _run(ledger or "tailrace-demo.db")


def _run(ledger: str) -> None:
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
            hint = "Name a new file with --ledger, or delete it if an earlier demo left it."
            raise Refused("demo", reason, hint) from error
        print(*_story(opened), _try_next(name), sep="\n\n")


def _story(ledger: Ledger) -> Iterator[str]:
    from tailrace.projections.auction import DmAuctionReport

    # By position, so that nothing a user has since booked or corrected changes the story.
    [termination] = ledger.log(command="terminate", after=0, limit=1).entries
    [recovery] = ledger.log(command="recover", after=0, limit=1).entries
    end = recovery.last_position
    fund = ledger.balances(position=termination.position - 1)
    first, second = (ledger.waterfall(default, position=end) for default in ("D1", "D2"))
    auction = ledger.auction("A1", position=end)
    assert isinstance(auction, DmAuctionReport)
    demanded = [group.demanded for group in ledger.period(position=end).groups.values()]

    yield "Two members of a clearing house fail. Who pays?"
    yield _prose(
        "A clearing house guarantees its members' trades. If a member fails and its collateral "
        f"falls short, a shared fund pays. Here {len(fund.members)} invented members have put in "
        f"{_about([fund.contributions])}, and the house "
        f"{_about([fund.dedicated_amount, fund.ssitg])}. "
        "Those totals are Eurex Clearing's of December 2023."
    )
    yield _prose(
        f"On {on(first.terminated_at.date())}, {first.member} fails. Hedging and selling its "
        f"positions loses {_about(first.losses.values())}. Its collateral covers "
        f"{_about(first.margin.values())}. The fund pays the other "
        f"{_about(first.claims.values())}, from the top down."
    )
    yield _layers(first, "Available", "Used")
    yield _prose(
        f"Bidding decides who pays first. {_WINNER} won in the auctions, so most of its share was "
        f"spared. {_ABSENT} had to bid and did not, so it was fined and lost much of its share."
    )
    rows = [
        (m, fund.members[m].contribution, first.parties[m].realised, auction.penalties.get(m))
        for m in (_WINNER, _ABSENT)
    ]
    columns = "Member", "Share of the fund", f"Used for {first.member}", "Fine"
    yield _table("Two of the members, in EUR", columns, rows)
    yield _prose(
        f"On {on(second.terminated_at.date())}, {second.member} fails too, and its collateral "
        f"is {_about(second.claims.values())} short. That empties the "
        f"fund, so the house demands {_about(demanded)} more from the members. In "
        f"{recovery.at:%B}, {second.member}'s estate pays {_about([second.recovered])}, "
        "which is returned from the bottom up."
    )
    yield _layers(second, "Used", "Repaid")


def _about(amounts: Iterable[Decimal]) -> str:
    return short(parse_cents(sum(amounts, Decimal(0))))


def _prose(paragraph: str) -> str:
    """An amount stays on one line with its currency."""
    return textwrap.fill(paragraph.replace("EUR ", "EUR_"), _WIDTH).replace("EUR_", "EUR ")


def _layers(waterfall: Waterfall, *figures: str) -> str:
    rows: list[Row] = [
        (
            _WHOSE_MONEY[layer.layer],
            Bar(layer.available, layer.used, layer.repaid),
            *(getattr(layer, figure.lower()) for figure in figures),
        )
        for layer in waterfall.layers
        if layer.available
    ]
    title = f"Who pays for {waterfall.member} (default {waterfall.default}), in EUR"
    return _table(title, ("Whose money", "", *figures), rows, figures)


def _table(
    title: str, columns: Sequence[str], rows: Sequence[Row], totals: Sequence[str] = ()
) -> str:
    from tailrace.adapters.cli.terminal import table_lines

    return "\n".join(table_lines(Table(title, columns, rows, totals))).lstrip("\n")


def _try_next(ledger: str) -> str:
    program = "tailrace" if shutil.which("tailrace") else shlex.quote(sys.argv[0])
    if sys.argv[0].endswith("__main__.py"):
        program = f"{shlex.quote(sys.executable)} -m tailrace"
    commands = {why: f"{words} --ledger {shlex.quote(ledger)}" for why, words in _NEXT.items()}
    commands["Run one in a browser"] = "demo --serve"
    lines = (f"  {why + ':':23}{program} {words}" for why, words in commands.items())
    return "\n".join([f"Every step is now in the ledger {ledger}. Try next:", *lines])
