"""What each party brings to a round: its money, cut into slices and ranked parts.

Ordinary business goes on during a default, and must not move its loss. If LARCH pays 40 of its 100
and then leaves with the other 60, the round is still shared as if it had 100. That is its *stake*:
the most that it has had in the round. Its *limit* is the 40 that it can really pay.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial

from tailrace.domain.aggregates.default_case import DefaultCase
from tailrace.domain.aggregates.member import Member
from tailrace.domain.aggregates.state import State
from tailrace.domain.rules.parts import assessed_parts, ranked_parts, slices_of
from tailrace.domain.rules.retired import house
from tailrace.domain.rules.retired.differences import Revision
from tailrace.domain.rules.retired.liability import assessments_for
from tailrace.domain.rules.rulebook import rulebook_of
from tailrace.domain.values import accounts
from tailrace.domain.values.lines import Line
from tailrace.domain.values.money import ByGroup, Cents
from tailrace.domain.values.priority import Layer
from tailrace.domain.values.prorata import add_to, take
from tailrace.domain.values.ranks import Ranks
from tailrace.domain.values.stakes import Parts, Source, Stake


def shared_on(case: DefaultCase, account: str, available: Cents) -> Cents:
    return max(available, case.rounds.highest.get(account, 0))


def drawn_before_close(state: State, case: DefaultCase) -> dict[str, Cents]:
    """Under 2016 a period can close before its defaults do, and the pots are then refilled.

    For those defaults, what the period has drawn stays drawn, or they would take it twice.
    """
    period, drawn = state.periods[case.period], dict[str, Cents]()
    for other in state.defaults_of(period) if period.closed else []:
        lines = other.rounds.unrepaid(other.repaid) + (
            [] if other is case else other.rounds.open_lines
        )
        add_to(drawn, other.paid_by_account(lines))
    return drawn


class Stakes:
    """The stakes of all but the Further Dedicated Amount, as if the open round had not been.

    `less` is money, by account, that is about to be paid out and so no longer counts.
    """

    def __init__(
        self,
        state: State,
        case: DefaultCase,
        ranks: Ranks,
        revision: Revision,
        less: Mapping[str, Cents],
    ) -> None:
        self._state, self._case, self._ranks, self._revision = state, case, ranks, revision
        self._less, self._in_round = less, case.paid_by_account(case.rounds.open_lines)
        self._earlier: dict[str, list[Line]] = defaultdict(list)
        for line in case.rounds.unrepaid(case.repaid):
            self._earlier[case.account(line)].append(line)
        self._drawn_before_close = revision.rule(drawn_before_close)(state, case)
        self.limits: dict[str, Cents] = {}  # By account, where that is below its stake.
        found = [*self._of_defaulter(), *self._of_house(), *self._of_survivors()]
        self.all = [stake for stake in found if stake.amount]

    def contribution(self, member: Member, paying: Cents = 0) -> Cents:
        """At most the requirement that the default fixed, so raising that costs nothing."""
        held = self._held(accounts.pot(member.id)) + paying
        bound = self._case.requirement_of(member.id) - member.drawn + self._put_back(member)
        return max(0, min(held, bound))

    def ranked(self, member: str, amount: Cents) -> Parts:
        slices = slices_of(amount, self._case.requirements[member])
        return ranked_parts(rulebook_of(self._case), slices, self._ranks.get(member, {}))

    def _held(self, account: str) -> Cents:
        return (
            self._state.balance(account)
            + self._in_round.get(account, 0)
            - self._less.get(account, 0)
        )

    def _put_back(self, member: Member) -> Cents:
        """By how much this default counts less as drawn than the member's account does."""
        pot = accounts.pot(member.id)
        if self._state.periods[self._case.period].closed:
            return -self._drawn_before_close.get(pot, 0)
        return self._in_round.get(pot, 0)

    def _staked(self, account: str, available: Cents) -> Cents:
        stake = self._revision.rule(shared_on)(self._case, account, available)
        if stake > available:
            self.limits[account] = max(available, self._in_round.get(account, 0))
        return stake

    def _unranked(
        self, source: Source, party: str, account: str, amount: Cents, weights: ByGroup
    ) -> Stake:
        def cut(whole: Cents) -> Parts:
            return {Layer(source): slices_of(whole, weights)}

        return _carried_on(self._case, source, party, amount, self._earlier[account], cut)

    def _of_defaulter(self) -> Iterator[Stake]:
        case, pot, agent = (
            self._case,
            accounts.pot(self._case.member),
            accounts.agent(self._case.id),
        )
        requirement = case.requirements.get(case.member, {})
        yield self._unranked("defaulter", case.member, pot, self._held(pot), requirement)
        # 3.2.1 (3) (ii): an indemnity is not sliced, and goes to the one relevant group.
        weights = dict.fromkeys(case.groups, 1) if case.indemnified else requirement
        yield self._unranked("agent", case.member, agent, self._held(agent), weights)

    def _of_house(self) -> Iterator[Stake]:
        case, rule = self._case, self._revision.rule
        layers: list[tuple[Source, str, ByGroup]] = [
            ("dedicated_amount", accounts.DEDICATED_AMOUNT, case.dedicated_weights(case.groups)),
            ("ssitg", accounts.SSITG, case.margins),
        ]
        for source, layer, weights in layers:
            stake = self._staked(layer, rule(house.counted)(case, layer, self._held(layer)))
            earlier = sum(line.amount for line in self._earlier[layer])
            stake = rule(house.at_most)(case, layer, stake, earlier)
            yield self._unranked(source, accounts.HOUSE, layer, stake, weights)

    def _of_survivors(self) -> Iterator[Stake]:
        state, case = self._state, self._case
        assessed = self._revision.rule(assessments_for)(state, case, self._revision)
        for name, member in sorted(state.members.items()):
            if member.default is not None:
                continue
            if name in case.requirements:
                pot, cut = accounts.pot(name), partial(self.ranked, name)
                amount = self._staked(pot, self.contribution(member))
                stake = _carried_on(case, "contribution", name, amount, self._earlier[pot], cut)
                yield replace(stake, drawn=member.drawn - self._put_back(member))
            if name in assessed and assessed[name].delivered:
                held_in = {g: accounts.assessment(case.period, g, name) for g in case.groups}
                unused = {g: self._staked(a, self._held(a)) for g, a in held_in.items()}
                parts = assessed_parts(unused, self._ranks.get(name, {}))
                yield Stake("assessments", name, sum(unused.values()), 0, parts)


def _carried_on(
    case: DefaultCase,
    source: Source,
    party: str,
    amount: Cents,
    earlier: list[Line],
    cut: Callable[[Cents], Parts],
) -> Stake:
    """A later round carries on where the earlier ones stopped.

    Slicing only what is left would move money between groups' slices. So what this default has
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
