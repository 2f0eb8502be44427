"""A real `tailrace serve` on loopback, over the auctions case."""

import re
import subprocess
from contextlib import contextmanager

from support import TAILRACE, case

from tailrace import Ledger

OPEN_AUCTIONS = [
    {"command": "open_auction", "auction": "A2", "default": "D1", "group": "IRS",
     "units": [{"unit": "USD", "mid": 0, "initial_margin": 1, "mandatory": ["BIRCH", "CEDAR"]}]},
    {"command": "bid", "auction": "A2", "member": "BIRCH", "unit": "USD", "price": "777123.45",
     "id": "b1", "note": "Phoned in by BIRCH"},
    {"command": "admit_member", "member": "<b>A/B</b>", "name": "<script>alert(1)</script>"},
]  # fmt: skip


def prepare(address):
    """Returns a token for each role. The member is CEDAR."""
    with Ledger.open(address, actor="BIRCH's desk") as ledger:
        ledger.apply(case("auctions"))
        ledger.apply(OPEN_AUCTIONS)
        roles = {"operator": None, "auditor": None, "member": "CEDAR"}
        return {role: ledger.issue_token(role, member)[1] for role, member in roles.items()}


@contextmanager
def serving(address):
    command = [*TAILRACE, "serve", "--port", "0", "--ledger", str(address)]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            url = re.search(r"http://127.0.0.1:\d+", process.stderr.readline())[0]
            yield url
        finally:
            process.terminate()
        logged = process.stderr.read()
        assert "Traceback" not in logged, logged[-2000:]
