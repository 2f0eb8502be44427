"""The steps of a default: terminate, determine the loss, realise, recover, finalise."""

from datetime import datetime
from typing import Annotated

from pydantic import Field

from tailrace.domain.aggregates.default_case import DefaultCase
from tailrace.domain.aggregates.state import State
from tailrace.domain.commands.base import Command, Fields
from tailrace.domain.commands.fields import (
    Amount,
    Count,
    Groups,
    Id,
    Payment,
    Per,
    Reason,
    Signed,
    Version,
)
from tailrace.domain.events.base import Effects, Notice
from tailrace.domain.events.default import (
    LossDetermined,
    LossDeterminedForAgent,
    LossDeterminedWithClients,
    SsitgAdvanced,
    Terminated,
)
from tailrace.domain.rules import capped_period, posting, repayment, settlement
from tailrace.domain.rules.claims import CLOSE_OUT, closed_out, net_losses
from tailrace.domain.rules.closing import close_first
from tailrace.domain.rules.figures import figures_of
from tailrace.domain.rules.indemnity import pass_on_indemnities, require_passed_on
from tailrace.domain.rules.liability import lapse_demands
from tailrace.domain.rules.notices import (
    say_if_groundless,
    say_if_no_margins,
    say_what_is_inherited,
)
from tailrace.domain.rules.order import agent_indemnifies
from tailrace.domain.rules.reckoning.waterfall import claims_of
from tailrace.domain.rules.rulebook import in_force, rulebook_of
from tailrace.domain.rules.standing import inherited
from tailrace.domain.values.clients import ClientAccount
from tailrace.domain.values.errors import Refused, require_new
from tailrace.domain.values.money import eur
from tailrace.domain.values.priority import Layer
from tailrace.domain.values.times import day


class Terminate(Command):
    """Terminate a member on its termination events, and open a default in the relevant groups."""

    command = "terminate"

    default: Id
    member: Id
    groups: Groups
    rulebook: Version | None = None

    def decide(self, state: State, at: datetime) -> Effects:
        defaulter = state.survivor(self.member, "3.2")
        require_new("default", self.default, state.defaults)
        state.fund.require_groups(self.groups)
        rulebook = in_force(day(at), self.rulebook)
        indemnified = defaulter.indemnified and agent_indemnifies(state, defaulter)
        if indemnified and len(self.groups) > 1:
            reason = "an indemnified member's default has one relevant group, the one with repos"
            raise Refused("3.2.1 (3) (ii)", reason)
        members = [
            member
            for _, member in sorted(state.members.items())
            if member.default is None and member.total_requirement
        ]
        yield from say_if_groundless(defaulter)
        yield from close_first(state, day(at), "terminate")
        figures = figures_of(rulebook.id)
        yield from capped_period.start_or_extend(state, day(at), members, figures)
        # 3.4.2: from its release date a leaver has no stake, whether or not that is booked.
        members = [m for m in members if m is defaulter or not state.is_past_release(m, day(at))]
        yield Terminated(
            default=self.default,
            member=self.member,
            period=len(state.periods),
            rulebook=rulebook.id,
            dedicated_amount_basis=state.fund.dedicated_amount_basis,
            indemnified=indemnified,
            groups=self.groups,
            margins=state.fund.margins,
            requirements={member.id: member.requirement for member in members},
            contributions=state.contributions_unrealised(member.id for member in members),
        )
        case = state.defaults[self.default]
        yield from say_if_no_margins(case)
        yield from lapse_demands(state)
        yield from pass_on_indemnities(state, case)
        yield from posting.forfeit_assessments(state, case)
        yield from say_what_is_inherited(state, case)


class ClientFigures(Fields):
    losses: Per[Signed]
    margin: Per[Amount] | None = None


