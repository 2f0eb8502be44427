"""Everything that someone still owes: money or an act."""

from collections.abc import Iterator
from datetime import date
from typing import Literal, NamedTuple

from pydantic import Field

from tailrace.domain.aggregates.auctions import DmAuction
from tailrace.domain.aggregates.default_case import DefaultCase
from tailrace.domain.aggregates.member import Member
from tailrace.domain.aggregates.state import State
from tailrace.domain.rules.claims import CLOSE_OUT
from tailrace.domain.rules.closing import closable_from, due_to_close
from tailrace.domain.rules.duties import earliest_start
from tailrace.domain.rules.holdings import calls_on
from tailrace.domain.rules.liability import owing
from tailrace.domain.rules.order import is_indemnified
from tailrace.domain.rules.pots import holder_of_pot
from tailrace.domain.rules.standing import indemnity_owed
from tailrace.domain.rules.unpaid import due_again
from tailrace.domain.values import accounts
from tailrace.domain.values.accounts import HOUSE
from tailrace.domain.values.money import Cents, eur
from tailrace.domain.values.payment_references import payment_reference
from tailrace.domain.values.prorata import add_to, still_owed
from tailrace.domain.values.times import day
from tailrace.projections.bidders import open_offers, yet_to_bid
from tailrace.projections.report import Euros, Part, View, maybe_euros
from tailrace.projections.story.words import at_time, counted, units_named

ObligationKind = Literal[
    "contribution",
    "replenishment",
    "assessment",
    "agent_assessment",
    "indemnity",
    "penalty",
    "release",
    "investment_loss",
    "comfort_funding",
    "close_period",
    "committee_notice",
    "duty",
    "surplus",
    "client_surplus",
    "bid",
    "residual_offer",
    "objection",
]
PARENT = "the house's parent"


class Obligation(Part):
    """`payable_by` owes it. That is `party`, except for a release, which the house owes to `party`.

    Where that is the agent of an ISA Direct member, `on_behalf_of` is the member. `met_by` is the
    command that meets the obligation, without its amount or text. If it is money, its payer quotes
    the `payment_reference` to the bank.
    """

    kind: ObligationKind
    party: str
    amount: Euros | None
    due: date | None
    clause: str
    overdue: bool
    reference: str
    what: str
    on_behalf_of: str | None
    payable_by: str = ""
    met_by: dict[str, str] = Field(default_factory=dict)
    payment_reference: str | None = None


class _Owed(NamedTuple):
    kind: ObligationKind
    party: str
    amount: Cents | None
    due: date | None
    clause: str
    what: str
    met_by: dict[str, str]
    reference: str = ""
    on_behalf_of: str | None = None
    is_late: bool | None = None  # Where that does not follow from Berlin's date.
    part: object = ""  # Tells it from others that the same command meets.

    @property
    def payable_by(self) -> str:
        return HOUSE if self.kind == "release" else self.party


def obligations(view: View, party: str | None = None) -> list[Obligation]:
    state = view.state
    owed = [*_money(state), *_of_periods(state, view.today), *_to_bid(view), *_acts(view)]
    return [
        Obligation.model_validate(
            item._asdict()
            | {
                "amount": maybe_euros(item.amount),
                "overdue": _is_overdue(item, view.today),
                "payable_by": item.payable_by,
                "payment_reference": item.amount and payment_reference(item.met_by, item.part),
            }
        )
        for item in sorted(owed, key=lambda item: (item.due or date.max, item.kind, item.party))
        if item.amount != 0 and party in (None, item.party, item.on_behalf_of)
    ]


def owed_by_party(state: State) -> dict[str, Cents]:
    totals: dict[str, Cents] = {}
    for item in _money(state):
        add_to(totals, {item.payable_by: item.amount or 0})
    return totals


def _is_overdue(item: _Owed, today: date) -> bool:
    return (item.due or date.max) < today if item.is_late is None else item.is_late


def _by(command: str, **fields: str) -> dict[str, str]:
    return {"command": command, **fields}


