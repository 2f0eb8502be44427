"""From events to state. This module says which aggregates an event concerns, and they evolve."""

from collections.abc import Iterable
from functools import singledispatch

from tailrace.domain.aggregates.auctions import DmAuction, HedgingAuction
from tailrace.domain.aggregates.capped_period import CappedPeriod
from tailrace.domain.aggregates.default_case import DefaultCase
from tailrace.domain.aggregates.losses import InvestmentLoss, NonDefaultLoss
from tailrace.domain.aggregates.member import Member
from tailrace.domain.aggregates.state import State
from tailrace.domain.events.auction import (
    AuctionCancelled,
    AuctionEvent,
    DmAuctionOpened,
    HedgingAuctionOpened,
    PenaltyPaid,
    PenaltyRefunded,
)
from tailrace.domain.events.base import Event
from tailrace.domain.events.default import DefaultEvent, Realised, Repaid, Terminated
from tailrace.domain.events.fund import FundEvent
from tailrace.domain.events.governance import DutyDischarged, DutyRaised, GovernanceEvent
from tailrace.domain.events.losses import (
    ComfortEvent,
    InvestmentLossPaid,
    InvestmentLossReduced,
    InvestmentLossShared,
    NonDefaultLossCovered,
)
from tailrace.domain.events.member import (
    HedgingParticipantsAdded,
    MemberAdmitted,
    MemberEvent,
    TradingRecorded,
)
from tailrace.domain.events.period import (
    AssessmentDelivered,
    PeriodClosed,
    PeriodEvent,
    PeriodStarted,
)
from tailrace.domain.values import accounts
from tailrace.domain.values.money import Cents
from tailrace.domain.values.prorata import add_to
from tailrace.domain.values.stamp import Stamp
from tailrace.domain.values.times import day


def replay(state: State, events: Iterable[Event], stamp: Stamp) -> None:
    """Apply one entry's events. Nothing is decided here."""
    resources = state.resources
    state.on_entry(stamp)
    for event in events:
        state.evolve(event, stamp)
        _route(event, state, stamp)
        for account, amount in event.moved.items():
            if name := accounts.holder(account):
                member = state.changing(state.members[name])
                sold = member.on_posting(amount, stamp, state.balances[account])
                if sold and member.default:
                    state.changing(state.defaults[member.default]).on_securities_sold(sold)
    if state.resources != resources:
        state.changing(state.duties).on_resources_changed(resources, state.resources, stamp)


@singledispatch
def _route(event: Event, state: State, stamp: Stamp) -> None:
    """The log's own events concern no aggregate."""


@_route.register(FundEvent)
def _fund(event: FundEvent, state: State, stamp: Stamp) -> None:
    state.changing(state.fund).evolve(event, stamp)
    _house_paid(state, event.moved)


@_route.register(MemberAdmitted)
def _admission(event: MemberAdmitted, state: State, stamp: Stamp) -> None:
    state.members[event.member] = Member.admitted(event)


@_route.register(MemberEvent)
def _member(event: MemberEvent, state: State, stamp: Stamp) -> None:
    member = state.changing(state.members[event.member])
    member.evolve(event, stamp, state.held(member))


@_route.register(TradingRecorded)
def _trading(event: TradingRecorded, state: State, stamp: Stamp) -> None:
    open_since = [case.terminated_at for case in state.open_defaults()]
    member = state.changing(state.members[event.member])
    member.on_trading(event, stamp, open_since, state.held(member))


@_route.register(HedgingParticipantsAdded)
def _hedging_appointment(event: HedgingParticipantsAdded, state: State, stamp: Stamp) -> None:
    for name in event.members:
        state.changing(state.members[name]).on_hedging_appointment(event)


@_route.register(Terminated)
def _termination(event: Terminated, state: State, stamp: Stamp) -> None:
    state.defaults[event.default] = DefaultCase.terminated(event, stamp, state.fund, state.members)
    state.changing(state.members[event.member]).on_termination(event)


@_route.register(DefaultEvent)
def _default(event: DefaultEvent, state: State, stamp: Stamp) -> None:
    case = state.changing(state.defaults[event.default])
    case.evolve(event, stamp)
    if isinstance(event, Repaid):
        repaid = case.paid_by_account(event.lines)
        _taken(state, case, {account: -amount for account, amount in repaid.items()}, event)


