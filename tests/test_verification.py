"""Each way of tampering with a ledger, on both stores and on an export."""

import json
import re
import zlib
from datetime import UTC, datetime
from pathlib import Path

import pytest
import second_verifier
from support import CASES, Desk, case, database, refused, unguarded
from tampering import drop_derived, fault, put, rewrite, rows

from tailrace import Damaged, Ledger, Malformed, StoreUnavailable
from tailrace.adapters.files.keys import generate

pytestmark = pytest.mark.usefixtures("short_segments")
NAME = "Société Ünïcode 株式会社 \u2028 🌳 (invented)"
REALISED = "default.realised.v2"
# For a fault in what an event or a checkpoint says, of which a store knows nothing.
on_one_store = pytest.mark.parametrize("address", ["sqlite"], indirect=True)


def fill(address):
    with Ledger.open(address) as ledger:
        ledger.apply(case("spill-over-and-repayment"))
        ledger.apply([{"command": "admit_member", "member": "ÉRABLE", "name": NAME}])
        generate("house")
        ledger.export("export.jsonl")
        return ledger.checkpoint("house.key")


@pytest.fixture
def signed(address):
    return fill(address)


def test_an_honest_ledger_verifies_and_still_does_after_it_has_grown(address, signed):
    with Ledger.open(address) as ledger:
        ledger.apply([{"command": "recover", "default": "D1", "amount": 1}])
        result = ledger.verify(signed, "house.pub")
    assert (result.ok, result.checkpoint, result.commands) == (True, signed.position, 20)
    assert result.snapshots >= 4


def test_an_edited_byte(address, signed):
    with unguarded(address) as sql:
        position, topic, state = rows(sql)[10]
        put(sql, position, topic, state.replace(b"4400000000", b"4400000001"))
    assert fault(address) == (11, "chain")
    with pytest.raises(Damaged, match="position 11"), Ledger.open(address) as ledger:
        ledger.statement("ALDER")


def test_a_removed_event(address, signed):
    with unguarded(address) as sql:
        sql("DELETE FROM tailrace_events WHERE originator_version = 20")
    assert fault(address) == (20, "contiguity")


def test_swapped_events(address, signed):
    with unguarded(address) as sql:
        one, other = rows(sql)[12], rows(sql)[18]
        put(sql, one[0], *other[1:])
        put(sql, other[0], *one[1:])
    assert fault(address) == (13, "chain")


def test_a_cut_tail_shows_against_a_checkpoint_or_within_an_entry(address, signed):
    with unguarded(address) as sql:
        drop_derived(sql)
        sql("DELETE FROM tailrace_events WHERE originator_version = ?", signed.position)
        assert fault(address) == (signed.position, "truncation")
        sql("DELETE FROM tailrace_events WHERE originator_version = ?", signed.position - 1)
    assert fault(address) is None
    assert fault(address, signed) == (signed.position - 1, "truncation")


def test_a_poisoned_snapshot_is_found_and_rebuild_cures_it(address, signed):
    where = "WHERE topic = 'state' AND originator_version = 17"
    with database(address) as sql:
        state = zlib.decompress(sql(f"SELECT state FROM tailrace_snapshots {where}").fetchone()[0])
        poisoned = zlib.compress(state.replace(b'"pot:ALDER":4400000000', b'"pot:ALDER":1'))
        sql(f"UPDATE tailrace_snapshots SET state = ? {where}", poisoned)
    assert fault(address) == (17, "snapshot")
    with Ledger.open(address) as ledger:
        ledger.rebuild()
    assert fault(address) is None


def test_a_thinned_index(address, signed):
    with database(address) as sql:
        sql("DELETE FROM tailrace_keys WHERE key = 'party:ALDER'")
    assert fault(address) == (10, "projection")


def test_a_rewritten_log_under_an_old_checkpoint(address, signed):
    rewrite(address, lambda topic, body: (topic, body.replace(b"CEDAR", b"CEDER")))
    assert fault(address) is None
    assert fault(address, signed) == (signed.position, "checkpoint")


@on_one_store
def test_a_wrong_allocation_whose_chain_was_recomputed(address, signed):
    def favour_birch(topic, body):
        event = json.loads(body)
        if topic != REALISED:
            return topic, body
        for party, cents in (("BIRCH", -1), ("CEDAR", 1)):
            next(line for line in event["lines"] if line[2] == party)[3] += cents
            event["postings"][f"pot:{party}"] -= cents
        return topic, json.dumps(event).encode()

    position, *_ = rewrite(address, favour_birch)
    assert fault(address) == (position, "decision")