def _money(state: State) -> Iterator[_Owed]:
    for member in state.members.values():
        yield from _of_provider(state, member)
    yield from _of_defaults(state)
    yield from _of_others(state)


def _of_provider(state: State, member: Member) -> Iterator[_Owed]:
    """An ISA Direct member's money is its agent's. Without a live one, it pays its own calls."""
    for item in _of_member(state, member):
        is_call = item.kind in ("contribution", "replenishment")
        if member.agent and not (is_call and state.agent_is_terminated(member)):
            agent = item.party if item.kind == "assessment" else member.agent
            what = f"{item.what}, for {member.id}"
            item = item._replace(
                party=agent, what=what, reference=member.id, on_behalf_of=member.id
            )
        yield item


def _of_member(state: State, member: Member) -> Iterator[_Owed]:
    name = member.id
    for call in calls_on(state, member):
        due = call.due or state.one_business_day_after(call.since)
        if call.replenishment:
            what, met_by = "replenish the fund", _by("replenish", member=name)
            yield _Owed(
                "replenishment", name, call.amount, due, "3.3.1", what, met_by, part=call.since
            )
        else:
            what, met_by = "pay contribution", _by("pay_contribution", member=name)
            yield _Owed(
                "contribution", name, call.amount, due, "3.1.1 (3)", what, met_by, part=call.since
            )
    for period, assessment in owing(state, member):
        what = f"pay assessment of capped period {period.number}"
        met_by = _by("pay_assessment", member=name)
        for demand, amount in assessment.outstanding_by_demand():
            terms = demand.due, "3.3.1", what, met_by
            payer = state.defaults[demand.default].agents.get(name, name)
            yield _Owed("assessment", payer, amount, *terms, part=demand.position)
    if member.licence_ends and member.default is None:
        on, met_by = state.release_date(member), _by("release_contribution", member=name)
        what = "the house releases the contribution" + ("" if on else " after the last settlement")
        if case := holder_of_pot(state, name):
            on, what = None, f"{what}, once default {case.id} is settled"
        elif on:
            held_for = (case for case in state.defaults.values() if name in case.survivors)
            on = max([on, *(case.settled_on or on for case in held_for)])
        yield _Owed("release", name, state.held(member), on, "3.4.2", what, met_by)


def _of_defaults(state: State) -> Iterator[_Owed]:
    for case in state.defaults.values():
        yield from _owed_back(state, case)
        agent = state.members[case.member].provider
        if state.members[agent].default is not None:
            continue
        if is_indemnified(state, case):
            amount, clause = indemnity_owed(state, case), "3.2.1 (3) (ii)"
            what, met_by = "pay the indemnity", _by("pay_indemnity", default=case.id)
            yield _Owed("indemnity", agent, amount, None, clause, what, met_by, case.id)
        if not case.settled_on:
            what, clause = "pay the agent's assessment", "3.3.1 (1)"
            met_by = _by("pay_agent_assessment", default=case.id)
            for due, amount in still_owed(case.agent_demands, case.agent_paid):
                yield _Owed("agent_assessment", agent, amount, due, clause, what, met_by, case.id)
    for party, amounts in due_again(state).items():
        what = "pay back a repayment that a default needs after all"
        met_by = (
            _by("restore_own_resources") if party == HOUSE else _by("pay_assessment", member=party)
        )
        yield _Owed("assessment", party, sum(amounts.values()), None, "3.2.3", what, met_by)
    what, clause = "pay the penalty for not bidding", "4.3.3 (5) (a)"
    for auction in state.dm_auctions.values():
        for name, penalty in auction.penalties.items():
            amount, met_by = auction.penalty_due(name), _by("pay_penalty", member=name)
            terms = penalty.due, clause, what, met_by, auction.id
            yield _Owed("penalty", name, amount, *terms, part=auction.id)


