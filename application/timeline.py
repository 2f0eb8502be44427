"""Deciding a command at its place in business time.

Most commands are dated now, and are decided on the present state. A late fact is decided on the
state of its own time. Every later entry is then decided again, under the revision that it records,
and must come out as it was recorded. If one does not, the fact is refused and that entry is named.

Say the log has a release of CEDAR's 10m of excess on 6 May, and today a higher requirement for
CEDAR arrives, dated 5 May:

    1. go back to the state of 5 May, and queue the release;
    2. decide the requirement there;
    3. decide the release again. CEDAR now has no excess, so the requirement is refused.

A correction works alike, but the mistaken entry is left out of the queue. The queue is a `Replay`,
so it streams, and deciding again stops where the state is back to what a snapshot recorded.
"""

from datetime import datetime, timedelta

from tailrace.application.guard import subject_of
from tailrace.application.journal import Journal
from tailrace.application.replay import Order, Progress, Replay, Trail, through
from tailrace.domain.aggregates.approvals import REQUIRE_APPROVAL
from tailrace.domain.aggregates.fold import replay
from tailrace.domain.aggregates.state import Decision, State
from tailrace.domain.aggregates.undo import copied
from tailrace.domain.commands.bank import RECORDS, InstructPayments
from tailrace.domain.commands.base import Command
from tailrace.domain.commands.catalogue import parse_command
from tailrace.domain.commands.corrections import Correction, Restate
from tailrace.domain.commands.deciding import Watch, carry_out
from tailrace.domain.commands.notices import IssueNotices
from tailrace.domain.events.base import Event
from tailrace.domain.events.entry import Entry, EntryReversed
from tailrace.domain.rules.duties import require_same_duty
from tailrace.domain.rules.posting import require_not_reckoned
from tailrace.domain.rules.revisions import NEWEST, stamp_of
from tailrace.domain.values.errors import Refused
from tailrace.domain.values.prorata import add_to
from tailrace.domain.values.stamp import Stamp
from tailrace.domain.values.times import END, local

_RECORDS = [kind.command for kind in RECORDS]
# A file's late facts are normally checked one by one, since the ledger can be viewed between any
# two: a withdrawal that overdraws must not be excused by the payment after it. These commands do
# not look at any balance. If the queue holds no others, one check at the end finds the same faults.
_INDEPENDENT_OF_AMOUNTS = (
    "admit_member",
    "pay_contribution",
    "record_trading",
    "set_margins",
    "set_requirement",
    *_RECORDS,
)


_PRESENT = through(END)


def _depends_on_amounts(later: Replay) -> bool:
    return any(command not in _INDEPENDENT_OF_AMOUNTS for command in later.commands_ahead())


