"""What the ledger needs of a database."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import Literal

from eventsourcing.persistence import IntegrityError

from tailrace.application.chain import EventRow, Head
from tailrace.domain.values.errors import StoreUnavailable

# The log is the only truth. Snapshots are a cache, and access holds the HTTP tokens.
TableName = Literal["events", "snapshots", "access"]
# A stream's name, then a row of it.
StreamRow = tuple[str, int, str, bytes]

STREAM = "ledger"
PAGE = 2000


class Conflict(IntegrityError):
    """Another writer got there first."""


class Interrupted(StoreUnavailable):
    """The server went away, or is a standby for now. Trying again may help."""


class InDoubt(Interrupted):
    """A commit was sent and not confirmed, so it may or may not have happened."""


class Store(ABC):
    """Threads may share one. All errors come out as Conflict or StoreUnavailable."""

    address: str
    name: str  # The address without its password.
    read_only: bool

    @abstractmethod
    def exists(self) -> bool:
        """False only for a missing store that the first write would create."""

    @abstractmethod
    def initialise(self) -> None:
        """Create the tables and their guards, unless they are there."""

    @abstractmethod
    def select(
        self,
        table: TableName,
        stream: str,
        after: int = 0,
        upto: int | None = None,
        limit: int | None = None,
    ) -> list[EventRow]: ...

    @abstractmethod
    def insert(self, table: TableName, records: Sequence[StreamRow]) -> None:
        """All or nothing. Unless it is for the cache, it is durable on return."""

    @abstractmethod
    def append(self, rows: Sequence[EventRow], after: Head | None = None) -> None:
        """As `insert`, into the log. It conflicts too if the log does not hold that head."""

    @abstractmethod
    def holds(self, row: EventRow) -> bool:
        """Whether the log has this row, by the word of the server that takes the writes."""

    @abstractmethod
    def confirm(self) -> None:
        """Return once all that can be read is as durable as a write would be."""

    @abstractmethod
    def load(self, rows: Iterable[EventRow]) -> None:
        """Write a whole log in one transaction, without holding it in memory."""

    @abstractmethod
    def versions(self, streams: Collection[str]) -> list[tuple[str, int]]:
        """Every version of these streams of the cache."""

    @abstractmethod
    def scan(self, table: TableName) -> Iterator[tuple[str, int]]:
        """Every stream and version of a table, in any order."""

    @abstractmethod
    def clear_cache(self) -> None: ...

    @abstractmethod
    def close(self) -> None: ...

    def read(self, after: int = 0, upto: int | None = None, page: int = PAGE) -> Iterator[EventRow]:
        """The log in pages, so that memory does not grow with it."""
        while True:
            rows = self.select("events", STREAM, after, upto, page)
            yield from rows
            if len(rows) < page or rows[-1][0] == upto:
                return
            after = rows[-1][0]
