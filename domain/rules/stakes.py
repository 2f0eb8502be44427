"""What each party brings to a round: its money, cut into slices and ranked parts."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from fractions import Fraction

from tailrace.domain.aggregates.default_case import DefaultCase
from tailrace.domain.aggregates.member import Member
from tailrace.domain.aggregates.state import State
from tailrace.domain.rules.liability import assessments_for
from tailrace.domain.rules.rulebook import rulebook_of
from tailrace.domain.values import accounts
from tailrace.domain.values.lines import Line
from tailrace.domain.values.money import ByGroup, Cents
from tailrace.domain.values.priority import Layer
from tailrace.domain.values.prorata import add_to, split, split_by_ratio, take
from tailrace.domain.values.ranks import STANDARD, Rank, Ranks
from tailrace.domain.values.revision import Revision
from tailrace.domain.values.stakes import UNSLICED, Parts, Source, Stake


def stakes(state: State, case: DefaultCase, ranks: Ranks, revision: Revision) -> list[Stake]:
    """The stakes of all but the Further Dedicated Amount, as if the open round had not been."""
    undone: dict[str, Cents] = defaultdict(int)
    for line in case.open_lines:
        undone[case.account(line)] += line.amount
    earlier: dict[str, list[Line]] = defaultdict(list)
    for line in case.unrepaid():
        earlier[case.account(line)].append(line)

    assessed = revision.rule(assessments_for)(state, case, revision)

    def holds(account: str) -> Cents:
        return state.balance(account) + undone[account]

    def single(source: Source, party: str, account: str, weights: ByGroup) -> Stake:
        def cut(amount: Cents) -> Parts:
            return {Layer(source): _slices(amount, weights)}

        return _carried_on(case, source, party, holds(account), earlier[account], cut)

    def survivor(member: Member) -> Iterator[Stake]:
        pot, its_ranks = accounts.pot(member.id), ranks.get(member.id, {})
        # A default counts no more than the total that it fixed, so raising it costs nothing.
        undrawn = 0 if state.periods[case.period].closed else undone[pot]
        counted = member.contribution(holds(pot), case.requirement_of(member.id), undrawn)

        def cut(amount: Cents) -> Parts:
            return ranked_parts(case, _slices(amount, case.requirements[member.id]), its_ranks)

        if member.id in case.requirements:
            stake = _carried_on(case, "contribution", member.id, counted, earlier[pot], cut)
            yield replace(stake, drawn=member.drawn - undrawn)
        if member.id not in assessed:
            return
        unused = {g: holds(accounts.assessment(case.period, g, member.id)) for g in case.groups}
        yield Stake("assessments", member.id, sum(unused.values()), 0, _assessed(unused, its_ranks))

    requirement = case.requirements.get(case.member, {})
    # 3.2.1 (3) (ii): an indemnity is not sliced, and goes to the one relevant group.
    agent_weights = dict.fromkeys(case.groups, 1) if case.indemnified else requirement
    found = [
        single("defaulter", case.member, accounts.pot(case.member), requirement),
        single("agent", case.member, accounts.agent(case.id), agent_weights),
        single(
            "dedicated_amount", accounts.HOUSE, accounts.DEDICATED_AMOUNT, case.dedicated_weights
        ),
        single("ssitg", accounts.HOUSE, accounts.SSITG, case.margins),
    ]
    for _, member in sorted(state.members.items()):
        if member.default is None:
            found += survivor(member)
    return [stake for stake in found if stake.amount]


def ranked_parts(case: DefaultCase, slices: ByGroup, ranks: Mapping[str, Rank]) -> Parts:
    """Cut a survivor's slices into junior, standard and senior parts (3.2.1 (7), (9), (13))."""
    if not ranks:
        return {Layer.STANDARD: slices}
    worst = Fraction(0)
    if rulebook_of(case).takes_any_remainder_of_non_bidders:  # 6.2.1 (6) of 2016
        worst = max(rank.junior for rank in ranks.values())
    parts: Parts = defaultdict(dict)
    for group, amount in slices.items():
        rank = ranks.get(group, STANDARD)
        remainder = max(Fraction(0), worst - rank.junior)
        ratios = {
            (Layer.JUNIOR, group): rank.junior,
            (Layer.JUNIOR, UNSLICED): remainder,
            (Layer.STANDARD, group): rank.standard - remainder,
            (Layer.SENIOR, group): rank.senior,
        }
        for (layer, key), part in split_by_ratio(amount, ratios).items():
            add_to(parts[layer], {key: part})
    return dict(parts)


def _slices(amount: Cents, weights: ByGroup) -> ByGroup:
    """The Liquidation Group Ratios. Without any, all of the money waits for the spill-over."""
    return split(amount, weights if any(weights.values()) else {UNSLICED: 1})


def _assessed(unused: ByGroup, ranks: Mapping[str, Rank]) -> Parts:
    """3.2.1 (15), (16): assessments are junior by the DM fraction alone."""
    parts: Parts = defaultdict(dict)
    for group, amount in unused.items():
        if amount:
            junior = ranks.get(group, STANDARD).dm_fraction
            ratios = {Layer.JUNIOR_ASSESSMENTS: junior, Layer.ASSESSMENTS: 1 - junior}
            for layer, part in split_by_ratio(amount, ratios).items():
                parts[layer][group] = part
    return dict(parts)


def _carried_on(
    case: DefaultCase,
    source: Source,
    party: str,
    amount: Cents,
    earlier: list[Line],
    cut: Callable[[Cents], Parts],
) -> Stake:
    """A later round carries on where the earlier ones stopped.

    Slicing only what is left would move money between groups' slices. So what this default amount
    taken is put back, the whole is sliced, and each line is taken off where it came from.
    """
    taken = sum(line.amount for line in earlier)
    parts = cut(amount + taken)
    if not earlier:
        return Stake(source, party, amount, 0, parts)
    spilled: dict[Layer, Cents] = defaultdict(int)
    for line in earlier:
        _, layer, spills = case.step(line.paragraph)
        in_layer = parts.setdefault(layer, {})
        if spills:
            spilled[layer] += line.amount
        else:
            in_layer[line.group] = max(0, in_layer.get(line.group, 0) - line.amount)
    for layer, spilt in spilled.items():
        add_to(parts[layer], take(spilt, parts[layer]), -1)
    left = {
        (layer, group): part
        for layer, in_layer in parts.items()
        for group, part in in_layer.items()
    }
    scaled: Parts = defaultdict(dict)
    for (layer, group), part in take(amount, left).items():
        scaled[layer][group] = part
    return Stake(source, party, amount, taken, dict(scaled))
