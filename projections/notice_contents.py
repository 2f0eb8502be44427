"""What an entry gives a member notice of (5.3). It is read from the entry, and never changes."""

from collections.abc import Collection, Iterable, Iterator
from datetime import date
from typing import NamedTuple

from tailrace.domain.aggregates.auctions import DmAuction
from tailrace.domain.aggregates.default_case import DefaultCase
from tailrace.domain.aggregates.state import State
from tailrace.domain.events.auction import DmAuctionClosed
from tailrace.domain.events.base import Event
from tailrace.domain.events.default import AgentAssessed, IndemnityUsed, Realised, Reckoned, Repaid
from tailrace.domain.events.entry import Entry
from tailrace.domain.events.member import Replenished
from tailrace.domain.events.notice import NoticeKind
from tailrace.domain.events.period import AssessmentDelivered, AssessmentDemanded, PeriodClosed
from tailrace.domain.rules.holdings import calls_on
from tailrace.domain.rules.rulebook import rulebook_of
from tailrace.domain.values import accounts
from tailrace.domain.values.lines import Line
from tailrace.domain.values.money import Cents
from tailrace.domain.values.payment_references import payment_reference
from tailrace.domain.values.priority import PARAGRAPHS, layer_name
from tailrace.domain.values.prorata import add_to
from tailrace.projections.concerns import first
from tailrace.projections.report import View
from tailrace.projections.story.sentences import LAYERS
from tailrace.projections.story.words import on, units_named


class Item(NamedTuple):
    what: str
    clause: str
    amount: Cents
    subject: str | None = None  # Its group or auction.


class Content(NamedTuple):
    party: str
    kind: NoticeKind
    default: str
    clause: str
    items: list[Item]
    due: date | None = None
    payment_reference: str | None = None
    auction: str | None = None
    credit: Cents = 0  # Of a demand: what the member's excess met at once.

    @property
    def amount(self) -> Cents:
        return sum(item.amount for item in self.items)

    def reference(self, entry: Entry) -> str:
        return f"{self.kind}-{self.default}-{entry.position}-{self.party}"


def gives_notice(entry: Entry) -> bool:
    kinds = (
        PeriodClosed,
        DmAuctionClosed,
        AssessmentDemanded,
        AgentAssessed,
        IndemnityUsed,
        Realised,
        Reckoned,
        Repaid,
    )
    return any(isinstance(event, kinds) for event in entry.outcome)


def contents(view: View, entry: Entry, parties: Collection[str]) -> list[Content]:
    """An entry can repay the same default twice, which makes one notice."""
    found: dict[tuple[str, str, str], Content] = {}
    for event in entry.outcome:
        for content in _contents(view, entry, event, parties):
            if content.items:
                earlier = found.get(key := (content.party, content.kind, content.default))
                items = (earlier.items if earlier else []) + content.items
                found[key] = content._replace(items=items)
    return list(found.values())


def _contents(
    view: View, entry: Entry, event: Event, parties: Collection[str]
) -> Iterator[Content]:
    if isinstance(event, PeriodClosed):
        yield from _replenishments(view.history.state_after(entry), entry, event, parties)
    elif isinstance(event, DmAuctionClosed):
        if auction := view.state.dm_auctions.get(event.auction):
            yield from _penalties(auction, event, parties)
    elif case := view.state.defaults.get(vars(event).get("default", "")):
        match event:
            case AssessmentDemanded():
                yield from _demands(entry, event, parties)
            case AgentAssessed() if case.member in parties:
                items = [Item("Assessment of the clearing agent", event.clause, event.amount)]
                quote = payment_reference({"command": "pay_agent_assessment", "default": case.id})
                yield Content(case.member, "demand", case.id, event.clause, items, event.due, quote)
            case Reckoned():
                charged: dict[str, Cents] = {}
                for line in (line for line in event.difference.lines if line.party in parties):
                    add_to(charged, {line.party: line.amount})
                yield from _realisations(case, event, charged)
                yield from _repayments(case, event.difference.repaid, parties)
            case IndemnityUsed() if case.member in parties:
                items = [_item(case, line) for line in event.lines]
                yield Content(case.member, "realisation", case.id, event.clause, items)
            case Realised():
                yield from _realisations(case, event, _posted(case, event, parties))
            case Repaid():
                yield from _repayments(case, event.lines, parties)


def _penalties(
    auction: DmAuction, event: DmAuctionClosed, parties: Collection[str]
) -> Iterator[Content]:
    clause = "4.3.3 (5) (a)"
    for party, penalty in event.penalties.items():
        if party in parties:
            what = f"No bid for {units_named(penalty.shares)} in auction {auction.id}"
            items = [Item(what, clause, penalty.amount, auction.id)]
            quote = payment_reference({"command": "pay_penalty", "member": party}, auction.id)
            yield Content(
                party, "penalty", auction.default, clause, items, penalty.due, quote, auction.id
            )


