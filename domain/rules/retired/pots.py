"""Money into and out of a member's pot (3.1.1, 3.1.2), and whose money it is."""

from tailrace.domain.aggregates.member import Member
from tailrace.domain.aggregates.state import State
from tailrace.domain.rules.retired.differences import Revision
from tailrace.domain.values import accounts
from tailrace.domain.values.accounts import Postings
from tailrace.domain.values.money import Cents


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
