"""Which entries concern a default, and which members an event concerns."""

from collections.abc import Iterable, Iterator
from datetime import timedelta
from typing import TypeVar

from tailrace.domain.aggregates.default_case import DefaultCase
from tailrace.domain.events import auction, bank, default, governance, losses, member, period
from tailrace.domain.events.base import Event
from tailrace.domain.events.entry import Entry
from tailrace.domain.values import accounts
from tailrace.domain.values.times import END
from tailrace.projections.report import View

E = TypeVar("E", bound=Event)


def parties(entry: Entry) -> set[str]:
    """Those that it names, charges, obliges or pays."""
    found = {(entry.command or {}).get("member")}
    for event in entry.events:
        found.update(map(accounts.owner, event.moved), _named(event))
    return {party for party in found if party}


def _named(event: Event) -> Iterable[str | None]:
    match event:
        case member.AgentChanged():
            return [event.agent]
        case member.MemberEvent():
            return ()  # The commonest by far, and its command names the member.
        case member.MemberAdmitted():
            return [event.agent]
        case member.HedgingParticipantsAdded():
            return event.members
        case default.Realised() | default.Reckoned() | default.Repaid() | default.IndemnityUsed():
            return (line.party for line in event.lines)
        case default.CashSettled():
            return event.amounts
        case default.Ported():
            return [event.to]
        case default.TradeRecorded():
            return [event.counterparty]
        case period.PeriodStarted() | period.MembersJoined():
            return event.caps
        case period.AssessmentDemanded():
            return event.shares
        case auction.DmAuctionOpened():
            return (name for unit in event.units.values() for name in unit.mandatory)
        case auction.DmAuctionClosed():
            return (n for unit in event.results.values() for n in (unit.winner, *unit.classes))
        case auction.ParticipantSelected():
            return [event.participant]
        case auction.HedgingAuctionOpened():
            return event.invited
        case auction.HedgingAuctionClosed():
            return [*event.won, *event.missed]
        case auction.ResidualOffered():
            return event.offered
        case auction.ResidualAnswered():
            return event.relieved
        case governance.DutyRaised():
            return [event.party]
        case bank.StatementRecorded() | bank.LinesAssigned():
            return (share.of for share in event.shares if share.kind != "offset")
        case bank.PaymentsInstructed():
            return (transfer.member for transfer in event.transfers)
        case bank.PaidByHand():
            return event.amounts
        case losses.InvestmentLossShared():
            return (name for part in event.currencies.values() for name in part.shares)
        case losses.InvestmentLossReduced():
            return [*event.refunded, *event.waived]
    return [vars(event).get("member")]


def of_default(view: View, name: str) -> list[Entry]:
    """Its own entries, and those of its auctions, meetings, duties and period.

    They are in the order of the log, and include those that were reversed.
    """
    history = view.history
    own = history.recorded([f"default:{name}"])
    opened = (e for e in events_of(own) if isinstance(e, auction.AuctionOpened))
    held = {event.aggregate for event in opened if event.default == name}
    found = {entry.position: entry for entry in (*own, *history.recorded(held))}
    if case := view.state.defaults.get(name):
        more = (*_before(view, case), *_of_period(view, case, own), *_funding(view, case))
        found |= {entry.position: entry for entry in more}
    raising = {position: entry for position, entry in found.items() if has_duties_of(entry, name)}
    duties = {e.duty for e in events_of(raising.values()) if isinstance(e, governance.DutyRaised)}
    duties.update(duty.id for duty in view.state.duties.by_id.values() if duty.position in raising)
    found |= {e.position: e for e in history.recorded([f"duty:{duty}" for duty in duties])}
    return [found[position] for position in sorted(found)]


def has_duties_of(entry: Entry, name: str) -> bool:
    """A step of another default may post to this one, but keeps its own duties."""
    return bool((entry.command or {}).get("default", name) == name)


def corrections(view: View) -> list[tuple[Entry, Entry]]:
    """Each correction with the entry that it corrects, in the order of the log."""
    history = view.history
    found = history.corrections()
    history.entries([entry.reversal.position for entry in found if entry.reversal])  # In one read.
    return [(entry, old) for entry in found if (old := history.entry(entry.corrects or 0))]


