"""Contributions in securities, and what cash and securities earn and cost (3.1.2).

The house gives every value, in EUR and after its haircuts. The ledger prices nothing.
"""

from datetime import datetime
from typing import Literal, Self

from pydantic import model_validator

from tailrace.domain.aggregates.state import State
from tailrace.domain.commands.base import Command
from tailrace.domain.commands.fields import Amount, Id, Payment, Per, Reason
from tailrace.domain.events.base import Effects
from tailrace.domain.events.member import (
    CollateralSubstituted,
    ExpensesReimbursed,
    IncomePassedOn,
    InterestPaid,
    SecuritiesDelivered,
    SecuritiesRevalued,
)
from tailrace.domain.rules.holdings import free_excess
from tailrace.domain.rules.pots import (
    cash_to_take_out,
    contributor,
    paid_by,
    paid_in,
    paid_out,
    payable_to,
)
from tailrace.domain.rules.securities import state_proceeds
from tailrace.domain.values import accounts
from tailrace.domain.values.errors import Refused, find
from tailrace.domain.values.money import Cents, eur
from tailrace.domain.values.prorata import add_to
from tailrace.domain.values.times import day


class DeliverSecurities(Command):
    """Record securities that a member provides as contribution, by id and value."""

    command = "deliver_securities"

    member: Id
    securities: Per[Payment]

    def decide(self, state: State, at: datetime) -> Effects:
        held = contributor(state, self.member).securities
        yield SecuritiesDelivered(
            member=self.member,
            values={name: held.get(name, 0) + value for name, value in self.securities.items()},
            postings=paid_in(state, self.member, sum(self.securities.values())),
        )


class RevalueSecurities(Command):
    """State what a member's securities are worth, or what a defaulter's realised ones fetched."""

    command = "revalue_securities"

    member: Id
    securities: Per[Amount] | None = None
    realised: Per[Amount] | None = None

    @model_validator(mode="after")
    def _states_something(self) -> Self:
        if self.securities is None and not self.realised:
            raise ValueError("expected `securities`, or `realised` for a defaulter")
        return self

    def decide(self, state: State, at: datetime) -> Effects:
        if self.securities is not None:
            yield from self._revalue(state, self.securities)
        if self.realised:
            yield from state_proceeds(state, state.member(self.member), self.realised)

    def _revalue(self, state: State, values: dict[str, Cents]) -> Effects:
        if case := state.defaults.get(state.member(self.member).default or ""):
            gone = case.sales.sold.keys() - state.member(self.member).securities.keys()
            if sold := sorted(gone & values.keys()):
                reason = f"default {case.id} has realised all of {', '.join(sold)}"
                raise Refused("3.2.1 (1)", reason, "State what it fetched in `realised`.")
        member = contributor(state, self.member)
        change = sum(
            value - find(f"security of {member.id} called", name, member.securities)
            for name, value in values.items()
        )
        postings = accounts.transfer(accounts.MARKET, accounts.pot(member.id), change)
        yield SecuritiesRevalued(member=member.id, values=values, postings=postings)


class SubstituteCollateral(Command):
    """Swap cash and securities. What goes out may exceed what comes in only by the excess."""

    command = "substitute_collateral"

    member: Id
    securities_out: Per[Payment] | None = None
    cash_out: Amount = 0
    securities_in: Per[Payment] | None = None
    cash_in: Amount = 0

    def decide(self, state: State, at: datetime) -> Effects:
        member = state.survivor(self.member, "3.1.2 (1)")
        outgoing, incoming = self.securities_out or {}, self.securities_in or {}
        for name, value in outgoing.items():
            if value > (held := find(f"security of {member.id} called", name, member.securities)):
                raise Refused("3.1.2 (1)", f"{member.id} holds only {eur(held)} of {name}")
        if self.cash_out > (cash := cash_to_take_out(state, member)):
            raise Refused("3.1.2 (1)", f"{member.id} holds only {eur(cash)} in cash")
        change = sum(incoming.values()) + self.cash_in - sum(outgoing.values()) - self.cash_out
        if -change > (excess := free_excess(state, member, day(at))):
            reason = (
                f"this takes out {eur(-change)}, but the excess of {member.id} is {eur(excess)}"
            )
            raise Refused("3.4.1", reason)
        values = {name: member.securities.get(name, 0) for name in outgoing | incoming}
        add_to(values, outgoing, -1)
        add_to(values, incoming)
        yield CollateralSubstituted(
            member=member.id,
            values=values,
            postings=(paid_out if change < 0 else paid_in)(state, member.id, abs(change)),
        )


class PassOnIncome(Command):
    """Pass a coupon, dividend or other distribution on a security to the member, or its pot."""

    command = "pass_on_income"

    member: Id
    security: Id
    amount: Payment
    form: Literal["cash", "securities"] = "cash"

    def decide(self, state: State, at: datetime) -> Effects:
        holder = state.member(self.member)
        # A coupon can arrive after its security has been given back, or sold.
        if not (holder.released or holder.default):
            find(f"security of {self.member} called", self.security, holder.securities)
        issuer, member = accounts.elsewhere("issuers"), payable_to(state, self.member)
        yield IncomePassedOn(
            member=self.member,
            security=self.security,
            form=self.form,
            postings=accounts.transfer(issuer, member, self.amount),
        )


class PayInterest(Command):
    """Pay a member interest on its cash. The pot does not change."""

    command = "pay_interest"

    member: Id
    amount: Payment

    def decide(self, state: State, at: datetime) -> Effects:
        state.never_terminated(self.member, "3.1.2 (2) (a)")
        house, member = accounts.outside(accounts.HOUSE), payable_to(state, self.member)
        yield InterestPaid(
            member=self.member, postings=accounts.transfer(house, member, self.amount)
        )


class ChargeExpenses(Command):
    """Have a member reimburse the cost of holding its cash. The pot does not change."""

    command = "charge_expenses"

    member: Id
    amount: Payment
    reason: Reason

    def decide(self, state: State, at: datetime) -> Effects:
        state.never_terminated(self.member, "3.1.2 (2) (c)")
        house, member = accounts.outside(accounts.HOUSE), paid_by(state, self.member)
        yield ExpensesReimbursed(
            member=self.member, postings=accounts.transfer(member, house, self.amount)
        )