def _owed_back(state: State, case: DefaultCase) -> Iterator[_Owed]:
    """Until a default is settled, a higher loss may still need the money."""
    if case.settled_on:
        amount = state.balance(accounts.surplus(case.id))
        what = f"pay the surplus to the estate of {case.member}"
        met_by = _by("pay_surplus", default=case.id)
        yield _Owed("surplus", HOUSE, amount, None, "3.2.3", what, met_by, case.id)
        for name in case.clients.closed_out:
            amount, what = case.clients.owed(name), f"pay back the surplus of account {name}"
            met_by = _by("pay_client", default=case.id, account=name)
            yield _Owed("client_surplus", HOUSE, amount, None, CLOSE_OUT, what, met_by, case.id)


def _of_periods(state: State, today: date) -> Iterator[_Owed]:
    for period in due_to_close(state, today):
        due, number = closable_from(state, period), str(period.number)
        what = f"close capped period {number}"
        yield _Owed("close_period", HOUSE, None, due, "3.3.1", what, _by("close_period"), number)


def _of_others(state: State) -> Iterator[_Owed]:
    clause = "Clearing Conditions 3.4.6 (v)"
    for name, loss in state.investment_losses.items():
        for currency, part in loss.currencies.items():
            what = f"pay its share of the loss in {currency}"
            for member, amount in part.owed.items():
                met_by = _by("pay_investment_loss", loss=name, member=member)
                yield _Owed("investment_loss", member, amount, loss.due, clause, what, met_by, name)
    for name, asked in state.comfort.requests.items():
        if not asked.funded:
            what, clause = f"fund the house, as {asked.form}", "Letter of comfort 3"
            met_by = _by("receive_comfort_funding", request=name)
            yield _Owed(
                "comfort_funding", PARENT, asked.amount, asked.due, clause, what, met_by, name
            )


def _to_bid(view: View) -> Iterator[_Owed]:
    state = view.state
    for auction in state.auctions().values():
        due = auction.deadline and day(auction.deadline)
        by = f" by {at_time(auction.deadline, view.today)}" if auction.deadline else ""
        is_late = auction.deadline is not None and view.now > auction.deadline
        for name, units in yet_to_bid(state, auction).items():
            if isinstance(auction, DmAuction):
                command, clause, wanted = "bid", "4.3.3 (2)", units_named(units)
            else:
                command, clause = "bid_hedge", "4.2 (2) (v)"
                wanted = f"at least {counted(auction.minimum_units, 'unit')}"
            what = f"bid for {wanted} in auction {auction.id}{by}"
            met_by = _by(command, auction=auction.id, member=name)
            yield _Owed("bid", name, None, due, clause, what, met_by, auction.id, None, is_late)
    for hedging in state.hedging_auctions.values():
        for name, offer in open_offers(state, hedging).items():
            terms = f"{counted(offer.units, 'unit')} of auction {hedging.id}"
            what = f"accept or decline {terms}, at {eur(offer.price)} each"
            met_by = _by("accept_residual", auction=hedging.id, member=name)
            due, clause = offer.open_until and day(offer.open_until), "4.2 (2) (viii)"
            yield _Owed("residual_offer", name, None, due, clause, what, met_by, hedging.id)


def _acts(view: View) -> Iterator[_Owed]:
    state = view.state
    for name, committee in state.governance.committees.items():
        if not committee.established_on:
            what = f"establish the committee, but not before {earliest_start(committee)}"
            met_by = _by("establish_committee", committee=name)
            yield _Owed("committee_notice", HOUSE, None, None, "4.1.8", what, met_by, name)
    for duty in state.duties.by_id.values():
        if not duty.discharged_at:
            due, met_by = duty.due_on(state.fund.holidays), _by("discharge_duty", duty=duty.id)
            is_late = (due or date.max) < duty.day(view.now)
            terms = duty.clause, duty.what, met_by, duty.id
            yield _Owed("duty", duty.party, None, due, *terms, is_late=is_late)
    for one in state.objections.open:
        what = f"answer the objection of {one.member} to line {one.line} of its notice"
        met_by = _by("answer_objection", notice=one.notice, line=str(one.line))
        yield _Owed("objection", HOUSE, None, None, "5.3", what, met_by, one.notice)
