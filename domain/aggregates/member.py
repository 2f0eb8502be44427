"""One member: what it must hold, what it owes, and its standing."""

from bisect import insort
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from operator import attrgetter
from typing import Literal, NamedTuple, Self

from tailrace.domain.events.default import Terminated
from tailrace.domain.events.member import (
    AgentChanged,
    AuctionAccessSet,
    ContributionReleased,
    HedgingParticipantsAdded,
    LicenceEnded,
    MemberAdmitted,
    MemberEvent,
    RequirementSet,
    SecuritiesMovement,
    TerminationEventCured,
    TerminationEventRecorded,
    TradingRecorded,
    TransactionsSettled,
)
from tailrace.domain.events.period import PeriodClosed, PeriodClosedAsOf
from tailrace.domain.values.kinds import MemberKind
from tailrace.domain.values.money import ByGroup, Cents
from tailrace.domain.values.prorata import add_to, split, without_zeros
from tailrace.domain.values.stamp import Stamp
from tailrace.domain.values.times import END, add_months, day, end_of

# How long a member's own trading volume is remembered. No rule looks back further.
_VOLUME_MONTHS = 3
RELEASE_DAYS = 30  # After a leaver's last settlement (3.4.2).


class Call(NamedTuple):
    """A part of a member's shortfall, and since when it has been owed."""

    since: date
    due: date | None  # None: one business day later.
    amount: Cents
    replenishment: bool = False

    def of(self, amount: Cents) -> "Call":
        return Call(self.since, self.due, amount, self.replenishment)


_AMOUNT, _SINCE = attrgetter("amount"), attrgetter("since")


def matched(calls: list[Call], shortfall: Cents, new: Call, *, paid: bool) -> list[Call]:
    """The calls that add up to a shortfall. What they lack of it is called as `new`.

    A payment meets the oldest call. A lower requirement withdraws the newest.
    """
    change, calls = shortfall - sum(map(_AMOUNT, calls)), list(calls)
    if change > 0:
        insort(calls, new.of(change), key=_SINCE)
    end = 0 if paid else -1
    while change < 0:
        if (change := change + calls[end].amount) > 0:
            calls[end] = calls[end].of(change)
        else:
            del calls[end]
    return calls


@dataclass(slots=True)
class Participation:
    """The facts that oblige a member to bid in one group (4.2 (2) (iii), 4.3.3 (2))."""

    licences: list[str] = field(default_factory=list)
    accounts: list[str] = field(default_factory=list)
    traded_at: list[datetime] = field(default_factory=list)
    own_volume: dict[date, Cents] = field(default_factory=dict)
    hedging: Literal["voluntary", "appointed"] | None = None


@dataclass(frozen=True, slots=True)
class TerminationEvent:
    ground: str
    insolvency: bool
    at: datetime
    position: int


