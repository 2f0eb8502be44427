"""An investment loss's shares and refunds, item by item."""

from collections.abc import Iterator

from tailrace.domain.events.entry import Entry
from tailrace.domain.events.losses import InvestmentLossReduced, InvestmentLossShared
from tailrace.domain.rules.investment import in_eur
from tailrace.domain.values import accounts
from tailrace.domain.values.money import Cents, euros
from tailrace.projections.explanation.arithmetic import n, share
from tailrace.projections.explanation.model import (
    Explained,
)
from tailrace.projections.report import View


def explain_investment_loss(view: View, name: str) -> Iterator[Explained]:
    def item(entry: Entry, title: str, party: str, amount: Cents, steps: list[str]) -> Explained:
        return Explained(
            kind="investment_loss",
            title=title,
            clause=entry.outcome[0].clause,
            party=party,
            amount=euros(amount),
            revision=entry.header.rules,
            steps=steps,
            readings=["investment-loss", "rounding"],
            positions=[entry.position],
        )

    for entry in view.history.of_aggregate(f"loss:{name}"):
        event = entry.outcome[0]
        if isinstance(event, InvestmentLossShared):
            for currency, sharing in event.currencies.items():
                bearers = {
                    member: in_eur(cash, sharing.rate) for member, cash in sharing.cash.items()
                }
                cash, shared = sum(bearers.values()), sum(sharing.shares.values())
                bearers[accounts.HOUSE] = sharing.own_available
                for party, amount in sharing.shares.items():
                    steps = [
                        f"The loss is {currency} {n(sharing.loss)} at {sharing.rate}. Members' "
                        f"cash of {n(cash)} and the house's {n(sharing.own_available)} bear "
                        f"{n(shared)}.",
                        "Its share: "
                        f"{share(shared, bearers[party], sum(bearers.values()), amount)}.",
                    ]
                    yield item(entry, f"Share of the loss in {currency}", party, amount, steps)
        elif isinstance(event, InvestmentLossReduced):
            for title, amounts in (("Refund", event.refunded), ("Share waived", event.waived)):
                step = _recovery(entry, event, amounts)
                for party, amount in amounts.items():
                    yield item(entry, title, party, amount, [step])


def _recovery(entry: Entry, event: InvestmentLossReduced, amounts: dict[str, Cents]) -> str:
    recovered = f"Of {event.currency} {n(event.amount)} recovered"
    if entry.header.rules == 1:
        basis = "paid" if amounts is event.refunded else "still owes"
        return f"{recovered}, {n(sum(amounts.values()))} goes pro rata to what each {basis}."
    back = sum(event.refunded.values()) + sum(event.waived.values())
    return (
        f"{recovered}, {n(back)} goes pro rata to the shares that are left, paid or not. It lowers "
        "what a member still owes first, and the rest is refunded."
    )
