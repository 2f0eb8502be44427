"""Balances per layer, group and party."""

from typing import Literal

from tailrace.domain.aggregates.member import Member
from tailrace.domain.aggregates.state import State
from tailrace.domain.rules.holdings import Holdings, calls_on
from tailrace.domain.rules.liability import keeps_assessments, unused_assessments
from tailrace.domain.values import accounts
from tailrace.domain.values.kinds import MemberKind
from tailrace.domain.values.money import ByGroup, Cents, euros
from tailrace.domain.values.prorata import add_to, split
from tailrace.projections.report import Euros, Part, Report, View, in_euros

Standing = Literal["active", "leaving", "left", "terminated"]


class MemberBalance(Part):
    contribution: Euros
    excess: Euros
    name: str | None
    kind: MemberKind
    agent: str | None
    standing: Standing
    requirement: Euros
    drawn: Euros
    shortfall: Euros
    unused_assessments: Euros
    slices: dict[str, Euros]
    securities: dict[str, Euros]


class GroupBalance(Part):
    margin: Euros
    contributions: Euros
    dedicated_amount: Euros
    ssitg: Euros


class Balances(Report):
    """`equity_used` is what the house's equity has covered in all defaults, and not got back."""

    members: dict[str, MemberBalance]
    dedicated_amount: Euros
    ssitg: Euros
    further_dedicated_amount: Euros
    contributions: Euros
    excess: Euros
    unused_assessments: Euros
    equity_used: Euros
    groups: dict[str, GroupBalance]


def balances(view: View) -> Balances:
    state, fund = view.state, view.state.fund
    assessments = assessments_held(state)
    holdings = Holdings(state)
    members = {
        name: member_balance(state, member, assessments.get(name, 0), holdings)
        for name, member in sorted(state.members.items())
    }
    slices: ByGroup = {}
    contributions = 0
    for member in state.members.values():
        contributions += (contribution := holdings.contribution(member))
        add_to(slices, sliced(contribution, member.requirement))
    dedicated, ssitg = state.balance(accounts.DEDICATED_AMOUNT), state.balance(accounts.SSITG)
    dedicated_slices, ssitg_slices = sliced(dedicated, fund.margins), sliced(ssitg, fund.margins)
    return Balances(
        **view.heading,
        members=members,
        dedicated_amount=euros(dedicated),
        ssitg=euros(ssitg),
        further_dedicated_amount=euros(state.balance(accounts.FURTHER_DEDICATED_AMOUNT)),
        contributions=euros(contributions),
        excess=euros(sum(map(state.held, state.members.values())) - contributions),
        unused_assessments=euros(sum(assessments.values())),
        equity_used=euros(sum(case.equity.unrepaid for case in state.defaults.values())),
        groups={
            group: GroupBalance(
                margin=euros(fund.margins.get(group, 0)),
                contributions=euros(slices.get(group, 0)),
                dedicated_amount=euros(dedicated_slices.get(group, 0)),
                ssitg=euros(ssitg_slices.get(group, 0)),
            )
            for group in fund.groups
        },
    )


def assessments_held(state: State) -> dict[str, Cents]:
    held: dict[str, Cents] = {}
    for period in state.periods.values():
        if keeps_assessments(state, period):
            for member, _, amount in unused_assessments(state, period):
                add_to(held, {member: amount})
    return held


def member_balance(
    state: State, member: Member, assessments: Cents, holdings: Holdings
) -> MemberBalance:
    held, contribution = state.held(member), holdings.contribution(member)
    return MemberBalance(
        contribution=euros(contribution),
        excess=euros(held - contribution),
        name=member.name,
        kind=member.kind,
        agent=member.agent,
        standing=_standing(member),
        requirement=euros(member.total_requirement),
        drawn=euros(member.drawn),
        shortfall=euros(sum(call.amount for call in calls_on(state, member))),
        unused_assessments=euros(assessments),
        slices=in_euros(sliced(contribution, member.requirement)),
        securities=in_euros(member.securities),
    )


def _standing(member: Member) -> Standing:
    if member.default is not None:
        return "terminated"
    if member.released:
        return "left"
    return "leaving" if member.licence_ends else "active"


def sliced(amount: Cents, weights: ByGroup) -> ByGroup:
    return split(amount, weights) if any(weights.values()) else {}
