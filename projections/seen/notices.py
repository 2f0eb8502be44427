"""A member's notices (5.3): one for each demand, penalty, realisation, repayment and replenishment.

Each is made from the entry that caused it, as the ledger then stood, so it never changes. If that
entry is corrected, the notice is marked as taken back, and the correction brings a new one.
"""

from collections.abc import Iterator
from datetime import date, datetime
from typing import Literal, NamedTuple

from tailrace.domain.aggregates.default_case import DefaultCase
from tailrace.domain.aggregates.objections import Objection
from tailrace.domain.events.auction import DmAuctionClosed
from tailrace.domain.events.base import Event
from tailrace.domain.events.default import AgentAssessed, Realised, Repaid
from tailrace.domain.events.entry import Entry
from tailrace.domain.events.member import Replenished
from tailrace.domain.events.period import AssessmentDemanded, PeriodClosed
from tailrace.domain.rules.rulebook import rulebook_of
from tailrace.domain.values import accounts
from tailrace.domain.values.errors import Unknown
from tailrace.domain.values.lines import Line
from tailrace.domain.values.money import Cents, euros
from tailrace.domain.values.priority import PARAGRAPHS, layer_name
from tailrace.projections.concerns import first
from tailrace.projections.report import Euros, View
from tailrace.projections.seen.base import Seen, SeenReport
from tailrace.projections.story.sentences import LAYERS
from tailrace.projections.story.words import units_named

NoticeKind = Literal["demand", "penalty", "realisation", "repayment", "replenishment"]


class SeenObjection(Seen):
    member: str
    reason: str
    raised_at: datetime
    answer: str | None
    answered_at: datetime | None


class SeenNoticeLine(Seen):
    line: int
    what: str
    clause: str
    amount: Euros
    objections: list[SeenObjection]


class SeenNotice(Seen):
    """`amount` is the sum of its lines. A negative realisation gives money back.

    `member` is whose money it concerns. An agent also gets those of its ISA Direct members.
    """

    reference: str
    kind: NoticeKind
    default: str
    member: str
    name: str | None
    at: datetime
    recorded_at: datetime
    amount: Euros
    due: date | None
    clause: str
    lines: list[SeenNoticeLine]
    position: int
    taken_back: bool


class SeenNotices(SeenReport):
    """Newest first."""

    member: str
    notices: list[SeenNotice]

    def find(self, reference: str) -> SeenNotice:
        for notice in self.notices:
            if notice.reference == reference:
                return notice
        raise Unknown(f"notice to {self.member} called", reference, [])


class _Item(NamedTuple):
    what: str
    clause: str
    amount: Cents


class _Content(NamedTuple):
    kind: NoticeKind
    default: str
    clause: str
    items: list[_Item]
    due: date | None = None
    is_void: bool = False


def notices(view: View, member: str) -> SeenNotices:
    state = view.state
    state.member(member)
    parties = [one.id for one in state.members.values() if member in (one.id, one.agent)]
    entries = _entries(view, parties)
    reversed_by = view.history.reversals([entry.position for entry in entries])
    found = [
        _notice(view, entry, party, content, entry.position in reversed_by)
        for entry in entries
        for party in parties
        for content in _contents(view, entry, party)
    ]
    return SeenNotices(**view.heading, member=member, notices=found[::-1])


def _entries(view: View, parties: list[str]) -> list[Entry]:
    state = view.state
    obliged = [
        f"auction:{auction.id}"
        for auction in state.dm_auctions.values()
        if any(party in unit.mandatory for unit in auction.units.values() for party in parties)
    ]
    found = view.history.recorded([*(f"default:{name}" for name in state.defaults), *obliged])
    found += view.history.closings([str(number) for number in state.periods])
    return [entry for _, entry in sorted({entry.position: entry for entry in found}.items())]


