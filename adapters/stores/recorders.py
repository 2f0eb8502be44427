"""eventsourcing's recorders, written against its abstract classes.

Its own cannot take a URL, keep state in the session, which a pooler does not carry, retry writes
blindly, and switch a SQLite file to WAL just to read it. The tables are laid out as theirs are.
"""

from collections.abc import Sequence
from typing import Any
from uuid import UUID

from eventsourcing.persistence import AggregateRecorder, StoredEvent

from tailrace.adapters.stores.database import Database
from tailrace.application.chain import EventRow, Head, head_of
from tailrace.application.store import STREAM, Conflict, TableName

NO_LIMIT = 2**63 - 1


class StreamRecorder(AggregateRecorder):
    def __init__(self, database: Database, table: TableName) -> None:
        self._database, self._table = database, table
        self._select = (
            f"SELECT {database.event_columns} FROM {{{table}}} WHERE originator_id = ? "
            "AND originator_version > ? AND originator_version <= ? ORDER BY 1 %s LIMIT ?"
        )
        self.ascending = self._select % "ASC"

    def insert_events(
        self, stored_events: Sequence[StoredEvent], *, after: Head | None = None, **_: Any
    ) -> None:
        """`after` is the head that the events were chained to.

        Since it was read, a failover may have put another history in its place.
        """
        with self._database.transaction(durable=self._table != "snapshots") as transaction:
            if after and after.position:
                bounds = (STREAM, after.position - 1, after.position, 1)
                if list(map(head_of, transaction.run(self.ascending, bounds))) != [after]:
                    raise Conflict
            transaction.insert(
                self._table,
                [(e.originator_id, e.originator_version, e.topic, e.state) for e in stored_events],
            )

    def select_events(
        self,
        originator_id: UUID | str,
        *,
        gt: int | None = None,
        lte: int | None = None,
        desc: bool = False,
        limit: int | None = None,
    ) -> list[StoredEvent]:
        rows = self.select_rows(str(originator_id), -1 if gt is None else gt, lte, limit, desc=desc)
        return [StoredEvent(originator_id, *row) for row in rows]

    def select_rows(
        self, stream: str, after: int, upto: int | None, limit: int | None, *, desc: bool = False
    ) -> list[EventRow]:
        """As plain tuples: making objects would cost a replay more than its hashes do."""
        bounds = (NO_LIMIT if bound is None else bound for bound in (upto, limit))
        statement = self._select % "DESC" if desc else self.ascending
        return self._database.read(statement, (stream, after, *bounds))
