"""Stores ledgers with every topic that tests/formats/ lacks.

Run `python tests/stored_ledgers.py tests/formats/FORMAT-revision-N` once for a release. All
members are invented, and the private key is thrown away.
"""

import gzip
import json
import shutil
import sqlite3
import sys
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

from support import DEMO, HISTORIES, m
from test_formats import FORMATS, stored_topics, topics_in
from test_simulation import play

from tailrace import Ledger
from tailrace.adapters.files import keys
from tailrace.adapters.stores.choice import scratch_store
from tailrace.domain.events.topics import EVENTS

SEEDS = 60
D1 = {"default": "D1"}
# For topics that random play seldom reaches: one of histories/, and what follows it.
RARE = {
    "cancel-after-penalty": [{"command": "cancel_auction", "auction": "A1", "reason": "Invented"}],
    "finalise-forgives-agent": [
        {"command": "withdraw_demand", **D1, "member": "IVY", "reason": "Invented"}
    ],
    "joiner-never-assessed": [],
    "late-indemnity-goes-back-to-agent": [
        {"command": "cover_from_equity", **D1},
        {"command": "pay_indemnity", **D1, "amount": m(40)},
        {"command": "recover", **D1, "amount": m(90)},
    ],
}


def evidence(ledger, key):
    """What goes with a ledger, by the ending of its file's name."""
    asked = [("balances", []), ("losses", []), ("committees", [])]
    asked += [("waterfall", [name]) for name in ledger.known_ids()["default"]]
    reports = [(query, given, getattr(ledger, query)(*given).to_json()) for query, given in asked]
    return {
        "checkpoint.json": ledger.checkpoint(key).model_dump_json(indent=1).encode(),
        "tlog-proof": ledger.prove(ledger.last_position(), key).encode(),
        "reports.json.gz": gzip.compress(json.dumps(reports).encode(), mtime=0),
    }


def exported(ledger, key):
    lines = b"".join(ledger.export_lines(ledger.head()))
    return topics_in(lines), evidence(ledger, key) | {"jsonl.gz": gzip.compress(lines, mtime=0)}


def decide_by_two(ledger):
    """One proposal is approved, one rejected and one withdrawn. It returns the ledger."""
    ledger.apply({"command": "require_approval", "commands": ["admit_member"]})
    first, second, third = (
        ledger.propose({"command": "admit_member", "member": name}).proposal for name in "XYZ"
    )
    ledger.approve(first, actor="second")
    ledger.reject(second, "Invented", actor="second")
    ledger.withdraw(third)
    lifting = ledger.propose({"command": "require_approval", "commands": []})
    ledger.approve(lifting.proposal, actor="second")
    return ledger


def candidates(key, work):
    oldest = work / "oldest.jsonl"
    oldest.write_bytes(gzip.decompress((FORMATS / "1" / "history-1.jsonl.gz").read_bytes()))
    with Ledger.open(work / "upgraded.db", actor="test") as ledger:
        ledger.restore(oldest)
        yield "upgraded", *exported(decide_by_two(ledger), key)
    for name, commands in RARE.items():
        with Ledger.open(work / f"{name}.db", actor="test") as ledger:
            ledger.apply(HISTORIES / f"{name}.yaml")
            ledger.apply(commands)
            yield name, *exported(ledger, key)
    for seed in range(SEEDS):
        with scratch_store() as store:
            yield f"history-{seed}", *exported(play(seed, store)[0], key)


def database(key, work):
    """The demo as a SQLite file, with its projections and a published checkpoint."""
    with Ledger.open(work / "demo.db", actor="test") as ledger:
        ledger.apply(DEMO)
        ledger.apply([{"command": "issue_notices", "default": name} for name in ("D1", "D2")])
        files = evidence(ledger, key)
        (work / "note").write_bytes(files["tlog-proof"])
        ledger.publish(work / "note", key.with_suffix(".pub"))
    with closing(sqlite3.connect(work / "demo.db")) as sql:
        sql.execute("VACUUM INTO ?", [str(work / "copy.db")])
    return files | {"db.gz": gzip.compress((work / "copy.db").read_bytes(), mtime=0)}


def main(folder):
    missing = EVENTS.keys() - stored_topics()
    with TemporaryDirectory() as temporary:
        key, public = keys.generate(f"{temporary}/house")
        found, chosen = list(candidates(key, Path(temporary))), {}
        if unreached := missing.difference(*(topics for _, topics, _ in found)):
            sys.exit(f"No history has {', '.join(sorted(unreached))}.")
        while missing:
            name, topics, chosen[name] = max(found, key=lambda one: len(one[1] & missing))
            missing -= topics
        chosen["ledger"] = database(key, Path(temporary))
        folder.mkdir()
        shutil.copy(public, folder)
    for name, files in chosen.items():
        for ending, content in files.items():
            (folder / f"{name}.{ending}").write_bytes(content)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
