"""Commands on members and their contributions (3.1.1, 3.4.1)."""

from datetime import datetime

from tailrace.domain.aggregates.state import State
from tailrace.domain.commands.base import Command
from tailrace.domain.commands.fields import (
    Amount,
    Amounts,
    Count,
    Id,
    Payment,
    Reason,
    Signed,
    Text,
)
from tailrace.domain.events.base import Effects
from tailrace.domain.events.member import (
    ContributionAdjusted,
    ContributionCollected,
    ContributionPaid,
    ExcessReleased,
    MemberAdmitted,
    RequirementSet,
)
from tailrace.domain.rules.closing import due_to_close
from tailrace.domain.rules.holdings import Holdings, calls_on, free_excess
from tailrace.domain.rules.pots import cash_to_take_out, contributor, paid_in, paid_out
from tailrace.domain.values import accounts
from tailrace.domain.values.errors import Refused, require_new
from tailrace.domain.values.kinds import MemberKind
from tailrace.domain.values.money import eur
from tailrace.domain.values.times import day


class AdmitMember(Command):
    """Admit a clearing member, an FCM, or an ISA Direct member with its clearing agent."""

    command = "admit_member"

    member: Id
    name: Text | None = None
    kind: MemberKind = "cm"
    agent: Id | None = None
    indemnified: bool = False

    def decide(self, state: State, at: datetime) -> Effects:
        if self.member.upper() == accounts.HOUSE:
            raise Refused("unique ids", f"{accounts.HOUSE} is reserved for the house")
        require_new("member", self.member, state.members)
        if self.kind != "isa_direct":
            if self.agent or self.indemnified:
                raise Refused("2", "only an ISA Direct member has an agent or an indemnity")
        elif self.agent is None:
            raise Refused("2", "an ISA Direct member needs an `agent`")
        elif state.survivor(self.agent, "2").kind != "cm":
            raise Refused("2", f"the agent {self.agent} must be a clearing member (cm)")
        yield MemberAdmitted(
            member=self.member,
            name=self.name,
            kind=self.kind,
            agent=self.agent,
            indemnified=self.indemnified,
        )


class SetRequirement(Command):
    """State a member's contribution requirement per group, replacing the last one."""

    command = "set_requirement"

    member: Id
    requirement: Amounts

    def decide(self, state: State, at: datetime) -> Effects:
        if state.member(self.member).released and any(self.requirement.values()):
            raise Refused("3.4.2", f"{self.member} has left the fund")
        state.fund.require_groups(self.requirement)
        yield RequirementSet(member=self.member, requirement=self.requirement)


class PayContribution(Command):
    """Record cash that a member pays into the fund."""

    command = "pay_contribution"

    member: Id
    amount: Amount

    def decide(self, state: State, at: datetime) -> Effects:
        contributor(state, self.member)
        if self.amount:
            yield ContributionPaid(
                member=self.member, postings=paid_in(state, self.member, self.amount)
            )


class CollectContribution(Command):
    """Collect a member's overdue contribution calls from its cash account."""

    command = "collect_contribution"

    member: Id

    def decide(self, state: State, at: datetime) -> Effects:
        calls = calls_on(state, state.survivor(self.member, "3.1.1 (3)"))
        late = sum(c.amount for c in calls if state.one_business_day_after(c.since) < day(at))
        if not late:
            until = f" until after {state.one_business_day_after(calls[0].since)}" if calls else ""
            hint = (
                "Replenishment is called by `close_period`." if due_to_close(state, day(at)) else ""
            )
            raise Refused(
                "3.1.1 (3)", f"no contribution of {self.member} can be collected{until}", hint
            )
        yield ContributionCollected(member=self.member, postings=paid_in(state, self.member, late))


class ReleaseExcess(Command):
    """Pay a member's excess contribution back to it, in cash."""

    command = "release_excess"

    member: Id
    amount: Payment

    def decide(self, state: State, at: datetime) -> Effects:
        member = state.survivor(self.member, "3.4.1")
        if self.amount > (excess := free_excess(state, member, day(at))):
            reason = f"{eur(self.amount)} is more than the excess of {member.id}, {eur(excess)}"
            hint = "The rest replenishes a capped period that is due to be closed."
            raise Refused("3.4.1", reason, hint if excess < Holdings(state).excess(member) else "")
        if self.amount > (cash := cash_to_take_out(state, member)):
            reason = f"{member.id} holds only {eur(cash)} in cash"
            raise Refused("3.4.1", reason, "Release securities with `substitute_collateral`.")
        yield ExcessReleased(member=member.id, postings=paid_out(state, member.id, self.amount))


class AdjustContribution(Command):
    """Put a misbooked payment right from now on, when decisions already rest on it."""

    command = "adjust_contribution"

    member: Id
    amount: Signed
    corrects: Count
    note: Reason

    def decide(self, state: State, at: datetime) -> Effects:
        member = contributor(state, self.member)
        if -self.amount > (cash := cash_to_take_out(state, member)):
            reason = f"{member.id} holds only {eur(cash)} in cash"
            hint = "Adjust by no more than that. For a defaulter, add the rest to the loss."
            raise Refused(
                "corrections",
                reason,
                hint if member.default else "Adjust the rest once it has paid in again.",
            )
        if self.amount:
            yield ContributionAdjusted(
                member=member.id, postings=paid_in(state, member.id, self.amount)
            )