def _notice(view: View, entry: Entry, party: str, content: _Content, undone: bool) -> SeenNotice:
    reference = f"{content.kind}-{content.default}-{entry.position}-{party}"
    objections = view.state.objections
    raised = [one for one in objections.answered + objections.open if one.notice == reference]
    return SeenNotice(
        reference=reference,
        kind=content.kind,
        default=content.default,
        member=party,
        name=view.state.members[party].name,
        at=entry.header.at,
        recorded_at=entry.header.recorded_at,
        amount=euros(sum(item.amount for item in content.items)),
        due=content.due,
        clause=content.clause,
        lines=[
            SeenNoticeLine(
                line=number,
                what=item.what,
                clause=item.clause,
                amount=euros(item.amount),
                objections=[_objection(one) for one in raised if one.line == number],
            )
            for number, item in enumerate(content.items, start=1)
        ],
        position=entry.position,
        taken_back=undone or content.is_void,
    )


def _objection(one: Objection) -> SeenObjection:
    return SeenObjection(**{name: getattr(one, name) for name in SeenObjection.model_fields})


def _contents(view: View, entry: Entry, party: str) -> list[_Content]:
    """An entry can repay the same default twice, which makes one notice."""
    found: dict[tuple[str, str], _Content] = {}
    for event in entry.outcome:
        if (content := _content(view, entry, event, party)) and content.items:
            earlier = found.get(key := (content.kind, content.default))
            found[key] = content._replace(items=(earlier.items if earlier else []) + content.items)
    return list(found.values())


def _content(view: View, entry: Entry, event: Event, party: str) -> _Content | None:
    state = view.state
    if isinstance(event, PeriodClosed):
        return _replenishment(view, entry, event, party)
    if isinstance(event, DmAuctionClosed):
        auction, penalty = state.dm_auctions.get(event.auction), event.penalties.get(party)
        if not (auction and penalty):
            return None
        what, clause = f"No bid for {units_named(penalty.shares)}", "4.3.3 (5) (a)"
        items = [_Item(f"{what} in auction {auction.id}", clause, penalty.amount)]
        is_void = auction.status == "cancelled"
        return _Content("penalty", auction.default, clause, items, penalty.due, is_void)
    if (case := state.defaults.get(vars(event).get("default", ""))) is None:
        return None
    match event:
        case AssessmentDemanded():
            shares = event.shares.get(party, {}).items()
            items = [_Item(f"Assessment for {group}", event.clause, n) for group, n in shares]
            return _Content("demand", case.id, event.clause, items, event.due)
        case AgentAssessed() if party == case.member:
            items = [_Item("Assessment of the clearing agent", event.clause, event.amount)]
            return _Content("demand", case.id, event.clause, items, event.due)
        case Realised():
            items = list(_charges(case, event, party))
            return _Content("realisation", case.id, rulebook_of(case).number, items)
        case Repaid():
            items = [_item(case, line) for line in event.lines if line.party == party]
            return _Content("repayment", case.id, event.clause, items)
    return None


def _charges(case: DefaultCase, event: Realised, party: str) -> Iterator[_Item]:
    """A realisation records its whole round, and posts only what has changed."""
    owners = {accounts.agent(case.id): case.member}
    more = -sum(n for a, n in event.moved.items() if owners.get(a, accounts.owner(a)) == party)
    if more:
        items = [_item(case, line) for line in event.lines if line.party == party]
        yield from items
        if earlier := sum(item.amount for item in items) - more:
            yield _Item("Less what earlier notices realised of this", event.clause, -earlier)


def _item(case: DefaultCase, line: Line) -> _Item:
    steps = PARAGRAPHS[case.rulebook_id]
    if line.paragraph > len(steps):  # A reversed entry may be of a longer rulebook.
        steps = PARAGRAPHS["2024"]
    layer = LAYERS[layer_name(steps[line.paragraph - 1].layer, line.party)]
    what = f"For {line.group}, as part of {layer}"
    return _Item(what, rulebook_of(case).clause(line.paragraph), line.amount)


def _replenishment(view: View, entry: Entry, event: PeriodClosed, party: str) -> _Content | None:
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
    return _Content(
        "replenishment",
        then.defaults_of(then.periods[event.period])[-1].id,
        event.clause,
        [_Item(what, event.clause, amount)] if amount else [],
        max(dates, default=None),
    )
