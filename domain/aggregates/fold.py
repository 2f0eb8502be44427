"""From events to state, and from a command to events."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from tailrace.domain.aggregates.state import Decision, State
from tailrace.domain.events.base import Event, Stamp
from tailrace.domain.values import accounts

if TYPE_CHECKING:
    pass


def replay(state: State, events: Iterable[Event], stamp: Stamp) -> None:
    """Apply one entry's events. Nothing is decided here."""
    resources = state.fund.resources
    state.at = stamp.at
    state.last_entry = max(state.last_entry, stamp.position)
    for event in events:
        _apply(state, event, stamp)
    if state.fund.resources != resources:
        state.governance.watch_resources(resources, state.fund.resources, stamp.at)


def _apply(state: State, event: Event, stamp: Stamp) -> None:
    pots = []
    for account, amount in event.moved.items():
        state.balances[account] = state.balances.get(account, 0) + amount
        if account.startswith(accounts.POT):
            pots.append((account.removeprefix(accounts.POT), amount))
            state.fund.resources += amount
        elif account in (accounts.DEDICATED_AMOUNT, accounts.SSITG):
            state.fund.resources += amount
    event.apply(state, stamp)
    for name, amount in pots:
        member = state.fund.members[name]
        member.reconcile(state.held(member), stamp.at, paid=amount > 0)
    if event.is_decision:
        state.last_decision = Decision(*stamp, f"{event.aggregate} {event.label}")
