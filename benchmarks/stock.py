"""The yardsticks: eventsourcing as it comes, on the same store and the same events."""

import hashlib
import json
from urllib.parse import urlsplit

from eventsourcing.application import Application
from eventsourcing.domain import Aggregate, event
from eventsourcing.persistence import StoredEvent


class Fund(Aggregate):
    """It sums postings and keeps requirements, which is less than Tailrace's own fold does."""

    def __init__(self):
        self.balances, self.requirements = {}, {}

    @event("Happened")
    def happen(self, fields):
        for account, amount in fields.get("postings", {}).items():
            self.balances[account] = self.balances.get(account, 0) + amount
        if "requirement" in fields:
            self.requirements[fields["member"]] = fields["requirement"]


def application(address):
    if not address.startswith("postgresql"):
        return Application({"PERSISTENCE_MODULE": "eventsourcing.sqlite", "SQLITE_DBNAME": address})
    url = urlsplit(address)
    return Application(
        {
            "PERSISTENCE_MODULE": "eventsourcing.postgres",
            "POSTGRES_DBNAME": url.path[1:],
            "POSTGRES_HOST": url.hostname,
            "POSTGRES_PORT": str(url.port),
            "POSTGRES_USER": url.username,
            "POSTGRES_PASSWORD": url.password,
        }
    )


def copy_events(rows, app):
    fund = Fund()
    for position, _, state in rows:
        fund.happen(json.loads(state)["event"])
        if position % 2000 == 0:
            app.save(fund)
    app.save(fund)
    return fund.id


def appender(app):
    """One bare, durable append of a typical event's size, with no mapper and no aggregate."""
    stream, version = Fund().id, 0

    def append():
        nonlocal version
        version += 1
        app.recorder.insert_events([StoredEvent(stream, version, "topic", b"x" * 400)])

    return append


def hash_raw_rows(sql):
    """Straight from the driver, in the pages that Tailrace reads."""
    query = (
        "SELECT originator_version, topic, state FROM tailrace_events WHERE originator_id = "
        "'ledger' AND originator_version > ? ORDER BY originator_version LIMIT 2000"
    )
    position = 0
    while rows := sql(query, position).fetchall():
        for _, _, state in rows:
            hashlib.sha256(state).hexdigest()
        position = rows[-1][0]
