"""What each event says, in a sentence for the house and its supervisors."""

from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import date

from tailrace.domain.aggregates.default_case import DefaultCase
from tailrace.domain.aggregates.duties import Duty
from tailrace.domain.aggregates.state import State
from tailrace.domain.events import (
    auction,
    default,
    fund,
    governance,
    losses,
    member,
    objection,
    period,
)
from tailrace.domain.events.base import Event
from tailrace.domain.events.notice import NoticeIssued
from tailrace.domain.values import accounts
from tailrace.domain.values.lines import Line
from tailrace.domain.values.money import ByGroup, Cents
from tailrace.domain.values.priority import PARAGRAPHS, layer_name
from tailrace.domain.values.prorata import add_to
from tailrace.domain.values.supervision import is_american
from tailrace.domain.values.times import BERLIN, day
from tailrace.projections.story.words import counted, joined, on, quoted, short, some, units_named

LAYERS = {
    "defaulter": "the defaulter's contribution",
    "agent": "the clearing agent's money",
    "dedicated_amount": "the Dedicated Amount",
    "junior": "junior contributions",
    "standard": "standard contributions",
    "ssitg": "the SSITG",
    "senior": "senior contributions",
    "junior_assessments": "non-bidders' assessments",
    "assessments": "assessments",
    "further_dedicated_amount": "the Further Dedicated Amount",
}
_ORIGINS = {
    "payment": "the defaulter's estate",
    "leftover": "what was left of the defaulter's contribution",
    "repayment": "a repayment to the defaulter in another default",
    "securities": "what the defaulter's securities fetched",
    "lower_loss": "a fall in the loss",
}


@dataclass(frozen=True)
class Telling:
    """What a sentence needs beyond its event."""

    state: State
    default: str
    today: date
    money: Callable[[Cents], str]

    def total(self, amounts: Iterable[Cents]) -> str:
        return self.money(sum(amounts))

    @property
    def agent(self) -> str | None:
        case = self.state.defaults.get(self.default)
        return self.state.members[case.member].agent if case else None

    def in_short(self) -> "Telling":
        return replace(self, money=short)

    def day(self, when: date) -> str:
        return on(when, self.today)

    def if_for_another(self, default: str) -> str:
        return f" for default {default}" * (default != self.default)


def sentence(event: Event, t: Telling) -> str:
    match event:
        case objection.ObjectionRaised():
            line = f"line {event.line} of {event.notice}"
            return f"{event.member} objected to {line}: {quoted(event.reason)}"
        case objection.ObjectionAnswered():
            line = f"line {event.line} of {event.notice}"
            return f"Answered the objection of {event.member} to {line}: {quoted(event.answer)}"
        case default.DefaultEvent() if event.default != t.default:
            return _of_another_default(event, t)
        case default.DefaultEvent():
            return _of_the_default(event, t) or _of_its_money(event, t) or _of_its_agent(event, t)
        case auction.AuctionEvent():
            return _of_a_dm_auction(event, t) or _of_a_hedging_auction(event, t)
        case period.PeriodEvent():
            return _of_the_period(event, t)
        case governance.GovernanceEvent() | governance.DutyDischarged():
            return _of_governance(event, t)
    return _of_the_fund(event, t)


def notices_to(issued: Collection[NoticeIssued]) -> str:
    return f"{counted(len(issued), 'notice')} to {some({one.member for one in issued})}"


def on_grounds(state: State, name: str) -> str:
    member = state.members.get(name)
    events = member.termination_events if member and member.default else ()
    return f" on {joined(quoted(event.ground) for event in events)}" if events else ""


def close_out(figures: default.LossDetermined | DefaultCase, money: Callable[[Cents], str]) -> str:
    loss, margin = (money(sum(amounts.values())) for amounts in (figures.losses, figures.margin))
    told = f"a close-out loss of {loss} against margin of {margin}"
    if isinstance(figures, DefaultCase):
        clients = figures.clients.closed_out
    else:
        clients = default.clients_in(figures)
    if not clients:
        return told
    short = money(sum(sum(account.shortfall.values()) for account in clients.values()))
    back = money(sum(account.surplus for account in clients.values()))
    accounts_of = counted(len(clients), "client account")
    return f"{told} on its own account, with {accounts_of} ({short} short, {back} to return)"


def covered_by(event: Event) -> Cents:
    """How much more of the loss is covered after it."""
    return sum(n for account, n in event.moved.items() if account.startswith("covered:"))


