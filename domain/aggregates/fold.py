"""From events to state, and from a command to events."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from tailrace.domain.aggregates.state import Decision, State
from tailrace.domain.events.base import Event, Stamp
from tailrace.domain.values import accounts
from tailrace.domain.values.errors import Damaged, Refused

if TYPE_CHECKING:
    from tailrace.domain.commands.base import Command


def replay(state: State, events: Iterable[Event], stamp: Stamp) -> None:
    """Apply one entry's events. Nothing is decided here."""
    resources = state.fund.resources
    state.at = stamp.at
    state.last_entry = max(state.last_entry, stamp.position)
    for event in events:
        _apply(state, event, stamp)
    if state.fund.resources != resources:
        state.governance.watch_resources(resources, state.fund.resources, stamp.at)


def carry_out(state: State, command: "Command", stamp: Stamp) -> list[Event]:
    """Decide a command and apply its events. After an error the state must be thrown away."""
    if not state.fund.groups and command.command != "open_fund":
        raise Refused("3.1", "the fund is not open at that time", "Begin with `open_fund`.")
    events: list[Event] = []

    def decided() -> Iterable[Event]:
        for event in command.decide(state, stamp.at):
            events.append(event)
            yield event
            _check_invariants(state, event, stamp)

    replay(state, decided(), stamp)
    return events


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


def _check_invariants(state: State, event: Event, stamp: Stamp) -> None:
    """Run before every write: a fault in the rules' code must stop here, not in the log."""
    if sum(event.moved.values()):
        raise Damaged(stamp.position, "postings", f"{event.topic} does not balance")
    for account in event.moved:
        if state.balances[account] < 0 and not accounts.is_outside(account):
            raise Damaged(stamp.position, "postings", f"{event.topic} overdraws {account}")
