"""The fund's six totals, as `balances` gives them, kept up entry by entry."""

from typing import NamedTuple

from tailrace.domain.aggregates.state import State
from tailrace.domain.events.auction import BidPlaced, HedgeBidPlaced
from tailrace.domain.events.entry import Entry
from tailrace.domain.events.member import MemberEvent
from tailrace.domain.rules.holdings import Holdings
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
        self._reckoned: set[str] = set()  # Members whose excess another's payment can change.
        self._assessments = 0
        self._state: State | None = None
        self._changed: set[str] | None = None  # None: anything may have.

    def note(self, entry: Entry) -> None:
        for event in entry.outcome:
            if isinstance(event, BidPlaced | HedgeBidPlaced):
                continue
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
            self._contributions, self._reckoned, self._changed = {}, set(), set(state.members)
            self._assessments = sum(assessments_held(state).values())
        if self._changed:
            holdings = Holdings(state)
            for name in self._changed | self._reckoned:
                self._contributions[name] = holdings.contribution(member := state.members[name])
                if holdings.follows_reckoning(member):
                    self._reckoned.add(name)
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
