"""Trades that close out a defaulter's book (4.2 (1), 4.3.1 (1), 4.4).

They are recorded beside the determined loss and never added to it: the house's figure has them.
"""

from datetime import datetime
from typing import Literal

from tailrace.domain.aggregates.default_case import DefaultCase
from tailrace.domain.aggregates.state import State
from tailrace.domain.commands.base import Command
from tailrace.domain.commands.fields import Amount, Id, Per, Reason, Signed, Text
from tailrace.domain.events.base import Effects
from tailrace.domain.events.default import CashSettled, TradeRecorded
from tailrace.domain.rules.duties import inform_bafin
from tailrace.domain.rules.trades import require_survivors_spared
from tailrace.domain.values import accounts
from tailrace.domain.values.errors import Refused


class _Trade(Command):
    default: Id
    group: Id
    description: Reason
    price: Signed
    cost: Amount = 0
    counterparty: Text | None = None

    def case(self, state: State, rule: str) -> DefaultCase:
        case = state.unsettled_default(self.default, rule)
        case.require_relevant([self.group], rule)
        return case

    def recorded(self, kind: Literal["hedging", "independent"]) -> TradeRecorded:
        return TradeRecorded(
            default=self.default,
            kind=kind,
            group=self.group,
            description=self.description,
            counterparty=self.counterparty,
            price=self.price,
            cost=self.cost,
        )


class RecordHedgingTrade(_Trade):
    """Record a hedging transaction, the price that the house received, and its costs."""

    command = "record_hedging_trade"

    def decide(self, state: State, at: datetime) -> Effects:
        self.case(state, "4.2 (1)")
        yield self.recorded("hedging")


class RecordIndependentTrade(_Trade):
    """Record a trade made outside an auction, the price that the house received, and its costs."""

    command = "record_independent_trade"

    terms_fixed: bool = False

    def decide(self, state: State, at: datetime) -> Effects:
        case = self.case(state, "4.3.1")
        advice = state.governance.advice_against_trading(case.id, self.group)
        if advice and not self.follows_dm_auction(state):
            against = f"the committee advised against independent trades ({advice.id})"
            if not self.terms_fixed:
                reason = f"{against}, so the terms must be fixed beforehand (`terms_fixed`)"
                raise Refused("4.3.1", reason)
            cost = self.cost - self.price
            require_survivors_spared(state, case, self.group, cost, against)
        yield self.recorded("independent")
        if advice:
            yield from inform_bafin(state, advice, at)

    def follows_dm_auction(self, state: State) -> bool:
        return any(
            (auction.default, auction.group, auction.status) == (self.default, self.group, "closed")
            for auction in state.dm_auctions.values()
        )


class RecordCashSettlement(Command):
    """Record a cash settlement as decided: what each member receives, or pays if negative."""

    command = "record_cash_settlement"

    default: Id
    group: Id
    amounts: Per[Signed]
    reason: Reason

    def decide(self, state: State, at: datetime) -> Effects:
        state.unsettled_default(self.default, "4.4").require_relevant([self.group], "4.4")
        for name in self.amounts:
            state.survivor(name, "4.4")
        yield CashSettled(
            default=self.default,
            group=self.group,
            amounts=self.amounts,
            reason=self.reason,
            postings=accounts.transfers(
                (accounts.elsewhere("cash settlement"), accounts.outside(name), amount)
                for name, amount in self.amounts.items()
            ),
        )