class Timeline:
    """It changes the journal's own state, so a caller that may go on puts that on trial."""

    def __init__(
        self,
        journal: Journal,
        progress: Progress | None = None,
        trail: Trail | None = None,
        watch: Watch | None = None,
    ) -> None:
        self._journal, self._progress, self._trail = journal, progress, trail
        self._watch = watch  # Of the new commands only.
        self._state = journal.state()
        self._cursor = journal.latest  # The business time that the state stands at.
        self._decision: Decision | None = self._state.last_decision
        # Entries after the cursor that are still to be decided again. A run of late facts in
        # rising order, such as an imported table, so costs one pass and not one each.
        self._later: Replay | None = None
        self._check_after_each, self._rewinds = False, 0
        self.again = 0  # How many entries were decided again.
        self.notices: list[str] = []  # Of the command that was decided last.
        # Of the fact that sent the cursor back: its place in the input, the revision that decides
        # it, and the duties as they were without it.
        self._cause, self._revision, self._duties = "", NEWEST, self._state.duties.by_id

    @property
    def is_at_present(self) -> bool:
        return self._later is None

    def decide(
        self, command: Command, now: datetime, revision: int, where: str = ""
    ) -> tuple[datetime, list[Event]]:
        """The business time and the events of the journal's next entry."""
        position, self.notices = self._journal.head.position + 1, []
        if command.corrects and not self._journal.entry(command.corrects):
            raise Refused("corrections", f"there is no entry at position {command.corrects}")
        if isinstance(command, Correction):
            return self._correct(command, position, revision, where)
        at = command.at or now
        if (decision := self._decision) and at < decision.at:
            raise Refused(
                "late facts",
                f"{local(at)} is before a decision that is already in the log",
                f"That is the entry at position {decision.position} ({decision.what}), "
                f"of {local(decision.at)}.",
            )
        if at < self._cursor:
            self._rewind(at, revision, where)
        if self._later:
            self._advance(through(at))
        self._cursor = at
        stamp = Stamp(position, at, revision)
        events = carry_out(self._state, command, stamp, self.notices, self._watch)
        self._decision = self._state.last_decision
        if self._later and self._check_after_each:
            self._check_later(self._later, revision, where)
        return at, events

    def pass_over(self, at: datetime, revision: int) -> None:
        """For a next entry that has no outcome, and that is dated no earlier than any other."""
        self._advance()
        self._cursor = at
        replay(self._state, [], Stamp(self._journal.head.position + 1, at, revision))

    def finish(self) -> None:
        """Bring the state back to the present."""
        self._advance()
        self._cursor = self._journal.latest
        self._journal.adopt(self._state)
        self._rewinds = 0

    def _check_later(self, later: Replay, revision: int, where: str) -> None:
        self._cause, self._revision = where, revision
        self._check_after_each = _depends_on_amounts(later)
        if not self._check_after_each:
            return
        if self._rewinds == 1:
            self._advance()
            self._cursor = self._journal.latest
            return
        # A second late fact is likely one of a table's. The queue is then decided on trial, so
        # that the next need not go back and apply all those before it again.
        with self._state.on_trial():
            present = later.fork().advance(through(END), self._decide_again)
            self._duties = copied(present.duties.by_id)

    def _rewind(self, until: datetime, revision: int, where: str) -> Replay:
        self._advance()
        self._duties, self._revision = self._state.duties.by_id, revision
        later = self._journal.replay(self._journal.head.position, until)
        later.progress = self._progress
        self._state, later.trail = later.advance(through(until)), self._trail
        self._later, self._cause = later, where
        self._check_after_each = _depends_on_amounts(later)
        self._rewinds += 1
        return later

    def _advance(self, until: Order = _PRESENT) -> None:
        if later := self._later:
            self._state = later.advance(until, self._decide_again)
            self._later = None if later.is_done else later

    def _decide_again(self, state: State, entry: Entry) -> None:
        stamp = stamp_of(entry)
        self.again += 1
        if entry.command is None or entry.command["command"] in _RECORDS:
            replay(state, [], stamp)
            return
        try:
            if stamp.revision < NEWEST:
                require_not_reckoned(state, entry.outcome)
            events = carry_out(state, parse_command(entry.command), stamp)
            if events == entry.outcome:
                if self._revision > 1:  # Revision 1 let a late fact renumber the falls.
                    require_same_duty(self._duties, state, events)
                return
            effect = "would have had another outcome"
        except Refused as refusal:
            effect = f"would have been refused: {refusal.reason} ({refusal.rule})"
        error = Refused(
            "late facts",
            "a later entry depends on things as they were recorded",
            f"With this change, {entry} of {local(entry.header.at)} {effect}. "
            "`reverse` that entry first, or book the change at the present time.",
        )
        error.where, error.in_the_way = self._cause, entry.position
        raise error

    def _correct(
        self, command: Correction, position: int, revision: int, where: str
    ) -> tuple[datetime, list[Event]]:
        mistaken = self._mistaken(command)
        replacement = parse_command(command.replacement) if isinstance(command, Restate) else None
        was_at, slot = mistaken.order
        at = (replacement.at if replacement else None) or was_at
        undone: dict[str, int] = {}
        for event in mistaken.outcome:
            add_to(undone, event.moved, -1)
        events: list[Event] = [
            EntryReversed(
                position=mistaken.position,
                at=was_at,
                slot=slot,
                reason=command.reason,
                postings={account: amount for account, amount in undone.items() if amount},
            )
        ]
        start = min(at, was_at) - timedelta(microseconds=1)
        self._rewind(start, revision, where).leave_out(mistaken)
        self._advance((at, slot - 1))
        stamp = Stamp(position, at, revision)
        if replacement:
            events += carry_out(self._state, replacement, stamp, self.notices, self._watch)
        else:
            replay(self._state, [], stamp)
        self._advance()
        self._cursor = max(self._journal.latest, at)
        self._decision = self._state.last_decision
        return at, events

    def _mistaken(self, command: Correction) -> Entry:
        journal = self._journal
        if (entry := subject_of(journal, command)) is None:
            named = f"with the id {command.entry_id!r}"
            named = f"at position {command.position}" if command.position else named
            raise Refused("corrections", f"there is no entry {named}")
        if entry.on_proposal:
            hint = "A proposal that is pending can be withdrawn or rejected."
            raise Refused("corrections", f"{entry} books nothing that could be corrected", hint)
        replacement = command.replacement if isinstance(command, Restate) else {}
        if REQUIRE_APPROVAL in (entry.header.command["command"], replacement.get("command")):
            reason = "what needed a second person in the past cannot be corrected"
            raise Refused("corrections", reason, "Book or propose a new `require_approval`.")
        if InstructPayments.command in (
            entry.header.command["command"],
            replacement.get("command"),
        ):
            reason = "a payment file may have left the house, so it cannot be corrected"
            raise Refused("corrections", reason, "If it was never sent, book `record_rejection`.")
        if replacement.get("command") == IssueNotices.command:
            hint = "Reverse the entry, and then book `issue_notices`."
            raise Refused("corrections", "notices cannot be issued in the past", hint)
        if entry.command is None:
            hint = "Book the reversed command again, with a new id."
            raise Refused("corrections", f"{entry} is itself only a reversal", hint)
        if by := journal.reversals([entry.position], journal.head.position):
            reason = f"{entry} was already corrected at position {by[entry.position]}"
            raise Refused("corrections", reason)
        return entry
