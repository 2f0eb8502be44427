"""What the two stores share: an eventsourcing Application with three tables."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, cast

from eventsourcing.application import Application
from eventsourcing.persistence import (
    AggregateRecorder,
    ApplicationRecorder,
    InfrastructureFactory,
    IntegrityError,
    PersistenceError,
    StoredEvent,
)
from eventsourcing.utils import Environment, EnvType

from tailrace.application.chain import EventRow, NewerFormat
from tailrace.application.store import Conflict, Store, StreamRow, TableName
from tailrace.domain.events.entry import FORMAT
from tailrace.domain.values.errors import StoreUnavailable

LOCK_SECONDS = 10
TABLES: dict[TableName, str] = {
    "events": "tailrace_events",
    "snapshots": "tailrace_snapshots",
    "access": "tailrace_access",
}
FORMAT_TABLE = "tailrace_format"
_ALL = 2**63 - 1


class Recorders(Application[str]):
    """A ledger is one stream, so it needs neither notification ids nor the table lock for them."""

    name = "tailrace"

    def __init__(self, factory: InfrastructureFactory[Any]) -> None:
        self._given_factory = factory
        super().__init__()
        assert self.snapshots is not None
        self.tables: dict[TableName, AggregateRecorder] = {
            "events": self.recorder,
            "snapshots": self.snapshots.recorder,
            "access": factory.aggregate_recorder("access"),
        }

    @classmethod
    def settings(cls, **given: str) -> Environment:
        fixed = {
            "CREATE_TABLE": "no",
            "IS_SNAPSHOTTING_ENABLED": "yes",
            "ORIGINATOR_ID_TYPE": "text",
        }
        return Environment(cls.name, fixed | given)

    def construct_env(self, name: str, env: EnvType | None = None) -> Environment:
        # The library would let the process's own variables override these.
        return self._given_factory.env

    def construct_factory(self, env: Environment) -> InfrastructureFactory[Any]:
        return self._given_factory

    def construct_recorder(self) -> ApplicationRecorder:
        return cast(ApplicationRecorder, self.factory.aggregate_recorder("events"))


class RecorderStore(Store):
    _recorders: Recorders | None = None

    @abstractmethod
    def _connect(self) -> Recorders:
        """Open the database, and make sure that it holds a ledger this version can read."""

    @abstractmethod
    def _rows(self, table: TableName, bounds: tuple[str, int, int, int]) -> list[EventRow]:
        """By stream, first version less one, last version and limit."""

    @abstractmethod
    def _explain(self, error: Exception) -> StoreUnavailable: ...

    @abstractmethod
    def _is_missing_table(self, error: Exception) -> bool: ...

    def _is_stale(self) -> bool:
        return False

    @contextmanager
    def _connected(self, table: TableName = "events") -> Iterator[Recorders]:
        try:
            if self._is_stale():
                self.close()
            self._recorders = self._recorders or self._connect()
            yield self._recorders
        except IntegrityError as error:
            raise Conflict from error
        except PersistenceError as error:
            # A dropped cache is an empty one.
            if table == "snapshots" and self._is_missing_table(error):
                return
            self.close()
            raise self._explain(error) from error

    def select(
        self,
        table: TableName,
        stream: str,
        after: int = 0,
        upto: int | None = None,
        limit: int | None = None,
    ) -> list[EventRow]:
        """Plain rows: the recorders' own reads spend more on objects than the chain on hashes."""
        with self._connected(table):
            return self._rows(table, (stream, after, _ALL if upto is None else upto, limit or _ALL))
        return []

    def insert(self, table: TableName, records: Sequence[StreamRow]) -> None:
        with self._connected() as recorders:
            recorders.tables[table].insert_events([StoredEvent(*record) for record in records])

    def close(self) -> None:
        if self._recorders is not None:
            self._recorders.close()
            self._recorders = None

    def _require_format(self, version: object) -> None:
        if not isinstance(version, int):
            raise StoreUnavailable(f"{self.name} is not a Tailrace ledger: it names no format")
        if version > FORMAT:
            raise NewerFormat(f"format {version}")