def _demands(
    entry: Entry, event: AssessmentDemanded, parties: Collection[str]
) -> Iterator[Content]:
    credits: dict[str, Cents] = {}
    for met in entry.outcome:
        if isinstance(met, AssessmentDelivered):
            add_to(credits, {met.member: sum(met.amounts.values())})
    for party, shares in event.shares.items():
        if party in parties:
            items = [Item(f"Assessment for {g}", event.clause, n, g) for g, n in shares.items()]
            quote = payment_reference(
                {"command": "pay_assessment", "member": party}, entry.position
            )
            content = Content(party, "demand", event.default, event.clause, items, event.due, quote)
            yield content._replace(credit=credits.get(party, 0))


def _posted(case: DefaultCase, event: Realised, parties: Collection[str]) -> dict[str, Cents]:
    owners, charged = {accounts.agent(case.id): case.member}, dict[str, Cents]()
    for account, amount in event.moved.items():
        if (party := owners.get(account, accounts.owner(account))) and party in parties:
            add_to(charged, {party: -amount})
    return charged


def _repayments(
    case: DefaultCase, lines: list[Line], parties: Collection[str]
) -> Iterator[Content]:
    for party, items in _by_party(case, lines, parties).items():
        yield Content(party, "repayment", case.id, Repaid.clause, items)


def _realisations(
    case: DefaultCase, event: Realised | Reckoned, charged: dict[str, Cents]
) -> Iterator[Content]:
    """A realisation records all its lines, and `charged` is what has changed for each party."""
    lines = _by_party(case, event.lines, charged)
    for party, more in charged.items():
        if more:
            items = lines.get(party, [])
            if earlier := sum(item.amount for item in items) - more:
                items.append(
                    Item("Less what earlier notices realised of this", event.clause, -earlier)
                )
            yield Content(party, "realisation", case.id, rulebook_of(case).number, items)


def _by_party(
    case: DefaultCase, lines: Iterable[Line], parties: Collection[str]
) -> dict[str, list[Item]]:
    found: dict[str, list[Item]] = {}
    for line in lines:
        if line.party in parties:
            found.setdefault(line.party, []).append(_item(case, line))
    return found


def _item(case: DefaultCase, line: Line) -> Item:
    steps = PARAGRAPHS[case.rulebook_id]
    if line.paragraph > len(steps):  # A reversed entry may be of a longer rulebook.
        steps = PARAGRAPHS["2024"]
    step = steps[line.paragraph - 1]
    what = f"For {line.group}, as part of {LAYERS[layer_name(step.layer, line.party)]}"
    what += ", from other groups' slices" * step.spills
    return Item(what, rulebook_of(case).clause(line.paragraph), line.amount, line.group)


def _replenishments(
    then: State, entry: Entry, event: PeriodClosed, parties: Collection[str]
) -> Iterator[Content]:
    """What is called follows from the balances, so it is read from the state of that day."""
    default = then.defaults_of(then.periods[event.period])[-1].id
    paid = first(entry, Replenished)  # Such a payment has closed the period.
    for party in filter(then.members.__contains__, parties):
        member = then.members[party]
        # A notice never changes, so that of an earlier revision does not ask the reckoning.
        owed = calls_on(then, member) if entry.header.rules >= 3 else member.calls
        calls = [call for call in owed if call.replenishment]
        amount = sum(call.amount for call in calls)
        if paid and paid.member == party:
            amount += paid.moved[accounts.pot(party)]
        dates = [call.due or then.one_business_day_after(call.since) for call in calls]
        what = f"Shortfall to the requirement after capped period {event.period}"
        what += f", owed since {on(calls[-1].since)}" if calls else ""
        met_by = {"command": "replenish", "member": party}
        yield Content(
            party,
            "replenishment",
            default,
            event.clause,
            [Item(what, event.clause, amount)] if amount else [],
            max(dates, default=None),
            payment_reference=payment_reference(met_by, calls[-1].since) if calls else None,
        )


def not_yet_issued(view: View, default: str) -> list[tuple[Entry, Content]]:
    """The notices of a default that stand, and that no standing `issue_notices` has booked."""
    state, history = view.state, view.history
    if (case := state.defaults.get(default)) is None:
        return []
    held = [f"auction:{a.id}" for a in state.dm_auctions.values() if a.default == default]
    found = history.recorded([f"default:{default}", *held]) + history.closings([str(case.period)])
    entries = {entry.position: entry for entry in found}
    for position in history.reversals(entries):
        del entries[position]
    # An entry's notices are all issued together.
    issued = {notice.entry for entry in entries.values() for notice in entry.issued.values()}
    return [
        (entry, content)
        for position, entry in sorted(entries.items())
        if position not in issued
        for content in contents(view, entry, state.members)
        if content.default == default
    ]
