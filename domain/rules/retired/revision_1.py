"""What revision 1 did otherwise than revision 2. It only serves to decide its entries again."""

from datetime import date, datetime
from typing import Any

from tailrace.domain.aggregates.auctions import DmAuction, HedgingAuction
from tailrace.domain.aggregates.capped_period import Assessment, CappedPeriod
from tailrace.domain.aggregates.default_case import DefaultCase, Trade
from tailrace.domain.aggregates.duties import Duty
from tailrace.domain.aggregates.governance import Committee
from tailrace.domain.aggregates.losses import CurrencyLoss
from tailrace.domain.aggregates.member import Member
from tailrace.domain.aggregates.state import State
from tailrace.domain.events.auction import AuctionCancelled
from tailrace.domain.events.base import Effects
from tailrace.domain.events.fund import OwnResourcesSet
from tailrace.domain.events.period import PeriodClosed
from tailrace.domain.rules import classing, investment
from tailrace.domain.rules.duties import find_duty
from tailrace.domain.rules.hedging import require_time_to_answer, willing
from tailrace.domain.rules.retired import (
    auction_commands,
    cancelling,
    capped_period,
    closing,
    finalising,
    further,
    house,
    leaving,
    liability,
    order,
    pots,
    repayment,
    rounds,
    stakes,
    trades,
)
from tailrace.domain.rules.retired.differences import Revision
from tailrace.domain.values import accounts
from tailrace.domain.values.accounts import Postings
from tailrace.domain.values.errors import Refused, find
from tailrace.domain.values.kinds import ClosedBy
from tailrace.domain.values.money import Cents
from tailrace.domain.values.prorata import take
from tailrace.domain.values.stakes import FurtherShare
from tailrace.domain.values.times import day, end_of

differences = Revision()


# Finalising asked only that no realisation was due.

differences.without(
    finalising.require_loss_to_finalise,
    finalising.require_demands_met,
)
differences.did_not_know("withdraw_demand")


# Auctions

differences.without(classing.require_contributions, require_time_to_answer)


@differences.instead_of(classing.worse_bid)
def _the_better_bid(bidders: list[str], prices: dict[str, Cents]) -> str:
    return max(bidders, key=prices.__getitem__)


@differences.instead_of(auction_commands.cut_offs)
def _the_day_of_the_termination(case: DefaultCase, opening: datetime) -> tuple[date, datetime]:
    return day(case.terminated_at), end_of(day(case.terminated_at))


@differences.instead_of(willing)
def _all_who_accepted_anything(auction: HedgingAuction, member: str, units: int) -> set[str]:
    return {*auction.accepted, member}


@differences.instead_of(cancelling.cancel)
def _without_refund_or_true_up(
    state: State, auction: DmAuction | HedgingAuction, reason: str, revision: Revision
) -> Effects:
    if isinstance(auction, DmAuction) and auction.penalties_paid:
        raise Refused("4.3.3 (5) (a)", f"a penalty from auction {auction.id} is paid")
    yield AuctionCancelled(auction=auction.id, reason=reason)


@differences.instead_of(trades.trades_since_loss)
def _by_their_place_in_the_log(case: DefaultCase) -> list[Trade]:
    return [trade for trade in case.trades if trade.position > (case.loss_position or 0)]


# Refusals that left no way to record what had happened


@differences.also_checked("pay_interest", "pass_on_income", "charge_expenses")
def _not_for_one_that_has_left(state: State, command: Any) -> None:
    state.survivor(command.member, "3.1.2")


@differences.also_checked("record_non_default_loss")
def _not_with_an_empty_ssitg(state: State, command: Any) -> None:
    if not state.balance(accounts.SSITG):
        raise Refused("3.1.3 (2)", "the SSITG is empty")


@differences.also_checked("select_committee_institution")
def _not_for_an_established_committee(state: State, command: Any) -> None:
    if state.governance.committees.get(command.committee, Committee()).established_on:
        raise Refused("4.1.8", f"committee {command.committee} is established")


# Outside the order of priority


@differences.instead_of(investment.share_recovery)
def _first_to_those_who_paid(
    loss: CurrencyLoss, amount: Cents
) -> tuple[dict[str, Cents], dict[str, Cents]]:
    refunded = take(amount, loss.borne)
    return refunded, take(amount - sum(refunded.values()), loss.owed)


# Calls, leavers and the end of a capped period

differences.without(closing.close_first)


@differences.instead_of(leaving.settled_on)
def _whatever_it_traded_since(member: Member) -> date | None:
    return member.settled_on


