"""The store, on either database."""

from collections.abc import Collection, Iterable, Sequence
from typing import get_args

from eventsourcing.persistence import StoredEvent

from tailrace.adapters.stores.database import Database, MissingTable
from tailrace.adapters.stores.projections import SqlView
from tailrace.adapters.stores.recorders import StreamRecorder
from tailrace.application.chain import EventRow, Head
from tailrace.application.store import STREAM, Store, StreamRow, TableName


class SqlStore(Store):
    def __init__(self, database: Database) -> None:
        self.address, self.name = database.address, database.name
        self.database = database
        self.view = SqlView(database)
        self.recorders = {table: StreamRecorder(database, table) for table in get_args(TableName)}

    def exists(self) -> bool:
        return self.database.exists()

    def require_writable(self) -> None:
        self.database.require_writable()

    def initialise(self) -> None:
        self.require_writable()
        self.database.initialise()
        self.view.create()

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

    def last(self, table: TableName, stream: str) -> EventRow | None:
        return next(iter(self.recorders[table].select_rows(stream, 0, None, 1, desc=True)), None)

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
            transaction.after_load("events")

    def events_at(self, positions: Collection[int]) -> list[EventRow]:
        return self.database.read(
            f"SELECT {self.database.event_columns} FROM {{events}} "
            "WHERE originator_id = ? AND originator_version {among}",
            [STREAM, sorted(positions)],
        )

    def last_position(self) -> int:
        statement = "SELECT max(originator_version) FROM {events} WHERE originator_id = ?"
        return self.database.read(statement, [STREAM])[0][0] or 0

    def clear_cache(self) -> None:
        self.require_writable()
        try:
            with self.database.transaction(durable=False) as transaction:
                transaction.run("DELETE FROM {snapshots}", slow=True)
        except MissingTable:
            self.database.initialise()
        self.view.clear()

    def close(self) -> None:
        self.database.close()
