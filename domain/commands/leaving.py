"""Leaving the fund (3.4.2)."""

from datetime import datetime

from tailrace.domain.aggregates.state import State
from tailrace.domain.commands.base import Command
from tailrace.domain.commands.fields import Day, Id
from tailrace.domain.events.base import Effects
from tailrace.domain.events.member import ContributionReleased, LicenceEnded, TransactionsSettled
from tailrace.domain.rules.pots import holder_of_pot, paid_out
from tailrace.domain.rules.settlement import how_to_settle
from tailrace.domain.values.errors import Refused
from tailrace.domain.values.times import day


class EndLicence(Command):
    """Record that a member's clearing licence ends, today or on a later `effective` date."""

    command = "end_licence"

    member: Id
    effective: Day | None = None

    def decide(self, state: State, at: datetime) -> Effects:
        member = state.survivor(self.member, "3.4.2")
        if member.licence_ends:
            raise Refused("3.4.2", f"the licence of {member.id} ends on {member.licence_ends}")
        if self.effective and self.effective < day(at):
            reason = f"a licence cannot end before the entry's own date, {day(at)}"
            raise Refused("3.4.2", reason, "To record it late, give an earlier `at`.")
        for other in state.members.values():
            if other.agent == member.id and not (other.licence_ends or other.default):
                raise Refused("3.4.2", f"{member.id} is still the clearing agent of {other.id}")
        yield LicenceEnded(member=member.id, effective=self.effective or day(at))


class SettleTransactions(Command):
    """Record that a leaver's last transaction is settled."""

    command = "settle_transactions"

    member: Id

    def decide(self, state: State, at: datetime) -> Effects:
        member = state.survivor(self.member, "3.4.2")
        if member.last_settlement:
            reason = f"the last transaction of {member.id} was settled on {member.settled_on}"
            raise Refused("3.4.2", reason)
        yield TransactionsSettled(member=member.id, on=day(at))


class ReleaseContribution(Command):
    """Release all that a leaver holds."""

    command = "release_contribution"

    member: Id

    def decide(self, state: State, at: datetime) -> Effects:
        member = state.member(self.member)
        # A true-up can put money back into the pot of a member that has left.
        if not (member.released and state.held(member)):
            state.survivor(self.member, "3.4.2")
        earliest = state.release_date(member)
        if earliest is None:
            missing = "settle_transactions" if member.licence_ends else "end_licence"
            void = f"It has traded since its settlement of {member.settled_on}."
            reason = f"{member.id} has no release date until `{missing}` is booked"
            raise Refused("3.4.2", reason, void if member.traded_since_settling else "")
        if day(at) < earliest:
            raise Refused("3.4.2", f"the contribution of {member.id} is released from {earliest}")
        # 3.2: the claim on its pot fell due at the termination, which was before that date.
        if case := holder_of_pot(state, member.id):
            reason = f"default {case.id} is not settled, and may yet need the pot of {member.id}"
            raise Refused("3.2", reason, how_to_settle(state, case))
        yield ContributionReleased(
            member=member.id, postings=paid_out(state, member.id, state.held(member))
        )
