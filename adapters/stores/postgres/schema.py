"""Which schema holds the ledger that is meant.

PostgreSQL passes in silence over a schema on the search path that is misspelt, or that the role may
not use. The next one may hold the live ledger, so here the first schema that is named counts.
"""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from tailrace.domain.values.errors import StoreUnavailable

if TYPE_CHECKING:
    from tailrace.adapters.stores.postgres.connection import PostgresConnection

_OWN = "$user"
_SCHEMAS = """
SELECT nspname::text, has_schema_privilege(n.oid, 'USAGE'), count(c.oid) > 0,
    coalesce(bool_or(relpersistence <> 'p'), false)
FROM pg_catalog.pg_namespace n LEFT JOIN pg_catalog.pg_class c ON relnamespace = n.oid
    AND relname IN ('tailrace_format', 'tailrace_events', 'tailrace_access')
WHERE nspname::text {among} GROUP BY 1, 2
"""
# A new session gets the role's setting in this database, else the role's, else the database's.
_SEARCH_PATH = """
SELECT setting, reset_val, source, (
    SELECT substr(item, 13) FROM pg_catalog.pg_db_role_setting, unnest(setconfig) AS item
    WHERE left(item, 12) = 'search_path='
    AND setdatabase IN (0, (SELECT oid FROM pg_database WHERE datname = current_database()))
    AND setrole IN (0, (SELECT oid FROM pg_roles WHERE rolname = session_user))
    ORDER BY setrole = 0, setdatabase = 0 LIMIT 1
), current_user::text FROM pg_catalog.pg_settings WHERE name = 'search_path'
"""


@dataclass(frozen=True)
class Schema:
    name: str
    is_usable: bool = True
    holds_ledger: bool = False
    is_unlogged: bool = False
    instead_of: str | None = None  # The role's own schema, if that comes first and is empty.


def find_schema(connection: PostgresConnection) -> Schema:
    first, *later = _candidates(connection)
    schema = replace(later[0], instead_of=first.name) if later else first
    if not schema.holds_ledger:
        raise StoreUnavailable(
            f"{connection.name} holds no ledger yet in the schema {first.name!r}. "
            "Run `tailrace init`."
        )
    return _usable(connection, schema)


def schema_to_create_in(connection: PostgresConnection) -> Schema:
    return _usable(connection, _candidates(connection)[0])


def _candidates(connection: PostgresConnection) -> list[Schema]:
    """The first schema that is named. Before it comes the role's own, if the path has that."""
    path, role = _search_path(connection)
    names = [name for name in _names(path) if name not in ("pg_catalog", "pg_temp")]
    rows = connection.read(_SCHEMAS, [[role, *names]])
    existing = {row[0]: Schema(*row) for row in rows}
    found: list[Schema] = []
    for name in names:
        if name != _OWN:
            if name in existing:
                return [*found, existing[name]]
            if not found:
                raise StoreUnavailable(
                    f"{connection.name} has no schema {name!r}, which search_path names first. "
                    "A name with capitals needs double quotes there."
                )
            break
        if (own := existing.get(role)) and own.holds_ledger:
            return [own]
        found = [own] if own else []
    if not found:
        raise StoreUnavailable(f"the search_path of {connection.name} names no schema that exists")
    return found


def _usable(connection: PostgresConnection, schema: Schema) -> Schema:
    if not schema.is_usable:
        raise StoreUnavailable(
            f"this role may not use the schema {schema.name!r} of {connection.name}: "
            "it needs GRANT USAGE ON SCHEMA"
        )
    return schema


def _search_path(connection: PostgresConnection) -> tuple[str, str]:
    """And the role. A pooler may drop `options`, or lend a session that someone has changed."""
    [(path, at_login, source, configured, role)] = connection.read(_SEARCH_PATH)
    words = [re.sub(r"\\(.)", r"\1", w) for w in re.findall(r"(?:\\.|\S)+", connection.options)]
    for word in reversed(words):
        if asked := re.fullmatch(r"(?:-c|--)?search[_-]path=(.*)", word, re.IGNORECASE):
            return asked[1], role
    if _names(path) != _names(at_login):
        raise StoreUnavailable(
            f"the search_path of {connection.name} is {path} in this session, but {at_login} at "
            "login, so either could be meant. Set it with ALTER ROLE, and not with SET."
        )
    if configured is None:
        is_outdated = source in ("global", "database", "user", "database user")
    else:
        is_outdated = _names(configured) != _names(path)
    if is_outdated:
        raise StoreUnavailable(
            f"the search_path of {connection.name} has been altered since this session began. "
            "Have its pooler reconnect."
        )
    return path, role


def _names(path: str) -> list[str]:
    """As PostgreSQL reads the list: quotes keep a name as it is, else A to Z are lowered."""
    return [
        quoted.replace('""', '"') or bare.encode().lower().decode()
        for quoted, bare in re.findall(r'"((?:[^"]|"")*)"|([^\s,]+)', path)
    ]
