"""Money into and out of a member's pot (3.1.1, 3.1.2), and whose money it is."""

from tailrace.domain.aggregates.member import Member
from tailrace.domain.aggregates.state import State
from tailrace.domain.values import accounts
from tailrace.domain.values.accounts import Postings
from tailrace.domain.values.errors import Refused
from tailrace.domain.values.money import Cents, eur
from tailrace.domain.values.revision import Revision


def provider(state: State, member: Member) -> Member:
    """An ISA Direct member's money is its clearing agent's (3.3.1 (2), 3.2.3)."""
    return state.members[member.provider]


def paid_by(state: State, name: str, revision: Revision) -> str:
    """The account that a member's payments come from."""
    return accounts.outside(revision.rule(provider)(state, state.members[name]).id)


def payable_to(state: State, name: str, revision: Revision) -> str:
    """The account that takes what is paid out for a member.

    Nothing is paid out to a defaulter. It joins its pot, where it serves its default.
    """
    member = state.members[name]
    payee = member if member.default else revision.rule(provider)(state, member)
    return accounts.pot(payee.id) if payee.default else accounts.outside(payee.id)


def paid_in(state: State, name: str, amount: Cents, revision: Revision) -> Postings:
    return accounts.transfer(paid_by(state, name, revision), accounts.pot(name), amount)


def paid_out(state: State, name: str, amount: Cents, revision: Revision) -> Postings:
    return accounts.transfer(accounts.pot(name), payable_to(state, name, revision), amount)


def contributor(state: State, name: str) -> Member:
    """A member whose pot is still open. A defaulter's is, until its default is finalised."""
    member = state.member(name)
    if member.default is None:
        return state.survivor(name, "3.1.1")
    state.open_default(member.default, "3.2.3")
    return member


def cash(state: State, member: Member) -> Cents:
    return state.held(member) - sum(member.securities.values())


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