@on_one_store
def test_postings_that_do_not_balance(address, signed):
    [position] = rewrite(
        address, lambda t, body: (t, body.replace(b'"pot:ALDER":44', b'"pot:ALDER":45'))
    )
    assert fault(address) == (position, "postings")


@on_one_store
def test_a_forged_or_foreign_checkpoint(address, signed):
    assert fault(address, signed.model_copy(update={"position": 5})) == (5, "signature")
    with Ledger.open("other.db") as other:
        other.apply(case("spill-over-and-repayment"))
        assert fault(address, other.checkpoint("house.key")) == (1, "checkpoint")


def test_a_ledger_from_a_newer_version_is_refused_by_name(address, signed):
    rewrite(address, lambda topic, body: (topic.replace(REALISED, "default.realised.v9"), body))
    with (
        pytest.raises(StoreUnavailable, match=r"newer version.*v9"),
        Ledger.open(address) as ledger,
    ):
        ledger.balances()
    with database(address) as sql:
        sql("INSERT INTO tailrace_format VALUES (99)")
    with pytest.raises(StoreUnavailable, match="format 99"), Ledger.open(address) as ledger:
        ledger.apply([{"command": "close_period"}])


@on_one_store
def test_an_old_topic_is_upcast_on_reading_and_its_bytes_stay(address, signed, monkeypatch):
    from tailrace.domain.events.topics import UPCASTERS

    def age(topic, body):
        old = topic == "fund.margins_set.v1"
        return (
            ("fund.margins_set.v0", body.replace(b"margins", b"totals")) if old else (topic, body)
        )

    rewrite(address, age)
    monkeypatch.setitem(
        UPCASTERS,
        "fund.margins_set.v0",
        lambda old: ("fund.margins_set.v1", {"margins": old["totals"]}),
    )
    assert fault(address) is None


@pytest.mark.parametrize("source", ["sqlite", "postgresql"])
def test_restore_keeps_every_hash_and_non_ascii_name(source, address, postgres):
    signed = fill("source.db" if source == "sqlite" else postgres.new_ledger())
    with Ledger.open(address) as ledger:
        assert ledger.restore("export.jsonl").hash == signed.hash
        assert ledger.verify(signed, "house.pub").ok
        assert ledger.balances().members["ÉRABLE"].name == NAME
        ledger.export("again.jsonl")
        with refused("already holds a ledger"):
            ledger.restore("export.jsonl")
    assert Path("again.jsonl").read_bytes() == Path("export.jsonl").read_bytes()


TAMPERING = {
    "edited": (lambda n: [*n[:11], n[11].replace(b"44000", b"45000"), *n[12:]], 11, "chain"),
    "removed": (lambda n: n[:20] + n[21:], 20, "contiguity"),
    "swapped": (lambda n: [*n[:7], n[8], n[7], *n[9:]], 7, "contiguity"),
    "cut": (lambda n: n[:30], 30, "truncation"),
}


@pytest.mark.parametrize("how", TAMPERING)
def test_a_tampered_export_fails_both_verifiers_and_restores_nothing(how):
    fill("source.db")
    tamper, position, kind = TAMPERING[how]
    tampered = b"\n".join(tamper(Path("export.jsonl").read_bytes().split(b"\n")))
    Path("export.jsonl").write_bytes(tampered)
    found = Ledger.verify_export("export.jsonl").fault
    assert (found.position, found.kind) == (position, kind)
    with pytest.raises(second_verifier.Bad, match=f"^{position}$"):
        second_verifier.verify(tampered)
    with pytest.raises(Damaged), Ledger.open("target.db") as ledger:
        ledger.restore("export.jsonl")
    assert not Path("target.db").exists()


def test_the_second_verifier_checks_the_signature_and_sums_the_balances():
    signed = fill("source.db").to_json()
    export, key = Path("export.jsonl").read_bytes(), Path("house.pub").read_text()
    assert second_verifier.verify(export, signed, key)["pot:BIRCH"] == 40_000_000_00
    with pytest.raises(second_verifier.Bad):
        second_verifier.verify(export, signed | {"signed_at": "2030"}, key)


