"""The fund's six totals, as `balances` gives them, kept up entry by entry."""

from typing import NamedTuple

from tailrace.domain.aggregates.state import State
from tailrace.domain.events.entry import Entry
from tailrace.domain.events.member import MemberEvent
from tailrace.domain.values import accounts
from tailrace.domain.values.money import Cents
from tailrace.projections.balances import assessments_held


class Layers(NamedTuple):
    contributions: Cents
    excess: Cents
    dedicated_amount: Cents
    ssitg: Cents
    further_dedicated_amount: Cents
    unused_assessments: Cents


class RunningLayers:
    """Most entries concern one member, and then only its part is worked out again."""

    def __init__(self) -> None:
        self._contributions: dict[str, Cents] = {}
        self._assessments = 0
        self._state: State | None = None
        self._changed: set[str] | None = None  # None: anything may have.

    def note(self, entry: Entry) -> None:
        for event in entry.outcome:
            if self._changed is None or not isinstance(event, MemberEvent):
                self._changed = None
                return
            self._changed.add(event.member)
            self._changed.update(filter(None, map(accounts.holder, event.moved)))

    def of(self, state: State) -> Layers:
        """If it is the state of the last call, each entry applied since must have been noted."""
        if state is not self._state:
            self._state, self._changed = state, None
        if self._changed is None:
            self._contributions = {}
            self._assessments = sum(assessments_held(state).values())
        for name in state.members if self._changed is None else self._changed:
            self._contributions[name] = state.contribution(state.members[name])
        self._changed = set()
        contributions = sum(self._contributions.values())
        dedicated, ssitg = map(state.balance, accounts.HOUSE_LAYERS)
        return Layers(
            contributions,
            state.resources - dedicated - ssitg - contributions,
            dedicated,
            ssitg,
            state.balance(accounts.FURTHER_DEDICATED_AMOUNT),
            self._assessments,
        )
