"""How a default's claims are met: as the reckoning has it, or as it is booked."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

from tailrace.domain.values import accounts
from tailrace.domain.values.accounts import HOUSE, Postings
from tailrace.domain.values.lines import Line, by_group, net
from tailrace.domain.values.money import ByGroup, Cents
from tailrace.domain.values.prorata import add_to, without_zeros
from tailrace.domain.values.terms import Terms


@dataclass(frozen=True, slots=True)
class Difference:
    """How much more of each part one cover has than another."""

    lines: list[Line]
    equity: Cents
    set_off: Cents
    repaid: list[Line]
    equity_repaid: Cents


@dataclass(frozen=True)
class Cover:
    """No table here but `claims` holds a zero, so that equal covers compare as equal."""

    claims: ByGroup = field(default_factory=dict, compare=False)
    lines: list[Line] = field(default_factory=list)
    equity: ByGroup = field(default_factory=dict)
    set_off: ByGroup = field(default_factory=dict)  # Recoveries that met uncovered loss.
    repaid: list[Line] = field(default_factory=list)
    equity_repaid: Cents = 0
    passed_on: Cents = 0  # Of paragraph 3: what a terminated agent's own default bears.

    @cached_property
    def unrepaid(self) -> list[Line]:
        return net(self.lines, less=self.repaid) if self.repaid else self.lines

    @property
    def covered(self) -> ByGroup:
        covered = by_group(self.lines)
        add_to(covered, self.equity)
        add_to(covered, self.set_off)
        return covered

    @property
    def uncovered(self) -> ByGroup:
        covered = self.covered
        return {group: claim - covered.get(group, 0) for group, claim in self.claims.items()}

    @property
    def equity_unrepaid(self) -> Cents:
        return sum(self.equity.values()) - self.equity_repaid

    @property
    def by_party(self) -> dict[str, Cents]:
        """What each bears, net of repayments. The house's includes its equity."""
        borne = {HOUSE: self.equity_unrepaid}
        for line in self.unrepaid:
            borne[line.party] = borne.get(line.party, 0) + line.amount
        return without_zeros(borne)

    def less(self, other: Self) -> Difference:
        return Difference(
            [] if self.lines == other.lines else net(self.lines, less=other.lines),
            sum(self.equity.values()) - sum(other.equity.values()),
            sum(self.set_off.values()) - sum(other.set_off.values()),
            net(self.repaid, less=other.repaid),
            self.equity_repaid - other.equity_repaid,
        )

    def postings(self, terms: Terms) -> Postings:
        """All that it moves, from a default that has taken nothing."""
        postings = {accounts.covered(terms.id, group): n for group, n in self.covered.items()}
        add_to(postings, terms.paid_by_account(self.unrepaid), -1)
        add_to(
            postings,
            accounts.transfer(accounts.PASSED_ON, accounts.agent(terms.id), self.passed_on),
        )
        postings[accounts.equity(terms.id)] = -self.equity_unrepaid
        postings[accounts.surplus(terms.id)] = -sum(postings.values())  # Recoveries pay the rest.
        return postings
