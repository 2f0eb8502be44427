"""Questions that write nothing: what if, and what under another rulebook."""

from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta

from tailrace.application.booking import Terms, drafting
from tailrace.application.journal import Journal
from tailrace.application.moment import NOW, Moment
from tailrace.application.replay import Progress, through
from tailrace.application.submission import Submission
from tailrace.application.views import view_at
from tailrace.domain.aggregates.fold import replay
from tailrace.domain.aggregates.state import State
from tailrace.domain.aggregates.undo import copied
from tailrace.domain.commands.base import Command
from tailrace.domain.commands.catalogue import parse_command
from tailrace.domain.commands.corrections import Correction
from tailrace.domain.commands.deciding import carry_out
from tailrace.domain.commands.default import Finalise, Realise
from tailrace.domain.commands.ending import CoverFromEquity
from tailrace.domain.events.default import Terminated
from tailrace.domain.rules.posting import awaiting_realise, realisation_due
from tailrace.domain.rules.revisions import NEWEST, stamp_of
from tailrace.domain.rules.rulebook import RULEBOOKS
from tailrace.domain.values.errors import Malformed, Refused
from tailrace.domain.values.stamp import Stamp
from tailrace.domain.values.times import local
from tailrace.projections.difference import Comparison, Difference, difference
from tailrace.projections.report import change
from tailrace.projections.waterfall import party_totals, waterfall


def what_if(
    journal: Journal,
    submission: Submission,
    moment: Moment,
    clock: datetime,
    progress: Progress | None = None,
) -> Difference:
    view = view_at(journal, moment, clock)
    before = replace(view, state=copied(view.state))
    if moment == NOW:
        terms = Terms(is_only_tried=True, allow_future=True, progress=progress)
        with drafting(journal, submission, "what-if", clock, terms) as (drafted, _):
            return difference(before, replace(view, state=journal.state()), drafted.notices)
    state = view.state
    notices: list[str] = []
    with state.on_trial():
        for number, (where, command) in enumerate(submission.commands, start=1):
            at = command.at or max(state.at, moment.at or state.at)
            try:
                _try_in_the_past(
                    state, command, Stamp(journal.head.position + number, at, NEWEST), notices
                )
            except Refused as error:
                error.where = where
                raise
        return difference(before, view, notices)


def _try_in_the_past(state: State, command: Command, stamp: Stamp, notices: list[str]) -> None:
    if isinstance(command, Correction):
        raise Refused("corrections", "a correction can only be tried on the present ledger")
    if stamp.at < state.at:
        reason = f"{local(stamp.at)} is before the moment that it is tried on, {local(state.at)}"
        raise Refused("late facts", reason)
    carry_out(state, command, stamp, notices)


def compare(
    journal: Journal,
    default: str,
    rulebook: str | None,
    basis: str | None,
    moment: Moment,
    clock: datetime,
    progress: Progress | None = None,
) -> Comparison:
    """Decide everything since the termination again, with this one default under other rules."""
    booked = view_at(journal, moment, clock)
    case = booked.state.default(default)
    terms = {
        "rulebook": rulebook or case.rulebook_id,
        "dedicated_amount_basis": basis or case.dedicated_amount_basis,
    }
    if terms["rulebook"] not in RULEBOOKS:
        raise Malformed(f"the rulebook is one of {', '.join(sorted(RULEBOOKS))}, not {rulebook!r}")
    if terms["dedicated_amount_basis"] not in ("all_groups", "relevant_groups"):
        raise Malformed(f"the basis is all_groups or relevant_groups, not {basis!r}")

    upto, until = journal.bounds(moment)
    start = case.terminated_at - timedelta(microseconds=1)
    later = journal.replay(upto, start)
    state, later.progress = later.advance(through(start)), progress
    notices, revisions = [], set()
    for entry in later.entries(through(until)):
        if entry.command is None:
            continue
        if default not in state.defaults:
            events = [
                event.model_copy(update=terms)
                if isinstance(event, Terminated) and event.default == default
                else event
                for event in entry.outcome
            ]
            replay(state, events, stamp_of(entry))
            continue
        revisions.add(entry.header.rules)
        try:
            _decide_anew(
                state, parse_command(entry.command), stamp_of(entry)._replace(revision=NEWEST)
            )
        except Refused as refusal:
            notices.append(f"Left out {entry}: {refusal.reason}.")
    if revisions - {NEWEST}:
        notices.append(
            f"Entries of earlier revisions were decided under revision {NEWEST} here, which may "
            "itself change who pays."
        )

    if realisation_due(booked.state, case):
        notices.append("A realisation is due. Both sides are shown as if it were booked.")
        booked = replace(booked, state=copied(booked.state))
    for side in (booked.state, state):
        if realisation_due(side, side.defaults[default]):
            with suppress(Refused):  # Until its loss is determined.
                carry_out(side, Realise(default=default), Stamp(side.last_entry, side.at, NEWEST))
    case = booked.state.defaults[default]
    paid, would_pay = party_totals(case), party_totals(state.defaults[default])
    return Comparison(
        **booked.heading,
        **terms,
        default=default,
        booked_rulebook=case.rulebook_id,
        parties={
            party: change(paid.get(party, (0, 0))[0], would_pay.get(party, (0, 0))[0])
            for party in sorted(paid | would_pay)
        },
        equity=change(case.equity.total, state.defaults[default].equity.total),
        uncovered=change(
            sum(booked.state.uncovered(case).values()),
            sum(state.uncovered(state.defaults[default]).values()),
        ),
        notices=notices,
        waterfall=waterfall(replace(booked, state=state), default),
    )


def _decide_anew(state: State, command: Command, stamp: Stamp) -> None:
    """Under other rules a realisation may be due where none was. It changes no one's charge."""
    is_ending = isinstance(command, Finalise | CoverFromEquity)
    for case in state.unsettled() if is_ending else awaiting_realise(state):
        is_needed = not is_ending or case.finalised_on or case.id == vars(command)["default"]
        if is_needed and case.loss_position and realisation_due(state, case):
            carry_out(state, Realise(default=case.id), stamp)
    with state.on_trial() as trial:
        carry_out(state, command, stamp)
        trial.keep()