def _of_another_default(event: default.DefaultEvent, t: Telling) -> str:
    match event:
        case default.Terminated():
            return f"Terminated {event.member}, which began default {event.default}."
        case default.Realised():
            return f"Default {event.default} realised {t.money(covered_by(event))}."
        case default.Reckoned() if more := sum(line.amount for line in event.difference.lines):
            verb = "realised" if more > 0 else "gave back"
            return f"Default {event.default} {verb} {t.money(abs(more))}."
        case default.Recovered():
            return f"Default {event.default} recovered {t.money(event.amount)}."
        case default.Finalised():
            return f"Finalised default {event.default}."
    return ""


def _of_the_default(event: default.DefaultEvent, t: Telling) -> str:
    match event:
        case default.Terminated():
            terms = f"in {joined(event.groups)}, under rulebook {event.rulebook}"
            began = f"which began default {event.default} {terms}"
            return f"Terminated {event.member}{on_grounds(t.state, event.member)}, {began}."
        case default.LossDetermined():
            claim = _by_group(event.claims, t)
            return f"Determined {close_out(event, t.money)}, for a claim of {claim}."
        case default.Ported():
            return f"Ported client account {event.account} to {event.to}."
        case default.SsitgAdvanced():
            why = joined(map(quoted, event.indicators))
            return f"Moved the SSITG before paragraph {event.before_paragraph}, on {why}."
        case default.RoundEnded():
            return f"The charges so far were fixed, since {event.because}."
        case default.Finalised():
            return f"Finalised default {event.default}."
        case default.Settled():
            return f"Default {event.default} is settled, so its charges are final."
        case default.TradeRecorded():
            kind = "A hedging trade" if event.kind == "hedging" else "An independent trade"
            terms = f"brought {t.money(event.price)} at a cost of {t.money(event.cost)}"
            return f"{kind} in {event.group} {terms}: {quoted(event.description)}"
    return ""


def _of_its_money(event: default.DefaultEvent, t: Telling) -> str:
    match event:
        case default.Realised():
            return _realisation(event, covered_by(event), t)
        case default.Reckoned():
            return " ".join(_reckoning(event, t))
        case default.IndemnityInherited():
            claim = t.total(event.claims.values())
            return f"With what it owes as a clearing agent, the defaulter's claim is now {claim}."
        case default.LossFell():
            return f"The claim fell {t.total(event.amounts.values())} below what covered it."
        case default.SecuritiesRealised() | default.ProceedsStated():
            return f"The defaulter's securities fetched {t.total(event.fetched.values())}."
        case default.Recovered():
            return f"Recovered {t.money(event.amount)} from {_ORIGINS[event.origin]}."
        case default.RecoverySetOff():
            return f"Set {t.total(event.amounts.values())} of recoveries against uncovered loss."
        case default.Repaid():
            amount = t.total(line.amount for line in event.lines)
            return f"Repaid {amount}: {by_layer(event.lines, 'of', t)}."
        case default.EquityUsed():
            return f"The house covered {_by_group(event.amounts, t)} from its equity."
        case default.EquityRepaid():
            by = event.by.replace("_", " ")
            return f"The {by} repaid {t.money(event.amount)} of the house's equity."
        case default.EquityReturned():
            return f"The house got back {t.money(event.amount)} of equity that is not needed."
        case default.SurplusPaid():
            return f"Paid {t.money(event.amount)} of surplus to the defaulter's estate."
        case default.ClientPaid():
            return f"Paid {t.money(event.amount)} back on client account {event.account}."
        case default.CashSettled():
            paid = t.total(n for n in event.amounts.values() if n > 0)
            taken = t.total(-n for n in event.amounts.values() if n < 0)
            return (
                f"Settled {event.group} in cash with {some(event.amounts)}, who received {paid} "
                f"and paid {taken}: {quoted(event.reason)}"
            )
    return ""


def _of_its_agent(event: default.DefaultEvent, t: Telling) -> str:
    agent = f"clearing agent {t.agent or ''}".strip()
    match event:
        case default.AgentAssessed():
            return f"Demanded {t.money(event.amount)} from {agent}, due on {t.day(event.due)}."
        case default.AgentDemandReceived():
            return (
                f"The demand reached {agent} on {t.day(event.on)}, so is due on {t.day(event.due)}."
            )
        case default.AgentDemandWithdrawn():
            amount = t.money(event.amount)
            return f"Withdrew {amount} of the demand on {agent}: {quoted(event.reason)}"
        case default.AgentPaid():
            return f"{t.money(event.amount)} came from {agent}."
        case default.IndemnityUsed() if event.passed_on:
            return f"The {t.money(event.passed_on)} that {agent} still owed joined its own default."
        case default.IndemnityUsed():
            return f"The indemnity covered {t.money(covered_by(event))}."
        case default.AgentMoneyReturned() | default.IndemnityRepaid():
            return f"{t.money(_moved(event))} went back to {agent}."
    return ""


