"""The PostgreSQL store."""

import inspect
import os
import re
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any, cast
from urllib.parse import unquote

import psycopg
from eventsourcing.postgres import PostgresAggregateRecorder, PostgresDatastore, PostgresFactory
from psycopg.conninfo import conninfo_to_dict, make_conninfo
from psycopg.rows import dict_row, tuple_row
from psycopg.sql import SQL, Identifier

from tailrace.adapters.stores.recorders import (
    FORMAT_TABLE,
    LOCK_SECONDS,
    TABLES,
    Recorders,
    RecorderStore,
)
from tailrace.application.chain import EventRow
from tailrace.application.store import STREAM, Interrupted, TableName
from tailrace.domain.events.entry import FORMAT
from tailrace.domain.values.errors import StoreUnavailable

CONNECT_SECONDS = 5
_INIT_LOCK = 0x7461696C  # Any constant: it keeps two `init`s from racing.
# In the user's part, or as a parameter up to the next one.
_PASSWORDS = (
    re.compile(r"^\w+://[^:/]*:(.*)@", re.DOTALL),
    re.compile(r"password=(.*?)(?=&\w+=|$)"),
)

_GUARDS = """
CREATE OR REPLACE FUNCTION {schema}.tailrace_refuse() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    RAISE EXCEPTION '% is append-only', TG_TABLE_NAME;
END $$;
CREATE OR REPLACE FUNCTION {schema}.tailrace_contiguous() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    IF NEW.originator_version <> 1 AND NOT EXISTS (
        SELECT FROM {events}
        WHERE originator_id = NEW.originator_id AND originator_version = NEW.originator_version - 1
    ) THEN
        RAISE integrity_constraint_violation USING MESSAGE = 'positions must be contiguous';
    END IF;
    RETURN NEW;
END $$;
CREATE OR REPLACE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON {events}
    EXECUTE FUNCTION {schema}.tailrace_refuse();
CREATE OR REPLACE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON {access}
    EXECUTE FUNCTION {schema}.tailrace_refuse();
CREATE OR REPLACE TRIGGER contiguous BEFORE INSERT ON {events}
    FOR EACH ROW EXECUTE FUNCTION {schema}.tailrace_contiguous();
CREATE TABLE IF NOT EXISTS {format} (version integer PRIMARY KEY);
INSERT INTO {format} VALUES ({version}) ON CONFLICT DO NOTHING;
"""


@cache
def _statement(schema: str, text: str) -> bytes:
    tables = {str(key): Identifier(schema, name) for key, name in TABLES.items()}
    names = {"schema": Identifier(schema), "format": Identifier(schema, FORMAT_TABLE), **tables}
    return SQL(text).format(version=FORMAT, **names).as_bytes()


class _Recorder(PostgresAggregateRecorder):
    """Without the library's ten blind retries: they multiply time-outs and hide lost answers."""

    insert_events = inspect.unwrap(PostgresAggregateRecorder.insert_events)


class _Factory(PostgresFactory):
    aggregate_recorder_class = _Recorder


