"""The SQLite store."""

import os
import sqlite3
import time
from collections.abc import Collection, Iterable, Iterator
from contextlib import closing
from pathlib import Path

from eventsourcing.persistence import AggregateRecorder, InterfaceError, OperationalError
from eventsourcing.sqlite import (
    SQLiteAggregateRecorder,
    SQLiteConnection,
    SQLiteConnectionPool,
    SQLiteDatastore,
    SQLiteFactory,
)

from tailrace.adapters.stores.recorders import (
    FORMAT_TABLE,
    LOCK_SECONDS,
    TABLES,
    Recorders,
    RecorderStore,
)
from tailrace.application.chain import EventRow
from tailrace.application.store import STREAM, TableName
from tailrace.domain.events.entry import FORMAT
from tailrace.domain.values.errors import StoreUnavailable

_MOST_PARAMETERS = 900


class _Pool(SQLiteConnectionPool):
    """The library's own opens by switching to WAL, which writes even to an auditor's copy."""

    pragma = ""
    latest: sqlite3.Connection

    def _create_connection(self) -> SQLiteConnection:
        try:
            connection = _open(self.db_name)
            connection.execute(self.pragma)
        except sqlite3.Error as error:
            raise InterfaceError(error) from error
        self.latest = connection
        return SQLiteConnection(connection, max_age=None)


class _Factory(SQLiteFactory):
    def aggregate_recorder(self, purpose: str = "events") -> AggregateRecorder:
        return SQLiteAggregateRecorder(self.datastore, f"tailrace_{purpose}")


def _open(uri: str) -> sqlite3.Connection:
    return sqlite3.connect(
        uri, uri=True, timeout=LOCK_SECONDS, isolation_level=None, check_same_thread=False
    )


def _guards(table: str) -> list[str]:
    refuse = f"SELECT RAISE(ABORT, '{table} is append-only')"
    last = f"SELECT max(originator_version) FROM {table} WHERE originator_id = NEW.originator_id"
    # The insert guard keeps positions contiguous, and stops INSERT OR REPLACE.
    conditions = {
        "UPDATE": "",
        "DELETE": "",
        "INSERT": f"WHEN NEW.originator_version IS NOT coalesce(({last}), 0) + 1",
    }
    return [
        f"CREATE TRIGGER IF NOT EXISTS {table}_{action.lower()} BEFORE {action} ON {table} "
        f"{condition} BEGIN {refuse}; END"
        for action, condition in conditions.items()
    ]


