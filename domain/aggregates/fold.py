"""From events to state. This module says which aggregates an event concerns, and they evolve."""

from collections.abc import Iterable
from datetime import date
from functools import singledispatch

from tailrace.domain.aggregates.auctions import DmAuction, HedgingAuction
from tailrace.domain.aggregates.bank_account import BankAccount
from tailrace.domain.aggregates.capped_period import CappedPeriod
from tailrace.domain.aggregates.default_case import DefaultCase
from tailrace.domain.aggregates.losses import InvestmentLoss, NonDefaultLoss
from tailrace.domain.aggregates.member import Member
from tailrace.domain.aggregates.state import State
from tailrace.domain.events.auction import (
    AuctionCancelled,
    AuctionEvent,
    AuctionOpened,
    DmAuctionOpened,
    HedgingAuctionClosed,
    HedgingAuctionOpened,
    PenaltyPaid,
    PenaltyRefunded,
)
from tailrace.domain.events.bank import AccountSet
from tailrace.domain.events.base import Event
from tailrace.domain.events.default import (
    DefaultEvent,
    Finalised,
    IndemnityRepaid,
    Ported,
    Realised,
    Reckoned,
    Repaid,
    Settled,
    Terminated,
    TradeRecorded,
)
from tailrace.domain.events.fund import FundEvent, RepaymentCalledBack
from tailrace.domain.events.governance import DutyDischarged, DutyRaised, GovernanceEvent
from tailrace.domain.events.losses import (
    ComfortEvent,
    InvestmentLossPaid,
    InvestmentLossReduced,
    InvestmentLossShared,
    NonDefaultLossCovered,
)
from tailrace.domain.events.member import (
    CollateralSubstituted,
    HedgingParticipantsAdded,
    MemberAdmitted,
    MemberEvent,
    TerminationEventRecorded,
    TradingRecorded,
)
from tailrace.domain.events.objection import ObjectionEvent
from tailrace.domain.events.period import (
    AssessmentDelivered,
    AssessmentsForfeited,
    DrawsReckoned,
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
    posted: dict[str, Cents] = {}  # To pots, by member.
    replenish_from = None
    state.on_entry(stamp)
    for event in events:
        if layers is None and not isinstance(event, MemberEvent):
            layers = _above_minima(state)
        state.evolve(event, stamp)
        if type(event) is DrawsReckoned:
            add_to(posted, _draws_reckoned(event, state), -1)
            period = state.periods[event.period]
            replenish_from = period.owed_from if period.closed else replenish_from
        elif type(event) is Reckoned:
            period = state.periods[state.defaults[event.default].period]
            replenish_from = period.owed_from if period.closed else replenish_from
        elif type(event) is CollateralSubstituted:  # It can replace cash that is booked as taken.
            posted.setdefault(event.member, 0)
        _route(event, state, stamp)
        for account, amount in event.moved.items():
            if name := accounts.holder(account):
                posted[name] = posted.get(name, 0) + amount
        if posted and stamp.revision < 3:  # Each event sold securities, and not their net effect.
            _pots_changed(state, posted, stamp, None)
            posted = {}
    if posted:
        _pots_changed(state, posted, stamp, replenish_from)
    if state.resources != resources:
        state.changing(state.duties).on_resources_changed(resources, state.resources, stamp)
    if layers is not None:
        _watch_layers(state, layers, stamp)


def _draws_reckoned(event: DrawsReckoned, state: State) -> dict[str, Cents]:
    more = dict(event.amounts)
    add_to(more, state.periods[event.period].to_post, -1)
    for name, amount in more.items():
        state.changing(state.members[name]).on_draw_reckoned(amount)
    return more


def _pots_changed(
    state: State, posted: dict[str, Cents], stamp: Stamp, replenish_from: date | None
) -> None:
    for name, amount in posted.items():
        member = state.changing(state.members[name])
        sold = member.on_posting(amount, stamp, state.held(member), replenish_from)
        if sold and member.default:
            state.changing(state.defaults[member.default]).on_securities_sold(sold)


def _above_minima(state: State) -> list[Cents]:
    return [state.balance(layer) - state.fund.minimum(layer) for layer in accounts.HOUSE_LAYERS]


def _watch_layers(state: State, before: list[Cents], stamp: Stamp) -> None:
    """An entry counts as a whole, since its events may take from a layer and give back."""
    for layer, was, now in zip(accounts.HOUSE_LAYERS, before, _above_minima(state), strict=True):
        if now >= 0 and layer in state.duties.shortages:
            state.changing(state.duties).on_layer_restored(layer, stamp)
        elif now < min(0, was) and _is_supervised(stamp):
            state.changing(state.duties).on_layer_short(layer, stamp)


def _is_supervised(stamp: Stamp) -> bool:
    """Revision 1 knew no duty to the supervisors but the report of a fall in resources."""
    return stamp.revision > 1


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
    if member.agent and stamp.revision >= 3 and accounts.pot(member.id) in event.moved:
        member.on_paid_itself(-event.moved.get(accounts.outside(member.id), 0))


@_route.register(TerminationEventRecorded)
def _termination_event(event: TerminationEventRecorded, state: State, stamp: Stamp) -> None:
    _member(event, state, stamp)
    state.changing(state.duties).on_termination_event(event.member, stamp)


@_route.register(TradingRecorded)
def _trading(event: TradingRecorded, state: State, stamp: Stamp) -> None:
    open_since = [case.terminated_at for case in state.unsettled()]
    member = state.changing(state.members[event.member])
    member.on_trading(event, stamp, open_since, state.held(member))


@_route.register(HedgingParticipantsAdded)
def _hedging_appointment(event: HedgingParticipantsAdded, state: State, stamp: Stamp) -> None:
    for name in event.members:
        state.changing(state.members[name]).on_hedging_appointment(event)


@_route.register(Terminated)
def _termination(event: Terminated, state: State, stamp: Stamp) -> None:
    for other in state.unsettled():
        if other.terminated_at == stamp.at:
            state.changing(other).on_simultaneous_termination(event.member)
    state.defaults[event.default] = _new_case(event, state, stamp)
    member = state.changing(state.members[event.member])
    member.on_termination(event)
    _fix_requirements(state, stamp)
    if grounds := member.termination_events:
        state.changing(state.governance).on_termination(event.default, member.id, grounds[0].at)
    if _is_supervised(stamp):
        positions = (one.position for one in grounds)
        state.changing(state.duties).on_termination(event.default, member.id, positions, stamp)


def _new_case(event: Terminated, state: State, stamp: Stamp) -> DefaultCase:
    balances, today = state.unrealised(), day(stamp.at)
    add_to(balances, state.paid_out)
    others = (member for member in state.members.values() if member.id != event.member)
    leavers = [member.id for member in others if state.is_past_release(member, today)]
    staying = [name for name in event.requirements if name not in leavers]
    survivors = [name for name in staying if name != event.member]
    return DefaultCase.terminated(
        event,
        stamp,
        state.fund,
        state.members,
        survivors=survivors,
        leavers=leavers,
        unclosed_periods=state.unclosed_periods(),
        contributions=state.contributions_unrealised(staying),
        had={
            a: balances.get(a, 0) for a in (*map(accounts.pot, survivors), *accounts.HOUSE_LAYERS)
        },
    )


def _fix_requirements(state: State, stamp: Stamp) -> None:
    cases = state.unsettled()
    for name, member in state.members.items():
        greatest = max((case.survivors.get(name, 0) for case in cases), default=0)
        if greatest != member.fixed:
            state.changing(member).on_requirement_fixed(greatest, stamp, state.held(member))


@_route.register(DefaultEvent)
def _default(event: DefaultEvent, state: State, stamp: Stamp) -> None:
    state.changing(state.defaults[event.default]).evolve(event, stamp)


@_route.register(Ported | TradeRecorded)
def _trade_or_porting(event: Ported | TradeRecorded, state: State, stamp: Stamp) -> None:
    _default(event, state, stamp)
    _liquidation(state, event.default, stamp)


def _liquidation(state: State, default: str, stamp: Stamp) -> None:
    """The first auction, trade or porting shows that the house has decided to liquidate."""
    if not (case := state.defaults[default]).liquidation_began:
        state.changing(case).on_liquidation()
        if stamp.revision >= 3:
            state.changing(state.duties).on_liquidation(default, stamp)


@_route.register(Reckoned)
def _reckoning(event: Reckoned, state: State, stamp: Stamp) -> None:
    case = state.changing(state.defaults[event.default])
    case.on_reckoned(event, stamp, state.closed_auctions(case))
    taken = case.paid_by_account(event.difference.lines)
    add_to(taken, case.paid_by_account(event.difference.repaid), -1)
    _drawn(state, case, taken)


@_route.register(Realised)
def _round(event: Realised, state: State, stamp: Stamp) -> None:
    case = state.changing(state.defaults[event.default])
    taken = case.paid_by_account(event.lines)
    add_to(taken, case.paid_by_account(case.rounds.open_lines), -1)
    case.on_round_realised(event, stamp, state.closed_auctions(case))
    _lines_changed(state, case, taken, event)


@_route.register(Repaid)
def _repayment(event: Repaid, state: State, stamp: Stamp) -> None:
    _default(event, state, stamp)
    case = state.defaults[event.default]
    repaid = case.paid_by_account(event.lines)
    _lines_changed(state, case, {account: -amount for account, amount in repaid.items()}, event)
    if stamp.revision >= 3:
        for name in (name for name in case.agents if accounts.outside(name) in event.moved):
            state.changing(state.members[name]).on_paid_itself(-event.moved[accounts.outside(name)])
    else:
        _paid_out(
            state,
            {a: n - event.moved.get(a, 0) for a, n in repaid.items() if _was_diverted(state, a)},
        )


@_route.register(IndemnityRepaid)
def _indemnity_repayment(event: IndemnityRepaid, state: State, stamp: Stamp) -> None:
    _default(event, state, stamp)
    if not state.defaults[event.default].settled_on:
        _paid_out(state, {accounts.agent(event.default): event.amount})


def _was_diverted(state: State, account: str) -> bool:
    """Whether an earlier revision could pay a repayment of this account to somewhere else."""
    name = accounts.holder(account)
    return name is None or state.members[name].released


def _paid_out(state: State, amounts: dict[str, Cents]) -> None:
    """Revisions 1 and 2 paid out repayments that the reckoning counts as still held."""
    for account, amount in amounts.items() if state.unsettled() else ():
        member = state.members.get(accounts.owner(account) or "")
        if member and member.default:  # Its assessments went to its pot.
            state.changing(state.defaults[member.default]).on_forfeit({account: amount})
        elif amount > 0:
            state.on_paid_out({account: amount})


@_route.register(RepaymentCalledBack)
def _call_back(event: RepaymentCalledBack, state: State, stamp: Stamp) -> None:
    state.on_paid_out(event.amounts, -1)


@_route.register(Finalised | Settled)
def _settlement(event: Finalised | Settled, state: State, stamp: Stamp) -> None:
    _default(event, state, stamp)
    if isinstance(event, Settled) or stamp.revision < 3:
        case = state.defaults[event.default]
        case.on_settlement(event.on)
        _taken_for_good(state, case, case.paid_by_account(case.unrepaid()), settling=True)
        _fix_requirements(state, stamp)
        if not state.unsettled():
            state.on_paid_out(dict(state.paid_out), -1)


def _lines_changed(state: State, case: DefaultCase, taken: dict[str, Cents], event: Event) -> None:
    """By so much, for each account that pays them."""
    _drawn(state, case, taken)
    if case.settled_on:
        _taken_for_good(state, case, taken)
    # What was due back to a house layer and was not posted to it has been paid to the house.
    _house_paid(state, {a: taken.get(a, 0) + event.moved.get(a, 0) for a in accounts.HOUSE_LAYERS})


def _drawn(state: State, case: DefaultCase, taken: dict[str, Cents]) -> None:
    if not state.periods[case.period].closed:
        for account, amount in taken.items():
            if (name := accounts.holder(account)) and name != case.member and amount:
                state.changing(state.members[name]).on_draw(case.period, amount)


def _taken_for_good(
    state: State, case: DefaultCase, taken: dict[str, Cents], *, settling: bool = False
) -> None:
    """Revisions 1 and 2 could settle a default before an earlier one.

    Its defaulter then keeps its stake in that one. And what was put in between the two
    terminations serves only the later, which therefore takes it first.
    """
    others = {account: n for account, n in taken.items() if account != accounts.pot(case.member)}
    for other in state.unsettled():
        its, is_later = dict(others), case.terminated_at > other.terminated_at
        for account in its.keys() & other.had.keys() if settling and is_later else ():
            put_in_between = max(0, case.had.get(account, 0) - other.had[account])
            its[account] = max(0, its[account] - put_in_between)
        state.changing(other).on_earlier_default_settled(its)


def _house_paid(state: State, amounts: dict[str, Cents]) -> None:
    for layer in accounts.HOUSE_LAYERS:
        for case in state.unsettled() if amounts.get(layer) else []:
            state.changing(case).rounds.house.on_payment(layer, amounts[layer])


@_route.register(AuctionEvent)
def _auction(event: AuctionEvent, state: State, stamp: Stamp) -> None:
    if isinstance(event, DmAuctionOpened):
        state.dm_auctions[event.auction] = DmAuction.opened(event)
    elif isinstance(event, HedgingAuctionOpened):
        state.hedging_auctions[event.auction] = HedgingAuction.opened(event)
    else:
        state.changing(state.auctions()[event.auction]).evolve(event, stamp)
    if isinstance(event, AuctionOpened):
        _liquidation(state, event.default, stamp)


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
    for case in state.unsettled():
        state.changing(case).house.on_penalty(event.auction, event.amount)
        case.rounds.house.on_penalty(event.auction, event.amount)


@_route.register(AuctionCancelled)
def _cancellation(event: AuctionCancelled, state: State, stamp: Stamp) -> None:
    _auction(event, state, stamp)
    in_layer = state.fund.penalties.get(event.auction, 0)
    for case in state.unsettled():
        state.changing(case).house.on_cancellation(event.auction)
        case.rounds.on_penalties_void(event.auction, in_layer)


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
        _delivery(event, state)
    elif isinstance(event, AssessmentsForfeited):
        case = state.default(state.members[event.member].default or "")
        pot = accounts.pot(event.member)
        state.changing(case).on_forfeit({a: -n for a, n in event.moved.items() if a != pot})
    elif isinstance(event, PeriodEndedEarly) and _is_supervised(stamp):
        state.changing(state.duties).on_period_ended_early(event.period, stamp)
    elif isinstance(event, PeriodClosed):
        for member in state.members.values():
            state.changing(member).on_period_closed(event, stamp, state.held(member))


def _delivery(event: AssessmentDelivered, state: State) -> None:
    period = state.periods[event.period]
    if agent := state.members[event.member].agent:
        source, amount = min(event.moved.items(), key=lambda posting: posting[1])
        payer = accounts.owner(source) or agent
        period.on_paid_by_agent(event.member, agent if payer == event.member else payer, -amount)
    for case in state.defaults_of(period):
        if case.rounds.matched:
            state.changing(case).rounds.on_assessment_delivered()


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
