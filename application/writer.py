"""Getting a submission into the store exactly once, among other writers and lost connections."""

import json
import random
import time
from collections.abc import Callable
from datetime import datetime
from functools import partial
from hashlib import sha256
from typing import Any

from tailrace.application.booking import Draft, drafting
from tailrace.application.chain import EventRow, Head
from tailrace.application.journal import Journal, Progress
from tailrace.application.reader import Reader
from tailrace.application.store import Conflict, InDoubt, Interrupted
from tailrace.application.submission import Submission
from tailrace.domain.values.errors import Refused, StoreUnavailable
from tailrace.projections.log import log_entry
from tailrace.projections.receipts import Applied, Preview

# Retries are bounded by time and not by count: among many writers, one command may need dozens.
CONFLICT_SECONDS = 60
RECONNECT_SECONDS = 30
_CACHE_TROUBLE = "Snapshots could not be stored, so queries slow down. `tailrace rebuild` says why."


class Unconfirmed(StoreUnavailable):
    """The one error after which commands may be in the log."""

    ADVICE = (
        "The commands may or may not be booked: look at the log, or apply them again if they have "
        "ids or an idempotency key."
    )


class _Outage:
    """The time that a booking gives a failover. It runs from the first failure."""

    def __init__(self) -> None:
        self._deadline: float | None = None

    def wait(self) -> bool:
        self._deadline = self._deadline or time.monotonic() + RECONNECT_SECONDS
        time.sleep(0.2)
        return time.monotonic() < self._deadline


class Writer:
    def __init__(
        self, reader: Reader, clock: Callable[[], datetime], progress: Progress | None
    ) -> None:
        self._drafting = partial(drafting, progress=progress)
        self._reader, self._store, self._clock = reader, reader.store, clock

    def preview(self, submission: Submission, actor: str) -> Preview:
        with self._reader.reading(may_be_new=True) as journal:
            ledger = journal.ledger  # A new one gets its id only when it is booked.
            with self._drafting(journal, submission, actor, self._clock()) as (drafted, _):
                return Preview(
                    **_receipt(journal, drafted),
                    ledger=ledger,
                    dry_run=True,
                    entries=[log_entry(entry) for entry in drafted.entries],
                    fingerprint=_fingerprint(drafted),
                )

    def apply(self, submission: Submission, actor: str, expect: str | None = None) -> Applied:
        if self._store.read_only:
            raise StoreUnavailable(f"{self._store.name} was opened read-only")
        deadline, outage = time.monotonic() + CONFLICT_SECONDS, _Outage()
        while True:
            try:
                if receipt := self._try(submission, actor, expect, outage):
                    return receipt
            except Unconfirmed:
                raise
            except StoreUnavailable as error:
                # An address that has never answered is more likely wrong than failing over.
                may_return = isinstance(error, Interrupted) and self._reader.identity.found
                if not (may_return and outage.wait()):
                    raise StoreUnavailable(_sentences(error, "Nothing was booked.")) from error
                continue
            if time.monotonic() > deadline:
                raise StoreUnavailable(
                    f"other writers kept {self._store.name} busy for {CONFLICT_SECONDS} s; "
                    "nothing was booked"
                )
            time.sleep(random.uniform(0, 0.02))

    def _try(
        self, submission: Submission, actor: str, expect: str | None, outage: _Outage
    ) -> Applied | None:
        """None if another writer was first."""
        with self._reader.writing() as journal:
            head = journal.head
            with self._drafting(journal, submission, actor, self._clock()) as (drafted, trial):
                _require_as_shown(drafted, expect)
                if drafted.rows and not self._commit(drafted.rows, head, outage):
                    return None
                if drafted.skipped and not drafted.rows:
                    self._confirm_repeat()
                trial.keep()
            self._reader.identity.found = journal.ledger
            if not self._extend_cache(journal):
                drafted.notices.append(_CACHE_TROUBLE)
            return Applied(**_receipt(journal, drafted), ledger=journal.ledger, dry_run=False)

    def _confirm_repeat(self) -> None:
        """Saying "already booked" acknowledges it too, and its standby may never have had it."""
        try:
            self._store.confirm()
        except InDoubt as error:
            raise Unconfirmed(_sentences(error, Unconfirmed.ADVICE)) from error

    def _extend_cache(self, journal: Journal) -> bool:
        """The commands are safe by now, so trouble with the cache is not reported as theirs."""
        try:
            return not (journal.cut() and journal.cache.trouble)
        except StoreUnavailable:
            self._reader.forget()
            return False

    def _commit(self, rows: list[EventRow], after: Head, outage: _Outage) -> bool:
        """False if the log has moved on without these rows."""
        if not self._store.exists():
            self._store.initialise()
        try:
            self._store.append(rows, after)
        except Conflict:
            return False
        except InDoubt as doubt:
            return self._settle(doubt, rows, after, outage)
        return True

    def _settle(self, doubt: InDoubt, rows: list[EventRow], after: Head, outage: _Outage) -> bool:
        """The same rows can be offered again safely: their positions can be taken only once."""
        while outage.wait():
            try:
                try:
                    self._store.append(rows, after)
                except Conflict:
                    # A write whose answer was lost conflicts with itself.
                    if not self._store.holds(rows[-1]):
                        return False
                    self._store.confirm()
                return True
            except Interrupted:
                continue
            except StoreUnavailable:
                break
        raise Unconfirmed(_sentences(doubt, Unconfirmed.ADVICE)) from doubt


def _sentences(error: Exception, outcome: str) -> str:
    return f"{str(error).rstrip('.')}. {outcome}"


def _receipt(journal: Journal, drafted: Draft) -> dict[str, Any]:
    return {
        "position": journal.head.position,
        "drill": journal.is_drill,
        "applied": len(drafted.entries),
        "skipped": drafted.skipped,
        "first_booked": drafted.first_booked,
        "notices": drafted.notices,
        "table": drafted.table,
    }


def _require_as_shown(drafted: Draft, expect: str | None) -> None:
    if expect is not None and drafted.entries and expect != _fingerprint(drafted):
        reason = "the ledger has moved on, and this would no longer book what was shown"
        raise Refused("confirmation", reason, "Look at it again.")


def _fingerprint(drafted: Draft) -> str:
    """Of what would be booked, leaving out when, where and by whom."""
    outcome = [
        [entry.header.command, *([e.topic, e.model_dump(mode="json")] for e in entry.decided)]
        for entry in drafted.entries
    ]
    return sha256(json.dumps(outcome, sort_keys=True).encode()).hexdigest()