def test_an_export_survives_windows_line_ends_and_a_byte_order_mark():
    fill("source.db")
    Path("export.jsonl").write_bytes(
        b"\xef\xbb\xbf" + Path("export.jsonl").read_bytes().replace(b"\n", b"\r\n")
    )
    assert Ledger.verify_export("export.jsonl").ok
    with pytest.raises(Malformed, match="not a Tailrace export"):
        Ledger.verify_export("source.db")


def test_a_supervisor_needs_only_the_export_the_checkpoint_and_the_public_key(cli):
    cli.ok("apply", CASES / "auctions.json")
    cli.ok("keygen", "house")
    assert Path("house.key").stat().st_mode & 0o077 == 0
    assert cli("keygen", "house").status == 2
    Path("checkpoint.json").write_text(cli.ok("checkpoint", "--key", "house.key"))
    cli.ok("export", "export.jsonl")
    Path("tailrace.db").unlink()
    check = ("verify", "export.jsonl", "--checkpoint", "checkpoint.json", "--key")
    assert cli.json(*check, "house.pub")["ok"]
    cli.ok("keygen", "other")
    assert (cli(*check, "other.pub").status, cli(*check, "house.key").status) == (1, 2)
    assert not Path("tailrace.db").exists()


def test_cache_rows_without_a_summary_are_reported_and_never_used(address, signed):
    with database(address) as sql:
        [(end,)] = sql("SELECT max(originator_version) FROM tailrace_snapshots").fetchall()
        sql(
            "DELETE FROM tailrace_snapshots WHERE topic = 'segment' AND originator_version = ?", end
        )
    assert fault(address)[1] == "snapshot"
    with database(address) as sql:
        sql("DELETE FROM tailrace_snapshots WHERE topic = 'segment' AND originator_version > 25")
    with Ledger.open(address) as ledger:
        assert ledger.apply(case("spill-over-and-repayment")).applied == 0


@pytest.mark.parametrize(
    ("old", "new", "kind"),
    [
        (
            rb'(RABLE[^}]*)\},"actor":"([^"]*)","at":"20\d\d',
            rb'\1},"actor":"\2","at":"2025',
            "time",
        ),
        (rb'"at":"2025-09-01T09:00:00Z"', rb'"at":"9999-12-31T23:59:59Z"', "time"),
        (rb'"pot:ALDER":(4400000000)', rb'"pot:ALDER":"\1"', "format"),
        (rb'"pot:ALDER":4400000000', rb'"pot:ALDER":1,"pot:ALDER":4400000000', "format"),
        (rb'"format":1', rb'"format":0', "format"),
    ],
    ids=["backdated", "year 9999", "cents as text", "two equal keys", "format 0"],
)
def test_an_entry_that_no_writer_could_have_made(old, new, kind):
    fill("l.db")
    [position] = rewrite("l.db", lambda topic, body: (topic, re.sub(old, new, body)))
    assert fault("l.db") == (position, kind)


@pytest.fixture
def second_wire(address):
    """Two payments for 1 October, recorded on the 2nd and the 4th. It is the second's position."""
    payment = {"command": "pay_contribution", "member": "BIRCH", "at": "2025-10-01"}
    now = datetime(2025, 10, 2, tzinfo=UTC)
    with Ledger.open(address, clock=lambda: now) as ledger:
        Desk(ledger).fund()
        ledger.apply(payment | {"amount": 1, "id": "wire-1"})
        now = now.replace(day=4)
        ledger.apply(payment | {"amount": 2, "id": "wire-2"})
        return ledger.log(limit=1).entries[0].position


def replacing(old, new):
    return lambda topic, body: (topic, body.replace(old, new))


@on_one_store
def test_a_recording_time_may_stand_still_but_not_fall(address, second_wire):
    assert rewrite(address, replacing(b"2025-10-04T", b"2025-10-02T")) == [second_wire]
    assert fault(address) is None

    def a_second_earlier(topic, body):
        earlier = body.replace(b"2025-10-02T00:00:00", b"2025-10-01T23:59:59")
        return topic, earlier if b"wire-2" in body else body

    assert rewrite(address, a_second_earlier) == [second_wire]
    assert fault(address) == (second_wire, "time")


def test_a_command_id_that_is_used_twice(address, second_wire):
    assert rewrite(address, replacing(b"wire-2", b"wire-3")) == [second_wire]
    assert fault(address) is None
    rewrite(address, replacing(b"wire-3", b"wire-1"))
    assert fault(address) == (second_wire, "decision")


