"""Money into and out of a member's pot (3.1.1, 3.1.2)."""

from tailrace.domain.aggregates.member import Member
from tailrace.domain.aggregates.state import State
from tailrace.domain.values import accounts
from tailrace.domain.values.errors import Refused
from tailrace.domain.values.money import Cents, eur


def paid_in(member: str, amount: Cents) -> accounts.Postings:
    return accounts.transfer(accounts.outside(member), accounts.pot(member), amount)


def contributor(state: State, name: str) -> Member:
    """A member whose pot is still open. A defaulter's is, until its default is finalised."""
    member = state.member(name)
    if member.default is None:
        return state.survivor(name, "3.1.1")
    state.open_default(member.default, "3.2.3")
    return member


def cash(state: State, member: Member) -> Cents:
    return state.held(member) - sum(member.securities.values())


def payment(offered: Cents | None, due: Cents, rule: str, payer: str) -> Cents:
    """The amount of a payment. None means all that is due, and more than that is refused."""
    if offered is not None and offered > due:
        raise Refused(rule, f"{eur(offered)} is more than the {eur(due)} due from {payer}")
    return due if offered is None else offered
