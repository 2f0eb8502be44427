"""The store, on either database."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import get_args

from eventsourcing.persistence import StoredEvent

from tailrace.adapters.stores.database import Database, MissingTable, Rows, Values
from tailrace.adapters.stores.recorders import StreamRecorder
from tailrace.application.chain import EventRow, Head
from tailrace.application.store import STREAM, Store, StreamRow, TableName

_KEYS_A_PAGE = 20_000


class SqlStore(Store):
    def __init__(self, database: Database) -> None:
        self.address, self.name = database.address, database.name
        self.read_only = database.read_only
        self.database = database
        self.recorders = {table: StreamRecorder(database, table) for table in get_args(TableName)}

    def exists(self) -> bool:
        return self.database.exists()

    def initialise(self) -> None:
        self.database.require_writable()
        self.database.initialise()

    def select(
        self,
        table: TableName,
        stream: str,
        after: int = 0,
        upto: int | None = None,
        limit: int | None = None,
    ) -> list[EventRow]:
        try:
            return self.recorders[table].select_rows(stream, after, upto, limit)
        except MissingTable:
            if table == "snapshots":
                return []
            raise

    def insert(self, table: TableName, records: Sequence[StreamRow]) -> None:
        self.recorders[table].insert_events([StoredEvent(*record) for record in records])

    def append(self, rows: Sequence[EventRow], after: Head | None = None) -> None:
        events = [StoredEvent(STREAM, *row) for row in rows]
        self.recorders["events"].insert_events(events, after=after)

    def holds(self, row: EventRow) -> bool:
        with self.database.transaction() as transaction:
            bounds = (STREAM, row[0] - 1, row[0], 1)
            return transaction.run(self.recorders["events"].ascending, bounds) == [row]

    def confirm(self) -> None:
        self.database.confirm()

    def load(self, rows: Iterable[EventRow]) -> None:
        with self.database.transaction() as transaction:
            transaction.insert("events", ((STREAM, *row) for row in rows))

    def versions(self, streams: Collection[str]) -> list[tuple[str, int]]:
        return self._read_cache(
            "SELECT originator_id, originator_version FROM {snapshots} WHERE originator_id {among}",
            [list(streams)],
        )

    def scan(self, table: TableName) -> Iterator[tuple[str, int]]:
        statement = (
            f"SELECT originator_id, originator_version FROM {{{table}}} "
            "WHERE (originator_id, originator_version) > (?, ?) ORDER BY 1, 2 LIMIT ?"
        )
        last = ("", 0)
        while rows := self._read_cache(statement, (*last, _KEYS_A_PAGE)):
            yield from rows
            last = rows[-1]

    def clear_cache(self) -> None:
        try:
            with self.database.transaction(durable=False) as transaction:
                transaction.run("DELETE FROM {snapshots}", slow=True)
        except MissingTable:
            self.initialise()

    def close(self) -> None:
        self.database.close()

    def _read_cache(self, statement: str, values: Values) -> Rows:
        """A dropped cache is an empty one."""
        try:
            return self.database.read(statement, values)
        except MissingTable:
            return []
