"""The facts that oblige a member to bid (4.2 (2) (iii), 4.3.3 (2))."""

from datetime import datetime

from tailrace.domain.aggregates.state import State
from tailrace.domain.commands.base import Command
from tailrace.domain.commands.fields import Amount, Count, Day, Id, Ids
from tailrace.domain.events.base import Effects
from tailrace.domain.events.member import (
    AuctionAccessSet,
    HedgingParticipantsAdded,
    TradingRecorded,
)
from tailrace.domain.rules.figures import figures_on
from tailrace.domain.rules.participants import hedging_participants, why_never_obliged
from tailrace.domain.values.errors import Refused
from tailrace.domain.values.times import add_months, day


class SetAuctionAccess(Command):
    """State the auction units of a group that a member is licensed for, and can settle."""

    command = "set_auction_access"

    member: Id
    group: Id
    licences: Ids
    accounts: Ids

    def decide(self, state: State, at: datetime) -> Effects:
        state.survivor(self.member, "4.3.3 (2)")
        state.fund.require_groups([self.group])
        yield AuctionAccessSet(
            member=self.member, group=self.group, licences=self.licences, accounts=self.accounts
        )


class RecordTrading(Command):
    """Record that a member booked transactions in a group on a day, and its own volume in them."""

    command = "record_trading"

    member: Id
    group: Id
    on: Day | None = None
    own_volume: Amount = 0

    def decide(self, state: State, at: datetime) -> Effects:
        state.member(self.member)
        state.fund.require_groups([self.group])
        on = self.on or day(at)
        if on > day(at):
            raise Refused("4.3.3 (2)", f"{on} is after the entry's own date, {day(at)}")
        yield TradingRecorded(
            member=self.member, group=self.group, on=on, own_volume=self.own_volume
        )


class SignHedgingAgreement(Command):
    """Record that a member volunteers as a hedging auction participant in a group."""

    command = "sign_hedging_agreement"

    member: Id
    group: Id

    def decide(self, state: State, at: datetime) -> Effects:
        rule = "4.2 (2) (iii) (b)"
        state.fund.require_groups([self.group])
        if bar := why_never_obliged(state.member(self.member), day(at)):
            raise Refused(rule, f"{self.member} cannot take part: {bar}")
        if self.member in hedging_participants(state, self.group):
            raise Refused(rule, f"{self.member} is already a hedging participant in {self.group}")
        yield HedgingParticipantsAdded(
            group=self.group, basis="voluntary", members=[self.member], ranking={}
        )


class AppointHedgingParticipants(Command):
    """Appoint members by three months' own volume, until a group has `needed` participants."""

    command = "appoint_hedging_participants"

    group: Id
    needed: Count
    unsuitable: Ids | None = None

    def decide(self, state: State, at: datetime) -> Effects:
        rule = "4.2 (2) (iii) (c)"
        state.fund.require_groups([self.group])
        if cases := state.unsettled():
            raise Refused(rule, f"the default management process of {cases[0].id} has begun")
        present = hedging_participants(state, self.group)
        left_out = {*present, *(state.member(name).id for name in self.unsuitable or [])}
        months = figures_on(day(at)).volume_months_to_be_appointed.value
        since = add_months(day(at), -months)
        volumes = {
            name: sum(volume for on, volume in facts.own_volume.items() if on >= since)
            for name, facts in state.participation_in(self.group).items()
            if name not in left_out and not why_never_obliged(state.members[name], day(at))
        }
        ranked = sorted(filter(volumes.get, volumes), key=lambda name: -volumes[name])
        wanted = self.needed - len(present)
        if wanted > len(ranked):
            reason = (
                f"{self.group} can have at most {len(present) + len(ranked)} participants: "
                f"no other member has own volume there since {since}"
            )
            raise Refused(rule, reason)
        if wanted > 0:
            yield HedgingParticipantsAdded(
                group=self.group,
                basis="appointed",
                members=ranked[:wanted],
                ranking={name: volumes[name] for name in ranked},
            )