class SqliteStore(RecorderStore):
    def __init__(self, path: Path, *, read_only: bool = False, durable: bool = True) -> None:
        self.name = str(path)
        self.read_only = read_only
        self._path = path.absolute()
        self.address = str(self._path)
        self._durable = durable
        self._frozen_as: object = None
        self._datastore: SQLiteDatastore
        self._direct: sqlite3.Connection

    def exists(self) -> bool:
        return self._recorders is not None or self._holds_ledger()

    def initialise(self) -> None:
        self._holds_ledger()
        if not self._path.parent.is_dir():
            raise StoreUnavailable(f"cannot create {self.name}: its folder does not exist")
        deadline = time.monotonic() + LOCK_SECONDS
        while True:
            try:
                return self._create()
            except sqlite3.Error as error:
                # The switch to WAL does not wait for other processes by itself.
                if "locked" not in str(error) or time.monotonic() > deadline:
                    raise self._explain(error) from error
                time.sleep(0.02)

    def load(self, rows: Iterable[EventRow]) -> None:
        with self._connected(), self._datastore.transaction(commit=True) as cursor:
            statement = f"INSERT INTO {TABLES['events']} VALUES (?, ?, ?, ?)"
            cursor.executemany(statement, ((STREAM, *row) for row in rows))

    def versions(self, streams: Collection[str]) -> list[tuple[str, int]]:
        names, found = list(streams), []
        with self._connected("snapshots"), self._datastore.transaction(commit=False) as cursor:
            for start in range(0, len(names), _MOST_PARAMETERS):
                some = names[start : start + _MOST_PARAMETERS]
                cursor.execute(
                    f"SELECT originator_id, originator_version FROM {TABLES['snapshots']} "
                    f"WHERE originator_id IN ({','.join('?' * len(some))})",
                    some,
                )
                found += cursor.fetchall()
        return found

    def scan(self, table: TableName) -> Iterator[tuple[str, int]]:
        with self._connected(table), self._datastore.transaction(commit=False) as cursor:
            cursor.execute(f"SELECT originator_id, originator_version FROM {TABLES[table]}")
            while row := cursor.fetchone():
                yield row

    def clear_cache(self) -> None:
        self.initialise()
        with self._connected(), self._datastore.transaction(commit=True) as cursor:
            cursor.execute(f"DELETE FROM {TABLES['snapshots']}")

    def _rows(self, table: TableName, bounds: tuple[str, int, int, int]) -> list[EventRow]:
        # A column can hold any type, and what was tampered with must still reach the chain's check.
        query = (
            "SELECT originator_version, ifnull(CAST(topic AS TEXT), ''), "
            f"ifnull(CAST(state AS BLOB), x'') FROM {TABLES[table]} WHERE originator_id = ? "
            "AND originator_version > ? AND originator_version <= ? ORDER BY 1 LIMIT ?"
        )
        # One statement needs no transaction, and the pool would cost more than a short read.
        try:
            return self._direct.execute(query, bounds).fetchall()
        except sqlite3.Error as error:
            if "decode" not in str(error):
                raise OperationalError(error) from error
        rows = self._direct.execute(query.replace("AS TEXT", "AS BLOB"), bounds)
        return [(n, (topic or b"").decode(errors="replace"), state) for n, topic, state in rows]

    def _connect(self) -> Recorders:
        if not self._holds_ledger():
            raise StoreUnavailable(
                f"there is no ledger at {self.name}. `tailrace apply FILE` starts one; "
                "--ledger or TAILRACE_LEDGER names another."
            )
        factory = _Factory(Recorders.settings(SQLITE_DBNAME=self._uri()))
        pool = _Pool(db_name=self._uri(), pool_timeout=LOCK_SECONDS)
        if self.read_only:
            pool.pragma = "PRAGMA query_only = ON"
        else:
            pool.pragma = f"PRAGMA synchronous = {'FULL' if self._durable else 'OFF'}"
        self._frozen_as = self._fingerprint() if "immutable" in pool.db_name else None
        self._datastore = factory.datastore
        self._datastore.pool = pool
        with self._datastore.get_connection(commit=False):
            self._direct = pool.latest
        return Recorders(factory)

    def _is_stale(self) -> bool:
        return self._frozen_as is not None and self._frozen_as != self._fingerprint()

    def _fingerprint(self) -> object:
        """A connection that was told the file cannot change must be dropped when it does."""
        stat = self._path.stat()
        return stat.st_mtime_ns, stat.st_size, self._has_wal()

    def _has_wal(self) -> bool:
        return self._path.with_name(self._path.name + "-wal").exists()

    def _uri(self) -> str:
        """Choose the way of opening that leaves a reader's file and folder as they were."""
        path = self._path
        if self.read_only and self._has_wal():
            options = "mode=ro"  # Closing would otherwise fold the write-ahead log into the file.
        elif not os.access(path.parent, os.W_OK) and not self._has_wal():
            options = "mode=ro&immutable=1"  # No room for SQLite's side files.
        else:
            options = "mode=rw"  # Unlike mode=ro, this removes its side files again.
        return f"{path.as_uri()}?{options}"

    def _holds_ledger(self) -> bool:
        """False for a missing or blank file. Raises if the file is something else."""
        try:
            if self._path.is_dir():
                raise StoreUnavailable(f"{self.name} is a folder, not a Tailrace ledger")
            if not self._path.exists() or not self._path.stat().st_size:
                return False
            with closing(_open(self._uri())) as connection:
                tables = {name for (name,) in connection.execute("SELECT name FROM sqlite_master")}
                if tables and FORMAT_TABLE not in tables:
                    raise StoreUnavailable(f"{self.name} is a database, but not a Tailrace ledger")
                if tables:
                    query = f"SELECT max(version) FROM {FORMAT_TABLE}"
                    self._require_format(connection.execute(query).fetchone()[0])
                return bool(tables)
        except (sqlite3.Error, OSError) as error:
            raise self._explain(error) from error

    def _create(self) -> None:
        unused = SQLiteDatastore(":memory:")
        with closing(_open(f"{self._path.as_uri()}?mode=rwc")) as connection:
            connection.execute("PRAGMA journal_mode = WAL")
            connection.execute("BEGIN IMMEDIATE")
            for table in TABLES.values():
                for statement in SQLiteAggregateRecorder(unused, table).create_table_statements:
                    connection.execute(statement)
            for statement in [
                *_guards(TABLES["events"]),
                *_guards(TABLES["access"]),
                f"CREATE TABLE IF NOT EXISTS {FORMAT_TABLE} (version INTEGER PRIMARY KEY)",
                f"INSERT OR IGNORE INTO {FORMAT_TABLE} VALUES ({FORMAT})",
            ]:
                connection.execute(statement)
            connection.execute("COMMIT")

    def _explain(self, error: Exception) -> StoreUnavailable:
        if "not a database" in str(error):
            return StoreUnavailable(f"{self.name} is not a Tailrace ledger: it is no SQLite file")
        if "locked" in str(error):
            return StoreUnavailable(
                f"{self.name} stayed locked by another process for {LOCK_SECONDS} s"
            )
        return StoreUnavailable(f"cannot use {self.name}: {error}")

    def _is_missing_table(self, error: Exception) -> bool:
        return "no such table" in str(error)
