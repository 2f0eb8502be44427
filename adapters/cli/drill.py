"""`demo --serve`: the console on a drill that stands in the middle of a default."""

from collections.abc import Mapping
from datetime import UTC, datetime, timedelta
from importlib.resources import files
from itertools import takewhile
from typing import Any

from tailrace.adapters.cli.common import tell
from tailrace.adapters.files.commands import read_commands
from tailrace.adapters.files.text import Upload
from tailrace.adapters.ledger import Ledger
from tailrace.adapters.stores.choice import open_store, scratch_store
from tailrace.adapters.web import server
from tailrace.domain.rules.approval import LARGE_DECISIONS
from tailrace.domain.values.errors import Refused

ACTOR, MEMBER = "demo", "HAZEL"
_ROLES = {
    "operator": "The default manager",
    "member": f"The member {MEMBER}, who must bid",
    "auditor": "The auditor",
    "approver": "The second person, who approves",
}


def serve_drill(address: str, port: int) -> None:
    now, store = datetime.now(UTC), open_store(address)
    with Ledger(store, ACTOR) as ledger:
        if not (store.exists() and ledger.last_position()):
            _begin(address, ledger, now)
        elif not (ledger.is_drill() and (first := ledger.entry(2)) and first.actor == ACTOR):
            reason = f"{store.name} holds another ledger, which the demo leaves alone"
            raise Refused("demo", reason, "Name a new file with --ledger.")
        expires = now + timedelta(hours=12)
        secrets = {
            role: ledger.issue_token(
                role, MEMBER if role == "member" else None, expires=expires, person=f"demo-{role}"
            )[1]
            for role in _ROLES
        }

        def announce(url: str) -> None:
            tell(f"Serving on {url} until Ctrl-C.")
            tell(f"It is a drill in {store.name}, with invented members. Delete it to start again.")
            tell("Log in with one of these tokens. For a second role, use a private window.")
            for role, who in _ROLES.items():
                tell(f"  {who + ':':34}{secrets[role]}")

        server.run(ledger, "127.0.0.1", port, "", [], announce, log_requests=False)


def _begin(address: str, drill: Ledger, now: datetime) -> None:
    def is_of_the_fund(command: Mapping[str, object]) -> bool:
        return command["command"] != "record_termination_event"

    with scratch_store() as scratch:
        live = Ledger(scratch, ACTOR)
        live.apply(takewhile(is_of_the_fund, _example("demo.yaml")))
        live.fork(address)
    commands = _example("drill.yaml")
    opening = [command for command in commands if command["command"] == "open_auction"][-1]
    opening["deadline"] = now.replace(minute=0, second=0, microsecond=0) + timedelta(hours=3)
    drill.apply([*commands, {"command": "require_approval", "commands": list(LARGE_DECISIONS)}])


def _example(name: str) -> list[dict[str, Any]]:
    content = files("tailrace.examples").joinpath(name).read_bytes()
    return [command.as_given() for _, command in read_commands(Upload(name, content)).commands]
