"""All that the reckoning needs to know. Money is by account, as `values.accounts` names them."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Self

from tailrace.domain.values import accounts
from tailrace.domain.values.lines import Line, by_group
from tailrace.domain.values.money import ByGroup, Cents
from tailrace.domain.values.prorata import add_to
from tailrace.domain.values.ranks import Ranks
from tailrace.domain.values.terms import Terms


@dataclass(frozen=True, slots=True)
class Assessed:
    """One member's assessments in a default's capped period (3.3.1)."""

    cap: ByGroup | None  # None once it is no longer liable.
    delivered: ByGroup  # Used or not.
    serves: bool = True  # Not if it had left, or was terminated, by then.


@dataclass(slots=True, kw_only=True)
class Default(Terms):
    """An unsettled default."""

    net_losses: ByGroup  # Less margin, in each relevant group. A surplus is negative.
    survivors: Mapping[str, Cents]  # Each with the total requirement that the termination fixed.
    had: Mapping[str, Cents]  # Survivors' pots and the house's layers, as `Facts.money` then.
    sizes: Mapping[str, Cents]  # Of the house's layers, at the termination.
    unclosed_periods: Collection[int]  # At the termination, with its own.
    penalties: Cents = 0  # Paid since the termination, less those refunded.
    ranks: Ranks = field(default_factory=dict)
    assessed: Mapping[str, Assessed] = field(default_factory=dict)
    indemnified_by: str | None = None
    ssitg_before: int | None = None
    lost_on_securities: ByGroup = field(default_factory=dict)
    equity: Cents = 0  # The total that the house has put up.
    recovered: Cents = 0


@dataclass(frozen=True, slots=True)
class Taking:
    """What a default that was served earlier takes, net of its repayments."""

    default: str
    period: int
    survivors: Mapping[str, Cents]
    by_account: dict[str, Cents]
    further: ByGroup  # Of the Further Dedicated Amount.

    @classmethod
    def of(cls, terms: Terms, survivors: Mapping[str, Cents], unrepaid: list[Line]) -> Self:
        further = by_group(
            line
            for line in unrepaid
            if line.party == accounts.HOUSE
            and terms.account(line) == accounts.FURTHER_DEDICATED_AMOUNT
        )
        return cls(terms.id, terms.period, survivors, terms.paid_by_account(unrepaid), further)


@dataclass(frozen=True, slots=True)
class Facts:
    # All that was put in, less what was paid out and what settled defaults have taken.
    money: Mapping[str, Cents]
    defaults: list[Default]  # In the order of their terminations.
    # Those of the capped periods that the unsettled ones have to do with.
    settled: list[Taking] = field(default_factory=list)
    # By terminated agent: what it owes for settled defaults of the members that it indemnified.
    indemnities: Mapping[str, ByGroup] = field(default_factory=dict)
    # Repayments that revision 1 or 2 paid out. They count as still held.
    paid_out: Mapping[str, Cents] = field(default_factory=dict)

    def up_to(self, default: str) -> Self:
        """Without the defaults after this one, but for agents that take an indemnity over."""
        agents = {one.indemnified_by for one in self.defaults}
        last = max(
            n for n, one in enumerate(self.defaults) if one.id == default or one.member in agents
        )
        return replace(self, defaults=self.defaults[: last + 1])

    def with_money(self, more: Mapping[str, Cents]) -> Self:
        money = dict(self.money)
        add_to(money, more)
        return replace(self, money=money)

    def with_penalty(self, amount: Cents) -> Self:
        defaults = [replace(one, penalties=one.penalties + amount) for one in self.defaults]
        return replace(self.with_money({accounts.DEDICATED_AMOUNT: amount}), defaults=defaults)

    def with_assessments(self, period: int, paid: Mapping[str, ByGroup]) -> Self:
        """As if these members delivered so much more."""

        def after(name: str, one: Assessed) -> Assessed:
            delivered = dict(one.delivered)
            add_to(delivered, paid.get(name, {}))
            return replace(one, delivered=delivered)

        more = {
            accounts.assessment(period, group, name): amount
            for name, amounts in paid.items()
            for group, amount in amounts.items()
        }
        defaults = [
            replace(one, assessed={name: after(name, a) for name, a in one.assessed.items()})
            if one.period == period
            else one
            for one in self.defaults
        ]
        return replace(self.with_money(more), defaults=defaults)
