"""Booking the difference between the reckoning and what is booked.

loss 100, realise     BIRCH pays 50, and CEDAR 50
CEDAR fails to bid    the reckoning is now CEDAR 100, and nothing is posted
realise               BIRCH gets 50 back, and CEDAR pays 50 more
"""

from collections.abc import Collection, Iterable

from tailrace.domain.aggregates.default_case import DefaultCase
from tailrace.domain.aggregates.state import State
from tailrace.domain.events.base import Effects, Event
from tailrace.domain.events.default import Reckoned
from tailrace.domain.events.period import AssessmentsForfeited
from tailrace.domain.rules.indemnity import pass_on_indemnities
from tailrace.domain.rules.reckoning import Outcome
from tailrace.domain.rules.standing import facts_of, outcome_of, reckoning
from tailrace.domain.values import accounts
from tailrace.domain.values.errors import Refused
from tailrace.domain.values.money import Cents
from tailrace.domain.values.prorata import add_to, without_zeros

_EARLIER_REVISIONS = (1, 2)


def realisation_due(state: State, case: DefaultCase) -> bool:
    if case.settled_on:
        return False
    cover = outcome_of(state, case).cover
    return (
        cover != case.booked
        or without_zeros(cover.claims) != without_zeros(case.claims)
        or case.equity.borne_by_agent > 0
    )


def has_unposted(state: State, case: DefaultCase) -> bool:
    """Also if only the defaulter's own assessments are still to join its pot."""
    return realisation_due(state, case) or outcome_of(state, case).forfeited != case.forfeited


def require_realised(state: State, case: DefaultCase, rule: str) -> None:
    if realisation_due(state, case):
        reason = f"a realisation of default {case.id} would still move money"
        raise Refused(rule, reason, "Book `realise` first.")


def would_move(state: State, case: DefaultCase) -> dict[str, Cents]:
    """How much more each party would bear than it does so far. Less is negative."""
    more = outcome_of(state, case).cover.by_party
    add_to(more, case.booked.by_party, -1)
    return without_zeros(dict(sorted(more.items())))


def post(state: State, *chosen: DefaultCase) -> Effects:
    """For the defaults chosen and each that has anything booked, since they share the pots."""
    for case in awaiting_new_loss(state):
        raise Refused(
            "3.2.1 (3) (ii)",
            f"the loss of default {case.id} was determined before its indemnities were passed on",
            "Book `determine_loss` again, and leave out what it owes as a clearing agent.",
        )
    outcomes, events = reckoning(state).outcomes, []
    for case in state.unsettled():
        outcome = outcomes[case.id]
        if (case.booked.covered or any(case is one for one in chosen)) and (
            realisation_due(state, case)
            or case.booked_under in _EARLIER_REVISIONS
            # A new order with the same lines moves nothing now, but repayment follows it.
            or (case.lines and case.order_used != [step.paragraph for step in outcome.order])
        ):
            events.append(_reckoned(case, outcome))
    for case in state.unsettled():
        yield from pass_on_indemnities(state, case)
        more = dict(outcomes[case.id].forfeited)
        add_to(more, case.forfeited, -1)
        yield from _forfeit(state, case, more)
    yield from events


def awaiting_realise(state: State) -> list[DefaultCase]:
    """Those that an earlier revision booked otherwise. Only `realise` takes them over."""
    earlier = (case for case in state.unsettled() if case.booked_under in _EARLIER_REVISIONS)
    return [case for case in earlier if realisation_due(state, case)]


def awaiting_new_loss(state: State) -> list[DefaultCase]:
    """Under an earlier revision, the house may have counted an agent's indemnities in its loss."""
    earlier = (case for case in state.unsettled() if case.loss_revision in _EARLIER_REVISIONS)
    return [case for case in earlier if outcome_of(state, case).inherited]


def require_not_reckoned(state: State, events: Iterable[Event]) -> None:
    """For an earlier revision's entry, which cannot go on from lines that the reckoning posted."""
    cases = state.unsettled()
    if posted := [case.id for case in cases if case.booked_under > max(_EARLIER_REVISIONS)]:
        auctions, names = state.auctions(), {case.id for case in cases}
        for fields in map(vars, events):
            auction = auctions.get(fields.get("auction", ""))
            if fields.get("default", auction and auction.default) in names:
                reason = f"it is of an earlier revision, and lines of {posted[0]} come before it"
                raise Refused("revision 3", reason)


def true_up(state: State, awaiting: Collection[DefaultCase], *chosen: DefaultCase) -> Effects:
    """Post as part of another command. `awaiting` is what awaited `realise` before that began."""
    for case in awaiting:
        raise Refused(
            "revision 3",
            f"default {case.id} was booked under an earlier revision, and is reckoned otherwise",
            "`status` shows the difference. Book `realise` first.",
        )
    yield from post(state, *chosen)


def relieve_overcharged(state: State, awaiting: Collection[DefaultCase]) -> Effects:
    """No one waits for `realise` to get back what it does not have to bear."""
    if any(
        min([0, *would_move(state, case).values(), *state.uncovered(case).values()]) < 0
        for case in state.unsettled()
        if case.booked.covered
    ):
        yield from true_up(state, awaiting)


def forfeit_assessments(state: State, case: DefaultCase) -> Effects:
    """At its termination, as far as the reckoning and the booked lines both leave them."""
    if any(accounts.is_assessment_of(case.member, account) for account in facts_of(state).money):
        left = outcome_of(state, case).forfeited
        yield from _forfeit(state, case, {a: min(n, state.balance(a)) for a, n in left.items()})


def _forfeit(state: State, case: DefaultCase, amounts: dict[str, Cents]) -> Effects:
    pot = accounts.pot(case.member)
    for number, period in state.periods.items():
        groups = sorted(one.delivered) if (one := period.assessments.get(case.member)) else []
        own = (accounts.assessment(number, group, case.member) for group in groups)
        if postings := accounts.transfers((a, pot, amounts.get(a, 0)) for a in own):
            yield AssessmentsForfeited(period=number, member=case.member, postings=postings)


def _reckoned(case: DefaultCase, outcome: Outcome) -> Reckoned:
    cover, stakes = outcome.cover, outcome.stakes
    postings = cover.postings(case)
    add_to(postings, case.posted(), -1)
    earlier = (one for one in outcome.earlier if one.by_account)
    return Reckoned(
        default=case.id,
        order=[step.paragraph for step in outcome.order],
        claims=cover.claims,
        inherited=outcome.inherited,
        ranks=stakes.ranks,
        earlier={one.default: one.by_account for one in earlier},
        means=stakes.means,
        stakes=stakes.all,
        further=stakes.further,
        limits=stakes.limits,
        workings=outcome.allocation.workings,
        lines=cover.lines,
        capped=outcome.allocation.capped,
        due_again=outcome.due_again,
        passed_on=cover.passed_on,
        equity=cover.equity,
        set_off=cover.set_off,
        repaid=cover.repaid,
        equity_repaid=cover.equity_repaid,
        difference=cover.less(case.booked),
        postings=without_zeros(postings),
    )
