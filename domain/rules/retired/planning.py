"""Working a default's open round out on all facts so far, without booking anything."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import partial

from tailrace.domain.aggregates.default_case import DefaultCase
from tailrace.domain.aggregates.state import State
from tailrace.domain.rules.allocation import Allocation, Limits, allocate
from tailrace.domain.rules.parts import layers_of
from tailrace.domain.rules.retired.differences import Revision
from tailrace.domain.rules.retired.further import further_amounts, further_shares
from tailrace.domain.rules.retired.order import order_of_priority
from tailrace.domain.rules.retired.ranks import ranks_in
from tailrace.domain.rules.retired.stakes import Stakes
from tailrace.domain.rules.rulebook import rulebook_of
from tailrace.domain.values import accounts
from tailrace.domain.values.lines import Line, by_group, net
from tailrace.domain.values.money import ByGroup, Cents
from tailrace.domain.values.priority import Layer, Step
from tailrace.domain.values.prorata import add_to, take
from tailrace.domain.values.ranks import Ranks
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
    add_to(covered, by_group(case.rounds.open_lines), -1)
    return covered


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

    order = order_of_priority(state, case, revision)
    allocation = _allocation(case, order, open_claims, found, staked.limits)
    changes = net(allocation.lines, less=case.rounds.open_lines)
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
    binding = set(
        map(case.account, case.rounds.open_round.capped if case.rounds.open_round else [])
    )
    allocation = within(Limits({a: limits[a] for a in binding & set(limits)}, case.account))
    paid = case.paid_by_account(allocation.lines) if limits else {}
    if any(paid.get(account, 0) > limit for account, limit in limits.items()):
        return within(Limits(limits, case.account))
    return allocation
