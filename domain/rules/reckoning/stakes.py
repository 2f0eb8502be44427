"""What each party brings to one default.

Ordinary business goes on during a default, and must not move its loss. Say LARCH had 100 at the
termination, and its bonds then fall to 60. The loss is still shared as if it had 100. That is its
*stake*. The 60 that it can really pay is its *limit*.
"""

from collections.abc import Iterator, Mapping
from fractions import Fraction

from tailrace.domain.rules.parts import assessed_parts, ranked_parts, slices_of
from tailrace.domain.rules.reckoning.facts import Default, Taking
from tailrace.domain.rules.rulebook import rulebook_of
from tailrace.domain.values import accounts
from tailrace.domain.values.accounts import HOUSE
from tailrace.domain.values.money import ByGroup, Cents
from tailrace.domain.values.priority import Layer
from tailrace.domain.values.prorata import add_to, take
from tailrace.domain.values.stakes import FurtherShare, Means, Source, Stake, bound


class Stakes:
    """`has` is what the earlier defaults leave, and `taken` is what the unsettled ones took."""

    def __init__(
        self,
        default: Default,
        groups: list[str],
        has: Mapping[str, Cents],
        taken: Mapping[str, Cents],
        earlier: list[Taking],
    ) -> None:
        self._default, self._groups, self._earlier = default, groups, earlier
        self.ranks = default.ranks
        self.means: dict[str, Means] = {}
        self.further: dict[str, FurtherShare] = {}
        had = {account: n - taken.get(account, 0) for account, n in default.had.items()}
        found = [
            *self._of_defaulter(has),
            *self._of_house(had, has),
            *self._of_survivors(had, has),
            *self._of_assessments(has),
        ]
        self.all = [stake for stake in found if stake.amount]
        # By account, where that is below its stake. No one pays more than it has.
        self.limits = {
            account: has.get(account, 0)
            for stake in self.all
            if (account := _account_of(stake)) and has.get(account, 0) < stake.amount
        }

    def _of_defaulter(self, has: Mapping[str, Cents]) -> Iterator[Stake]:
        """3.2.1 (1) to (4): all of its own money, and then its clearing agent's."""
        default, name = self._default, self._default.member
        requirement = default.requirements.get(name, {})
        yield _sliced("defaulter", name, has.get(accounts.pot(name), 0), requirement)
        # (3) (ii): an indemnity is not sliced, and goes to the one relevant group.
        weights = dict.fromkeys(self._groups, 1) if default.indemnified_by else requirement
        yield _sliced("agent", name, has.get(accounts.agent(default.id), 0), weights)

    def _of_house(self, had: Mapping[str, Cents], has: Mapping[str, Cents]) -> Iterator[Stake]:
        """3.1.3, 3.2.1 (5) and (10): what the house restores or adds serves later terminations."""
        default = self._default
        layers: list[tuple[Source, str, Cents, ByGroup]] = [
            # 4.3.3 (5) (a): a penalty joins the Dedicated Amount.
            (
                "dedicated_amount",
                accounts.DEDICATED_AMOUNT,
                default.penalties,
                default.dedicated_weights(self._groups),
            ),
            ("ssitg", accounts.SSITG, 0, default.margins),
        ]
        for source, layer, penalties, weights in layers:
            means = Means(had.get(layer, 0), has.get(layer, 0), default.sizes.get(layer, 0))
            self.means[layer] = means
            yield _sliced(source, HOUSE, max(0, min(means.had, means.bound) + penalties), weights)

    def _of_survivors(self, had: Mapping[str, Cents], has: Mapping[str, Cents]) -> Iterator[Stake]:
        """3.2.1 (7), (9), (13): a late payment raises a stake, and a fall in value lowers none.

        The bound keeps excess out (3.1.1 (4)), and what is paid to replenish (3.3.1).
        """
        default, rulebook = self._default, rulebook_of(self._default)
        drawing = [one for one in self._earlier if one.period in default.unclosed_periods]
        for name, required in sorted(default.survivors.items()):
            pot = accounts.pot(name)
            drawn = sum(one.by_account.get(pot, 0) for one in drawing)
            most = bound(required, (one.survivors.get(name, 0) for one in drawing), drawn)
            means = Means(min(had.get(pot, 0), most), min(has.get(pot, 0), most), most)
            self.means[pot], amount = means, max(means.had, means.has)
            slices = slices_of(amount, default.requirements[name])
            parts = ranked_parts(rulebook, slices, default.ranks.get(name, {}))
            yield Stake("contribution", name, amount, 0, parts, drawn)

    def _of_assessments(self, has: Mapping[str, Cents]) -> Iterator[Stake]:
        """3.2.1 (15), (16): all that is delivered and unused, and what the house adds to that."""
        default = self._default
        for name, assessed in sorted(default.assessed.items()):
            if assessed.serves and assessed.delivered:
                unused = {
                    g: has.get(accounts.assessment(default.period, g, name), 0)
                    for g in self._groups
                }
                parts = assessed_parts(unused, default.ranks.get(name, {}))
                yield Stake("assessments", name, sum(unused.values()), 0, parts)
        left = has.get(accounts.FURTHER_DEDICATED_AMOUNT, 0)
        self.further = self._further_shares(left)
        # 3.3.2: the limit is for all time, so it scales the groups' shares down.
        amounts = take(left, {group: share.available for group, share in self.further.items()})
        yield Stake("further", HOUSE, sum(amounts.values()), 0, {Layer.ASSESSMENTS: amounts})

    def _further_shares(self, left: Cents) -> dict[str, FurtherShare]:
        """3.2.1 (16) (IV): the house matches the fraction of their caps that members deliver."""
        default, at_start, used = self._default, left, dict[str, Cents]()
        for one in self._earlier:
            if one.period >= default.period:
                at_start += sum(one.further.values())
            if one.period == default.period:
                add_to(used, one.further)
        delivered: ByGroup = {}
        caps: ByGroup = {}
        for assessed in default.assessed.values():
            add_to(delivered, assessed.delivered)
            add_to(caps, assessed.delivered if assessed.cap is None else assessed.cap)
        weights = default.further_weights(self._groups)
        return {
            group: FurtherShare(
                at_start=at_start,
                ratio=Fraction(weights.get(group, 0), sum(weights.values()) or 1),
                delivered=delivered.get(group, 0),
                caps=caps.get(group, 0),
                used=used.get(group, 0),
            )
            for group in self._groups
        }


def _sliced(source: Source, party: str, amount: Cents, weights: ByGroup) -> Stake:
    return Stake(source, party, amount, 0, {Layer(source): slices_of(amount, weights)})


def _account_of(stake: Stake) -> str | None:
    """Of a stake that can be more than its party has."""
    if stake.source == "contribution":
        return accounts.pot(stake.party)
    return {"dedicated_amount": accounts.DEDICATED_AMOUNT, "ssitg": accounts.SSITG}.get(
        stake.source
    )