def _realisation(event: default.Realised | default.Reckoned, more: Cents, t: Telling) -> str:
    claim, whole = sum(event.claims.values()), sum(line.amount for line in event.lines)
    lines = sorted(event.lines, key=lambda line: event.order.index(line.paragraph))
    layers = f": {by_layer(lines, 'from', t)}" if lines else ""
    covers = f"{t.money(whole)} of an open claim of {t.money(claim)}{layers}."
    if isinstance(event, default.Reckoned):
        claim -= sum(event.equity.values()) + sum(event.set_off.values())
    left = f" That left {t.money(claim - whole)} uncovered." if claim > whole else ""
    if more == whole:
        return f"Realised {covers}{left}"
    change = f"took {t.money(more)} more" if more > 0 else f"gave back {t.money(-more)}"
    change = change if more else "shared the same sum otherwise"
    return f"Worked the charges out again, which {change}. They now cover {covers}{left}"


def _reckoning(event: default.Reckoned, t: Telling) -> Iterator[str]:
    more = event.difference
    if more.lines:
        yield _realisation(event, sum(line.amount for line in more.lines), t)
    if more.set_off > 0:
        yield f"Set {t.money(more.set_off)} of recoveries against uncovered loss."
    if repaid := [line for line in more.repaid if line.amount > 0]:
        repaid.sort(key=lambda line: -event.order.index(line.paragraph))
        yield f"Repaid {t.total(line.amount for line in repaid)}: {by_layer(repaid, 'of', t)}."
    if taken_back := -sum(line.amount for line in more.repaid if line.amount < 0):
        yield f"{t.money(taken_back)} of earlier repayments was taken back."
    yield from equity_moves(event, t)
    if accounts.PASSED_ON in event.moved:
        yield f"The agent's own default now bears {t.money(event.passed_on)} of the indemnity."


def equity_moves(event: default.Reckoned, t: Telling) -> Iterator[str]:
    more = event.difference
    if more.equity > 0:
        yield f"The house covered {t.money(more.equity)} from its equity."
    elif more.equity:
        yield f"{t.money(-more.equity)} of the house's equity is no longer needed."
    if more.equity_repaid > 0:
        yield f"The recovery repaid {t.money(more.equity_repaid)} of the house's equity."


def by_layer(lines: list[Line], preposition: str, t: Telling) -> str:
    case, sums = t.state.defaults.get(t.default), dict[str, Cents]()
    steps = PARAGRAPHS[case.rulebook_id if case else "2024"]
    for line in lines:
        # A reversed entry may be of a termination under a longer rulebook.
        layer = (steps if line.paragraph <= len(steps) else PARAGRAPHS["2024"])[line.paragraph - 1]
        add_to(sums, {layer_name(layer.layer, line.party): line.amount})
    return joined(f"{t.money(n)} {preposition} {LAYERS[layer]}" for layer, n in sums.items())


def _by_group(amounts: ByGroup, t: Telling) -> str:
    parts = [f"{t.money(amount)} in {group}" for group, amount in amounts.items() if amount]
    return t.total(amounts.values()) + (f" ({joined(parts)})" if 1 < len(parts) <= 3 else "")


def _moved(event: Event) -> Cents:
    return sum(amount for amount in event.moved.values() if amount > 0)


def _of_a_dm_auction(event: auction.AuctionEvent, t: Telling) -> str:
    match event:
        case auction.DmAuctionOpened():
            obliged = some({name for unit in event.units.values() for name in unit.mandatory})
            units = f"{units_named(event.units)} in {event.group}"
            return f"Opened DM auction {event.auction} for {units}, with {obliged} obliged to bid."
        case auction.ParticipantSelected():
            return f"{event.member} had {event.participant} bid for it in auction {event.auction}."
        case auction.BidPlaced():
            price = t.money(event.price)
            return f"{event.member} bid {price} for unit {event.unit} in auction {event.auction}."
        case auction.DmAuctionClosed():
            return " ".join([f"Closed auction {event.auction}.", *_results(event, t)])
        case auction.PenaltyPaid():
            amount = t.money(event.amount)
            return f"{event.member} paid {amount} of its penalty in auction {event.auction}."
        case auction.PenaltyRefunded():
            return f"{event.member} got its penalty of {t.money(event.amount)} back."
        case auction.AuctionCancelled():
            return f"Cancelled auction {event.auction}: {quoted(event.reason)}"
    return ""


