"""Ledgers stored by each format still open, verify and give the same reports.

The files under formats/ are never made again: they stand for ledgers in users' hands. They are
invented histories from player.py, and their reports are those that their own version gave.
"""

import gzip
import json
from pathlib import Path

import pytest
from support import ROOT

from tailrace import Ledger
from tailrace.domain.events.entry import FORMAT
from tailrace.domain.events.topics import EVENTS, UPCASTERS

FORMATS = ROOT / "tests" / "formats"
EXPORTS = sorted(FORMATS.glob("*/*.jsonl.gz"))
DATABASES = sorted(FORMATS.glob("*/*.db.gz"))
# These can still change. They get their stored ledgers when they are released.
NOT_RELEASED = {
    "approval.required.v1",
    "auction.penalty_refunded.v1",
    "bank.account_set.v1",
    "bank.difference_explained.v1",
    "bank.lines_assigned.v1",
    "bank.paid_by_hand.v1",
    "bank.payments_instructed.v1",
    "bank.payments_rejected.v1",
    "bank.statement_recorded.v1",
    "committee.convened.v2",
    "default.account_ported.v1",
    "default.agent_demand_received.v1",
    "default.agent_demand_withdrawn.v1",
    "default.client_paid.v1",
    "default.equity_repaid.v1",
    "default.equity_used.v1",
    "default.indemnity_repaid.v1",
    "default.loss_determined.v2",
    "default.surplus_paid.v1",
    "duty.discharged.v2",
    "fund.minima_set.v1",
    "fund.termination_event_cured.v1",
    "fund.termination_event_recorded.v1",
    "period.demand_received.v1",
    "default.securities_realised.v1",
    "default.stakes_limited.v1",
    "fund.own_resources_restored.v1",
    "ledger.opened.v2",
    "ledger.revision_adopted.v1",
    "objection.answered.v1",
    "objection.raised.v1",
    "period.closed.v2",
    "period.demand_withdrawn.v1",
    "period.members_joined.v1",
    "proposal.approved.v1",
    "proposal.made.v1",
    "proposal.rejected.v1",
    "proposal.withdrawn.v1",
}


def unpacked(path):
    Path(path.stem).write_bytes(gzip.decompress(path.read_bytes()))
    return path.stem


def assert_contains(now, then):
    """Later versions may add fields."""
    if isinstance(then, dict):
        for field, value in then.items():
            assert_contains(now[field], value)
    elif isinstance(then, list):
        for one, other in zip(now, then, strict=True):
            assert_contains(one, other)
    else:
        assert now == then


def check(ledger, path):
    name = path.name.partition(".")[0]
    result = ledger.verify(path.with_name(f"{name}.checkpoint.json"), path.with_name("house.pub"))
    assert result.fault is None
    for query, arguments, report in json.loads(
        gzip.decompress(path.with_name(f"{name}.reports.json.gz").read_bytes())
    ):
        assert_contains(getattr(ledger, query)(*arguments).to_json(), report)
    assert ledger.apply([{"command": "admit_member", "member": "LATER"}]).applied == 1


@pytest.mark.parametrize("path", EXPORTS, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_an_export_restores_into_either_store(path, address):
    with Ledger.open(address) as ledger:
        ledger.restore(unpacked(path))
        check(ledger, path)


@pytest.mark.parametrize("path", DATABASES, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_a_sqlite_file_opens_with_the_snapshots_that_it_has(path):
    with Ledger.open(unpacked(path)) as ledger:
        check(ledger, path)


def test_every_format_and_every_released_topic_has_a_stored_example():
    assert {int(path.parent.name) for path in DATABASES} == set(range(1, FORMAT + 1))
    lines = (
        line for path in EXPORTS for line in gzip.decompress(path.read_bytes()).splitlines()[1:]
    )
    assert {json.loads(line)["topic"] for line in lines} == {*EVENTS, *UPCASTERS} - NOT_RELEASED
