"""A member's record in a default's auctions, and the ratios that it stands for."""

from dataclasses import dataclass
from fractions import Fraction

_NONE, _ALL = Fraction(0), Fraction(1)


@dataclass(frozen=True, slots=True)
class Rank:
    """A member's counts in one group, over the default's closed auctions."""

    dm_fraction: Fraction = _NONE
    minimum_units: int = 0
    missed_units: int = 0
    won_units: int = 0
    mandatory_units: int = 0
    mandatory_wins: int = 0
    agent_terminated: bool = False

    @property
    def missed(self) -> Fraction:
        """The Non-Bidding Hedging Auction Ratio, 4.2 (2) (vii)."""
        return Fraction(self.missed_units, self.minimum_units or 1)

    @property
    def remedied(self) -> Fraction:
        """The Remedied Juniorisation Ratio, which cannot exceed the ratio missed, 4.2 (2) (ix)."""
        return min(self.missed, Fraction(self.mandatory_wins, self.mandatory_units or 1))

    @property
    def senior(self) -> Fraction:
        """The Winning Hedging Auction Ratio, 4.2 (2) (x)."""
        return min(_ALL, Fraction(self.won_units, self.minimum_units or 1))

    @property
    def junior(self) -> Fraction:
        if self.agent_terminated:  # 3.2.1 (7) (iii)
            return _ALL
        return min(1 - self.senior, max(self.dm_fraction, self.missed - self.remedied))

    @property
    def standard(self) -> Fraction:
        return 1 - self.junior - self.senior


Ranks = dict[str, dict[str, Rank]]  # By member, then group.
STANDARD = Rank()
# 3.2.1 (15) names only non-bidders, so its assessments are not junior.
ORPHANED = Rank(agent_terminated=True)