class DetermineLoss(Command):
    """State the close-out loss and margin of the defaulter and its clients, replacing the last."""

    command = "determine_loss"

    default: Id
    losses: Per[Signed]
    margin: Per[Amount] | None = None
    clients: Per[ClientFigures] | None = None

    def decide(self, state: State, at: datetime) -> Effects:
        case = state.default(self.default)
        margin = self.margin or {}
        if case.settled_on:
            yield from pass_on_indemnities(state, case)
            require_passed_on(state, case)
        owed = inherited(state, case)  # Such an indemnity makes its group relevant.
        also = owed | case.losses | case.margin
        case.require_relevant((group for group in self.losses | margin if group not in also), "3.2")
        clients = {
            account: closed_out(case, account, figures.losses, figures.margin or {})
            for account, figures in (self.clients or {}).items()
        }
        _require_clients_not_overpaid(case, clients)
        net = net_losses(case.groups, self.losses, margin, clients)
        claims = claims_of(net, owed, case.sales.lost)
        is_lower = any(claims.get(group, 0) < claim for group, claim in case.claims.items())
        # A loss that must be determined again before any posting cannot itself wait for one.
        awaiting, posts = posting.awaiting_realise(state), not posting.awaiting_new_loss(state)
        yield from say_what_is_inherited(state, case)
        if dropped := [name for name in case.clients.closed_out if name not in clients]:
            yield Notice(
                f"The last figures had accounts that these have not: {', '.join(dropped)}."
            )
        loss = LossDetermined(default=case.id, losses=self.losses, margin=margin, claims=claims)
        if owed:
            yield LossDeterminedForAgent(**vars(loss), clients=clients, inherited=owed)
        else:
            yield LossDeterminedWithClients(**vars(loss), clients=clients) if clients else loss
        if case.settled_on:
            yield from settlement.meet_restated_claims(state, case)
        elif is_lower and posts:
            yield from posting.relieve_overcharged(state, awaiting)


def _require_clients_not_overpaid(case: DefaultCase, clients: dict[str, ClientAccount]) -> None:
    for name, paid in case.clients.paid.items():
        if (clients[name].surplus if name in clients else 0) < paid:
            reason = (
                f"account {name} has been paid {eur(paid)}, which is more than these figures owe it"
            )
            raise Refused(
                CLOSE_OUT, reason, "Keep its surplus, and add the rest to the defaulter's own loss."
            )


class Realise(Command):
    """Post the difference between the reckoning, on all facts so far, and what is booked."""

    command = "realise"

    default: Id

    def decide(self, state: State, at: datetime) -> Effects:
        case = state.unsettled_default(self.default, "3.2.1")
        settlement.require_loss(case)
        yield from posting.post(state, case)


class Recover(Command):
    """Record money recovered from the defaulter, and repay it in reverse order."""

    command = "recover"

    default: Id
    amount: Payment

    def decide(self, state: State, at: datetime) -> Effects:
        if (case := state.default(self.default)).settled_on:
            yield from repayment.recover(state, case, self.amount, "payment")
        else:
            awaiting = posting.awaiting_realise(state)
            yield repayment.received(case, self.amount, "payment")
            yield from posting.true_up(state, awaiting, case)


class Finalise(Command):
    """Record that the last terminated transaction is liquidated and the process is over."""

    command = "finalise"

    default: Id

    def decide(self, state: State, at: datetime) -> Effects:
        case = state.unfinalised_default(self.default, "3.3.1")
        yield from settlement.finalise(state, case, day(at))


class AdvanceSsitg(Command):
    """Use the SSITG earlier, after a cash settlement with a recovery indicator triggered."""

    command = "advance_ssitg"

    default: Id
    before_paragraph: Count
    indicators: Annotated[list[Reason], Field(min_length=1)]

    def decide(self, state: State, at: datetime) -> Effects:
        case = state.unsettled_default(self.default, "3.1.3 (2)")
        if not rulebook_of(case).has_layer(Layer.SSITG):
            raise Refused("3.1.3 (2)", f"rulebook {case.rulebook_id} has no SSITG")
        if self.before_paragraph not in (5, 7, 9):
            raise Refused("3.1.3 (2)", "the SSITG can move before paragraph 5, 7 or 9")
        if not case.cash_settlements:
            yield Notice(
                f"No cash settlement is recorded in default {case.id}. 3.1.3 (2) lets the SSITG "
                "move only when the house uses such a right (`record_cash_settlement`)."
            )
        yield SsitgAdvanced(
            default=case.id, before_paragraph=self.before_paragraph, indicators=self.indicators
        )
