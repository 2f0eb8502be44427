"""How close-out figures became the claims, account by account."""

from collections.abc import Iterator

from tailrace.domain.aggregates.default_case import DefaultCase
from tailrace.domain.events.entry import Entry
from tailrace.domain.rules.claims import CLOSE_OUT
from tailrace.domain.values.money import euros
from tailrace.projections.explanation.arithmetic import n
from tailrace.projections.explanation.model import Explained


def explain_claims(case: DefaultCase, entry: Entry) -> Iterator[Explained]:
    """`entry` determined the loss that is in force."""
    clients = case.clients.closed_out
    for group, claim in case.claims.items():
        extra = case.sales.lost.get(group, 0)
        loss, margin = case.losses.get(group, 0), case.margin.get(group, 0)
        whose = " on its own account" * bool(clients)
        steps = [f"Close-out loss {n(loss)} − margin {n(margin)}{whose} = {n(loss - margin)}."]
        short = {name: c.shortfall[group] for name, c in clients.items() if group in c.shortfall}
        net = loss - margin + sum(short.values())
        if short:
            added = " + ".join(f"{n(amount)} ({name})" for name, amount in short.items())
            steps.append(f"Its clients' shortfalls add {added}, which makes {n(net)}.")
        if owed := case.inherited.get(group):
            net += owed
            steps.append(f"As a clearing agent it owes {n(owed)} of indemnity, making {n(net)}.")
        if net < 0:
            steps.append("This surplus offsets the other groups' losses.")
        elif offset := net - (claim - extra):
            steps.append(f"Other groups' surpluses offset {n(offset)} of it.")
        if extra:
            steps.append(f"The defaulter's securities fetched {n(extra)} less than was counted.")
        yield Explained(
            kind="claim",
            title="Claim",
            clause="3.2",
            group=group,
            amount=euros(claim),
            revision=entry.header.rules,
            steps=steps,
            readings=[
                "netting",
                *["indemnity"] * bool(owed),
                *["clients"] * bool(clients),
                *["securities-fetched"] * bool(extra),
            ],
            positions=[case.position, entry.position],
        )
    for name, client in clients.items():
        steps = []
        for group in client.losses | client.margin:
            loss, margin = client.losses.get(group, 0), client.margin.get(group, 0)
            steps.append(f"In {group}, loss {n(loss)} − margin {n(margin)} = {n(loss - margin)}.")
        if client.shortfall:
            parts = ", ".join(
                f"{n(amount)} in {group}" for group, amount in client.shortfall.items()
            )
            steps.append(f"Netted over its own groups, it is short by {parts}.")
        else:
            steps.append(
                f"Its surplus of {n(client.surplus)} is the client's, and offsets nothing."
            )
        yield Explained(
            kind="client",
            title=f"{'Shortfall' if client.shortfall else 'Surplus'} of client account {name}",
            clause=CLOSE_OUT,
            amount=euros(client.surplus + sum(client.shortfall.values())),
            revision=entry.header.rules,
            steps=steps,
            readings=["clients"],
            positions=[entry.position],
        )
