"""What a payment reference asks for, and the commands that pay it."""

from dataclasses import dataclass, field

from tailrace.domain.aggregates.state import State
from tailrace.domain.values.accounts import HOUSE
from tailrace.domain.values.money import Cents, euros, parse_cents
from tailrace.domain.values.payment_references import debt_of
from tailrace.projections.obligations import obligations
from tailrace.projections.report import View

_PAID_WHOLE = "receive_comfort_funding"


@dataclass
class Debt:
    """`due` has each command that would meet some of it, with that amount, the oldest first."""

    payer: str
    what: str
    due: list[tuple[dict[str, str], Cents]] = field(default_factory=list)

    def pay(self, amount: Cents) -> list[tuple[dict[str, str], Cents]]:
        """The commands for as much of an amount as is due. That much is then due no longer."""
        paid = []
        for index, (command, due) in enumerate(self.due):
            part = min(amount, due)
            if command["command"] == _PAID_WHOLE:
                part, fields = due * (part == due), command
            else:
                fields = command | {"amount": str(euros(part))}
            if part:
                paid.append((fields, part))
                self.due[index], amount = (command, due - part), amount - part
        return paid


def debts(view: View) -> dict[str, Debt]:
    """By their number. Those that are paid up are there too, since they may be paid again."""
    found = {debt_of(command): debt for command, debt in _paid_up(view.state)}
    for owed in obligations(view):
        if owed.amount and owed.payable_by != HOUSE:
            due = found.setdefault(
                debt_of(owed.met_by), Debt(owed.party, owed.kind.replace("_", " "))
            ).due
            earlier = due.pop()[1] if due and due[-1][0] == owed.met_by else 0
            due.append((owed.met_by, earlier + parse_cents(owed.amount)))
    return found


def _paid_up(state: State) -> list[tuple[dict[str, str], Debt]]:
    found = []

    def add(payer: str, what: str, command: str, **fields: str) -> None:
        found.append(({"command": command, **fields}, Debt(payer, what)))

    for name, member in state.members.items():
        add(member.provider, f"the contribution of {name}", "pay_contribution", member=name)
        add(member.provider, f"the assessments of {name}", "pay_assessment", member=name)
        add(name, f"the penalties of {name}", "pay_penalty", member=name)
        for loss in state.investment_losses:
            what = f"the share of {name} in loss {loss}"
            add(name, what, "pay_investment_loss", loss=loss, member=name)
    for name, case in state.defaults.items():
        if agent := state.members[case.member].agent:
            add(agent, f"the agent's assessment in {name}", "pay_agent_assessment", default=name)
            add(agent, f"the indemnity in {name}", "pay_indemnity", default=name)
    return found
