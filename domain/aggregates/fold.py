"""From events to state. This module says which aggregates an event concerns, and they evolve."""

from collections.abc import Iterable
from functools import singledispatch

from tailrace.domain.aggregates.auctions import DmAuction, HedgingAuction
from tailrace.domain.aggregates.bank_account import BankAccount
from tailrace.domain.aggregates.capped_period import CappedPeriod
from tailrace.domain.aggregates.default_case import DefaultCase
from tailrace.domain.aggregates.duties import Duties
from tailrace.domain.aggregates.losses import InvestmentLoss, NonDefaultLoss
from tailrace.domain.aggregates.member import Member
from tailrace.domain.aggregates.state import State
from tailrace.domain.events.auction import (
    AuctionCancelled,
    AuctionEvent,
    DmAuctionOpened,
    HedgingAuctionClosed,
    HedgingAuctionOpened,
    PenaltyPaid,
    PenaltyRefunded,
)
from tailrace.domain.events.bank import AccountSet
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
    TerminationEventRecorded,
    TradingRecorded,
)
from tailrace.domain.events.objection import ObjectionEvent
from tailrace.domain.events.period import (
    AssessmentDelivered,
    PeriodClosed,
    PeriodEndedEarly,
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
    resources, layers = state.resources, None
    state.on_entry(stamp)
    for event in events:
        if layers is None and not isinstance(event, MemberEvent):
            layers = _above_minima(state)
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
    if layers is not None:
        _watch_layers(state, layers, stamp)


def _above_minima(state: State) -> list[Cents]:
    return [state.balance(layer) - state.fund.minimum(layer) for layer in accounts.HOUSE_LAYERS]


def _watch_layers(state: State, before: list[Cents], stamp: Stamp) -> None:
    """An entry counts as a whole, since its events may take from a layer and give back."""
    for layer, was, now in zip(accounts.HOUSE_LAYERS, before, _above_minima(state), strict=True):
        if now >= 0 and layer in state.duties.shortages:
            state.changing(state.duties).on_layer_restored(layer, stamp)
        elif now < min(0, was):
            for duties in stamp.revision.rule(supervised)(state):
                duties.on_layer_short(layer, stamp)


def supervised(state: State) -> Iterable[Duties]:
    """The duties, for an entry that can raise those to the supervisors."""
    return [state.changing(state.duties)]


@singledispatch
def _route(event: Event, state: State, stamp: Stamp) -> None:
    """The log's own events concern no aggregate, and neither do the bank's statements."""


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


@_route.register(TerminationEventRecorded)
def _termination_event(event: TerminationEventRecorded, state: State, stamp: Stamp) -> None:
    _member(event, state, stamp)
    state.changing(state.duties).on_termination_event(event.member, stamp)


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
    member = state.changing(state.members[event.member])
    member.on_termination(event)
    if grounds := member.termination_events:
        state.changing(state.governance).on_termination(event.default, member.id, grounds[0].at)
    for duties in stamp.revision.rule(supervised)(state):
        duties.on_termination(event.default, member.id, (one.position for one in grounds), stamp)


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


@_route.register(HedgingAuctionClosed)
def _hedging_result(event: HedgingAuctionClosed, state: State, stamp: Stamp) -> None:
    _auction(event, state, stamp)
    auction = state.changing(state.hedging_auctions[event.auction])
    losers = (name for name in auction.invited if name not in event.won)
    auction.excuse([name for name in losers if state.members[name].termination_events])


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
    state.changing(state.periods[event.period]).evolve(event, stamp)
    if isinstance(event, AssessmentDelivered):
        for case in state.defaults_of(state.periods[event.period]):
            if case.matched:
                state.changing(case).on_assessment_delivered()
    elif isinstance(event, PeriodEndedEarly):
        for duties in stamp.revision.rule(supervised)(state):
            duties.on_period_ended_early(event.period, stamp)
    elif isinstance(event, PeriodClosed):
        for member in state.members.values():
            state.changing(member).on_period_closed(event, stamp, state.held(member))


@_route.register(GovernanceEvent)
def _governance(event: GovernanceEvent, state: State, stamp: Stamp) -> None:
    state.changing(state.governance).evolve(event, stamp)


@_route.register(DutyRaised | DutyDischarged)
def _duty(event: DutyRaised | DutyDischarged, state: State, stamp: Stamp) -> None:
    state.changing(state.duties).evolve(event, stamp)


@_route.register(ObjectionEvent)
def _objection(event: ObjectionEvent, state: State, stamp: Stamp) -> None:
    state.changing(state.objections).evolve(event, stamp)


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
    state.changing(state.comfort).evolve(event, stamp)


@_route.register(AccountSet)
def _bank_account(event: AccountSet, state: State, stamp: Stamp) -> None:
    was = state.bank_accounts.get(event.member)
    state.bank_accounts[event.member] = BankAccount.set(event, stamp, was)
