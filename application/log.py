"""Finding entries in the log, through the index where it reaches."""

from collections.abc import Iterable, Iterator
from datetime import datetime
from heapq import merge
from itertools import groupby, islice

from tailrace.application import index
from tailrace.application.journal import Journal
from tailrace.application.moment import Moment
from tailrace.application.store import Wanted
from tailrace.application.views import JournalHistory
from tailrace.domain.events.approval import PROPOSAL_COMMANDS
from tailrace.domain.events.entry import Entry
from tailrace.domain.values.accounts import HOUSE
from tailrace.domain.values.errors import Unknown, find
from tailrace.domain.values.times import END
from tailrace.projections.log import Log, LogEntry, LogFilter, log_entry
from tailrace.projections.report import View


def read_log(
    journal: Journal,
    view: View,
    moment: Moment,
    wanted: LogFilter,
    *,
    limit: int | None,
    before: int | None,
    after: int | None,
    stored: bool,
) -> Log:
    """The entries that match, oldest first: the first after `after`, or else the latest."""
    upto, until = journal.bounds(moment)
    if wanted.member not in (None, HOUSE, *journal.state().members):
        raise Unknown("member", str(wanted.member), journal.state().members)
    if wanted.command is not None:
        from tailrace.domain.commands.catalogue import COMMANDS  # Slow to import.

        find("command", wanted.command, dict.fromkeys([*COMMANDS, *PROPOSAL_COMMANDS]))
    last, wanted = upto if before is None else min(upto, before - 1), wanted.widened(view)
    sought = list(_in_the_index(wanted, until))
    linked = [e for e in wanted.linked() if (after or 0) < e.position and e.end <= last]
    streams: list[Iterable[Entry]]
    if after is None:
        streams = [journal.candidates_back(one, last, limit and limit + 1) for one in sought]
        linked.reverse()
    else:
        journal.bounds(Moment.parse(after))
        streams = [journal.candidates_after(one, after, last) for one in sought]
    merged = merge(*streams, linked, key=_position, reverse=after is None)
    candidates = (next(same) for _, same in groupby(merged, _position))
    matching = (e for e in candidates if e.header.at <= until and wanted.matches(e))
    entries = sorted(islice(matching, limit), key=_position)
    reversals = journal.reversals((entry.position for entry in entries), upto)
    more = next(matching, None) is not None
    if after is not None:
        # No entry up to the end of the last whole one is left, so the next page can start there.
        whole = next(journal.entries_back(last), None)
        after = entries[-1].end if more else max(after, whole.end if whole else 0)
    return Log(
        **view.heading,
        entries=[log_entry(e, reversals.get(e.position), stored=stored) for e in entries],
        before=entries[0].position if more and after is None else None,
        after=after,
    )


def _position(entry: Entry) -> int:
    return entry.position


def _in_the_index(wanted: LogFilter, until: datetime) -> Iterator[Wanted]:
    subject = wanted.aggregate
    key = None if subject is None or subject == "fund" else index.by_subject(subject)
    members = [index.for_member(name) for name in wanted.members]
    for member in members if members else (None,):
        yield Wanted(until, wanted.command, wanted.actor, key, member)


def read_entry(journal: Journal, position: int, moment: Moment) -> LogEntry | None:
    upto, until = journal.bounds(moment)
    entry = journal.entry(position)
    if entry is None or entry.end > upto or entry.header.at > until:
        return None
    reversed_by = journal.reversals([entry.position], upto).get(entry.position)
    linked = linked_corrections(journal, entry, upto).items()
    put_right_by = next((later for later, stands in linked if stands), None)
    logged = log_entry(entry, reversed_by, stored=True)
    return logged.model_copy(update={"put_right_by": put_right_by})


def linked_corrections(journal: Journal, entry: Entry, upto: int | None = None) -> dict[int, bool]:
    """The entries whose `corrects` names this one, and whether each stands."""
    history = JournalHistory(journal, upto or journal.head.position, END)
    linked = [
        later.position
        for later in history.corrections()
        if entry.position <= (later.command or {}).get("corrects", 0) <= entry.end
    ]
    reversed_by = history.reversals(linked)
    return {position: position not in reversed_by for position in linked}