@_route.register(Realised)
def _realisation(event: Realised, state: State, stamp: Stamp) -> None:
    case = state.changing(state.defaults[event.default])
    taken = case.paid_by_account(event.lines)
    add_to(taken, case.paid_by_account(case.open_lines), -1)
    case.on_realised(event, stamp, state.closed_auctions(case))
    _taken(state, case, taken, event)


def _taken(state: State, case: DefaultCase, taken: dict[str, Cents], event: Event) -> None:
    """A default's lines have changed by so much, for each account that pays them."""
    if not state.periods[case.period].closed:
        for account, amount in taken.items():
            if (name := accounts.holder(account)) and name != case.member and amount:
                state.changing(state.members[name]).on_draw(case.period, amount)
    # What was due back to a house layer and was not posted to it has been paid to the house.
    _house_paid(state, {a: taken.get(a, 0) + event.moved.get(a, 0) for a in accounts.HOUSE_LAYERS})


def _house_paid(state: State, amounts: dict[str, Cents]) -> None:
    for layer in accounts.HOUSE_LAYERS:
        for case in state.open_defaults() if amounts.get(layer) else []:
            state.changing(case).house.on_payment(layer, amounts[layer])


@_route.register(AuctionEvent)
def _auction(event: AuctionEvent, state: State, stamp: Stamp) -> None:
    if isinstance(event, DmAuctionOpened):
        state.dm_auctions[event.auction] = DmAuction.opened(event)
    elif isinstance(event, HedgingAuctionOpened):
        state.hedging_auctions[event.auction] = HedgingAuction.opened(event)
    else:
        state.changing(state.auctions()[event.auction]).evolve(event, stamp)


@_route.register(PenaltyPaid)
def _penalty(event: PenaltyPaid, state: State, stamp: Stamp) -> None:
    _auction(event, state, stamp)
    state.changing(state.fund).on_penalty(event.auction, event.amount)
    for case in state.open_defaults():
        state.changing(case).house.on_penalty(event.auction, event.amount)


@_route.register(AuctionCancelled)
def _cancellation(event: AuctionCancelled, state: State, stamp: Stamp) -> None:
    _auction(event, state, stamp)
    in_layer = state.fund.penalties.get(event.auction, 0)
    for case in state.open_defaults():
        state.changing(case).on_penalties_void(event.auction, in_layer)


@_route.register(PenaltyRefunded)
def _refund(event: PenaltyRefunded, state: State, stamp: Stamp) -> None:
    state.changing(state.fund).on_penalty(event.auction, -event.amount)


@_route.register(PeriodEvent)
def _period(event: PeriodEvent, state: State, stamp: Stamp) -> None:
    if isinstance(event, PeriodStarted):
        state.periods[event.period] = CappedPeriod.started(event)
        return
    state.changing(state.periods[event.period]).evolve(event)
    if isinstance(event, AssessmentDelivered):
        for case in state.defaults_of(state.periods[event.period]):
            if case.matched:
                state.changing(case).on_assessment_delivered()
    elif isinstance(event, PeriodClosed):
        for member in state.members.values():
            state.changing(member).on_period_closed(event, stamp, state.held(member))


@_route.register(GovernanceEvent)
def _governance(event: GovernanceEvent, state: State, stamp: Stamp) -> None:
    state.changing(state.governance).evolve(event, stamp)


@_route.register(DutyRaised | DutyDischarged)
def _duty(event: DutyRaised | DutyDischarged, state: State, stamp: Stamp) -> None:
    state.changing(state.duties).evolve(event, stamp)


@_route.register(InvestmentLossShared)
def _new_investment_loss(event: InvestmentLossShared, state: State, stamp: Stamp) -> None:
    state.investment_losses[event.loss] = InvestmentLoss.shared(event, stamp)


@_route.register(InvestmentLossPaid | InvestmentLossReduced)
def _investment_loss(
    event: InvestmentLossPaid | InvestmentLossReduced, state: State, stamp: Stamp
) -> None:
    state.changing(state.investment_losses[event.loss]).evolve(event)


@_route.register(NonDefaultLossCovered)
def _non_default_loss(event: NonDefaultLossCovered, state: State, stamp: Stamp) -> None:
    loss = NonDefaultLoss(day(stamp.at), event.amount, event.beyond_ssitg, event.reason)
    state.non_default_losses.append(loss)


@_route.register(ComfortEvent)
def _comfort(event: ComfortEvent, state: State, stamp: Stamp) -> None:
    state.changing(state.comfort).evolve(event)
