"""The Further Dedicated Amount (3.2.1 (16) (IV), 3.3.2)."""

from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction

from tailrace.domain.aggregates.capped_period import Assessment
from tailrace.domain.aggregates.default_case import DefaultCase
from tailrace.domain.aggregates.state import State
from tailrace.domain.rules.retired.differences import Revision
from tailrace.domain.rules.retired.liability import assessments_for, can_be_called, liable
from tailrace.domain.values import accounts
from tailrace.domain.values.lines import Line, by_group
from tailrace.domain.values.money import ByGroup, Cents
from tailrace.domain.values.prorata import add_to, take
from tailrace.domain.values.stakes import FurtherShare


def matched_members(state: State, case: DefaultCase, revision: Revision) -> dict[str, Assessment]:
    """Those whose deliveries the house matches. A leaver that settles owes what was demanded."""
    assessed = {
        name: assessment
        for name, assessment in assessments_for(state, case, revision).items()
        if any(assessment.demanded.values()) and can_be_called(state, state.members[name])
    }
    return liable(state, case, revision) | assessed


def further_shares(state: State, case: DefaultCase, revision: Revision) -> dict[str, FurtherShare]:
    """Each relevant group's share, as if the default's open round had not been."""
    period = state.periods[case.period]
    assessments = revision.rule(matched_members)(state, case, revision).values()
    used: ByGroup = {}
    for other in state.defaults.values():
        if other.period == case.period:
            lines = other.rounds.unrepaid(other.repaid) + (
                [] if other is case else other.rounds.open_lines
            )
            add_to(used, _further(other, lines))
    weights = case.dedicated_weights(case.groups)
    shares = {
        group: FurtherShare(
            at_start=period.further_dedicated_amount,
            ratio=Fraction(weights.get(group, 0), sum(weights.values()) or 1),
            delivered=sum(assessment.delivered.get(group, 0) for assessment in assessments),
            caps=sum(assessment.cap.get(group, 0) for assessment in assessments),
            used=used.get(group, 0),
        )
        for group in case.groups
    }
    return revision.rule(as_matched)(case, shares)


def as_matched(case: DefaultCase, shares: dict[str, FurtherShare]) -> dict[str, FurtherShare]:
    """Within a round, only a new delivery changes the ratio, and not a leaver's trading."""
    return shares | {
        group: replace(shares[group], delivered=last.delivered, caps=last.caps)
        for group, last in case.rounds.matched.items()
    }


def further_left(state: State, case: DefaultCase) -> Cents:
    undone = sum(_further(case, case.rounds.open_lines).values())
    return state.balance(accounts.FURTHER_DEDICATED_AMOUNT) + undone


def further_amounts(state: State, case: DefaultCase, shares: Mapping[str, FurtherShare]) -> ByGroup:
    """3.3.2: the limit is for all time, so it also binds periods that overlap."""
    return take(further_left(state, case), {g: share.available for g, share in shares.items()})


def _further(case: DefaultCase, lines: list[Line]) -> ByGroup:
    return by_group(
        line
        for line in lines
        if line.party == accounts.HOUSE and case.account(line) == accounts.FURTHER_DEDICATED_AMOUNT
    )
