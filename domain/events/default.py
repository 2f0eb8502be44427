"""What happens in a default."""

from datetime import date
from typing import Literal

from tailrace.domain.events.base import Event, Movement
from tailrace.domain.values.clients import ClientAccount
from tailrace.domain.values.cover import Difference
from tailrace.domain.values.kinds import RecoveryOrigin
from tailrace.domain.values.lines import Line
from tailrace.domain.values.money import ByGroup, Cents
from tailrace.domain.values.priority import Basis, RulebookId
from tailrace.domain.values.ranks import Ranks
from tailrace.domain.values.stakes import FurtherShare, Means, Stake, Working


class DefaultEvent(Event):
    default: str


class DefaultMovement(Movement, DefaultEvent):
    pass


class Terminated(DefaultEvent):
    """It fixes the version, the groups, the requirements and the margins for this default."""

    topic = "default.terminated.v1"
    clause = "3.2"
    is_decision = True

    member: str
    period: int
    rulebook: RulebookId
    dedicated_amount_basis: Basis
    indemnified: bool
    groups: list[str]
    margins: ByGroup
    requirements: dict[str, ByGroup]
    contributions: dict[str, Cents]


class LossDetermined(DefaultEvent):
    topic = "default.loss_determined.v1"
    clause = "3.2"

    losses: ByGroup
    margin: ByGroup
    claims: ByGroup


class LossDeterminedWithClients(LossDetermined):
    """`losses` and `margin` are of the defaulter's own account. The claims are of all."""

    topic = "default.loss_determined.v2"

    clients: dict[str, ClientAccount]


def clients_in(event: LossDetermined) -> dict[str, ClientAccount]:
    return event.clients if isinstance(event, LossDeterminedWithClients) else {}


class LossDeterminedForAgent(LossDeterminedWithClients):
    """The claims include `inherited`: indemnities that the defaulter owes as a clearing agent."""

    topic = "default.loss_determined.v3"

    inherited: ByGroup


class Ported(DefaultEvent):
    topic = "default.account_ported.v1"
    clause = "EMIR Article 48 (5), (6)"

    account: str
    to: str


class ClientPaid(DefaultMovement):
    topic = "default.client_paid.v1"
    clause = "EMIR Article 48 (7)"

    account: str
    amount: Cents


class SecuritiesRealised(DefaultMovement):
    """Before revision 3: what the defaulter's securities fetched, and the open round's part.

    The postings are the gain or loss on that part. A loss on the rest is added to the claims.
    """

    topic = "default.securities_realised.v1"
    clause = "3.2.1 (1)"

    fetched: dict[str, Cents]
    in_open_round: dict[str, Cents]
    higher_loss: ByGroup


class ProceedsStated(DefaultMovement):
    """What the defaulter's securities fetched. What its pot cannot bear joins the claims."""

    topic = "default.securities_realised.v2"
    clause = "3.2.1 (1)"

    fetched: dict[str, Cents]
    higher_loss: ByGroup


class SsitgAdvanced(DefaultEvent):
    topic = "default.ssitg_advanced.v1"
    clause = "3.1.3 (2)"

    before_paragraph: int
    indicators: list[str]


class Reckoned(DefaultMovement):
    """A default's whole reckoning, with its workings. It posts the difference to what was booked.

    The claims include the indemnities `inherited`. `earlier` has what each earlier default takes,
    by account. `limits` has what an account can pay where that is below its stake, and `capped` the
    lines that this cut short. `due_again` is left out of the lines, since an earlier revision paid
    that money out.
    """

    topic = "default.realised.v2"
    clause = "3.2.1"
    is_decision = True

    order: list[int]
    claims: ByGroup
    inherited: ByGroup
    ranks: Ranks
    earlier: dict[str, dict[str, Cents]]
    means: dict[str, Means]
    stakes: list[Stake]
    further: dict[str, FurtherShare]
    limits: dict[str, Cents]
    workings: list[Working]
    lines: list[Line]
    capped: list[Line]
    due_again: list[Line]
    passed_on: Cents
    equity: ByGroup
    set_off: ByGroup
    repaid: list[Line]
    equity_repaid: Cents
    difference: Difference


class Realised(DefaultMovement):
    """Before revision 3: the whole open round. The postings are the change since its last state."""

    topic = "default.realised.v1"
    clause = "3.2.1"
    is_decision = True

    round: int
    order: list[int]
    claims: ByGroup
    ranks: Ranks
    stakes: list[Stake]
    further: dict[str, FurtherShare]
    workings: list[Working]
    lines: list[Line]


