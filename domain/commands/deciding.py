"""From a command to its events."""

from collections.abc import Callable, Iterable

from tailrace.domain.aggregates.fold import replay
from tailrace.domain.aggregates.state import State
from tailrace.domain.commands.base import Command
from tailrace.domain.events.base import Effects, Event, Notice
from tailrace.domain.rules.draws import note_draws
from tailrace.domain.rules.posting import awaiting_realise, true_up
from tailrace.domain.rules.repayment import pass_on
from tailrace.domain.rules.revisions import NEWEST
from tailrace.domain.values import accounts
from tailrace.domain.values.errors import Damaged, Refused
from tailrace.domain.values.stamp import Stamp

# Is shown each event, with the state just before it.
Watch = Callable[[State, Event, Stamp], None]


def carry_out(
    state: State,
    command: Command,
    stamp: Stamp,
    notices: list[str] | None = None,
    watch: Watch | None = None,
) -> list[Event]:
    """Decide a command and apply its events. A caller that may go on puts the state on trial."""
    if not state.fund.groups and command.concerns_the_fund and command.command != "open_fund":
        raise Refused("3.1", "the fund is not open at that time", "Begin with `open_fund`.")
    events: list[Event] = []

    def decided() -> Iterable[Event]:
        for effect in _effects(state, command, stamp, events):
            if not isinstance(effect, Notice):
                events.append(effect)
                if watch:
                    watch(state, effect, stamp)
                yield effect
            elif notices is not None:
                notices.append(str(effect))
        _check_invariants(state, events, stamp)

    replay(state, decided(), stamp)
    return events


def _effects(state: State, command: Command, stamp: Stamp, so_far: list[Event]) -> Effects:
    if stamp.revision < NEWEST:
        from tailrace.domain.rules import retired  # Only a ledger with such entries needs it.

        yield from retired.decide(stamp.revision, state, command, stamp.at)
        return
    yield from command.decide(state, stamp.at)
    if command.concerns_the_fund:
        # Commands go by the reckoning, so one may take money that a default is booked to have.
        if _overdrawn(state, so_far):
            yield from true_up(state, awaiting_realise(state))
        yield from pass_on(state)
        yield from note_draws(state)


def _overdrawn(state: State, events: list[Event]) -> str | None:
    for event in events:
        for account in event.moved:
            if state.balances[account] < 0 and not accounts.is_outside(account):
                return account
    return None


def _check_invariants(state: State, events: list[Event], stamp: Stamp) -> None:
    """Run before every write: a fault in the rules' code must stop here, not in the log."""
    for event in events:
        if sum(event.moved.values()):
            raise Damaged(stamp.position, "postings", f"{event.topic} does not balance")
    if account := _overdrawn(state, events):
        raise Damaged(stamp.position, "postings", f"the entry overdraws {account}")