@on_one_store
def test_an_entry_of_a_newer_revision_is_not_vouched_for(address, second_wire):
    def newer(topic, body):
        return topic, re.sub(rb'"rules":\d+', b'"rules":99', body) if b"wire-2" in body else body

    assert rewrite(address, newer) == [second_wire]
    with pytest.raises(StoreUnavailable, match=f"newer version.*{second_wire} .*revision 99"):
        fault(address)


def test_a_rewrite_cannot_hide_behind_a_newer_topic_or_a_byte_that_is_no_text():
    signed = fill("l.db")
    rewrite("l.db", lambda topic, body: (topic.replace(REALISED, "default.realised.v9"), body))
    assert fault("l.db", signed) == (signed.position, "checkpoint")
    with unguarded("l.db") as sql:
        sql("UPDATE tailrace_events SET topic = CAST(x'ff' AS TEXT) WHERE originator_version = 9")
    assert fault("l.db") == (9, "chain")


def test_an_export_never_replaces_a_key():
    fill("l.db")
    with pytest.raises(Malformed, match="a key"), Ledger.open("l.db") as ledger:
        ledger.export("house.key")


def test_a_query_notices_a_rewritten_stretch_behind_an_honest_snapshot(address, signed):
    with database(address) as sql:
        honest = rows(sql)
        sql("CREATE TABLE kept AS SELECT * FROM tailrace_snapshots")
    rewrite(address, lambda topic, body: (topic, body.replace(b"4400000000", b"4400000001")))
    with unguarded(address) as sql:
        sql("INSERT INTO tailrace_snapshots SELECT * FROM kept")
        for row in honest[17:]:  # The second segment ends at 17.
            put(sql, *row)
    with pytest.raises(Damaged, match="where its snapshot says"), Ledger.open(address) as ledger:
        ledger.balances(position=16)


def test_a_query_starts_from_the_last_snapshot_and_replays_nothing_before_it(address, signed):
    with Ledger.open(address) as ledger:
        before = ledger.balances()
    with unguarded(address) as sql:
        [(end,)] = sql("SELECT max(originator_version) FROM tailrace_snapshots").fetchall()
        sql("DELETE FROM tailrace_events WHERE originator_version = ?", end - 5)
    with Ledger.open(address) as ledger:
        assert ledger.balances() == before
    assert fault(address) == (end - 5, "contiguity")


def test_the_snapshots_of_another_log_are_not_used(address, signed):
    with database(address) as sql:
        sql("CREATE TABLE kept AS SELECT * FROM tailrace_snapshots")
    rewrite(address, lambda topic, body: (topic, body.replace(b"CEDAR", b"CEDER")))
    with database(address) as sql:
        sql("INSERT INTO tailrace_snapshots SELECT * FROM kept")
    with Ledger.open(address) as ledger:
        assert "CEDER" in ledger.balances().members


def test_a_log_with_only_its_second_event_left_is_not_taken_for_empty(address, signed):
    with unguarded(address) as sql:
        sql("DELETE FROM tailrace_events WHERE originator_version <> 2")
    with pytest.raises(Damaged, match=r"position 1\b"), Ledger.open(address) as ledger:
        ledger.balances()


def test_a_long_export_reports_each_thousand_events_if_asked(desk):
    pay = {"command": "pay_contribution", "member": "BIRCH", "amount": 1}
    desk.ledger.apply(pay | {"id": f"p{n}"} for n in range(500))  # Two events each.
    seen = []
    desk.ledger.export("watched.jsonl", progress=seen.append)
    desk.ledger.export("export.jsonl")
    assert (seen, Ledger.verify_export("export.jsonl").ok) == ([1000], True)


def test_a_query_notices_that_the_entry_it_names_is_missing(address, signed):
    with Ledger.open(address) as ledger:
        last = ledger.entry(signed.position).position
    with unguarded(address) as sql:
        sql(f"DELETE FROM tailrace_events WHERE originator_version = {last}")
    with pytest.raises(Damaged, match="is missing") as caught, Ledger.open(address) as ledger:
        ledger.balances()
    assert caught.value.position == last


def test_a_running_program_reads_a_log_afresh_that_was_replaced_under_it(ledger):
    Desk(ledger).fund()
    assert ledger.balances().members["ALDER"].excess == 4_000_000
    rewrite("tailrace.db", lambda topic, body: (topic, body.replace(b"ALDER", b"ASPEN")))
    assert ledger.balances().members["ASPEN"].excess == 4_000_000