class PostgresStore(RecorderStore):
    def __init__(self, url: str, *, read_only: bool = False) -> None:
        self.address = url
        self._secrets = [m[1] for pattern in _PASSWORDS for m in pattern.finditer(url) if m[1]]
        self.name = self._redact(url)
        self.read_only = read_only
        self._schema = ""
        self._datastore: PostgresDatastore

    def exists(self) -> bool:
        return True  # Tables are made by `init` alone, so a missing one is an error.

    def initialise(self) -> None:
        self.close()
        with self._plain_connection() as connection:
            connection.execute("SELECT pg_advisory_lock(%s)", [_INIT_LOCK])
            self._has_tables(connection)
            self._recorders = self._pooled()
            try:
                with self._connected() as recorders:
                    for recorder in recorders.tables.values():
                        assert isinstance(recorder, _Recorder)
                        recorder.create_table()
            finally:
                self.close()
            connection.execute(self._sql(_GUARDS))

    def load(self, rows: Iterable[EventRow]) -> None:
        statement = "COPY {events} (originator_id, originator_version, topic, state) FROM STDIN"
        with (
            self._connected(),
            self._datastore.transaction(commit=True) as cursor,
            cursor.copy(self._sql(statement)) as copy,
        ):
            for row in rows:
                copy.write_row((STREAM, *row))

    def versions(self, streams: Collection[str]) -> list[tuple[str, int]]:
        query = (
            "SELECT originator_id, originator_version FROM {snapshots} "
            "WHERE originator_id = ANY(%s)"
        )
        with self._connected("snapshots"), self._datastore.cursor() as cursor:
            cursor.execute(self._sql(query), [list(streams)])
            return [(row["originator_id"], row["originator_version"]) for row in cursor]
        return []

    def scan(self, table: TableName) -> Iterator[tuple[str, int]]:
        query = f"SELECT originator_id, originator_version FROM {{{table}}}"
        with self._connected(table), self._datastore.cursor() as cursor:
            for row in cursor.stream(self._sql(query)):
                yield row["originator_id"], row["originator_version"]

    def clear_cache(self) -> None:
        with self._connected("snapshots"), self._datastore.cursor() as cursor:
            cursor.execute(self._sql("DELETE FROM {snapshots}"))
            return
        self.initialise()

    def _rows(self, table: TableName, bounds: tuple[str, int, int, int]) -> list[EventRow]:
        query = (
            f"SELECT originator_version, coalesce(topic, ''), coalesce(state, '') FROM {{{table}}} "
            "WHERE originator_id = %s AND originator_version > %s AND originator_version <= %s "
            "ORDER BY 1 LIMIT %s"
        )
        with self._datastore.get_connection() as connection:
            cursor = connection.cursor(binary=True, row_factory=tuple_row)
            return cast(list[EventRow], cursor.execute(self._sql(query), bounds).fetchall())

    def _connect(self) -> Recorders:
        # Through the pool, a bad URL would show only as a time-out.
        with self._plain_connection() as connection:
            if not self._has_tables(connection):
                raise StoreUnavailable(f"{self.name} holds no ledger yet. Run `tailrace init`.")
        return self._pooled()

    def _pooled(self) -> Recorders:
        placeholders = {f"POSTGRES_{key}": "-" for key in ("DBNAME", "HOST", "USER", "PASSWORD")}
        factory = _Factory(
            Recorders.settings(
                POSTGRES_SCHEMA=self._schema,
                POSTGRES_POOL_SIZE="1",
                POSTGRES_MAX_OVERFLOW="2",
                POSTGRES_CONNECT_TIMEOUT=str(CONNECT_SECONDS),
                POSTGRES_IDLE_IN_TRANSACTION_SESSION_TIMEOUT="60",
                **placeholders,
            )
        )
        self._datastore = factory.datastore
        # The library has no setting for a URL.
        self._datastore.pool.conninfo = self._conninfo()
        self._datastore.pool.kwargs = {"row_factory": dict_row}
        return Recorders(factory)

    def _conninfo(self) -> str:
        given = conninfo_to_dict(self.address)
        options = [
            f"-c lock_timeout={LOCK_SECONDS}s",
            str(given.get("options") or os.environ.get("PGOPTIONS", "")),
            "-c default_transaction_read_only=on" if self.read_only else "",
        ]
        defaults = {"client_encoding": "utf8", "tcp_user_timeout": "20000", "keepalives_idle": "10"}
        if "PGCONNECT_TIMEOUT" not in os.environ:
            defaults["connect_timeout"] = str(CONNECT_SECONDS)
        return make_conninfo("", **{**defaults, **given, "options": " ".join(options).strip()})

    @contextmanager
    def _plain_connection(self) -> Iterator[psycopg.Connection[Any]]:
        try:
            with psycopg.connect(self._conninfo(), autocommit=True) as connection:
                yield connection
        except psycopg.Error as error:
            kind = Interrupted if isinstance(error, psycopg.OperationalError) else StoreUnavailable
            raise kind(self._describe(error)) from None

    def _has_tables(self, connection: psycopg.Connection[Any]) -> bool:
        row = connection.execute("SELECT current_schema()").fetchone()
        self._schema = row[0] if row and row[0] else "public"
        try:
            found = connection.execute(self._sql("SELECT max(version) FROM {format}")).fetchone()
        except psycopg.errors.UndefinedTable:
            return False
        self._require_format(found and found[0])
        return True

    def _sql(self, text: str) -> bytes:
        return _statement(self._schema, text)

    def _explain(self, error: Exception) -> StoreUnavailable:
        cause = error.__cause__
        if isinstance(cause, psycopg.errors.LockNotAvailable):
            return StoreUnavailable(
                f"{self.name} stayed locked by another session for {LOCK_SECONDS} s"
            )
        # Without a code the server did not answer. Classes 08 and 57 say that it went away.
        state = getattr(cause, "sqlstate", None) or "08"
        lost = isinstance(cause, psycopg.OperationalError) and state.startswith(("08", "57"))
        return (Interrupted if lost else StoreUnavailable)(self._describe(error))

    def _is_missing_table(self, error: Exception) -> bool:
        return isinstance(error.__cause__, psycopg.errors.UndefinedTable)

    def _describe(self, error: Exception) -> str:
        return f"cannot use {self.name}: " + self._redact(" ".join(str(error).split()))

    def _redact(self, text: str) -> str:
        """A password with a raw @ or / is misread as a host, so its pieces are hidden too."""
        for secret in self._secrets:
            pieces = [piece for piece in re.split("[@/:?#&]", secret) if piece]
            for spelling in (secret, unquote(secret), *pieces):
                text = re.sub(rf"(?<!\w){re.escape(spelling)}(?!\w)", "***", text)
        return text