@differences.instead_of(closing.closed)
def _as_of_its_booking(state: State, period: CappedPeriod, on: date, by: ClosedBy) -> PeriodClosed:
    exempt = [
        name
        for name, member in sorted(state.members.items())
        if closing.has_left(state, period, member, member.settled_on, on)
    ]
    return PeriodClosed(period=period.number, exempt=exempt)


@differences.instead_of(closing.free_excess)
def _until_the_close_is_booked(state: State, member: Member, on: date) -> Cents:
    return closing.excess(state, member)


@differences.instead_of(closing.already_closed)
def _a_second_close_is_refused(state: State) -> CappedPeriod | None:
    return None


# Assessments


@differences.instead_of(liability.assessments_for)
def _no_one_joins(state: State, case: DefaultCase, revision: Revision) -> dict[str, Assessment]:
    return state.periods[case.period].assessments


differences.instead_of(further.matched_members)(liability.liable)


@differences.instead_of(liability.agent_owes)
def _even_after_its_termination(state: State, case: DefaultCase) -> Cents:
    return case.agent_demanded - case.agent_paid


@differences.instead_of(liability.demands_stand)
def _until_the_period_closes(state: State, period: CappedPeriod) -> bool:
    return not period.closed


# Stakes were whatever each party held at each realisation, and a house layer had no size.


@differences.instead_of(stakes.shared_on)
def _what_it_has_now(case: DefaultCase, account: str, available: Cents) -> Cents:
    return available


@differences.instead_of(stakes.drawn_before_close)
def _replenished_money_counts(state: State, case: DefaultCase) -> dict[str, Cents]:
    return {}


@differences.instead_of(rounds.freed_assessments)
def _at_once(state: State, case: DefaultCase, revision: Revision) -> Effects:
    if (period := state.periods[case.period]).closed:
        yield from capped_period.return_assessments(state, period, revision)


@differences.instead_of(further.as_matched)
def _those_liable_now(
    case: DefaultCase, shares: dict[str, FurtherShare]
) -> dict[str, FurtherShare]:
    return shares


@differences.instead_of(house.counted)
def _all_that_it_holds(case: DefaultCase, layer: str, held: Cents) -> Cents:
    return held


@differences.instead_of(house.at_most)
def _however_often(case: DefaultCase, layer: str, amount: Cents, earlier: Cents) -> Cents:
    return amount


@differences.instead_of(house.within_sizes)
def _all_into_the_layer(state: State, postings: Postings) -> Postings:
    return postings


@differences.instead_of(house.lowest_size)
def _down_to_what_it_holds(state: State, layer: str) -> Cents:
    return 0


@differences.instead_of(house.restoration)
def _to_the_published_sizes(state: State) -> Effects:
    if postings := house.top_up(state, state.fund.published):
        yield OwnResourcesSet(sizes=state.fund.published, postings=postings)


# An ISA Direct member's money was its own, and not its agent's.

differences.without(repayment.surplus_to_agent)


@differences.instead_of(pots.provider)
def _the_member_itself(state: State, member: Member) -> Member:
    return member


@differences.instead_of(repayment.goes_round_again)
def _no_line_is_skipped(state: State, party: str, payee: str) -> bool:
    return False


@differences.instead_of(order.agent_indemnifies)
def _even_if_it_was_terminated_first(state: State, member: Member) -> bool:
    return True


@differences.also_checked("pay_indemnity")
def _not_after_finalisation(state: State, command: Any) -> None:
    state.unsettled_default(command.default, "3.2.1 (3) (ii)")


# A defaulter's securities were realised at their last value, whatever they fetched.

differences.did_not_know("revalue_securities.realised")
differences.without(rounds.after_defaulters_loss)


# A default began with the termination, knew no clients, and ended at "uncovered" and "surplus".

differences.did_not_know(
    "convene_committee.member",
    "cover_from_equity",
    "discharge_duty.done_at",
    "cure_termination_event",
    "determine_loss.clients",
    "pay_client",
    "pay_surplus",
    "record_demand_receipt",
    "record_porting",
    "record_termination_event",
    "set_minima",
)
differences.did_not_know("answer_objection", "issue_notices", "raise_objection", "require_approval")
differences.did_not_know(
    "assign_lines",
    "explain_difference",
    "instruct_payments",
    "record_paid_by_hand",
    "record_rejection",
    "record_statement",
    "set_account",
)


# A fall in resources went by its number alone.


@differences.instead_of(find_duty)
def _by_its_own_id(state: State, name: str) -> Duty:
    return find("duty", name, state.duties.by_id)
