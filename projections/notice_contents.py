"""What an entry gives a member notice of (5.3). It is read from the entry, and never changes."""

from collections.abc import Iterator
from datetime import date
from typing import Literal, NamedTuple

from tailrace.domain.aggregates.default_case import DefaultCase
from tailrace.domain.events.auction import DmAuctionClosed
from tailrace.domain.events.base import Event
from tailrace.domain.events.default import AgentAssessed, Realised, Repaid
from tailrace.domain.events.entry import Entry
from tailrace.domain.events.member import Replenished
from tailrace.domain.events.period import AssessmentDelivered, AssessmentDemanded, PeriodClosed
from tailrace.domain.rules.rulebook import rulebook_of
from tailrace.domain.values import accounts
from tailrace.domain.values.lines import Line
from tailrace.domain.values.money import Cents
from tailrace.domain.values.payment_references import payment_reference
from tailrace.domain.values.priority import PARAGRAPHS, layer_name
from tailrace.projections.concerns import first
from tailrace.projections.report import View
from tailrace.projections.story.sentences import LAYERS
from tailrace.projections.story.words import on, units_named

NoticeKind = Literal["demand", "penalty", "realisation", "repayment", "replenishment"]


class Item(NamedTuple):
    what: str
    clause: str
    amount: Cents


class Content(NamedTuple):
    kind: NoticeKind
    default: str
    clause: str
    items: list[Item]
    due: date | None = None
    credit: Cents = 0  # Of a demand: what the member's excess met at once.
    auction: str | None = None
    payment_reference: str | None = None


def gives_notice(entry: Entry) -> bool:
    kinds = PeriodClosed | DmAuctionClosed | AssessmentDemanded | AgentAssessed | Realised | Repaid
    return any(isinstance(event, kinds) for event in entry.outcome)


def contents(view: View, entry: Entry, party: str) -> list[Content]:
    """An entry can repay the same default twice, which makes one notice."""
    found: dict[tuple[str, str], Content] = {}
    for event in entry.outcome:
        if (content := _content(view, entry, event, party)) and content.items:
            earlier = found.get(key := (content.kind, content.default))
            found[key] = content._replace(items=(earlier.items if earlier else []) + content.items)
    return list(found.values())


def _content(view: View, entry: Entry, event: Event, party: str) -> Content | None:
    state = view.state
    if isinstance(event, PeriodClosed):
        return _replenishment(view, entry, event, party)
    if isinstance(event, DmAuctionClosed):
        auction, penalty = state.dm_auctions.get(event.auction), event.penalties.get(party)
        if not (auction and penalty):
            return None
        what, clause = f"No bid for {units_named(penalty.shares)}", "4.3.3 (5) (a)"
        items = [Item(f"{what} in auction {auction.id}", clause, penalty.amount)]
        quote = payment_reference({"command": "pay_penalty", "member": party}, auction.id)
        return Content("penalty", auction.default, clause, items, penalty.due, 0, auction.id, quote)
    if (case := state.defaults.get(vars(event).get("default", ""))) is None:
        return None
    match event:
        case AssessmentDemanded():
            shares = event.shares.get(party, {}).items()
            items = [Item(f"Assessment for {group}", event.clause, n) for group, n in shares]
            met = (e for e in entry.outcome if isinstance(e, AssessmentDelivered))
            credit = sum(sum(e.amounts.values()) for e in met if e.member == party)
            quote = payment_reference(
                {"command": "pay_assessment", "member": party}, entry.position
            )
            return Content("demand", case.id, event.clause, items, event.due, credit, None, quote)
        case AgentAssessed() if party == case.member:
            items = [Item("Assessment of the clearing agent", event.clause, event.amount)]
            quote = payment_reference({"command": "pay_agent_assessment", "default": case.id})
            return Content("demand", case.id, event.clause, items, event.due, 0, None, quote)
        case Realised():
            items = list(_charges(case, event, party))
            return Content("realisation", case.id, rulebook_of(case).number, items)
        case Repaid():
            items = [_item(case, line) for line in event.lines if line.party == party]
            return Content("repayment", case.id, event.clause, items)
    return None


def _charges(case: DefaultCase, event: Realised, party: str) -> Iterator[Item]:
    """A realisation records its whole round, and posts only what has changed."""
    owners = {accounts.agent(case.id): case.member}
    more = -sum(n for a, n in event.moved.items() if owners.get(a, accounts.owner(a)) == party)
    if more:
        items = [_item(case, line) for line in event.lines if line.party == party]
        yield from items
        if earlier := sum(item.amount for item in items) - more:
            yield Item("Less what earlier notices realised of this", event.clause, -earlier)


def _item(case: DefaultCase, line: Line) -> Item:
    steps = PARAGRAPHS[case.rulebook_id]
    if line.paragraph > len(steps):  # A reversed entry may be of a longer rulebook.
        steps = PARAGRAPHS["2024"]
    step = steps[line.paragraph - 1]
    what = f"For {line.group}, as part of {LAYERS[layer_name(step.layer, line.party)]}"
    what += ", from other groups' slices" * step.spills
    return Item(what, rulebook_of(case).clause(line.paragraph), line.amount)


def _replenishment(view: View, entry: Entry, event: PeriodClosed, party: str) -> Content | None:
    """What is called follows from the balances, so it is read from the state of that day."""
    then = view.history.state_after(entry)
    if (member := then.members.get(party)) is None:
        return None
    calls = [call for call in member.calls if call.replenishment]
    amount = sum(call.amount for call in calls)
    if (paid := first(entry, Replenished)) and paid.member == party:  # It closed the period.
        amount += paid.moved[accounts.pot(party)]
    dates = [call.due or then.one_business_day_after(call.since) for call in calls]
    what = f"Shortfall to the requirement after capped period {event.period}"
    what += f", owed since {on(calls[-1].since)}" if calls else ""
    met_by = {"command": "replenish", "member": party}
    return Content(
        "replenishment",
        then.defaults_of(then.periods[event.period])[-1].id,
        event.clause,
        [Item(what, event.clause, amount)] if amount else [],
        max(dates, default=None),
        payment_reference=payment_reference(met_by, calls[-1].since) if calls else None,
    )
