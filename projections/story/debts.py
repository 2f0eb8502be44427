"""A default's debts: those that were paid late, and those that are still owed."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from typing import NamedTuple

from tailrace.domain.aggregates.capped_period import Assessment
from tailrace.domain.aggregates.default_case import DefaultCase
from tailrace.domain.events import auction, default, period
from tailrace.domain.events.entry import Entry
from tailrace.domain.events.member import Replenished
from tailrace.domain.rules.revisions import stamp_of
from tailrace.domain.values.money import Cents, eur
from tailrace.domain.values.prorata import still_owed
from tailrace.domain.values.times import day
from tailrace.projections.concerns import events_of
from tailrace.projections.obligations import Obligation, obligations
from tailrace.projections.report import View
from tailrace.projections.story.record import Record
from tailrace.projections.story.words import on

Owed = list[tuple[date, Cents]]  # By due date, oldest first.


class PaidLate(NamedTuple):
    payer: str
    what: str
    amount: Cents
    due: date
    paid: date
    position: int

    def __str__(self) -> str:
        owed = f"{eur(self.amount)} {self.what} by {on(self.due)}"
        return f"{self.payer} had to pay {owed}, and did on {on(self.paid, self.due)}."


def paid_late(view: View, case: DefaultCase, record: Record) -> Iterator[PaidLate]:
    yield from _assessments(view, case, record)
    agent, from_agent = view.state.members[case.member].provider, 0
    replenish_by = _replenishment_due(view, case, record)
    for entry in record.standing:
        for event in entry.outcome:
            if isinstance(event, auction.PenaltyPaid):
                due = view.state.dm_auctions[event.auction].penalties[event.member].due
                yield from _late(
                    event.member, "of its penalty", event.amount, [(due, event.amount)], entry
                )
            elif isinstance(event, default.AgentPaid) and event.default == case.id:
                owed = still_owed(case.agent_demands, from_agent)
                yield from _late(agent, "as the defaulter's agent", event.amount, owed, entry)
                from_agent += event.amount
            elif isinstance(event, Replenished) and replenish_by:
                amount = max(event.moved.values())
                yield from _late(
                    event.member, "to replenish", amount, [(replenish_by, amount)], entry
                )


def _late(payer: str, what: str, amount: Cents, owed: Owed, entry: Entry) -> Iterator[PaidLate]:
    paid = day(entry.header.at)
    if overdue := [(due, part) for due, part in owed if due < paid]:
        amount = min(amount, sum(part for _, part in overdue))
        yield PaidLate(payer, what, amount, overdue[0][0], paid, entry.position)


def _assessments(view: View, case: DefaultCase, record: Record) -> Iterator[PaidLate]:
    # The period is folded again, since its state no longer says what was due when.
    capped = view.state.periods[case.period]
    running = replace(capped, assessments={name: Assessment({}) for name in capped.assessments})
    entries = view.history.of_aggregate(f"period:{case.period}")
    receipts = [e for e in events_of(entries) if isinstance(e, period.DemandReceived)]
    told = {entry.position for entry in record.standing}
    for entry in entries:
        for event in entry.outcome:
            if not isinstance(event, period.PeriodEvent) or event.period != case.period:
                continue
            if isinstance(event, period.AssessmentDelivered) and entry.position in told:
                owed = running.assessments[event.member].outstanding_by_date()
                amount = sum(event.amounts.values())
                yield from _late(event.member, "of assessments", amount, owed, entry)
            running.evolve(event, stamp_of(entry))
            # A receipt may be booked after the payment that it excuses.
            for receipt in receipts if isinstance(event, period.AssessmentDemanded) else ():
                running.evolve(receipt, stamp_of(entry))


def _replenishment_due(view: View, case: DefaultCase, record: Record) -> date | None:
    for entry in record.standing:
        for event in entry.outcome:
            if isinstance(event, period.PeriodClosed) and event.period == case.period:
                if isinstance(event, period.PeriodClosedAsOf):
                    return event.owed_from
                return view.state.one_business_day_after(day(entry.header.at))
    return None


def still_owed_in(
    view: View, case: DefaultCase, record: Record, party: str | None
) -> Iterator[Obligation]:
    capped, replenish_by = view.state.periods[case.period], _replenishment_due(view, case, record)
    auctions = {held.id for held in view.state.dm_auctions.values() if held.default == case.id}
    raised = view.state.objections.open
    charged = {line.party for line in case.lines}

    def is_of_this_default(owed: Obligation) -> bool:
        member = owed.on_behalf_of or owed.party
        match owed.kind:
            case "assessment":
                account = capped.assessments.get(member) or Assessment({})
                dates = {demand.due for demand in account.demands if demand.default == case.id}
                return owed.due in dates and case.id in account.unpaid_by_default()
            case "replenishment":
                return member in charged and owed.due == replenish_by
            case "penalty":
                return owed.reference in auctions
            case "objection":
                return any(one.default == case.id for one in raised if one.notice == owed.reference)
            case "close_period":
                return owed.reference == str(capped.number)
            case "agent_assessment" | "indemnity" | "surplus" | "client_surplus":
                return owed.reference == case.id
        return False

    return filter(is_of_this_default, obligations(view, party))
