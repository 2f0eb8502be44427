"""Getting a submission into the store exactly once, among other writers and lost connections."""

import json
import random
import time
from collections.abc import Callable
from datetime import datetime
from functools import partial
from hashlib import sha256

from tailrace.application.booking import Draft, drafting
from tailrace.application.chain import EventRow
from tailrace.application.journal import Journal, Progress
from tailrace.application.reader import Reader
from tailrace.application.store import Conflict, Interrupted
from tailrace.application.submission import Submission
from tailrace.domain.values.errors import Refused, StoreUnavailable
from tailrace.projections.log import log_entry
from tailrace.projections.receipts import Applied, Preview

# Retries are bounded by time and not by count: among many writers, one command may need dozens.
CONFLICT_SECONDS = 60
RECONNECT_SECONDS = 15


class Writer:
    def __init__(
        self, reader: Reader, clock: Callable[[], datetime], progress: Progress | None
    ) -> None:
        self._drafting = partial(drafting, progress=progress)
        self._reader, self._store, self._clock = reader, reader.store, clock

    def preview(self, submission: Submission, actor: str) -> Preview:
        with (
            self._reader.writing() as journal,
            self._drafting(journal, submission, actor, self._clock()) as (drafted, _),
        ):
            return Preview(
                position=journal.head.position,
                drill=journal.is_drill,
                applied=len(drafted.entries),
                skipped=drafted.skipped,
                dry_run=True,
                notices=drafted.notices,
                table=drafted.table,
                entries=[log_entry(entry) for entry in drafted.entries],
                fingerprint=_fingerprint(drafted),
            )

    def apply(self, submission: Submission, actor: str, expect: str | None = None) -> Applied:
        if self._store.read_only:
            raise StoreUnavailable(f"{self._store.name} was opened read-only")
        deadline = time.monotonic() + CONFLICT_SECONDS
        while True:
            with self._reader.writing() as journal:
                with self._drafting(journal, submission, actor, self._clock()) as (drafted, trial):
                    _require_as_shown(drafted, expect)
                    if self._commit(drafted.rows):
                        trial.keep()
                if trial.kept:
                    self._extend_cache(journal)
                    return Applied(
                        position=journal.head.position,
                        drill=journal.is_drill,
                        applied=len(drafted.entries),
                        skipped=drafted.skipped,
                        dry_run=False,
                        notices=drafted.notices,
                        table=drafted.table,
                    )
            if time.monotonic() > deadline:
                raise StoreUnavailable(
                    f"other writers kept {self._store.name} busy for {CONFLICT_SECONDS} s; "
                    "nothing was booked"
                )
            time.sleep(random.uniform(0, 0.02))

    def _extend_cache(self, journal: Journal) -> None:
        """The commands are safe by now, so trouble with the cache is not reported as theirs."""
        try:
            journal.cut()
        except StoreUnavailable:
            self._reader.forget()

    def _commit(self, rows: list[EventRow]) -> bool:
        """False if another writer's rows took these positions."""
        if not rows:
            return True
        if not self._store.exists():
            self._store.initialise()
        deadline = time.monotonic() + RECONNECT_SECONDS
        while True:
            # The same rows can be offered again safely: their positions can be taken only once.
            try:
                try:
                    self._store.append(rows)
                except Conflict:
                    # A write whose answer was lost conflicts with itself.
                    return list(self._store.read(rows[-1][0] - 1, rows[-1][0])) == rows[-1:]
                return True
            except Interrupted as error:
                if time.monotonic() > deadline:
                    raise StoreUnavailable(
                        f"{error}. The commands may or may not be booked: look at the log, or "
                        "apply them again if they have ids."
                    ) from error
                time.sleep(0.2)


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
