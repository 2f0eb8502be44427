"""Changing a stored ledger behind its back, and asking what `verify` makes of it."""

import hashlib

from support import unguarded

from tailrace import Ledger


def fault(address, checkpoint=None):
    with Ledger.open(address, read_only=True) as ledger:
        found = ledger.verify(checkpoint, checkpoint and "house.pub").fault
    return found and (found.position, found.kind)


def rows(sql):
    found = sql("SELECT originator_version, topic, state FROM tailrace_events ORDER BY 1")
    return [(position, topic, bytes(state)) for position, topic, state in found.fetchall()]


def put(sql, position, topic, state):
    sql(
        "UPDATE tailrace_events SET topic = ?, state = ? WHERE originator_version = ?",
        topic,
        state,
        position,
    )


def rewrite(address, change):
    """Change events and compute the whole chain again, as a careful forger would."""
    previous, changed = b"0" * 64, []
    with unguarded(address) as sql:
        for position, topic, state in rows(sql):
            topic, body = change(topic, state[83:-1])
            changed += [position] * (body != state[83:-1])
            previous = (
                hashlib.sha256(b"%b\n%d\n%b\n%b" % (previous, position, topic.encode(), body))
                .hexdigest()
                .encode()
            )
            put(sql, position, topic, b'{"hash":"%b","event":%b}' % (previous, body))
        sql("DELETE FROM tailrace_snapshots")
    return changed