def _results(event: auction.DmAuctionClosed, t: Telling) -> Iterable[str]:
    short = set()
    for unit, result in event.results.items():
        short |= {n for n, c in result.classes.items() if c.bid_class in ("medium", "insufficient")}
        if result.price is None:
            yield f"No one bid for unit {unit}."
        else:
            yield f"{result.winner} won unit {unit} at {t.money(result.price)}."
    if short:
        yield f"Bids fell short for {some(short)}."
    if penalties := event.penalties:
        amount = t.total(penalty.amount for penalty in penalties.values())
        yield f"Fined {some(penalties)} {amount} for not bidding."


def _of_a_hedging_auction(event: auction.AuctionEvent, t: Telling) -> str:
    match event:
        case auction.HedgingAuctionOpened():
            units = f"{counted(event.units, 'unit')} in {event.group}"
            invited = some(event.invited)
            return f"Opened hedging auction {event.auction} for {units}, and invited {invited}."
        case auction.HedgeBidPlaced():
            units, valid = (
                counted(event.units, "unit"),
                "" if event.valid else ", too wide to count",
            )
            return f"{event.member} bid for {units} in auction {event.auction}{valid}."
        case auction.HedgingAuctionClosed():
            missed = [name for name, units in event.missed.items() if units]
            sold = f"{counted(sum(event.won.values()), 'unit')} for {t.money(event.proceeds)}"
            short = f" Too few valid units came from {some(missed)}." if missed else ""
            return f"Closed auction {event.auction}, which placed {sold}.{short}"
        case auction.ResidualOffered():
            units = f"{counted(sum(event.offered.values()), 'unit')} of auction {event.auction}"
            return f"Offered the last {units} to {some(event.offered)}, at {t.money(event.price)}."
        case auction.ResidualAnswered() if event.accepted:
            return f"{event.member} took {counted(event.units, 'unit')} of auction {event.auction}."
        case auction.ResidualAnswered():
            return f"{event.member} declined its offer in auction {event.auction}."
    return ""


def _of_the_period(event: period.PeriodEvent, t: Telling) -> str:
    match event:
        case period.PeriodStarted() | period.PeriodExtended():
            return f"Capped period {event.period} runs until {t.day(event.end)}."
        case period.PeriodEndedEarly():
            return f"Capped period {event.period} ended early."
        case period.AssessmentDemanded():
            amount = t.total(n for shares in event.shares.values() for n in shares.values())
            whom = counted(len(event.shares), "member")
            other = t.if_for_another(event.default)
            return f"Demanded {amount} from {whom}{other}, due on {t.day(event.due)}."
        case period.DemandReceived():
            demand = f"The demand{t.if_for_another(event.default)}"
            reached = f"{demand} reached {event.member} on {t.day(event.on)}"
            return f"{reached}, so is due on {t.day(event.due)}."
        case period.DemandWithdrawn():
            amount = t.total(event.amounts.values())
            demand = f"the demand on {event.member}{t.if_for_another(event.default)}"
            return f"Withdrew {amount} of {demand}: {quoted(event.reason)}"
        case period.AssessmentDelivered():
            amount = t.total(event.amounts.values())
            return {
                "payment": f"{event.member} paid {amount} of assessments.",
                "collection": f"Collected {amount} of overdue assessments from {event.member}.",
                "excess": f"The excess of {event.member} met {amount} of that.",
            }[event.by]
        case period.AssessmentsForfeited():
            amount = t.money(abs(joins := event.moved.get(accounts.pot(event.member), 0)))
            if joins < 0:
                return (
                    f"An earlier default took back {amount} of the assessments of {event.member}."
                )
            return f"Unused assessments of {amount} joined the contribution of {event.member}."
        case period.AssessmentsReturned():
            return f"Returned {t.money(_moved(event))} of unused assessments."
        case period.PeriodClosed():
            return f"Closed capped period {event.period}, so what it drew must be replenished."
    return ""


