"""A member's notices (5.3): one for each demand, penalty, realisation, repayment and replenishment.

What a notice first said never changes. What has become of it since is added to it.
"""

from collections.abc import Container
from dataclasses import replace
from datetime import date, datetime
from typing import NamedTuple

from tailrace.domain.aggregates.objections import Objection
from tailrace.domain.aggregates.state import State
from tailrace.domain.events.auction import AuctionCancelled
from tailrace.domain.events.default import AgentDemandReceived, AgentDemandWithdrawn
from tailrace.domain.events.entry import Entry
from tailrace.domain.events.notice import NoticeKind
from tailrace.domain.events.period import (
    DemandReceived,
    DemandWithdrawn,
)
from tailrace.domain.rules.holdings import calls_on
from tailrace.domain.rules.liability import agent_owes, owing
from tailrace.domain.values.accounts import HOUSE
from tailrace.domain.values.errors import Unknown
from tailrace.domain.values.money import euros
from tailrace.domain.values.prorata import still_owed
from tailrace.domain.values.times import day
from tailrace.projections.notice_contents import Content, contents, gives_notice
from tailrace.projections.report import Euros, View
from tailrace.projections.seen.base import Seen, SeenReport
from tailrace.projections.story.words import exact, on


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
    `credit` is what excess met of a demand at once. `remarks` tell what has happened since, and
    `due` follows them. It `is_open` while any of it is still to be paid, and `pay_to` is
    then the house's IBAN.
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
    paid_by_agent: bool
    credit: Euros
    remarks: list[str]
    is_open: bool
    taken_back: bool
    payment_reference: str | None
    pay_to: str | None


class SeenNotices(SeenReport):
    """Newest first."""

    member: str
    notices: list[SeenNotice]

    def find(self, reference: str) -> SeenNotice:
        for notice in self.notices:
            if notice.reference == reference:
                return notice
        raise Unknown(f"notice to {self.member} called", reference, [])


class _Since(NamedTuple):
    due: date | None
    remarks: list[str]
    taken_back: bool = False


def notices(view: View, member: str) -> SeenNotices:
    state = view.state
    state.member(member)
    agents = [case.agents for case in state.defaults.values()]
    parties = [
        name
        for name, one in state.members.items()
        if member in (name, one.agent, *(fixed.get(name) for fixed in agents))
    ]
    entries = _entries(view, parties)
    reversed_by = view.history.reversals([entry.position for entry in entries])
    standing = [entry for entry in entries if entry.position not in reversed_by]
    found = [
        _notice(state, member, entry, content, _since(view, entry, content, standing))
        for entry in entries
        for content in sorted(
            contents(_knowing(view, entry), entry, parties), key=lambda c: parties.index(c.party)
        )
        if member in (content.party, *_agents_for(state, content))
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
    # A correction can remove the default, or the duty to bid, by which an entry is found above.
    taken_back = [one.reversal.position for one in view.history.corrections() if one.reversal]
    found += [one for one in view.history.entries(taken_back) if gives_notice(one)]
    return [entry for _, entry in sorted({entry.position: entry for entry in found}.items())]


def _knowing(view: View, entry: Entry) -> View:
    """A view that has the entry's default, auction and period, even if they were taken back."""
    state = view.state
    known: dict[str, Container[object]] = {"default": state.defaults, "period": state.periods}
    known["auction"] = state.auctions()
    named = ((vars(e)[k], ids) for e in entry.outcome for k, ids in known.items() if vars(e).get(k))
    if not gives_notice(entry) or all(name in ids for name, ids in named):
        return view
    return replace(view, state=view.history.state_after(entry))


def _notice(state: State, reader: str, entry: Entry, content: Content, since: _Since) -> SeenNotice:
    party, reference = content.party, content.reference(entry)
    objections = state.objections
    raised = [one for one in objections.answered + objections.open if one.notice == reference]
    # What one clearing agent wrote is not for the agent that follows it.
    raised = [one for one in raised if party in (reader, one.member) or one.member == reader]
    is_open = not since.taken_back and _is_owed(state, content, since.due)
    return SeenNotice(
        reference=reference,
        kind=content.kind,
        default=content.default,
        member=party,
        name=state.members[party].name,
        at=entry.header.at,
        recorded_at=entry.header.recorded_at,
        amount=euros(content.amount),
        due=since.due,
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
        paid_by_agent=state.members[party].agent is not None,
        credit=euros(content.credit),
        remarks=since.remarks,
        is_open=is_open,
        taken_back=since.taken_back,
        payment_reference=content.payment_reference,
        pay_to=state.iban(HOUSE) if is_open else None,
    )


def _since(view: View, entry: Entry, content: Content, standing: list[Entry]) -> _Since:
    if not any(one is entry for one in standing):
        [correction] = view.history.entries([*view.history.reversals([entry.position]).values()])
        corrected = on(day(correction.header.recorded_at))
        return _Since(content.due, [f"Its entry was corrected on {corrected}."], True)
    due, remarks, case = content.due, [], view.state.defaults[content.default]
    later = [one for one in standing if one.order > entry.order] if content.due else []
    for event, when in ((e, on(day(one.header.at))) for one in later for e in one.outcome):
        if isinstance(event, AuctionCancelled) and event.auction == content.auction:
            paid = view.state.dm_auctions[event.auction].penalties_paid.get(content.party)
            refund = f" The {exact(paid)} that had been paid is refunded." if paid else ""
            return _Since(due, [f"The auction was cancelled on {when}.{refund}"], True)
        # What concerns an agent's assessment names no member, and goes by the defaulter's name.
        whose = vars(event).get("default"), vars(event).get("member", case.member)
        if content.kind != "demand" or whose != (case.id, content.party):
            continue
        if isinstance(event, DemandReceived | AgentDemandReceived) and event.was_due == due:
            due = event.due
            remarks.append(
                f"It arrived on {on(event.on)}, so is due on {on(due)} and not {on(event.was_due)}."
            )
        elif isinstance(event, DemandWithdrawn | AgentDemandWithdrawn):
            amount = (
                sum(event.amounts.values()) if isinstance(event, DemandWithdrawn) else event.amount
            )
            unpaid = f"the {exact(amount)} that was unpaid of this default's demands"
            remarks.append(f"On {when} the clearing house withdrew {unpaid}.")
            break
    return _Since(due, remarks)


def _agents_for(state: State, content: Content) -> list[str | None]:
    """A default keeps the agent that it fixed, and the member's pot goes to its new one."""
    case, now = state.defaults.get(content.default), state.members[content.party].agent
    fixed = case.agents.get(content.party) if case else now
    return {"demand": [fixed], "replenishment": [now]}.get(content.kind, [fixed, now])


def _is_owed(state: State, content: Content, due: date | None) -> bool:
    party = content.party
    member, case = state.members[party], state.defaults[content.default]
    if content.auction:
        return state.dm_auctions[content.auction].penalty_due(party) > 0
    if content.kind == "replenishment":
        is_last = not any(p.closed and p.number > case.period for p in state.periods.values())
        return is_last and any(call.replenishment for call in calls_on(state, member))
    if content.kind != "demand":
        return False
    if party == case.member and member.agent and agent_owes(state, case):
        return due in dict(still_owed(case.agent_demands, case.agent_paid))
    return any(
        case.id in assessment.unpaid_by_default() and due in dict(assessment.outstanding_by_date())
        for _, assessment in owing(state, member)
    )


def _objection(one: Objection) -> SeenObjection:
    return SeenObjection(**{name: getattr(one, name) for name in SeenObjection.model_fields})
