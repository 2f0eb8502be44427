"""Duties that are not payments: contacts, surveys, reports and simulations."""

from datetime import datetime, timedelta
from typing import Annotated

from pydantic import Field

from tailrace.domain.aggregates.state import State
from tailrace.domain.commands.base import Command
from tailrace.domain.commands.fields import Id, Key, Reason, Time
from tailrace.domain.events.base import Effects, Notice
from tailrace.domain.events.governance import (
    CoordinatorsAppointed,
    DutyDischarged,
    DutyDischargedEarlier,
    SimulationHeld,
)
from tailrace.domain.rules.duties import find_duty, raise_duty
from tailrace.domain.rules.figures import figures_on
from tailrace.domain.rules.participants import hedging_participants
from tailrace.domain.values.errors import Refused
from tailrace.domain.values.times import day, local


class DischargeDuty(Command):
    """Record that a duty listed by `status` is done, or was at `done_at`, with the evidence."""

    command = "discharge_duty"

    duty: Key
    evidence: Reason
    done_at: Time | None = None

    def decide(self, state: State, at: datetime) -> Effects:
        duty = find_duty(state, self.duty)
        if duty.discharged_at:
            done = f"duty {duty.id} was discharged on {day(duty.discharged_at)}"
            if self.duty == duty.id or state.duties.falls.count(duty.id) < 2:
                raise Refused(duty.clause, done)
            yield Notice(f"The falls of one day are one duty, and {done}.")
            return
        if any(shortage.restoration == duty.id for shortage in state.duties.shortages.values()):
            yield Notice("The layer is still below its minimum. `restore_own_resources` fills it.")
        if self.done_at is None:
            yield DutyDischarged(duty=duty.id, evidence=self.evidence)
            return
        if self.done_at > at:
            raise Refused(duty.clause, f"{local(self.done_at)} is after the entry's own time")
        # The authority is to be told beforehand, and may have been before anything was booked.
        if self.done_at < duty.raised_at and duty.requirement != "inform-authority":
            raise Refused(duty.clause, f"duty {duty.id} only arose at {local(duty.raised_at)}")
        if duty.grew_at and self.done_at < duty.grew_at:
            raise Refused(duty.clause, f"duty {duty.id} includes the fall of {local(duty.grew_at)}")
        yield DutyDischargedEarlier(duty=duty.id, evidence=self.evidence, done_at=self.done_at)


class SendHedgingSurvey(Command):
    """Send a survey to a group's hedging participants. Each has three weeks to return it."""

    command = "send_hedging_survey"

    survey: Id
    group: Id

    def decide(self, state: State, at: datetime) -> Effects:
        rule = "4.2 (2) (iv)"
        state.fund.require_groups([self.group])
        if not (participants := hedging_participants(state, self.group)):
            raise Refused(rule, f"{self.group} has no hedging participants")
        what = f"return hedging survey {self.survey} for {self.group}"
        due = day(at) + timedelta(weeks=figures_on(day(at)).survey_weeks.value)
        for member in participants:
            name = f"survey-{self.survey}-{member}"
            yield raise_duty(state, name, member, what, rule, due)


class AppointCoordinators(Command):
    """Record a member's default management coordinators and deputies, replacing the last."""

    command = "appoint_coordinators"

    member: Id
    coordinators: Annotated[list[Reason], Field(min_length=1)]
    deputies: Annotated[list[Reason], Field(min_length=1)]

    def decide(self, state: State, at: datetime) -> Effects:
        state.survivor(self.member, "4 (4)")
        yield CoordinatorsAppointed(
            member=self.member, coordinators=self.coordinators, deputies=self.deputies
        )


class RecordSimulation(Command):
    """Record that a default simulation was held. A year has one to three."""

    command = "record_simulation"

    description: Reason

    def decide(self, state: State, at: datetime) -> Effects:
        year = day(at).year
        held = sum(on.year == year for on in state.governance.simulations)
        if held >= figures_on(day(at)).simulations_a_year_at_most.value:
            raise Refused("4.5", f"three default simulations were already held in {year}")
        yield SimulationHeld(description=self.description)
