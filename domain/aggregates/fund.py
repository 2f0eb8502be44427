"""The fund as a whole: its groups, its calendar and the house's own layers."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date

from tailrace.domain.events.fund import (
    FundEvent,
    FundExtended,
    FundOpened,
    FundOpenedWithSizes,
    MarginsSet,
    MinimaSet,
    OwnResourcesSet,
)
from tailrace.domain.values import accounts
from tailrace.domain.values.errors import Unknown
from tailrace.domain.values.money import ByGroup, Cents
from tailrace.domain.values.priority import Basis
from tailrace.domain.values.stamp import Stamp
from tailrace.domain.values.times import day


@dataclass(slots=True)
class Fund:
    opened_on: date = date.min
    groups: list[str] = field(default_factory=list)
    holidays: list[date] = field(default_factory=list)
    dedicated_amount_basis: Basis = "all_groups"
    margins: ByGroup = field(default_factory=dict)
    margins_position: int = 0
    # The published sizes of the Dedicated Amount and the SSITG, by account.
    published: dict[str, Cents] = field(default_factory=dict)
    # By auction: the penalties that have joined the Dedicated Amount since its size was published.
    penalties: dict[str, Cents] = field(default_factory=dict)
    minima: dict[str, Cents] = field(default_factory=dict)  # By account, where the house gave one.
    # Where the house gave them in place of the figures of circular 066/16.
    letter_of_comfort: Cents | None = None
    investment_contribution: Cents | None = None

    def evolve(self, event: FundEvent, stamp: Stamp) -> None:
        match event:
            case MarginsSet():
                self.margins, self.margins_position = event.margins, stamp.position
            case FundOpened():
                self.opened_on = day(stamp.at)
                self.groups, self.holidays = event.groups, event.holidays
                self.dedicated_amount_basis = event.dedicated_amount_basis
                self.published = {a: event.postings.get(a, 0) for a in accounts.HOUSE_LAYERS}
                if isinstance(event, FundOpenedWithSizes):
                    self.letter_of_comfort = event.letter_of_comfort
                    self.investment_contribution = event.investment_contribution
            case MinimaSet():
                self.minima.update(event.minima)
            case FundExtended():
                self.groups = self.groups + event.groups
                self.holidays = self.holidays + event.holidays
            case OwnResourcesSet():
                if accounts.DEDICATED_AMOUNT in event.sizes and not self._restores(event, stamp):
                    self.penalties = {}
                self.published.update(event.sizes)

    def _restores(self, event: OwnResourcesSet, stamp: Stamp) -> bool:
        """Revision 1 recorded a restoration as the same sizes over again."""
        pays_in = event.postings.get(accounts.outside(accounts.HOUSE), 0) < 0
        return stamp.revision == 1 and event.sizes == self.published and pays_in

    def on_penalty(self, auction: str, amount: Cents) -> None:
        """A refund is negative. It lowers no size that was published after the payment."""
        self.penalties[auction] = max(0, self.penalties.get(auction, 0) + amount)

    def size(self, layer: str) -> Cents:
        """What the Dedicated Amount or the SSITG holds when it is full (3.1.3, 4.3.3 (5) (a))."""
        penalties = sum(self.penalties.values()) if layer == accounts.DEDICATED_AMOUNT else 0
        return self.published.get(layer, 0) + penalties

    def minimum(self, layer: str) -> Cents:
        """The regulatory figure. Without one, the published size stands in."""
        return self.minima.get(layer, self.published.get(layer, 0))

    def require_groups(self, groups: Iterable[str]) -> None:
        for group in groups:
            if group not in self.groups:
                raise Unknown("liquidation group", group, self.groups)
