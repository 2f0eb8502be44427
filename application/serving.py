"""What a server does for its ledger between requests."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from threading import Event, Thread

from tailrace.application.intake import Intake, open_deadlines
from tailrace.application.line import Line
from tailrace.application.reader import Reader
from tailrace.application.upkeep import PAUSE_SECONDS, Upkeep
from tailrace.domain.values.errors import TailraceError

REPORT_SECONDS = 0.25


class Serving:
    def __init__(self, reader: Reader, line: Line, upkeep: Upkeep) -> None:
        self.line, self.address, self.identity = line, reader.store.address, reader.identity
        self._reader, self._upkeep, self._intake = reader, upkeep, Intake(reader.store)
        self._stop = Event()
        upkeep.is_deferred = upkeep.is_owed = True  # The ledger may be one of an earlier release.

    @contextmanager
    def running(self, project: Callable[[], None]) -> Iterator[None]:
        """`project` brings the projections up to date, away from this process's bookings."""
        reporter = Thread(target=self._keep_reporting, name="intake", daemon=True)
        reporter.start()
        Thread(target=self._keep_projecting, args=[project], name="upkeep", daemon=True).start()
        try:
            yield
        finally:
            self._stop.set()
            self._upkeep.is_deferred, self._upkeep.is_owed = False, True  # Closing does the rest.
            reporter.join(1)
            with suppress(TailraceError):
                self._intake.sign_off()

    def _keep_reporting(self) -> None:
        deadlines: list[datetime] = []
        while not self._stop.is_set():
            # A store that is away says so to each request. Here it is simply tried again.
            with suppress(TailraceError):
                self._intake.report(deadlines, self.line.served_until(), self.line.clock())
                with self._reader.lent() as journal:
                    deadlines = open_deadlines(journal.state())
            self._stop.wait(REPORT_SECONDS)

    def _keep_projecting(self, project: Callable[[], None]) -> None:
        while not self._stop.wait(PAUSE_SECONDS):
            if self._upkeep.is_owed:
                self._upkeep.is_owed = False
                try:
                    project()
                    self._upkeep.trouble = None
                except TailraceError as error:
                    self._upkeep.trouble = str(error)