def _of_governance(event: Event, t: Telling) -> str:
    match event:
        case governance.CommitteeConvenedOnEvent():
            occasion = f"on the termination event of {event.member}"
            return f"Committee {event.committee} met {occasion} (meeting {event.meeting})."
        case governance.CommitteeConvened():
            return f"Committee {event.committee} met (meeting {event.meeting})."
        case governance.AdviceGiven():
            matter = f"{'for' if event.in_favour else 'against'} {_matter(event.matter)}"
            advised = f"Committee {event.committee} advised {matter} ({event.advice})"
            return f"{advised}: {quoted(event.text)}"
        case governance.BoardDecided():
            verb = "followed" if event.follows else "departed from"
            return f"The board {verb} advice {event.advice}: {quoted(event.text)}"
        case governance.DutyDischarged():
            duty = t.state.duties.by_id.get(event.duty)
            what = f"the duty to {duty.what}" if duty else f"duty {event.duty}"
            if isinstance(event, governance.DutyDischargedEarlier):
                time = f"{event.done_at.astimezone(BERLIN):%H:%M} on {t.day(day(event.done_at))}"
                return f"At {time}, had met {what}: {quoted(event.evidence)}"
            return f"Met {what}: {quoted(event.evidence)}"
    return ""


def _matter(matter: str) -> str:
    return {"auction": "an auction", "other": "another measure"}.get(
        matter, matter.replace("_", " ")
    )


def had_to(duty: Duty, state: State, seen_from: date | None = None) -> str:
    due = None if duty.requirement == "inform-authority" else duty.due_on(state.fund.holidays)
    place = " in New York" * is_american(duty.clause)
    by = f" by {on(due, seen_from)}{place}" if due else ""
    return f"{party(duty.party)} had to {duty.what}{by} ({duty.clause})"


def party(name: str) -> str:
    return "The house" if name == accounts.HOUSE else name


def _of_the_fund(event: Event, t: Telling) -> str:
    match event:
        case member.RequirementSet():
            return f"The requirement of {event.member} was {t.total(event.requirement.values())}."
        case member.AgentChanged():
            return f"{event.agent} became the clearing agent of {event.member}."
        case fund.OverflowReturned():
            return f"The house got back {t.money(_moved(event))} that its layers held beyond size."
        case fund.RepaymentCalledBack():
            amount = f"{t.total(event.amounts.values())} that had been repaid"
            if event.reason is None:
                return f"{event.member} paid back {amount}, and was needed again."
            return f"The house gave up its claim on {event.member} for {amount}."
        case member.TerminationEventRecorded():
            kind = "an insolvency" if event.insolvency else "a termination event"
            return f"Recorded {kind} for {event.member}: {quoted(event.ground)}"
        case member.TerminationEventCured():
            return f"The termination event of {event.member} was cured: {quoted(event.reason)}"
        case losses.FundingRequested():
            asked = f"{t.money(event.amount)} as {event.form}, due on {t.day(event.due)}"
            return f"Under the letter of comfort, the house asked its parent for {asked}."
        case losses.FundingReceived():
            return f"The house's parent funded it with {t.money(_moved(event))}."
        case losses.FundingRepaid():
            return f"The house repaid {t.money(event.amount)} to its parent."
        case member.Replenished():
            return f"{event.member} replenished {t.money(_moved(event))}."
        case member.ContributionPaid():
            return f"{event.member} paid {t.money(_moved(event))} into the fund."
        case member.InterestPaid():
            return f"{event.member} was paid {t.money(_moved(event))} of interest."
        case member.ExpensesReimbursed():
            return f"{event.member} reimbursed {t.money(_moved(event))} of expenses."
        case member.IncomePassedOn():
            return (
                f"{event.member} was passed {t.money(_moved(event))} of income on {event.security}."
            )
        case member.MemberMovement():
            change = event.moved.get(accounts.pot(event.member), 0)
            moved = f"{'rose' if change >= 0 else 'fell'} by {t.money(abs(change))}"
            return f"What {event.member} holds in the fund {moved} ({event.label})."
        case fund.MarginsSet():
            return f"All members' margin was {t.total(event.margins.values())}."
        case fund.FundOpened() | fund.OwnResourcesSet() | fund.OwnResourcesRestored():
            change = -event.moved.get(accounts.outside(accounts.HOUSE), 0)
            verb = "put {} into" if change >= 0 else "took {} out of"
            return f"The house {verb.format(t.money(abs(change)))} its own layers."
        case losses.NonDefaultLossCovered():
            return f"A loss of {t.money(event.amount)} outside any default drew on the SSITG."
    return ""
