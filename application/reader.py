"""One process's hold on a journal: kept between calls, and read afresh only when in doubt."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from threading import RLock

from tailrace.application.journal import Journal, Progress, Replaced
from tailrace.application.store import Interrupted, Store
from tailrace.domain.values.errors import StoreUnavailable

WAIT_SECONDS = 30


class Reader:
    def __init__(self, store: Store) -> None:
        self.store = store
        self._lock = RLock()
        self._journal: Journal | None = None

    @contextmanager
    def locked(self) -> Iterator[None]:
        """One thread at a time uses the store and the journal."""
        if not self._lock.acquire(timeout=WAIT_SECONDS):
            raise StoreUnavailable(f"other work kept {self.store.name} busy for {WAIT_SECONDS} s")
        try:
            yield
        finally:
            self._lock.release()

    @contextmanager
    def reading(self, progress: Progress | None = None) -> Iterator[Journal]:
        with self.locked():
            yield self._current(lambda journal: journal.catch_up(progress))

    @contextmanager
    def writing(self) -> Iterator[Journal]:
        """As `reading`, but a store that the first booking would create counts as empty."""
        with self.locked():
            yield self._current(self._catch_up_if_there)

    def forget(self) -> None:
        self._journal = None

    def _catch_up_if_there(self, journal: Journal) -> None:
        if self.store.exists():
            journal.catch_up()

    def _current(self, catch_up: Callable[[Journal], None]) -> Journal:
        journal, self._journal = self._journal, None
        if journal is not None:
            # The server may have restarted, or failed over, since the last call.
            with suppress(Interrupted, Replaced):
                catch_up(journal)
                self._journal = journal
                return journal
        journal = Journal(self.store)
        catch_up(journal)
        self._journal = journal
        return journal
