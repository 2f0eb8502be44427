"""What the ledger needs of a database, on eventsourcing's recorders."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import Literal

from tailrace.application.chain import EventRow
from tailrace.domain.values.errors import StoreUnavailable

# The log is the only truth. Snapshots are a cache, and access holds the HTTP tokens.
TableName = Literal["events", "snapshots", "access"]
# A stream's name, then a row of it.
StreamRow = tuple[str, int, str, bytes]

STREAM = "ledger"
PAGE = 2000


class Conflict(Exception):
    """Another writer got there first."""


class Interrupted(StoreUnavailable):
    """The connection was lost. A write that was under way may or may not have been committed."""


class Store(ABC):
    """All errors come out as Conflict or StoreUnavailable."""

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
        """All or nothing, and durable on return."""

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

    def append(self, rows: Sequence[EventRow]) -> None:
        self.insert("events", [(STREAM, *row) for row in rows])

    def read(self, after: int = 0, upto: int | None = None, page: int = PAGE) -> Iterator[EventRow]:
        """The log in pages, so that memory does not grow with it."""
        while True:
            rows = self.select("events", STREAM, after, upto, page)
            yield from rows
            if len(rows) < page or rows[-1][0] == upto:
                return
            after = rows[-1][0]