def first(entry: Entry, kind: type[E]) -> E | None:
    return next((event for event in entry.outcome if isinstance(event, kind)), None)


def events_of(entries: Iterable[Entry]) -> Iterator[Event]:
    return (event for entry in entries for event in entry.outcome)


def _before(view: View, case: DefaultCase) -> Iterator[Entry]:
    """The termination events that it rests on, and the meetings on them."""
    governed, events = view.state.governance, view.state.members[case.member].termination_events
    yield from view.history.entries([event.position for event in events])
    meetings = {n: m for n, m in governed.meetings.items() if m.member and m.default == case.id}
    advice = {name for name, given in governed.advice.items() if given.meeting in meetings}
    for entry in view.history.recorded({f"committee:{m.committee}" for m in meetings.values()}):
        said = map(vars, entry.outcome)
        if any(one.get("meeting") in meetings or one.get("advice") in advice for one in said):
            yield entry


def _funding(view: View, case: DefaultCase) -> Iterator[Entry]:
    """The letter of comfort matters to a default that reaches the house's equity."""
    if case.equity.used or any(view.state.uncovered(case).values()):
        yield from (
            e for e in view.history.recorded(["comfort"]) if e.header.at >= case.terminated_at
        )


def _replenishments(view: View, case: DefaultCase) -> list[Entry]:
    """From the close of its period until the next one closes, if it drew on contributions."""
    if not case.charges_survivors(case.lines):
        return []
    closings = view.history.closings([str(number) for number in view.state.periods])
    undone = view.history.reversals([entry.position for entry in closings])
    times = {
        event.period: entry.header.at
        for entry in closings
        for event in entry.outcome
        if isinstance(event, period.PeriodClosed) and entry.position not in undone
    }
    if (since := times.get(case.period)) is None:
        return []
    until = min((at for at in times.values() if at > since), default=END) - timedelta.resolution
    paid = view.history.commands("replenish", case.position, until)
    return [entry for entry in paid if entry.header.at >= since]


def _of_period(view: View, case: DefaultCase, own: list[Entry]) -> Iterator[Entry]:
    """A period's assessments serve each default that is open, whichever they were demanded for."""
    yield from _replenishments(view, case)
    name = case.id
    ends = [
        entry.order
        for entry in own
        for event in entry.outcome
        if case.settled_on
        and isinstance(event, default.Finalised | default.Settled)
        and event.default == name
    ]
    demanded_last = False
    for entry in sorted(view.history.recorded([f"period:{case.period}"]), key=lambda e: e.order):
        is_open = case.terminated_at <= entry.header.at and not (ends and ends[-1] < entry.order)
        for event in entry.outcome:
            if isinstance(event, period.AssessmentDemanded):
                demanded_last = event.default == name
            is_payment = isinstance(event, period.AssessmentDelivered)
            if isinstance(event, period.PeriodEvent) and (
                is_open or isinstance(event, period.PeriodClosed) or (is_payment and demanded_last)
            ):
                yield entry


def of_member(view: View, name: str) -> list[Entry]:
    """What concerns a member although the entry itself does not name it.

    That is its own default and those of its ISA Direct members, what became of the auctions and
    duties that it was bound by, and the close of each period in which it had a cap.
    """
    state, history = view.state, view.history
    found = [
        entry
        for case in state.defaults.values()
        if name in (case.member, state.members[case.member].agent)
        for entry in history.recorded([f"default:{case.id}"])
    ]
    found += history.recorded(
        [f"duty:{duty.id}" for duty in state.duties.by_id.values() if duty.party == name]
    )
    cancelled = [a.id for a in state.auctions().values() if a.status == "cancelled"]
    for held in (history.recorded([f"auction:{one}"]) for one in cancelled):
        if any(name in parties(entry) for entry in held):
            found += [e for e in held if first(e, auction.AuctionCancelled)]
    periods = {str(case.period) for case in state.defaults.values() if name in case.requirements}
    return found + history.closings(periods)
