"""Realising a loss in rounds, so that the order of booking does not decide who pays.

Losses are restated, and bids and payments come late. So each `realise` works the default's open
round out afresh, as if it had taken nothing yet, and posts only the difference:

    loss 100, realise     the round is  BIRCH 50, CEDAR 50
    CEDAR fails to bid
    realise               the round is  CEDAR 100, so BIRCH gets 50 back and CEDAR pays 50 more

That cannot go on once others rely on what is left: when another default begins or takes money, when
a recovery is repaid, or at finalisation. The round then ends, and its lines never change again. If
the loss now rises to 130, a new round shares the last 30 only.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import partial

from tailrace.domain.aggregates.default_case import DefaultCase
from tailrace.domain.aggregates.state import State
from tailrace.domain.events.base import Effects
from tailrace.domain.events.default import Realised, RecoverySetOff, RoundEnded, StakesLimited
from tailrace.domain.rules.allocation import Allocation, Limits, Slices, allocate
from tailrace.domain.rules.capped_period import return_assessments
from tailrace.domain.rules.further import further_amounts, further_shares
from tailrace.domain.rules.house import within_sizes
from tailrace.domain.rules.ranks import ranks_in
from tailrace.domain.rules.rulebook import order_of_priority, rulebook_of
from tailrace.domain.rules.stakes import Stakes
from tailrace.domain.values import accounts
from tailrace.domain.values.lines import Line, by_group, net
from tailrace.domain.values.money import ByGroup, Cents
from tailrace.domain.values.priority import Layer, Step
from tailrace.domain.values.prorata import add_to, take
from tailrace.domain.values.ranks import Ranks
from tailrace.domain.values.revision import Revision
from tailrace.domain.values.stakes import FurtherShare, Stake


@dataclass(frozen=True)
class Plan:
    """What `realise` would do now."""

    set_off: ByGroup
    claims: ByGroup
    ranks: Ranks
    order: list[Step]
    staked: Stakes
    stakes: list[Stake]  # With the Further Dedicated Amount.
    further: dict[str, FurtherShare]
    allocation: Allocation
    changes: list[Line]

    @property
    def moves_money(self) -> bool:
        return bool(self.set_off or self.changes)


def settled(state: State, case: DefaultCase) -> ByGroup:
    """What ended rounds and recoveries have covered. No true-up reaches it."""
    covered = {group: state.balance(accounts.covered(case.id, group)) for group in case.groups}
    add_to(covered, by_group(case.open_lines), -1)
    return covered


def layers_of(found: Iterable[Stake]) -> dict[Layer, Slices]:
    layers: dict[Layer, Slices] = defaultdict(dict)
    for stake in found:
        for layer, slices in stake.parts.items():
            layers[layer][stake.party] = slices
    return layers


def plan(
    state: State,
    case: DefaultCase,
    revision: Revision,
    *,
    claims: ByGroup | None = None,
    less: Mapping[str, Cents] | None = None,
) -> Plan:
    """Work out the open round on all facts so far, for the default's claims or for others."""
    open_claims = dict(case.claims if claims is None else claims)
    add_to(open_claims, settled(state, case), -1)
    open_claims = {group: max(0, claim) for group, claim in open_claims.items()}
    from_surplus = take(state.balance(accounts.surplus(case.id)), open_claims)
    add_to(open_claims, from_surplus, -1)

    ranks = ranks_in(state, case)
    staked = Stakes(state, case, ranks, revision, less or {})
    found = list(staked.all)
    further = further_shares(state, case, revision)
    if amounts := further_amounts(state, case, further):
        parts = {Layer.ASSESSMENTS: amounts}
        found.append(Stake("further", accounts.HOUSE, sum(amounts.values()), 0, parts))

    order = order_of_priority(case)
    allocation = _allocation(case, order, open_claims, found, staked.limits)
    changes = net(allocation.lines, less=case.open_lines)
    return Plan(
        from_surplus, open_claims, ranks, order, staked, found, further, allocation, changes
    )


def _allocation(
    case: DefaultCase,
    order: list[Step],
    claims: ByGroup,
    found: list[Stake],
    limits: dict[str, Cents],
) -> Allocation:
    def by_requirement(layer: Layer, parties: Iterable[str]) -> ByGroup:
        weights: ByGroup = {}
        for party in parties:
            of_house = party == accounts.HOUSE
            add_to(weights, case.margins if of_house else case.requirements.get(party, {}))
        return weights

    weights = by_requirement if rulebook_of(case).spills_by_requirement else None
    within = partial(allocate, order, claims, layers_of(found), weights)
    # A limit that is only just met must not move a cent by rounding. So those that have not cut a
    # line short before are left out, unless that takes someone over its limit.
    binding = set(map(case.account, case.open_round.capped if case.open_round else []))
    allocation = within(Limits({a: limits[a] for a in binding & set(limits)}, case.account))
    paid = case.paid_by_account(allocation.lines) if limits else {}
    if any(paid.get(account, 0) > limit for account, limit in limits.items()):
        return within(Limits(limits, case.account))
    return allocation


def realise(state: State, case: DefaultCase, planned: Plan, revision: Revision) -> Effects:
    for other in state.open_defaults():
        if other is not case and planned.moves_money:
            yield from end_round(other, f"default {case.id} realised")
    if planned.set_off:
        yield set_off(case, planned.set_off)
    order = [step.paragraph for step in planned.order]
    # A new order with the same lines moves nothing now, but repayment follows it.
    if not planned.changes and (not case.open_lines or order == case.order_used):
        return
    postings = accounts.transfers(
        (case.account(line), accounts.covered(case.id, line.group), line.amount)
        for line in planned.changes
    )
    yield Realised(
        default=case.id,
        round=case.rounds_ended + 1,
        order=order,
        claims=planned.claims,
        ranks=planned.ranks,
        stakes=planned.stakes,
        further=planned.further,
        workings=planned.allocation.workings,
        lines=planned.allocation.lines,
        postings=revision.rule(within_sizes)(state, postings),
    )
    if planned.staked.limits and case.open_lines:
        limits, capped = planned.staked.limits, planned.allocation.capped
        yield StakesLimited(default=case.id, limits=limits, capped=capped)
    # Under 2016 a default can outlive its period, and a true-up then frees assessments.
    if (period := state.periods[case.period]).closed:
        yield from return_assessments(state, period)


def set_off(case: DefaultCase, amounts: ByGroup) -> RecoverySetOff:
    """Recovered money covers loss that no one has been charged for."""
    postings = accounts.transfers(
        (accounts.surplus(case.id), accounts.covered(case.id, group), amount)
        for group, amount in amounts.items()
    )
    return RecoverySetOff(default=case.id, amounts=amounts, postings=postings)


def end_round(case: DefaultCase, because: str) -> Effects:
    if case.open_lines:
        yield RoundEnded(default=case.id, round=case.rounds_ended + 1, because=because)
