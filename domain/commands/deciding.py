"""From a command to its events."""

from collections.abc import Callable, Iterable
from itertools import chain

from tailrace.domain.aggregates.fold import replay
from tailrace.domain.aggregates.state import State
from tailrace.domain.commands.base import Command
from tailrace.domain.events.base import Event, Notice
from tailrace.domain.rules.repayment import pass_on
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
    if earlier_check := stamp.revision.checks.get(command.command):
        earlier_check(state, command)
    events: list[Event] = []

    def decided() -> Iterable[Event]:
        effects = command.decide(state, stamp.at, stamp.revision)
        passed_on = pass_on(state, stamp.revision) if command.concerns_the_fund else ()
        for effect in chain(effects, passed_on):
            if not isinstance(effect, Notice):
                events.append(effect)
                if watch:
                    watch(state, effect, stamp)
                yield effect
                _check_invariants(state, effect, stamp)
            elif notices is not None:
                notices.append(str(effect))

    replay(state, decided(), stamp)
    return events


def _check_invariants(state: State, event: Event, stamp: Stamp) -> None:
    """Run before every write: a fault in the rules' code must stop here, not in the log."""
    if sum(event.moved.values()):
        raise Damaged(stamp.position, "postings", f"{event.topic} does not balance")
    for account in event.moved:
        if state.balances[account] < 0 and not accounts.is_outside(account):
            raise Damaged(stamp.position, "postings", f"{event.topic} overdraws {account}")
