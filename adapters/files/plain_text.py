"""All postings as a plain-text journal, in the syntax that hledger reads.

It is ASCII, so that it opens in any locale. Users' text is only ever a JSON string in a comment
line of its own, where no tool looks for tags or dates.
"""

import json
from collections.abc import Iterator
from datetime import datetime
from typing import NamedTuple
from urllib.parse import quote

from tailrace.domain.events.base import Event
from tailrace.domain.events.entry import Entry, EntryReversed
from tailrace.domain.values.money import Cents, euros
from tailrace.domain.values.times import day
from tailrace.projections.report import View

# How many parts an account's name has. Its last is an id, which may hold a colon.
_PARTS = {"assessment": 4, "outside": 3}


class _Posted(NamedTuple):
    at: datetime
    slot: int
    event: Event
    entry: Entry


def journal(view: View, entries: list[Entry], until: datetime, ledger: str | None) -> Iterator[str]:
    """Its lines. `entries` are of all business time, since a correction may have moved one."""
    posted = sorted((one for one in _posted(entries) if one.at <= until), key=lambda one: one[:2])
    names = {account: _name(account) for one in posted for account in one.event.moved}
    kind = "DRILL, a simulation and not the live ledger," if view.drill else "Ledger"
    yield f"; {kind} {ledger}, at position {view.position}."
    yield "; Money in the fund is positive. An outside account goes negative as its party pays in."
    yield "\ncommodity 1000.00 EUR\n"
    yield from (f"account {name}" for name in sorted(names.values()))
    balances = dict.fromkeys(names, 0)
    for at, _, event, entry in posted:
        header = entry.header
        said = {
            "actor": header.actor,
            "approver": entry.approver,
            "note": header.command.get("note"),
        }
        said["reason"] = vars(event).get("reason")
        yield f"\n; {json.dumps({name: text for name, text in said.items() if text})}"
        yield f"{day(at)} ({entry.position}) {event.label}  ; topic:{event.topic}"
        for account, amount in event.moved.items():
            balances[account] += amount
            yield _posting(names[account], amount, balances[account])
    if posted:
        yield "\n; These come from the ledger's state, and not from adding up the postings above."
        yield f"{day(posted[-1].at)} closing balances"
        for account in sorted(names.keys() | view.state.balances.keys()):
            if account in names or view.state.balance(account):
                yield _posting(_name(account), 0, view.state.balance(account))


def _posted(entries: list[Entry]) -> Iterator[_Posted]:
    """A reversal stands beside the entry that it takes back, so each day's balances are final."""
    for entry in entries:
        for event in (event for event in entry.events if event.moved):
            at = event.at if isinstance(event, EntryReversed) else entry.header.at
            yield _Posted(at, entry.order[1], event, entry)


def _posting(name: str, amount: Cents, balance: Cents) -> str:
    return f"    {name:<44}  {euros(amount):>16} EUR = {euros(balance)} EUR"


def _name(account: str) -> str:
    kind, _, rest = account.partition(":")
    parts = rest.rsplit(":", 1) if kind == "covered" else rest.split(":", _PARTS.get(kind, 2) - 2)
    return ":".join([kind, *(quote(part, safe="") for part in parts)])
