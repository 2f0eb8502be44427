"""Debts whose payment would change who bears a default's loss.

Only money that is there can be realised, so whoever pays late leaves its part to the others. The
open round puts that right when the money comes. An ended round does not.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from typing import Literal, NamedTuple

from tailrace.domain.aggregates.default_case import DefaultCase
from tailrace.domain.aggregates.member import Member
from tailrace.domain.aggregates.state import State
from tailrace.domain.rules.parts import assessed_parts
from tailrace.domain.rules.retired.differences import Revision
from tailrace.domain.rules.retired.further import further_left
from tailrace.domain.rules.retired.liability import agent_owes, assessments_for, owing
from tailrace.domain.rules.retired.planning import Plan
from tailrace.domain.values import accounts
from tailrace.domain.values.lines import by_group
from tailrace.domain.values.money import ByGroup, Cents, eur
from tailrace.domain.values.priority import Layer
from tailrace.domain.values.prorata import add_to
from tailrace.domain.values.stakes import UNSLICED

# A party's money in one layer and one group.
Part = tuple[Layer, str, str]


class Debt(NamedTuple):
    kind: Literal["contribution call", "assessment", "agent's assessment", "penalty"]
    member: str  # Whose money it would be. An agent's assessment goes by the defaulted member.
    amount: Cents
    default: str = ""  # The one for which it was demanded.

    def __str__(self) -> str:
        demanded = f", demanded for {self.default}" if self.default else ""
        return f"the {self.kind} of {self.member} ({eur(self.amount)}{demanded})"


def debts_that_matter(
    state: State, case: DefaultCase, planned: Plan, revision: Revision
) -> list[Debt]:
    """Each call, demand or penalty that is unpaid, and whose payment alone would move a line."""
    would_pay = _Reach(planned).would_pay
    found = []
    for member in state.members.values():
        owed = sum(call.amount for call in member.calls)
        if (
            owed
            and member.id in case.requirements
            and _call_matters(case, planned, member, owed, would_pay)
        ):
            found.append(Debt("contribution call", member.id, owed))
    for debt, amounts in _unpaid_demands(state, case, revision):
        if would_pay(_assessment_parts(state, case, planned, debt.member, amounts)):
            found.append(debt)
    if from_agent := agent_owes(state, case):
        sliced = [g for g, amount in case.requirements.get(case.member, {}).items() if amount]
        if would_pay((Layer.AGENT, group, case.member) for group in sliced):
            found.append(Debt("agent's assessment", case.member, from_agent, case.id))
    sliced = [group for group, weight in case.dedicated_weights(case.groups).items() if weight] or [
        UNSLICED
    ]
    if would_pay((Layer.DEDICATED_AMOUNT, group, accounts.HOUSE) for group in sliced):
        found += [
            Debt("penalty", name, auction.penalty_due(name))
            for auction in state.dm_auctions.values()
            for name in auction.penalties
            if auction.penalty_due(name)
        ]
    return found


class _Reach:
    """Where a planned round would take more money, if there were any.

    Planning the round again for each debtor would say the same, and take minutes for a large fund.
    """

    def __init__(self, planned: Plan) -> None:
        # By layer and group, or layer alone for a spill-over: the party that covers the open claim
        # there on its own. More of that party's money changes nothing, and anyone else's does.
        self._covered_by: dict[tuple[Layer, str | None], str | None] = {}
        claims, by_paragraph = dict(planned.claims), defaultdict(list)
        for line in planned.allocation.lines:
            by_paragraph[line.paragraph].append(line)
        for step in planned.order:
            for group in [None] if step.spills else list(claims):
                lines = [n for n in by_paragraph[step.paragraph] if group in (None, n.group)]
                if claim := sum(claims.values()) if group is None else claims[group]:
                    parties = {line.party for line in lines}
                    alone = len(parties) == 1 and sum(line.amount for line in lines) == claim
                    self._covered_by[step.layer, group] = parties.pop() if alone else None
            add_to(claims, by_group(by_paragraph[step.paragraph]), -1)

    def would_pay(self, parts: Iterable[Part]) -> bool:
        return any(
            self._covered_by.get(key, party) != party
            for layer, group, party in parts
            for key in ((layer, group), (layer, None))
        )


def _call_matters(
    case: DefaultCase,
    planned: Plan,
    member: Member,
    owed: Cents,
    would_pay: Callable[[Iterable[Part]], bool],
) -> bool:
    pot, staked = accounts.pot(member.id), planned.staked
    before, after = staked.contribution(member), staked.contribution(member, paying=owed)
    if after == before:
        return False
    if any(case.account(line) == pot for line in planned.allocation.capped):
        return True
    return after > case.rounds.highest.get(pot, 0) and would_pay(
        (layer, group, member.id)
        for layer, parts in staked.ranked(member.id, after).items()
        for group in parts
    )


def _unpaid_demands(
    state: State, case: DefaultCase, revision: Revision
) -> Iterator[tuple[Debt, ByGroup]]:
    """A period's assessments serve all its defaults, whichever of them they were demanded for."""
    period = state.periods[case.period]
    if not any(assessment.demands for assessment in period.assessments.values()):
        return
    for name in assessments_for(state, case, revision):
        for owed_in, assessment in owing(state, state.members[name], revision):
            for default, amounts in (
                assessment.unpaid_by_default().items() if owed_in is period else []
            ):
                yield Debt("assessment", name, sum(amounts.values()), default), amounts


def _assessment_parts(
    state: State, case: DefaultCase, planned: Plan, member: str, amounts: ByGroup
) -> Iterator[Part]:
    left = further_left(state, case)
    for group in amounts.keys() & set(case.groups):
        layers = set(assessed_parts({group: amounts[group]}, planned.ranks.get(member, {})))
        if layers == {Layer.ASSESSMENTS} and _in_step(planned, member, group, amounts[group], left):
            continue
        yield from ((layer, group, member) for layer in layers)
        if planned.further[group].ratio and left:  # Each euro brings some of the house's with it.
            yield Layer.ASSESSMENTS, group, accounts.HOUSE


def _in_step(planned: Plan, member: str, group: str, paying: Cents, left: Cents) -> bool:
    """Whether the house's stake would grow in step with a member's, so that no share moves.

    That takes a paragraph that has only those two, covers the claim, and has them in the
    proportion in which the house matches.
    """
    terms = planned.further[group]
    staked = {
        stake.party: part
        for stake in planned.stakes
        if stake.source == "assessments"
        and (part := stake.parts.get(Layer.ASSESSMENTS, {}).get(group))
    }
    if list(staked) != [member] or planned.allocation.uncovered[group] or not terms.caps:
        return False
    per_cent = terms.at_start * terms.ratio / terms.caps
    rounding = 2 * (1 + per_cent)
    offered = sum(share.available for share in planned.further.values()) + per_cent * paying
    return (
        abs(terms.available - per_cent * staked[member]) <= rounding and offered <= left + rounding
    )
