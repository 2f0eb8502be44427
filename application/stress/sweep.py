"""The order of priority for many cases at once, in floating point.

It only finds the worst cases. Whatever is reported is run again by the exact engine.

Rows are cases. A party's slices are its money times fixed ratios, so a layer's slices per group
are one matrix product, and no array ever has a case, a member and a group axis together.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tailrace.application.stress.exact import Scenario, in_turn
from tailrace.domain.aggregates.state import State
from tailrace.domain.rules.holdings import Holdings
from tailrace.domain.rules.liability import caps_of_a_new_period
from tailrace.domain.rules.order import is_indemnified
from tailrace.domain.rules.standing import indemnity_owed, left_in
from tailrace.domain.values import accounts
from tailrace.domain.values.money import ByGroup, Cents
from tailrace.domain.values.prorata import add_to
from tailrace.domain.values.times import day

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Indices = NDArray[np.intp]

CHUNK_CELLS = 200_000  # Cases × members: each array stays near the size of a processor's cache.
_DUST = 0.25  # Of a cent.


@dataclass(frozen=True)
class Chunk:
    """In a single default, `second` is -1. Amounts are in cents."""

    first: Indices
    second: Indices
    losses: Floats  # By case and member.
    deepest: Indices
    beyond_own_money: Floats
    beyond_prefunded: Floats


def _ratio(part: Floats, whole: Floats) -> Floats:
    return np.divide(part, whole, out=np.zeros(np.broadcast(part, whole).shape), where=whole > 0)


def _ratios(weights: Floats) -> Floats:
    return _ratio(weights, weights.sum(1, keepdims=True))


def _own_money(fund: State, name: str) -> Cents:
    """A defaulter forfeits its unused assessments to its pot."""
    assessed = (
        accounts.assessment(number, group, name)
        for number, period in fund.periods.items()
        if name in period.assessments
        for group in period.assessments[name].delivered
    )
    return sum(left_in(fund, account) for account in (accounts.pot(name), *assessed))


def _indemnities(fund: State) -> dict[str, ByGroup]:
    """What each clearing agent still owes, which would join its own default."""
    owed: dict[str, ByGroup] = {}
    for case in fund.defaults.values():
        if is_indemnified(fund, case):
            its = owed.setdefault(case.agents[case.member], {})
            add_to(its, {case.groups[0]: indemnity_owed(fund, case)})
    return owed


class Sweep:
    def __init__(self, fund: State) -> None:
        self.names = sorted(n for n, m in fund.members.items() if not (m.default or m.released))
        members = [fund.members[name] for name in self.names]
        self.groups = fund.fund.groups
        self.index = {name: number for number, name in enumerate(self.names)}

        def by_member(amounts: Mapping[str, ByGroup]) -> Floats:
            rows = [[amounts.get(name, {}).get(g, 0) for g in self.groups] for name in self.names]
            return np.array(rows, float).reshape(len(members), len(self.groups))

        self.required = by_member({member.id: member.requirement for member in members})
        self.ratios = _ratios(self.required)
        self.held = np.array([_own_money(fund, member.id) for member in members], float)
        holdings, today = Holdings(fund), day(fund.at)
        room = {
            m.id: 0 if fund.is_past_release(m, today) else holdings.for_new_defaults(m)
            for m in members
        }
        self.stakes = {m.id: min(room[m.id], m.total_requirement) for m in members}
        self.contributions = np.array(list(room.values()), float)
        self.owed_as_agent = by_member(_indemnities(fund))
        self.caps = by_member(caps_of_a_new_period(fund, day(fund.at)))
        self.indemnified = np.array([member.indemnified for member in members])
        # -2 is no one's index, not even the missing second defaulter's.
        self.agents = np.array([self.index.get(member.agent or "", -2) for member in members])
        self.orphaned = np.array([fund.agent_is_terminated(member) for member in members])
        self.margins = np.array([fund.fund.margins.get(group, 0) for group in self.groups], float)
        self.by_relevant_groups = fund.fund.dedicated_amount_basis == "relevant_groups"
        self.dedicated, self.ssitg = (
            min(left_in(fund, layer), fund.fund.size(layer)) for layer in accounts.HOUSE_LAYERS
        )
        self.further = left_in(fund, accounts.FURTHER_DEDICATED_AMOUNT)

    def chunks(self, scenario: Scenario) -> Iterator[Chunk]:
        """Every single default, then every pair, of the members that the scenario has rows for."""
        net, relevant = self.owed_as_agent.copy(), self.owed_as_agent > 0
        for name, losses in scenario.items():
            net[self.index[name]] += [losses.get(group, 0) for group in self.groups]
            relevant[self.index[name]] |= [group in losses for group in self.groups]
        order = np.array([self.index[name] for name in in_turn(scenario, scenario)], np.intp)
        earlier, later = np.triu_indices(len(order), 1)
        firsts = np.concatenate([order, order[earlier]])
        seconds = np.concatenate([np.full(len(order), -1), order[later]])
        size = max(1, CHUNK_CELLS // len(self.names))
        for start in range(0, len(firsts), size):
            first, second = firsts[start : start + size], seconds[start : start + size]
            cases = _Cases(self, first, second)
            passed_on = cases.default(first, net[first], relevant[first])
            losses_of_second = net[second] * (second >= 0)[:, None] + passed_on
            cases.default(second, losses_of_second, relevant[second] | (passed_on > _DUST))
            yield cases.result()


class _Cases:
    def __init__(self, fund: Sweep, first: Indices, second: Indices) -> None:
        self._fund, self._first, self._second = fund, first, second
        count, everyone = len(first), np.arange(len(fund.names))
        survives = (everyone != first[:, None]) & (everyone != second[:, None])
        through_them = (fund.agents == first[:, None]) | (fund.agents == second[:, None])
        self._liable = survives & ~(fund.orphaned | through_them)
        self._before = self._left = fund.contributions * survives
        self._junior = np.broadcast_to(fund.orphaned, survives.shape)
        self._required = fund.required.sum(0)[None, :]
        self._dedicated = np.full((count, 1), float(fund.dedicated))
        self._ssitg = np.full((count, 1), float(fund.ssitg))
        self._caps = self._liable @ fund.caps
        self._called = np.zeros(self._caps.shape, bool)
        self._assessed = np.zeros(self._caps.shape)
        self._further_used = np.zeros(self._caps.shape)
        self._deepest = np.zeros(count, np.intp)
        self._beyond_own_money, self._beyond_prefunded = np.zeros(count), np.zeros(count)
        self._open = np.zeros(self._caps.shape)

    def default(self, defaulter: Indices, net_losses: Floats, relevant: Flags) -> Floats:
        """It returns the indemnities that join the second default, by case and group."""
        fund, short = self._fund, np.maximum(net_losses, 0)
        whole = np.maximum(net_losses.sum(1, keepdims=True), 0)
        self._open = short * _ratio(whole, short.sum(1, keepdims=True))
        held = fund.held[defaulter][:, None]
        self._spill(2, self._slice_one(1, held, fund.ratios[defaulter]))
        # An agent that defaults first indemnifies no one. One that defaults second passes it on.
        agent = fund.agents[defaulter]
        indemnified = (
            fund.indemnified[defaulter] & ~fund.orphaned[defaulter] & (agent != self._first)
        )
        passed_on: Floats = (
            self._take(3, self._open * indemnified[:, None]) * (agent == self._second)[:, None]
        )
        self._beyond_own_money += self._open.sum(1)

        basis = relevant if fund.by_relevant_groups else np.ones((1, 1), bool)
        dedicated_ratios = _ratios(fund.margins * basis)
        self._dedicated = self._spill(6, self._slice_one(5, self._dedicated, dedicated_ratios))
        # 3.2.1 (7) (iii) is not a matter of bidding, so it holds even when all rank as standard.
        self._junior = self._junior | (fund.agents == defaulter[:, None])
        stakes = np.minimum(self._left, fund.required.sum(1))
        standard, junior = stakes, None
        if self._junior.any():
            standard = stakes * ~self._junior
            junior = self._spill(8, self._slice_many(7, stakes - standard))
        standard = self._slice_many(9, standard)
        ssitg = self._slice_one(10, self._ssitg, _ratios(fund.margins[None, :]))
        standard = self._spill(11, standard)
        self._left = self._left - stakes + (standard if junior is None else standard + junior)
        self._ssitg = self._spill(12, ssitg)
        self._beyond_prefunded += self._open.sum(1)
        has_margins = dedicated_ratios.any(1, keepdims=True)
        self._assess(
            np.where(has_margins, dedicated_ratios, _ratios(self._required * basis)), relevant
        )
        self._required = self._required - fund.required[defaulter]
        return passed_on

    def result(self) -> Chunk:
        losses = self._before - self._left
        if self._assessed.any():
            losses += (_ratio(self._assessed, self._caps) @ self._fund.caps.T) * self._liable
        return Chunk(
            self._first,
            self._second,
            losses,
            self._deepest,
            self._beyond_own_money,
            self._beyond_prefunded,
        )

    def _take(self, paragraph: int, available: Floats) -> Floats:
        taken = np.minimum(self._open, available)
        self._open = self._open - taken
        self._deepest = np.maximum(self._deepest, paragraph * (taken.sum(1) > _DUST))
        return taken

    def _slice_one(self, paragraph: int, money: Floats, ratios: Floats) -> Floats:
        left: Floats = money - self._take(paragraph, money * ratios).sum(1, keepdims=True)
        return np.maximum(left, 0)

    def _slice_many(self, paragraph: int, money: Floats) -> Floats:
        slices = money @ self._fund.ratios
        kept = 1 - _ratio(self._take(paragraph, slices), slices)
        return money * (kept @ self._fund.ratios.T)

    def _spill(self, paragraph: int, remainders: Floats) -> Floats:
        pool, needed = remainders.sum(1, keepdims=True), self._open.sum(1, keepdims=True)
        amount = np.minimum(pool, needed)
        self._take(paragraph, self._open * _ratio(amount, needed))
        return remainders * (1 - _ratio(amount, pool))

    def _assess(self, dedicated_ratios: Floats, relevant: Flags) -> None:
        """3.2.1 (16), with the whole cap delivered in each group that is short."""
        self._called |= self._open > _DUST
        usable = self._called & relevant & (self._caps > 0)
        members = (self._caps - self._assessed) * usable
        house = np.maximum(self._fund.further * dedicated_ratios - self._further_used, 0) * usable
        left = self._fund.further - self._further_used.sum(1, keepdims=True)
        house *= np.minimum(1, _ratio(left, house.sum(1, keepdims=True)))
        share = _ratio(self._take(16, members + house), members + house)
        self._assessed += share * members
        self._further_used += share * house
