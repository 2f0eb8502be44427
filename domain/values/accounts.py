"""The chart of accounts. Money moves only by postings that sum to zero.

An `outside` account stands for the world beyond the fund, and goes negative as its party pays in.
No other account may go below zero. Group ids hold no colon, so every name reads one way.
"""

from collections.abc import Iterable

from tailrace.domain.values.money import Cents

Postings = dict[str, Cents]

HOUSE = "CCP"
DEDICATED_AMOUNT = "house:dedicated_amount"
SSITG = "house:ssitg"
FURTHER_DEDICATED_AMOUNT = "house:further_dedicated_amount"
# The house's own money that is paid into the fund before any default.
HOUSE_LAYERS = (DEDICATED_AMOUNT, SSITG)
MARKET = "outside:other:market"
ESTATES = "outside:other:estates"
# What an agent's own default owes for its ISA Direct member's (3.2.1 (3) (ii)).
PASSED_ON = "outside:other:indemnities passed on"
POT = "pot:"


def pot(member: str) -> str:
    """All that a member holds in the fund: contribution and excess."""
    return POT + member


def holder(account: str) -> str | None:
    """The member whose pot this is, if it is one."""
    return account.removeprefix(POT) if account.startswith(POT) else None


def assessment(period: int, group: str, member: str) -> str:
    """Assessments delivered and not yet used."""
    return f"assessment:{period}:{group}:{member}"


def is_assessment_of(member: str, account: str) -> bool:
    return (
        account.endswith(member) and account.startswith("assessment:") and owner(account) == member
    )


def agent(default: str) -> str:
    """A clearing agent's assessment or indemnity, delivered and not yet used."""
    return f"agent:{default}"


def equity(default: str) -> str:
    """What the house has put up of its equity for an unsettled default, and is not in use."""
    return f"house:equity:{default}"


def covered(default: str, group: str) -> str:
    """What has been set against a group's claim."""
    return f"covered:{default}:{group}"


def default_covered(account: str) -> str | None:
    """The default whose claim this account is set against, if it is one."""
    kind, _, rest = account.partition(":")
    return rest.rpartition(":")[0] if kind == "covered" else None


def surplus(default: str) -> str:
    """Recoveries arrive here, and what stays is owed to the defaulter's estate."""
    return f"surplus:{default}"


def outside(party: str) -> str:
    return f"outside:party:{party}"


def elsewhere(what: str) -> str:
    """A counterpart that is no party to the fund: an estate, an issuer, the market."""
    return f"outside:other:{what}"


def is_outside(account: str) -> bool:
    return account.startswith("outside:")


def owner(account: str) -> str | None:
    """The party whose statement shows this account."""
    kind, _, rest = account.partition(":")
    if kind == "pot":
        return rest
    if kind == "assessment":
        return rest.split(":", 2)[2]
    if kind == "house":
        return HOUSE
    if kind == "outside" and rest.startswith("party:"):
        return rest.removeprefix("party:")
    return None


def transfers(moves: Iterable[tuple[str, str, Cents]]) -> Postings:
    """Net (from, to, amount) moves into one posting per account."""
    postings: Postings = {}
    for source, target, amount in moves:
        postings[source] = postings.get(source, 0) - amount
        postings[target] = postings.get(target, 0) + amount
    return {account: amount for account, amount in postings.items() if amount}


def transfer(source: str, target: str, amount: Cents) -> Postings:
    return transfers([(source, target, amount)])
