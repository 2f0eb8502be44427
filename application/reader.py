"""One process's journals. Each is lent to one caller at a time, and kept for the next.

So a reader's view cannot change under it, and it holds nothing that a booking needs.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from threading import Lock, Semaphore

from tailrace.application.identity import Identity
from tailrace.application.journal import Journal, Replaced
from tailrace.application.replay import Progress
from tailrace.application.store import Store
from tailrace.domain.values.errors import StoreUnavailable

WAIT_SECONDS = 30
MOST_READERS = 4  # Each holds a whole state, and more would only share the same core.


class Reader:
    def __init__(self, store: Store, identity: Identity) -> None:
        self.store, self.identity = store, identity
        self._idle: list[Journal] = []
        self._lock, self._readers = Lock(), Semaphore(MOST_READERS)

    @contextmanager
    def reading(
        self, progress: Progress | None = None, *, may_be_new: bool = False
    ) -> Iterator[Journal]:
        if not self._readers.acquire(timeout=WAIT_SECONDS):
            raise StoreUnavailable(
                f"other questions kept {self.store.name} busy for {WAIT_SECONDS} s"
            )
        try:
            with self.lent(progress, may_be_new=may_be_new) as journal:
                yield journal
        finally:
            self._readers.release()

    def forget(self) -> None:
        with self._lock:
            self._idle = []

    def lent(self, progress: Progress | None = None, *, may_be_new: bool = False) -> "Loan":
        """With `may_be_new`, a store that the first booking would create counts as empty."""
        home = self._idle
        with self._lock:
            # The last one back has the least to catch up on.
            journal = home.pop() if home else None
        if journal:
            with suppress(Replaced):  # As by a failover to a standby that lagged.
                return Loan(self._caught_up(journal, progress, may_be_new), home)
        return Loan(self._caught_up(Journal(self.store), progress, may_be_new), home)

    def lent_unread(self) -> "Loan | None":
        """A journal that is probably up to date, for a caller whose write shows if it is not."""
        with self._lock:
            if self._idle and self._idle[-1].found_no_news:
                return Loan(self._idle.pop(), self._idle)
        return None

    def _caught_up(self, journal: Journal, progress: Progress | None, may_be_new: bool) -> Journal:
        must_exist = self.identity.found or self.identity.expected
        if not may_be_new or self.store.exists():
            journal.catch_up(progress)
        if journal.opened or must_exist:
            self.identity.require(journal.opened)
        return journal


class Loan:
    """If the idle journals are forgotten meanwhile, this one goes with them."""

    def __init__(self, journal: Journal, home: list[Journal]) -> None:
        self._journal, self._home = journal, home

    def __enter__(self) -> Journal:
        return self._journal

    def __exit__(self, *_: object) -> None:
        self._home.append(self._journal)
