"""The entries that a default's story is made of, and how they bear on each other."""

from collections.abc import Iterator
from typing import NamedTuple

from tailrace.domain.aggregates.default_case import DefaultCase
from tailrace.domain.events import auction, default, period
from tailrace.domain.events.base import Event
from tailrace.domain.events.entry import Entry
from tailrace.domain.events.fund import MarginsSet
from tailrace.domain.events.member import RequirementSet
from tailrace.domain.values import accounts
from tailrace.projections import concerns
from tailrace.projections.concerns import first
from tailrace.projections.report import View


class Restated(NamedTuple):
    """`new` reverses `old`, is linked to it by `corrects`, or determines its loss again."""

    old: Entry
    new: Entry


class Record:
    def __init__(self, view: View, case: DefaultCase) -> None:
        self._case = case
        found = {entry.position: entry for entry in concerns.of_default(view, case.id)}
        began, last = min(found), max(entry.header.at for entry in found.values())
        ended = [
            e.header.at
            for e in found.values()
            if self._own(e, default.Finalised) or self._own(e, default.Settled)
        ]
        # While a default is open, any money in the fund may yet pay for it.
        until = max(ended) if case.settled_on else view.state.at
        late = view.history.late_facts(began, max(last, until))
        found |= {e.position: e for e in late if e.header.at <= until and self._is_counted(e)}
        self.restated: list[Restated] = []
        for new, old in concerns.corrections(view):
            is_input = new.position > began and old.header.at <= until and self._is_counted(old)
            if is_input or old.position in found:
                self.restated.append(Restated(old, new))
                found[new.position] = new
        self.entries = sorted(found.values(), key=lambda entry: (entry.order, entry.position))
        self.late = {entry.position for entry in late if entry.position in found}
        self.reversed_by = view.history.reversals(found)
        self.standing = [e for e in self.entries if e.position not in self.reversed_by]
        self.restated += self._losses_replaced()
        self.restated.sort(key=lambda pair: pair.new.position)

    def loss_before(self, decision: Entry) -> Entry | None:
        """The determination that was in force when it was booked."""
        known = (
            entry
            for entry in reversed(self.entries)
            if entry.position <= decision.position < self.reversed_by.get(entry.position, 2**63)
        )
        losses = (entry for entry in known if self._own(entry, default.LossDetermined))
        return next((entry for entry in losses if entry.order <= decision.order), None)

    def restated_inputs(self, decision: Entry) -> list[Restated]:
        """What it was decided on, and was put right only afterwards."""
        return [
            pair
            for pair in self.restated
            if pair.old.position <= decision.position < pair.new.position
            and pair.old.order <= decision.order
            and self._rests_on(decision, pair.old)
        ]

    def _rests_on(self, decision: Entry, entry: Entry) -> bool:
        if first(decision, default.Terminated):
            return entry is not decision and self._is_counted(entry)
        if closed := first(decision, auction.AuctionEvent):
            bidding = first(entry, auction.AuctionEvent)
            if not (first(decision, default.Realised) or first(decision, default.Reckoned)):
                return entry is not decision and bool(bidding and bidding.auction == closed.auction)
        if self._own(entry, default.LossDetermined):
            return entry is self.loss_before(decision)
        if entry is decision:
            return False
        if first(decision, default.Recovered):
            return bool(first(entry, default.DefaultMovement))
        kinds = (default.DefaultMovement, default.SsitgAdvanced, auction.AuctionEvent)
        return self._is_counted(entry) or any(
            first(entry, kind) for kind in (*kinds, period.AssessmentDemanded)
        )

    def _is_counted(self, entry: Entry) -> bool:
        """Whether it moves money that the default can take, or set a figure that it fixed."""
        case = self._case
        if first(entry, RequirementSet) or first(entry, MarginsSet):
            return entry.position in (case.margins_position, *case.requirement_positions.values())
        moved = (account for event in entry.outcome for account in event.moved)
        return any(accounts.owner(a) and not accounts.is_outside(a) for a in moved)

    def _losses_replaced(self) -> Iterator[Restated]:
        linked = {(old.position, new.position) for old, new in self.restated}
        last: tuple[Entry, Event] | None = None
        for entry in self.standing:
            if loss := self._own(entry, default.LossDetermined):
                if last and last[1] != loss and (last[0].position, entry.position) not in linked:
                    yield Restated(last[0], entry)
                last = entry, loss

    def _own(self, entry: Entry, kind: type[default.DefaultEvent]) -> Event | None:
        found = (e for e in entry.outcome if isinstance(e, kind) and e.default == self._case.id)
        return next(found, None)
