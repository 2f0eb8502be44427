"""The ledger as programs use it. This package alone wires stores, files and use cases."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from typing import TYPE_CHECKING, Self

from tailrace.adapters.files.text import Upload
from tailrace.adapters.ledger.approving import Approving
from tailrace.adapters.ledger.base import (
    Address,
    At,
    as_submission,
    as_upload,
    expected_ledger,
    utc_now,
)
from tailrace.adapters.ledger.desk import Guidance
from tailrace.adapters.ledger.evidence import Safekeeping
from tailrace.adapters.ledger.proving import Proving
from tailrace.adapters.ledger.queries import Queries
from tailrace.adapters.ledger.questions import Questions
from tailrace.adapters.ledger.treasury import Treasury
from tailrace.adapters.stores.choice import open_store
from tailrace.application.line import Turn
from tailrace.application.moment import Moment, When
from tailrace.domain.values.errors import Malformed, Refused, StoreUnavailable
from tailrace.projections.receipts import Applied, Preview

if TYPE_CHECKING:
    from tailrace.adapters.imports.options import TableOptions
    from tailrace.adapters.ledger.base import Commands
    from tailrace.application.replay import Progress
    from tailrace.application.serving import Serving
    from tailrace.application.submission import Submission

__all__ = ["At", "Ledger"]

_MOST_TRIES = 20


class Ledger(Queries, Questions, Guidance, Treasury, Approving, Proving, Safekeeping):
    """One fund's ledger. It may be shared between threads, and a store between processes."""

    @classmethod
    def open(
        cls,
        path_or_url: Address,
        *,
        actor: str | None = None,
        read_only: bool = False,
        clock: Callable[[], datetime] = utc_now,
        expect_ledger: str | None = None,
    ) -> Self:
        """Open a SQLite file, which the first `apply` creates, or a postgresql:// URL.

        An export opens too, and can only be read.
        The actor is recorded with each command: by default TAILRACE_ACTOR, or the user's login.
        With `expect_ledger`, by default TAILRACE_EXPECT_LEDGER, any other ledger is refused.
        """
        store = open_store(path_or_url, read_only=read_only)
        return cls(store, actor, clock, expected_ledger(expect_ledger))

    @property
    def is_export(self) -> bool:
        return self._store.export is not None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        if self._upkeep.is_owed and not (self._upkeep.is_deferred or self.is_export):
            self._upkeep.attempt(self._reader)
        self._store.close()

    def init(self) -> None:
        """Create the tables and their append-only triggers, unless they are there."""
        if self._identity.expected:
            with suppress(StoreUnavailable):  # Before the first `init` there is nothing to read.
                self._identity.require_of(self._store, may_be_empty=True)
        self._store.initialise()

    def apply(
        self,
        commands: Commands,
        *,
        dry_run: bool = False,
        actor: str | None = None,
        expect: str | None = None,
        progress: Progress | None = None,
        turn: Turn | None = None,
    ) -> Applied:
        """Book commands, or the file at a Path, whole or not at all.

        With `expect`, a fingerprint from `preview`, it books only the outcome that was shown.
        `turn` is for a server, whose requests get in line as they are received.
        """
        if dry_run:
            return self.preview(commands, actor=actor, progress=progress)
        submission = as_submission(commands)
        for _ in range(_MOST_TRIES):
            try:
                return self._writer(turn, progress).apply(submission, self._named(actor), expect)
            except Refused:
                was = submission.worked_out
                if expect or not (was and was.again) or was.position == self.last_position():
                    raise
                # Another writer came between, so the commands may have to be others by now.
                submission = replace(
                    was.again(), key=submission.key, at_a_server=submission.at_a_server
                )
        raise StoreUnavailable("other writers kept changing the ledger. Nothing was booked.")

    def preview(
        self,
        commands: Commands,
        *,
        actor: str | None = None,
        progress: Progress | None = None,
        seen_by: str | None = None,
    ) -> Preview:
        """What `apply` would book and what that means, or what a member may be told of it."""
        from tailrace.application.previewing import foresee

        submission, name = as_submission(commands), self._named(actor)
        submission = submission.but(member=seen_by or submission.member)
        with self._reader.reading(may_be_new=True) as journal:
            return foresee(journal, submission, name, self._clock(), progress).preview

    def read_table(
        self,
        kind: str,
        file: Address | Upload,
        *,
        at: When = None,
        options: TableOptions | None = None,
    ) -> Submission:
        """A CSV file or a workbook as commands for `apply`, with the ledger's spelling of ids."""
        from tailrace.adapters.imports.commands import read_import
        from tailrace.adapters.imports.kinds import STATEMENT
        from tailrace.adapters.imports.options import TableOptions

        if kind == STATEMENT:
            given = options or TableOptions()
            if at or any(v for name, v in vars(given).items() if name not in ("encoding", "dated")):
                raise Malformed(
                    "a bank's file has its own dates and form, so only --encoding applies"
                )
            return self.read_statement(file, encoding=given.encoding)
        upload, when = as_upload(file), Moment.start_of(at)
        with self._reader.reading() as journal:
            return read_import(
                kind, upload, journal, when, options or TableOptions(), self._clock()
            )

    def at_a_server(self) -> Serving:
        """From now on the server sees to the projections, and reports on the bids that it holds."""
        from tailrace.application.serving import Serving

        return Serving(self._reader, self._line, self._upkeep)
