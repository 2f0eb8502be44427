"""Auctions and trades (4.2, 4.3)."""

from datetime import date, datetime
from typing import Any

from tailrace.domain.aggregates.auctions import DmAuction
from tailrace.domain.aggregates.default_case import DefaultCase
from tailrace.domain.aggregates.state import State
from tailrace.domain.events.auction import DmAuctionOpened, ResidualOffered
from tailrace.domain.events.base import Effects
from tailrace.domain.rules import classing
from tailrace.domain.rules.duties import inform_bafin
from tailrace.domain.rules.hedging import (
    relieved_by,
    require_time_to_answer,
    residual_on_offer,
    willing,
)
from tailrace.domain.rules.participants import mandatory_participants, surviving
from tailrace.domain.rules.retired.cancelling import cancel
from tailrace.domain.rules.retired.differences import Revision
from tailrace.domain.rules.retired.trades import require_survivors_spared
from tailrace.domain.values.auctions import Unit
from tailrace.domain.values.errors import Refused, find, require_new
from tailrace.domain.values.times import day


def cut_offs(case: DefaultCase, opening: datetime) -> tuple[date, datetime]:
    """4.3.3 (2): the day on which a bidder must be licensed, and the time by which it traded."""
    return day(opening), case.terminated_at


def open_auction(state: State, given: Any, at: datetime, revision: Revision) -> Effects:
    case = given.check(state, at, "4.3.3")
    units: dict[str, Unit] = {}
    for terms in given.units:
        require_new("unit", terms.unit, units)
        mandatory, reasons = terms.mandatory, dict[str, str]()
        if mandatory is None:
            when = revision.rule(cut_offs)(case, at)
            mandatory, reasons = mandatory_participants(state, case, given.group, terms.unit, *when)
        for name in mandatory:
            if state.survivor(name, "4.3.3 (2)").termination_events:
                raise Refused("4.3.3 (2)", f"{name} has a termination event that continues")
        for name in terms.contributions or {}:
            state.member(name)
        revision.rule(classing.require_contributions)(terms.unit, mandatory, terms.contributions)
        units[terms.unit] = Unit(
            terms.mid, terms.initial_margin, mandatory, reasons, terms.contributions
        )
    yield DmAuctionOpened(
        auction=given.auction,
        default=case.id,
        group=given.group,
        deadline=given.deadline,
        units=units,
    )


def close_auction(state: State, given: Any, at: datetime, revision: Revision) -> Effects:
    auction = given.closable(state, at)
    if isinstance(auction, DmAuction):
        contributions = state.defaults[auction.default].rounds.contributions
        due, counts = state.one_business_day_after(day(at)), revision.rule(classing.worse_bid)
        yield classing.outcome(state, auction, due, contributions, counts)
    else:
        yield from given.decide(state, at)


def cancel_auction(state: State, given: Any, at: datetime, revision: Revision) -> Effects:
    auction = find("auction", given.auction, state.auctions())
    state.unsettled_default(auction.default, "4.3.2")
    if auction.status == "cancelled":
        raise Refused("4.3.2", f"auction {auction.id} is already cancelled")
    yield from revision.rule(cancel)(state, auction, given.reason, revision)


def offer_residual(state: State, given: Any, at: datetime, revision: Revision) -> Effects:
    auction, _ = residual_on_offer(state, given.auction)
    if not auction.residual_units:
        raise Refused("4.2 (2) (viii)", f"all units of auction {auction.id} are placed")
    revision.rule(require_time_to_answer)(state, auction, at)
    offered = dict.fromkeys(surviving(state, auction.missed), auction.residual_units)
    yield ResidualOffered(auction=auction.id, price=given.price, pro_rata=False, offered=offered)


def accept_residual(state: State, given: Any, at: datetime, revision: Revision) -> Effects:
    for answer in given.decide(state, at):
        auction, member = state.hedging_auctions[given.auction], given.member
        everyone = revision.rule(willing)(auction, member, answer.units)
        relieved = relieved_by(state, auction, member, answer.units, everyone)
        yield answer.model_copy(update={"relieved": relieved})


def record_independent_trade(state: State, given: Any, at: datetime, revision: Revision) -> Effects:
    case = given.case(state, "4.3.1")
    advice = state.governance.advice_against_trading(case.id, given.group)
    if advice and not given.follows_dm_auction(state):
        against = f"the committee advised against independent trades ({advice.id})"
        if not given.terms_fixed:
            raise Refused("4.3.1", f"{against}, so the terms must be fixed beforehand")
        cost = given.cost - given.price
        require_survivors_spared(state, case, given.group, cost, against, revision)
    yield given.recorded("independent")
    if advice:
        yield from inform_bafin(state, advice, at)


DECIDERS = (
    open_auction,
    close_auction,
    cancel_auction,
    offer_residual,
    accept_residual,
    record_independent_trade,
)
