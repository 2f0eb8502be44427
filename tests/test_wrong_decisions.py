"""An edited snapshot is not used, and `verify` lists each decision made on a forged one."""

import zlib

import pytest
from support import Desk, database, m, refused
from tampering import rewrite

from tailrace import Ledger
from tailrace.application import cache

pytestmark = pytest.mark.usefixtures("short_segments")
RELEASE = {"command": "release_excess", "member": "BIRCH", "amount": m(5)}


@pytest.fixture
def funded(address):
    """BIRCH holds exactly its requirement of 100m, and that is in the last snapshot."""
    with Ledger.open(address) as ledger:
        Desk(ledger).fund()
    return address


def enrich_birch(state):
    return state.replace(b'"pot:BIRCH":10000000000', b'"pot:BIRCH":12000000000')


@pytest.mark.parametrize("topic", ["state", "segment"])
def test_an_edited_snapshot_or_summary_is_not_used(funded, topic):
    with database(funded) as sql:
        rows = sql(
            "SELECT originator_version, state FROM tailrace_snapshots WHERE topic = ?", topic
        )
        end, stored = max(rows.fetchall())
        edited = (
            zlib.compress(enrich_birch(zlib.decompress(stored)))
            if topic == "state"
            else stored.replace(b'"2025-', b'"2099-')
        )
        where = "WHERE topic = ? AND originator_version = ?"
        sql(f"UPDATE tailrace_snapshots SET state = ? {where}", edited, topic, end)
    with Ledger.open(funded) as ledger:
        with refused("excess"):
            ledger.apply(RELEASE)
        assert ledger.balances(at="2026-01-01").members["BIRCH"].excess == 0
        assert [(fault.position, fault.kind) for fault in ledger.verify().faults] == [
            (end, "snapshot")
        ]


@pytest.fixture
def released_twice(funded, monkeypatch):
    """The positions of two releases that a forged snapshot, checksums and all, let through."""
    honest, positions = cache.dump_state, []
    with monkeypatch.context() as patch, Ledger.open(funded) as ledger:
        patch.setattr(cache, "dump_state", lambda state: enrich_birch(honest(state)))
        ledger.rebuild()
    with Ledger.open(funded) as ledger:
        for _ in range(2):
            positions.append(ledger.head().position + 1)
            ledger.apply([RELEASE, {"command": "pay_contribution", "member": "CEDAR", "amount": 1}])
        ledger.rebuild()
    return positions


def test_verify_lists_each_wrong_decision_and_which_have_been_reversed(funded, released_twice, cli):
    first, second = released_twice
    with Ledger.open(funded) as ledger:

        def found():
            result = ledger.verify()
            assert result.checked == ledger.head().position
            return result.ok, [(f.entry, f.kind, f.reversed_by) for f in result.faults]

        def reverse(position):
            before = ledger.head().position
            ledger.apply({"command": "reverse", "position": position, "reason": "No excess"})
            return before + 1

        assert found() == (False, [(first, "decision", None), (second, "decision", None)])
        assert (ledger.verify().position, ledger.verify().fault.position) == (first - 1, first)
        one = reverse(second)
        assert found() == (False, [(first, "decision", None), (second, "decision", one)])
        said = cli("verify", "--ledger", funded)
        assert (said.status, f"at position {first}, stands" in said.err) == (1, True)
        other = reverse(first)
        assert found() == (True, [(first, "decision", other), (second, "decision", one)])
        assert ledger.balances().members["BIRCH"].contribution == m(100)
    said = cli("verify", "--ledger", funded)
    assert (said.status, said.err.count("was reversed at position")) == (0, 2)


def test_verify_stops_only_at_events_that_cannot_be_applied(funded):
    def misname(topic, body):
        return topic, body.replace(b"CEDAR", b"NOONE") if "contribution_paid" in topic else body

    [position] = rewrite(funded, misname)
    with Ledger.open(funded) as ledger:
        result = ledger.verify()
    assert [(f.position, f.kind) for f in result.faults] == [
        (position, "decision"),
        (position, "format"),
    ]
    assert (result.ok, result.checked) == (False, position)
