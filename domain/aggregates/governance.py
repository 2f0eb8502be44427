"""Committees, their advice, and duties that have a deadline."""

from dataclasses import dataclass, field
from datetime import date, datetime

from tailrace.domain.values.accounts import HOUSE
from tailrace.domain.values.kinds import Matter, Occasion
from tailrace.domain.values.money import Cents
from tailrace.domain.values.times import add_months, day


@dataclass(slots=True)
class Duty:
    id: str
    party: str
    what: str
    clause: str
    raised_on: date
    due: date | None  # None: one business day after it was raised.
    discharged_on: date | None = None


@dataclass(slots=True)
class Committee:
    selected_on: dict[str, date] = field(default_factory=dict)
    groups: list[str] = field(default_factory=list)
    established_on: date | None = None

    @property
    def earliest_start(self) -> date:
        """4.1.8: each institution is told three months before."""
        return max((add_months(on, 3) for on in self.selected_on.values()), default=date.min)


@dataclass(slots=True)
class Meeting:
    committee: str
    occasion: Occasion
    default: str | None
    at: datetime


@dataclass(slots=True)
class Advice:
    id: str
    meeting: str
    matter: Matter
    in_favour: bool
    text: str
    at: datetime
    followed: bool | None = None
    decision: str | None = None


@dataclass(slots=True)
class Contacts:
    coordinators: list[str]
    deputies: list[str]


@dataclass(slots=True)
class Governance:
    committees: dict[str, Committee] = field(default_factory=dict)
    meetings: dict[str, Meeting] = field(default_factory=dict)
    advice: dict[str, Advice] = field(default_factory=dict)
    contacts: dict[str, Contacts] = field(default_factory=dict)
    duties: dict[str, Duty] = field(default_factory=dict)
    simulations: list[date] = field(default_factory=list)
    # The fund's highest resources in this quarter, or since the last fall that was flagged.
    peak: Cents = 0
    peak_quarter: int = 0

    def advice_on(self, default: str) -> list[Advice]:
        return [a for a in self.advice.values() if self.meetings[a.meeting].default == default]

    def advice_against_trading(self, default: str, group: str) -> Advice | None:
        """The latest advice on independent trades in a group, if it is against them."""
        given = [
            advice
            for advice in self.advice_on(default)
            if advice.matter == "independent_trades"
            and group in self.committees[self.meetings[advice.meeting].committee].groups
        ]
        return given[-1] if given and not given[-1].in_favour else None

    def watch_resources(self, before: Cents, after: Cents, at: datetime) -> None:
        """CFTC 39.19 (c)(4): a fall of 25% in financial resources must be reported.

        Like a contribution call, the duty follows from the balances and is no decision.
        """
        today = day(at)
        quarter = today.year * 4 + (today.month - 1) // 3
        if quarter != self.peak_quarter:
            self.peak, self.peak_quarter = before, quarter
        self.peak = max(self.peak, after)
        if after < before and 4 * after <= 3 * self.peak:
            name = f"resources-fall-{1 + sum(d.startswith('resources-fall-') for d in self.duties)}"
            percent = (self.peak - after) * 100 // self.peak
            what = f"report a fall of {percent}% in the fund's resources"
            self.duties[name] = Duty(name, HOUSE, what, "CFTC 39.19 (c)(4)", today, None)
            self.peak = after
