"""Fields 4.1 and 18.4 of the CPMI-IOSCO public quantitative disclosure."""

from datetime import date
from decimal import Decimal
from fractions import Fraction

from tailrace.domain.rules.liability import (
    callable_for_next_default,
)
from tailrace.domain.rules.revisions import NEWEST
from tailrace.domain.values import accounts
from tailrace.domain.values.money import Cents, euros, nearest
from tailrace.domain.values.prorata import add_to
from tailrace.projections.balances import assessments_held
from tailrace.projections.report import Part, Report, View, maybe_euros


class DisclosedField(Part):
    """In EUR for 4.1, and in percent for 18.4. Null where the ledger does not know."""

    value: Decimal | None
    title: str
    basis: str


class Disclosure(Report):
    as_of: date
    clearing_members: int
    largest_five: Decimal | None
    largest_ten: Decimal | None
    fields: dict[str, DisclosedField]


def disclosure(view: View) -> Disclosure:
    state = view.state
    members = [m for m in state.members.values() if m.default is None and not m.released]
    provided: dict[str, Cents] = {}
    for member in members:
        add_to(provided, {member.provider: state.contribution(member)})
    ranked = sorted(provided.values(), reverse=True)
    five, ten = (
        euros(nearest(Fraction(10_000 * sum(ranked[:count]), sum(ranked)))) if any(ranked) else None
        for count in (5, 10)
    )
    amounts = {
        "4.1.1": (
            "Prefunded: own capital before members'",
            "The Dedicated Amount",
            state.balance(accounts.DEDICATED_AMOUNT),
        ),
        "4.1.2": ("Prefunded: own capital alongside members'", "The rulebook has no such layer", 0),
        "4.1.3": (
            "Prefunded: own capital after members'",
            "The SSITG",
            state.balance(accounts.SSITG),
        ),
        "4.1.4": (
            "Prefunded: contributions required",
            "Survivors' requirements",
            sum(m.total_requirement for m in members),
        ),
        "4.1.5": (
            "Prefunded: contributions posted",
            "Survivors' pots, with excess",
            sum(map(state.held, members)),
        ),
        "4.1.6": (
            "Prefunded: other",
            "Assessments delivered and unused",
            sum(assessments_held(state).values()),
        ),
        "4.1.7": (
            "Committed: own or parent funds",
            "The Further Dedicated Amount, without the letter of comfort",
            state.balance(accounts.FURTHER_DEDICATED_AMOUNT),
        ),
        "4.1.8": (
            "Committed: members, for a first default",
            "Liability caps, less what is delivered",
            sum(callable_for_next_default(state, view.today, NEWEST).values()),
        ),
        "4.1.9": (
            "Committed: members, to replenish",
            "The duty to replenish has no fixed amount",
            None,
        ),
        "4.1.10": ("Committed: other", "Not kept in the ledger", None),
    }
    shares = {
        "18.4.1": ("Largest five, of 10 to 24 members", five if 10 <= len(ranked) < 25 else None),
        "18.4.2": ("Largest five, of 25 or more", five if len(ranked) >= 25 else None),
        "18.4.3": ("Largest ten, of 25 or more", ten if len(ranked) >= 25 else None),
    }
    share_basis = "Percent of contributions, with ISA Direct members under their agents"
    return Disclosure(
        **view.heading,
        as_of=view.today,
        clearing_members=len(ranked),
        largest_five=five,
        largest_ten=ten,
        fields={
            number: DisclosedField(value=maybe_euros(cents), title=title, basis=basis)
            for number, (title, basis, cents) in amounts.items()
        }
        | {
            number: DisclosedField(value=percent, title=title, basis=share_basis)
            for number, (title, percent) in shares.items()
        },
    )
