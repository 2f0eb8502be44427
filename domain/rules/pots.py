"""Money into and out of a member's pot (3.1.1, 3.1.2), and whose money it is."""

from tailrace.domain.aggregates.capped_period import CappedPeriod
from tailrace.domain.aggregates.default_case import DefaultCase
from tailrace.domain.aggregates.member import Member
from tailrace.domain.aggregates.state import State
from tailrace.domain.values import accounts
from tailrace.domain.values.accounts import Postings
from tailrace.domain.values.errors import Refused
from tailrace.domain.values.money import Cents, eur


def paid_by(state: State, name: str) -> str:
    """An ISA Direct member's money is its agent's (3.3.1 (2)), unless that one is terminated."""
    member = state.members[name]
    return accounts.outside(name if state.agent_is_terminated(member) else member.provider)


def payable_to(state: State, name: str) -> str:
    """The account that takes what is paid out for a member (3.2.3).

    Nothing is paid out to a defaulter. It joins its pot, where it serves its default.
    """
    member = state.members[name]
    payee = member if member.default else state.members[member.provider]
    return accounts.pot(payee.id) if payee.default else accounts.outside(payee.id)


def assessments_go_to(state: State, period: CappedPeriod, name: str) -> dict[str, Cents]:
    """The accounts that take a member's assessments back, each with its weight."""
    if state.members[name].default or not (agents := period.assessments[name].paid_by):
        return {payable_to(state, name): 1}
    return {payable_to(state, agent): paid for agent, paid in agents.items()}


def paid_in(state: State, name: str, amount: Cents) -> Postings:
    return accounts.transfer(paid_by(state, name), accounts.pot(name), amount)


def paid_out(state: State, name: str, amount: Cents) -> Postings:
    """What an ISA Direct member has paid itself goes back to it first."""
    own, pot = max(0, min(amount, state.members[name].paid_itself)), accounts.pot(name)
    return accounts.transfers(
        [(pot, accounts.outside(name), own), (pot, payable_to(state, name), amount - own)]
    )


def holder_of_pot(state: State, name: str) -> DefaultCase | None:
    """The last unsettled default in which a member is a survivor. Its pot stays until then."""
    cases = state.unsettled() if state.members[name].fixed else []
    return next((case for case in reversed(cases) if name in case.survivors), None)


def contributor(state: State, name: str) -> Member:
    """A member whose pot is still open. A defaulter's is, until its default is settled."""
    member = state.member(name)
    if member.default is None:
        return state.survivor(name, "3.1.1")
    state.unsettled_default(member.default, "3.2.3")
    return member


def cash(state: State, member: Member) -> Cents:
    return state.held(member) - sum(member.securities.values())


def cash_to_take_out(state: State, member: Member) -> Cents:
    """What a default has taken of a pot of cash can be realised anew, so it counts."""
    if member.securities or not state.unsettled():
        return cash(state, member)
    return state.unrealised().get(accounts.pot(member.id), 0)


def payment(offered: Cents | None, due: Cents, rule: str, payer: str, rest: str = "") -> Cents:
    """The amount of a payment. None means all that is due, and more than that is refused.

    `rest` says how to book what was paid beyond that, if not as the payer's own contribution.
    """
    if offered is not None and offered > due:
        rest = rest or (
            "with `pay_contribution`, where it is excess that can be released. "
            "A member that has left is paid it back outside this ledger"
        )
        reason = f"{eur(offered)} is more than the {eur(due)} due from {payer}"
        raise Refused(rule, reason, f"If it was paid, book what is due here, and the rest {rest}.")
    return due if offered is None else offered