class StakesLimited(DefaultEvent):
    """Before revision 3: some party had less left than the stake that a round was shared on.

    `limits` has what each such account could pay. `capped` has the lines that this cut short.
    """

    topic = "default.stakes_limited.v1"
    clause = "3.2.2"

    limits: dict[str, Cents]
    capped: list[Line]


class RoundEnded(DefaultEvent):
    """Before revision 3."""

    topic = "default.round_ended.v1"

    round: int
    because: str


class Recovered(DefaultMovement):
    topic = "default.recovered.v1"
    clause = "3.2.3"
    is_decision = True

    amount: Cents
    origin: RecoveryOrigin


class RecoverySetOff(DefaultMovement):
    topic = "default.recovery_set_off.v1"
    clause = "3.2.3"
    is_decision = True

    amounts: ByGroup


class Repaid(DefaultMovement):
    """`owed` is what each paragraph reached had unrepaid, which is the divisor of its shares."""

    topic = "default.repaid.v1"
    clause = "3.2.3"
    is_decision = True

    owed: dict[int, Cents]
    lines: list[Line]


class IndemnityInherited(DefaultEvent):
    """A clearing agent's settled default takes on more of its members' indemnities."""

    topic = "default.indemnity_inherited.v1"
    clause = "3.2.1 (3) (ii)"

    inherited: ByGroup  # All that it owes so.
    claims: ByGroup


class LossFell(DefaultMovement):
    """A settled default's claims are below what covers them. That much is free for other uses."""

    topic = "default.loss_fell.v1"
    clause = "3.2.3"

    amounts: ByGroup


class EquityPutUp(DefaultMovement):
    """For a default that is not settled. Its reckoning uses as much of this as it needs."""

    topic = "default.equity_put_up.v1"
    clause = "Circular 066/16, section 2"
    is_decision = True

    amount: Cents


class EquityReturned(DefaultMovement):
    """What was put up and is not in use, at the settlement."""

    topic = "default.equity_returned.v1"
    clause = "Circular 066/16, section 2"

    amount: Cents


class EquityUsed(DefaultMovement):
    topic = "default.equity_used.v1"
    clause = "Circular 066/16, section 2"
    is_decision = True

    amounts: ByGroup


class EquityRepaid(DefaultMovement):
    topic = "default.equity_repaid.v1"
    clause = "3.2.3"

    amount: Cents
    by: Literal["recovery", "indemnity", "lower_loss"]


class IndemnityUsed(DefaultMovement):
    """It adds to paragraph 3 of a settled default. `passed_on` joins the agent's own default."""

    topic = "default.indemnity_used.v1"
    clause = "3.2.1 (3) (ii)"
    is_decision = True

    lines: list[Line]
    passed_on: Cents


class IndemnityRepaid(DefaultMovement):
    """A recovery pays an agent back what its indemnity had repaid of the house's equity."""

    topic = "default.indemnity_repaid.v1"
    clause = "3.2.3"

    amount: Cents


class SurplusPaid(DefaultMovement):
    topic = "default.surplus_paid.v1"
    clause = "3.2.3"

    amount: Cents


class Finalised(DefaultEvent):
    topic = "default.finalised.v1"
    clause = "3.3.1"

    on: date


class Settled(DefaultEvent):
    """It and every earlier default are finalised. Before revision 3, finalising was enough."""

    topic = "default.settled.v1"
    clause = "3.2"

    on: date


class AgentAssessed(DefaultEvent):
    topic = "default.agent_assessed.v1"
    clause = "3.3.1 (1)"
    is_decision = True

    amount: Cents
    due: date


class AgentDemandWithdrawn(DefaultEvent):
    topic = "default.agent_demand_withdrawn.v1"
    clause = "3.3.1 (1)"

    amount: Cents
    reason: str


class AgentDemandReceived(DefaultEvent):
    topic = "default.agent_demand_received.v1"
    clause = "3.3.1 (1)"

    on: date
    was_due: date
    due: date


class AgentPaid(DefaultMovement):
    topic = "default.agent_paid.v1"
    clause = "3.2.1 (3)"

    amount: Cents


class AgentMoneyReturned(DefaultMovement):
    topic = "default.agent_money_returned.v1"
    clause = "3.2.1 (3)"


class TradeRecorded(DefaultEvent):
    topic = "default.trade_recorded.v1"
    clause = "4.2 (1), 4.3.1 (1)"

    kind: Literal["hedging", "independent"]
    group: str
    description: str
    counterparty: str | None
    price: Cents
    cost: Cents


class CashSettled(DefaultMovement):
    topic = "default.cash_settled.v1"
    clause = "4.4"

    group: str
    amounts: dict[str, Cents]
    reason: str
