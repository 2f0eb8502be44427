"""The fund and its members."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date

from tailrace.domain.aggregates.member import Member
from tailrace.domain.values.errors import Unknown
from tailrace.domain.values.money import ByGroup, Cents
from tailrace.domain.values.priority import Basis


@dataclass(slots=True)
class Fund:
    opened_on: date = date.min
    groups: list[str] = field(default_factory=list)
    holidays: list[date] = field(default_factory=list)
    dedicated_amount_basis: Basis = "all_groups"
    margins: ByGroup = field(default_factory=dict)
    margins_position: int = 0
    members: dict[str, Member] = field(default_factory=dict)
    # The published sizes of the Dedicated Amount and the SSITG, by account.
    own_resources: dict[str, Cents] = field(default_factory=dict)
    # All that is prefunded: the pots, the Dedicated Amount and the SSITG.
    resources: Cents = 0

    def require_groups(self, groups: Iterable[str]) -> None:
        for group in groups:
            if group not in self.groups:
                raise Unknown("liquidation group", group, self.groups)
