"""The keys under which an entry can be found without reading the whole log."""

import json
from collections.abc import Mapping
from hashlib import blake2b
from typing import Any

from tailrace.domain.events.entry import Entry
from tailrace.domain.values import accounts

_CANONICAL = json.JSONEncoder(sort_keys=True, separators=(",", ":"))


def by_id(command_id: str) -> str:
    return f"id:{command_id}"


def by_request(key: str) -> str:
    return "request:" + blake2b(key.encode(), digest_size=16).hexdigest()


def by_source(sha256: str) -> str:
    """Payments that were booked from a file."""
    return f"source:{sha256}"


def by_content(command: Mapping[str, Any]) -> str:
    content = {field: value for field, value in command.items() if field != "id"}
    return "content:" + blake2b(_CANONICAL.encode(content).encode(), digest_size=16).hexdigest()


def by_aggregate(aggregate: str) -> str:
    return f"of:{aggregate}"


def by_party(party: str) -> str:
    """Entries that move this party's money."""
    return f"party:{party}"


def by_position(position: int) -> str:
    """The entry that reverses the one at this position."""
    return f"reverses:{position}"


def keys(entry: Entry) -> set[str]:
    command = entry.header.command
    found = set()
    if "id" in command:
        found.add(by_id(command["id"]))
    if "at" in command:  # Without it, the same words on another day are another command.
        found.add(by_content(command))
    if entry.header.source and command["command"] == "pay_contribution":
        found.add(by_source(entry.header.source.sha256))
    if request := entry.header.request:
        found.add(by_request(request.key))
    if reversal := entry.reversal:
        found.add(by_position(reversal.position))
        if replacement := entry.command:  # So that the corrected file is known too.
            found.add(by_content({**replacement, "at": entry.header.at.isoformat()}))
    for event in entry.events:
        # Nearly every entry is the fund's, so a key would not narrow the search.
        if not event.topic.startswith(("fund.", "ledger.")):
            found.add(by_aggregate(event.aggregate))
            if default := vars(event).get("default"):
                found.add(by_aggregate(f"default:{default}"))
        found.update(by_party(p) for account in event.moved if (p := accounts.owner(account)))
    return found
