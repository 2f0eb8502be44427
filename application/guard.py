"""Whether a command needs a second person, at the end of the log as it stands."""

from tailrace.application import index
from tailrace.application.journal import Journal
from tailrace.domain.commands.base import Command
from tailrace.domain.commands.corrections import Correction
from tailrace.domain.events.entry import Entry
from tailrace.domain.rules.approval import guarded_in


def guarded_names(journal: Journal, command: Command) -> list[str]:
    if not journal.approvals.guarded:
        return []
    subjects = [journal.entry(command.corrects) if command.corrects else None]
    if isinstance(command, Correction):
        subjects.append(subject_of(journal, command))
    return guarded_in(journal.approvals, command.as_given(), filter(None, subjects))


def subject_of(journal: Journal, correction: Correction) -> Entry | None:
    if correction.position is not None:
        return journal.entry(correction.position)
    return next(iter(journal.find(index.by_id(correction.entry_id or ""))), None)
