"""A past moment as it would have looked, had the later corrections been known.

Two kinds of entry put the past right. A reversal, a restatement or a late fact changes history, so
the log as it is today already has the corrected past. A new determination of a loss, or an entry
that `corrects` another, takes effect only at its own time. It is therefore tried out at the moment.
"""

from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta
from typing import NamedTuple

from tailrace.application.journal import Journal
from tailrace.application.moment import NOW, Moment
from tailrace.application.replay import Order, through
from tailrace.application.views import JournalHistory, view_at
from tailrace.domain.aggregates.state import State
from tailrace.domain.events.default import LossDetermined, clients_in
from tailrace.domain.events.entry import Entry
from tailrace.domain.rules.revisions import stamp_of
from tailrace.domain.values.errors import Refused
from tailrace.projections import concerns
from tailrace.projections.report import View


class Later(NamedTuple):
    new: Entry
    old: Entry | None  # A late fact puts no entry right.
    changes_history: bool


def later_corrections(journal: Journal, then: View, moment: Moment, clock: datetime) -> list[Later]:
    """Of a moment's view, in the order of the log."""
    upto, until = journal.bounds(moment)
    if upto >= journal.head.position and until >= journal.latest:
        return []
    now, end = view_at(journal, NOW, clock), _end(journal, moment)

    def was_seen(entry: Entry) -> bool:
        return entry.end <= upto and entry.header.at <= until

    found = {}
    for new, old in concerns.corrections(now):
        if new.reversal and new.end > upto and (was_seen(old) or new.order <= end):
            found[new.position] = Later(new, old, True)
        elif not new.reversal and was_seen(old) and not was_seen(new):
            found[new.position] = Later(new, old, False)
    for new in now.history.late_facts(upto, end[0]):
        if new.order <= end:
            found[new.position] = Later(new, None, True)
    for case in then.state.defaults.values():
        if old_loss := now.history.entry(case.loss_position or 0):
            figures = case.losses, case.margin, case.clients.closed_out
            for new in now.history.of_aggregate(f"default:{case.id}"):
                loss = concerns.first(new, LossDetermined)
                if loss and new.order > max(end, old_loss.order) and not was_seen(new):
                    if (stated := (loss.losses, loss.margin, clients_in(loss))) != figures:
                        found[new.position] = Later(new, old_loss, False)
                    figures, old_loss = stated, new
    undone = now.history.reversals(found)
    return [
        later
        for position, later in sorted(found.items())
        if position not in undone or later.new.reversal
    ]


def corrected_view(journal: Journal, moment: Moment, clock: datetime) -> View:
    view = view_at(journal, moment, clock)
    corrections = later_corrections(journal, view, moment, clock)
    if any(later.changes_history for later in corrections):
        end, head = _end(journal, moment), journal.head.position
        state = journal.replay(head, end[0] - timedelta(microseconds=1)).advance(end)
        view = replace(view, state=state, history=JournalHistory(journal, head, end[0]))
    for later in sorted(corrections, key=lambda later: later.new.order):
        if not later.changes_history:
            _try_out(view.state, later.new)
    return view


def _end(journal: Journal, moment: Moment) -> Order:
    """The moment's place in business order. What merely came next is no correction."""
    upto, until = journal.bounds(moment)
    latest = journal.latest if upto >= journal.head.position else journal.latest_at(upto)
    return through(until) if until < latest else (latest, upto)


def _try_out(state: State, entry: Entry) -> None:
    from tailrace.domain.commands.catalogue import parse_command  # Slow to import.
    from tailrace.domain.commands.deciding import carry_out

    stamp = stamp_of(entry)._replace(at=state.at)
    with suppress(Refused), state.on_trial() as trial:
        carry_out(state, parse_command(entry.command or {}), stamp)
        trial.keep()
