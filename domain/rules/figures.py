"""The numbers in the rulebook, version by version, each with the place where it stands.

A change in the law is a new version with its own dates. A figure that was misread is put right by
a new revision, and the retired rules keep the old one.
"""

from dataclasses import dataclass, replace
from datetime import date
from fractions import Fraction
from typing import Generic, NamedTuple, TypeVar

from tailrace.domain.aggregates.default_case import DefaultCase
from tailrace.domain.aggregates.fund import Fund
from tailrace.domain.aggregates.member import RELEASE_DAYS
from tailrace.domain.rules.rulebook import RULEBOOKS
from tailrace.domain.values.money import EUR, MILLION, Cents
from tailrace.domain.values.priority import RulebookId

T = TypeVar("T")


class Figure(NamedTuple, Generic[T]):
    value: T
    source: str


@dataclass(frozen=True)
class Figures:
    """The names of amounts in cents end in `_eur`."""

    cap_times_requirement: Figure[int]
    period_business_days: Figure[int]
    period_months_at_most: Figure[int]
    further_dedicated_amount_eur: Figure[Cents]
    release_days_after_settlement: Figure[int]
    # A version has one of these two. With the second, it also has medium bids.
    margin_floor_eur: Figure[Cents] | None
    sufficient_within_margins: Figure[Fraction] | None
    penalty_for_whole_group_eur: Figure[Cents]
    penalty_cap_eur: Figure[Cents]
    trading_months_to_be_mandatory: Figure[int]
    volume_months_to_be_appointed: Figure[int]
    survey_weeks: Figure[int]
    committee_notice_months: Figure[int]
    committee_signing_months: Figure[int]
    simulations_a_year_at_most: Figure[int]


_2024 = Figures(
    cap_times_requirement=Figure(2, "3.3.1"),
    period_business_days=Figure(20, "3.3.1"),
    period_months_at_most=Figure(3, "3.3.1"),
    further_dedicated_amount_eur=Figure(300 * MILLION, "3.3.2"),
    release_days_after_settlement=Figure(RELEASE_DAYS, "3.4.2"),
    margin_floor_eur=Figure(3 * MILLION, "4.3.3 (3)"),
    sufficient_within_margins=None,
    penalty_for_whole_group_eur=Figure(100 * 500_000 * EUR, "4.3.3 (5) (a)"),
    penalty_cap_eur=Figure(5 * MILLION, "4.3.3 (5) (a)"),
    trading_months_to_be_mandatory=Figure(3, "4.3.3 (2)"),
    volume_months_to_be_appointed=Figure(3, "4.2 (2) (iii) (c)"),
    survey_weeks=Figure(3, "4.2 (2) (iv)"),
    committee_notice_months=Figure(3, "4.1.8"),
    committee_signing_months=Figure(1, "4.1.7"),
    simulations_a_year_at_most=Figure(3, "4.5"),
)
# Only parts of the earlier texts are published. Where a clause is missing, today's stands in.
_2023 = replace(
    _2024,
    margin_floor_eur=None,
    sufficient_within_margins=Figure(Fraction(1, 2), "4.3.3 (3), as struck out in circular 029/24"),
)
_2016 = replace(
    _2023,
    cap_times_requirement=Figure(2, "6.3 of circular 066/16"),
    period_business_days=Figure(20, "6.3 of circular 066/16"),
    period_months_at_most=Figure(3, "6.3 of circular 066/16"),
    further_dedicated_amount_eur=Figure(300 * MILLION, "6.2.1 (10) of circular 066/16"),
)
_BY_VERSION: dict[RulebookId, Figures] = {
    "2024": _2024,
    "2023": _2023,
    "2022": _2023,
    "2016": _2016,
}

# Circular 066/16 brought these in beside the order of priority, and no later text changes them.
CIRCULAR_IN_FORCE_FROM = date(2016, 6, 15)
MAXIMUM_OWN_CONTRIBUTION = Figure(50 * MILLION, "Clearing Conditions 3.4.6 (ii)")
COMFORT_LIMIT = Figure(600 * MILLION, "Letter of comfort 2")
COMFORT_FUNDING_BANK_DAYS = Figure(3, "Letter of comfort 3")
COMFORT_NOTICE_MONTHS = Figure(3, "Letter of comfort 9")


def comfort_limit(fund: Fund) -> Cents:
    return COMFORT_LIMIT.value if fund.letter_of_comfort is None else fund.letter_of_comfort


def maximum_own_contribution(fund: Fund) -> Cents:
    stated = fund.investment_contribution
    return MAXIMUM_OWN_CONTRIBUTION.value if stated is None else stated


def figures_of(version: RulebookId) -> Figures:
    return _BY_VERSION[version]


def figures_for(case: DefaultCase) -> Figures:
    """Those of the version that the default's termination fixed."""
    return figures_of(case.rulebook_id)


def figures_on(on: date) -> Figures:
    """For business outside a default. Before the first version, that one stands in."""
    begun = (book.id for book in RULEBOOKS.values() if book.first_day <= on)
    return figures_of(next(begun, "2016"))