@dataclass(slots=True)
class Member:
    """Its money is the balance of its pot, which the methods that need it take as `held`."""

    id: str
    name: str | None
    kind: MemberKind
    agent: str | None
    indemnified: bool
    requirement: ByGroup = field(default_factory=dict)
    requirement_position: int = 0
    fixed: Cents = 0  # The greatest requirement that an unsettled default has fixed for it.
    paid_itself: Cents = 0  # Of an ISA Direct member's pot, while its agent was terminated.
    drawn_by_period: dict[int, Cents] = field(default_factory=dict)
    to_post: Cents = 0  # What defaults of closed periods take beyond what is booked.
    calls: list[Call] = field(default_factory=list)
    securities: dict[str, Cents] = field(default_factory=dict)
    participation: dict[str, Participation] = field(default_factory=dict)  # By group.
    # Those that continue. After a termination, those that it rested on.
    termination_events: tuple[TerminationEvent, ...] = ()
    default: str | None = None
    licence_ends: date | None = None
    gave_notice_on: date | None = None
    settled_on: date | None = None
    traded_since_settling: bool = False
    exempt: bool = False  # A leaver that need not replenish, and so gets no more calls.
    exempt_while_settled: bool = True
    released: bool = False

    @classmethod
    def admitted(cls, event: MemberAdmitted) -> Self:
        return cls(event.member, event.name, event.kind, event.agent, event.indemnified)

    @property
    def provider(self) -> str:
        """Who provides this member's money and bids for it: its agent, or itself."""
        return self.agent or self.id

    @property
    def total_requirement(self) -> Cents:
        return sum(self.requirement.values())

    @property
    def drawn(self) -> Cents:
        """What defaults have realised from the pot, less repayments, until their period closes."""
        return sum(self.drawn_by_period.values())

    @property
    def required(self) -> Cents:
        """An unsettled default keeps its figure, or lowering it would be a way out of a loss."""
        return max(self.total_requirement, self.fixed)

    @property
    def last_settlement(self) -> date | None:
        """The day on which its last transaction was settled, unless it has traded since."""
        return None if self.traded_since_settling else self.settled_on

    def shortfall(self, held: Cents, required: Cents) -> Cents:
        """What is drawn is called only once its capped period is closed (3.3.1)."""
        if self.default is not None or self.exempt:
            return 0
        return max(0, required - self.drawn - held)

    def evolve(self, event: MemberEvent, stamp: Stamp, held: Cents) -> None:
        match event:
            case RequirementSet():
                self.requirement, self.requirement_position = event.requirement, stamp.position
                self._match_calls_to_shortfall(held, stamp, paid=False)
            case AgentChanged():
                self.agent = event.agent
            case SecuritiesMovement():
                after = self.securities | event.values
                self.securities = {security: value for security, value in after.items() if value}
            case LicenceEnded():
                self.licence_ends, self.gave_notice_on = event.effective, day(stamp.at)
            case TransactionsSettled():
                self.settled_on, self.traded_since_settling = event.on, False
            case ContributionReleased():
                self.released = self.exempt = True
                self.requirement, self.calls = {}, []
            case TerminationEventRecorded():
                new = TerminationEvent(event.ground, event.insolvency, stamp.at, stamp.position)
                self.termination_events += (new,)
            case TerminationEventCured():
                self.termination_events = ()
            case AuctionAccessSet():
                facts = self._participation_in(event.group)
                facts.licences, facts.accounts = event.licences, event.accounts

    def on_trading(
        self, event: TradingRecorded, stamp: Stamp, open_since: list[datetime], held: Cents
    ) -> None:
        """`open_since` has the Termination Time of each default that is open."""
        facts = self._participation_in(event.group)
        # Only a trade's day is given, so it counts as made as late as it can have been.
        made = min(stamp.at, end_of(event.on))
        if made in open_since:
            made += timedelta(microseconds=1)
        # Years of daily trading would swell the state, so keep only what a rule can ask for: the
        # last trade, the last before each open default, and the last up to the end of its day.
        known = {*facts.traded_at, made}
        cutoffs = [END, *open_since, *(end_of(day(since)) for since in open_since)]
        facts.traded_at = sorted(
            {max(before) for cutoff in cutoffs if (before := [t for t in known if t <= cutoff])}
        )
        # A trade of the settlement's own day is a later one only if it is recorded on that day.
        if self.settled_on and (
            event.on > self.settled_on or self.settled_on == event.on == day(stamp.at)
        ):
            self.traded_since_settling = not self.released
            # 3.3.1 frees a leaver from replenishing because it has no transactions left.
            if stamp.revision > 1 and self.exempt_while_settled and not self.released:
                self.exempt = False
                self._match_calls_to_shortfall(held, stamp, paid=False)
        add_to(facts.own_volume, {event.on: event.own_volume})
        since = add_months(day(stamp.at), -_VOLUME_MONTHS)
        facts.own_volume = {d: v for d, v in facts.own_volume.items() if v and d >= since}

    def on_hedging_appointment(self, event: HedgingParticipantsAdded) -> None:
        self._participation_in(event.group).hedging = event.basis

    def on_termination(self, event: Terminated) -> None:
        self.default, self.calls = event.default, []

    def on_requirement_fixed(self, greatest: Cents, stamp: Stamp, held: Cents) -> None:
        """A default that counts on this member has begun, or is settled."""
        self.fixed = greatest
        if stamp.revision >= 3:
            self._match_calls_to_shortfall(held, stamp, paid=False)

    def on_paid_itself(self, amount: Cents) -> None:
        """Negative if it is paid back."""
        self.paid_itself += amount

    def on_draw_reckoned(self, more: Cents) -> None:
        self.to_post += more

    def on_draw(self, period: int, amount: Cents) -> None:
        """A default has taken this much of the contribution, or given it back if negative."""
        add_to(self.drawn_by_period, {period: amount})

    def on_period_closed(self, event: PeriodClosed, stamp: Stamp, held: Cents) -> None:
        """What the period's defaults drew is no longer allowed for, so it must be paid in again."""
        self.drawn_by_period.pop(event.period, None)
        self.exempt = self.exempt or self.id in event.exempt
        if isinstance(event, PeriodClosedAsOf):
            if self.id in event.exempt:
                self.exempt_while_settled = event.exempt_while_settled
            stamp = stamp._replace(at=end_of(event.owed_from))
        self._match_calls_to_shortfall(held, stamp, paid=False)
        self.calls = [call._replace(replenishment=True) for call in self.calls]

    def on_posting(
        self, amount: Cents, stamp: Stamp, held: Cents, replenish_from: date | None
    ) -> dict[str, Cents]:
        """Money has moved into the pot, or out of it.

        Cash leaves before securities. It returns the value of those that had to be sold.
        `replenish_from` is given if a default took the money after its period was closed.
        """
        sold: dict[str, Cents] = {}
        if self.securities and sum(self.securities.values()) > held:
            kept = split(held, self.securities)
            sold = without_zeros(
                {name: n - kept.get(name, 0) for name, n in self.securities.items()}
            )
            self.securities = kept
        self._match_calls_to_shortfall(held, stamp, replenish_from, paid=amount > 0)
        return sold

    def _match_calls_to_shortfall(
        self, held: Cents, stamp: Stamp, replenish_from: date | None = None, *, paid: bool
    ) -> None:
        """3.1.1 (3). Calls are derived and not recorded, so a late payment contradicts none."""
        required = self.required if stamp.revision >= 3 else self.total_requirement
        if shortfall := self.shortfall(held - self.to_post, required):
            since = replenish_from or day(stamp.at)
            due = since if stamp.revision > 1 else None
            new = Call(since, due, 0, replenishment=replenish_from is not None)
            self.calls = matched(self.calls, shortfall, new, paid=paid)
        else:
            self.calls = []

    def _participation_in(self, group: str) -> Participation:
        return self.participation.setdefault(group, Participation())
