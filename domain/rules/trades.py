"""When the house may trade outside an auction against its committee's advice (4.3.1)."""

from dataclasses import replace

from tailrace.domain.aggregates.default_case import DefaultCase, Trade
from tailrace.domain.aggregates.state import State
from tailrace.domain.rules.claims import net_losses
from tailrace.domain.rules.reckoning import reckon
from tailrace.domain.rules.standing import facts_of
from tailrace.domain.values.errors import Refused
from tailrace.domain.values.money import Cents
from tailrace.domain.values.prorata import add_to


def trades_since_loss(case: DefaultCase) -> list[Trade]:
    """In business time, so that restating the loss does not make its later trades disappear."""
    return case.trades[case.trades_in_loss :]


def require_survivors_spared(
    state: State, case: DefaultCase, group: str, cost: Cents, against: str
) -> None:
    """Try the determined loss, plus the net cost of this trade and of those since then."""
    losses = dict(case.losses)
    add_to(losses, {group: cost})
    for trade in trades_since_loss(case):
        add_to(losses, {trade.group: trade.cost - trade.price})
    net = net_losses(case.groups, losses, case.margin, case.clients.closed_out)
    facts = facts_of(state)
    tried = [replace(one, net_losses=net) if one.id == case.id else one for one in facts.defaults]
    if not case.charges_survivors(
        reckon(replace(facts, defaults=tried)).outcomes[case.id].cover.lines
    ):
        return
    if case.loss_position is None:
        raise Refused(
            "4.3.1",
            f"{against}, and without the defaulter's margin it cannot be shown that "
            "this one spares the survivors",
            "Determine the loss and the margin first, with `determine_loss`.",
        )
    raise Refused(
        "4.3.1",
        f"{against}, and with this one the loss reaches survivors' contributions",
        "Hold a DM auction first. The cost of a trade already made belongs in `determine_loss`.",
    )
