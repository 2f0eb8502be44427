"""Going back costs what it changes, and skipping ahead never changes a result."""

import multiprocessing
import os
import random
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest
from support import Desk, database, m, refused, standing, whole
from tampering import rewrite

from tailrace import Ledger, Refused
from tailrace.adapters.files.keys import generate
from tailrace.application import chain
from tailrace.application.journal import Journal
from tailrace.application.replay import apply_recorded
from tailrace.domain.aggregates.state import State

START = datetime(2025, 3, 4, 9, tzinfo=UTC)
MEMBERS = ("ALDER", "BIRCH", "CEDAR", "DOGWOOD")
DAYS = 60
SEEDS = range(3 + int(os.environ.get("TAILRACE_SIMULATIONS", "0")) // 10)
pytestmark = pytest.mark.usefixtures("short_segments")


def requirement(member, day, millions=30):
    at = START + timedelta(days=day)
    return {
        "command": "set_requirement",
        "member": member,
        "requirement": {"IRS": m(millions)},
        "at": at,
    }


@pytest.fixture
def long(ledger):
    """Each member's requirement on each of 60 days, in a segment a day. No one is ever short."""
    Desk(ledger).fund()
    for day in range(DAYS):
        ledger.apply(
            [requirement(name, day, 30 + day % 5) | {"id": f"{name}{day}"} for name in MEMBERS]
        )
    ledger.project()
    return ledger


def reverse(name):
    return {"command": "reverse", "entry_id": name, "reason": "Wrong"}


def decided_by(ledger, command):
    counts = []
    ledger.apply(command, progress=counts.append)
    return max(counts)


def rows_read_by(ask, monkeypatch):
    read = []
    with Ledger.open("tailrace.db", read_only=True) as fresh, monkeypatch.context() as patch:
        select = fresh._store.select
        patch.setattr(
            fresh._store, "select", lambda *a, **k: read.append((a[0], r := select(*a, **k))) or r
        )
        ask(fresh)
    return sum(len(rows) for table, rows in read if table == "events")


def test_deciding_again_stops_once_the_state_is_back(long, monkeypatch):
    assert decided_by(long, reverse("BIRCH2")) <= 4 * len(MEMBERS)
    assert long.balances(at=START + timedelta(days=2)).members["BIRCH"].requirement == m(31)
    for moment in ({}, {"at": START + timedelta(days=40)}):
        assert rows_read_by(lambda fresh, at=moment: fresh.balances(**at), monkeypatch) < 80
    assert long.verify().faults == []


def test_a_change_that_lasts_is_decided_to_the_end_and_then_costs_queries_nothing(
    long, monkeypatch
):
    late = {"command": "pay_contribution", "member": "BIRCH", "amount": m(1), "at": START}
    assert decided_by(long, late) >= (DAYS - 3) * len(MEMBERS)
    assert long.balances().members["BIRCH"].excess == m(101 - 34)
    assert rows_read_by(Ledger.balances, monkeypatch) < 20
    assert long.verify().faults == []


def test_an_entry_in_the_way_is_found_however_far_on_it_is(long):
    """BIRCH holds 100m against 34m, so it can take out 66m, but not once it has paid 1m less."""
    long.apply({"command": "release_excess", "member": "BIRCH", "amount": m(66)})
    [paid] = long.log(member="BIRCH", command="pay_contribution").entries
    less = {"command": "pay_contribution", "member": "BIRCH", "amount": m(99)}
    with refused("release_excess BIRCH"):
        long.apply(
            {"command": "restate", "position": paid.position, "reason": "x", "replacement": less}
        )


def test_a_long_booking_lets_others_pass_and_does_not_decide_everything_twice(long, monkeypatch):
    monkeypatch.setattr("tailrace.application.writer.PATIENCE_SECONDS", 0)
    payment = {"command": "pay_contribution", "member": "CEDAR", "amount": m(1)}
    counts = []

    def meanwhile(count):
        counts.append(count)
        if len(counts) == 10:
            long.apply(payment)

    long.apply(payment | {"member": "BIRCH", "at": START}, progress=meanwhile)
    assert counts[-1] < 20 < max(counts)  # The second try met the first one's trail.
    assert [e.command["member"] for e in long.log(limit=2).entries] == ["CEDAR", "BIRCH"]
    assert [long.balances().members[name].excess for name in ("BIRCH", "CEDAR")] == [m(67), m(37)]
    assert long.verify().faults == []


@pytest.mark.parametrize("seed", SEEDS)
def test_any_mix_of_strays_gives_the_state_of_a_plain_fold(long, seed):
    """Most leave no trace, and some cancel each other out, so that skipping is tried everywhere."""
    chance, ends = random.Random(seed), []
    for step in range(50):
        member, day = chance.choice(MEMBERS), chance.uniform(0, DAYS + step)
        late = requirement(
            member, day if chance.random() < 0.5 else int(day), chance.randint(25, 45)
        )
        own = {"id": f"own{step}"}
        target = chance.choice(
            [f"{member}{chance.randrange(DAYS)}", f"own{step - chance.randint(1, 3)}"]
        )
        paid = {"command": "pay_contribution", "member": member, "amount": 1, "at": late["at"]}
        options = [
            [late | own],
            [reverse(target)],
            [reverse(target) | own | {"command": "restate", "replacement": late}],
            [requirement(name, DAYS + step) for name in MEMBERS],
            [paid | own],
            [paid | own, late, reverse(own["id"])],
        ]
        with suppress(Refused):
            ends.append(long.apply(chance.choices(options, [3, 4, 3, 4, 0.5, 1])[0]).position)
    entries, journal = list(chain.entries(long._store.read(1))), Journal(long._store)
    journal.catch_up()
    for _ in range(80):
        upto, until = chance.choice(ends), chance.choice(entries).header.at
        state = State()
        for entry in standing(entry for entry in entries if entry.end <= upto):
            if entry.header.at <= until:
                apply_recorded(state, entry)
        assert whole(journal.state_at(upto, until)) == whole(state)
    assert long.verify().faults == []


@pytest.fixture
def two_cores(monkeypatch):
    monkeypatch.setattr("tailrace.adapters.ledger.verifying.EVENTS_WORTH_A_PROCESS", 1)
    monkeypatch.setattr("tailrace.adapters.ledger.verifying._cores", lambda: 2)


def forge(ledger, *names):
    """Each of these requirements is recorded as a cent more than its command says."""
    positions = [e.position + 1 for e in ledger.log().entries if e.command.get("id") in names]
    seen = iter(range(1, 10**6))
    rewrite(
        "tailrace.db",
        lambda topic, body: (
            topic,
            body.replace(b"00}", b"01}") if next(seen) in positions else body,
        ),
    )
    return positions


def test_a_verification_that_is_given_up_leaves_no_process(long, two_cores):
    def give_up(_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        long.verify(progress=give_up)
    assert multiprocessing.active_children() == []


def test_several_processes_find_what_one_does(long, request):
    long.apply(reverse("CEDAR7"))
    honest = long.verify()
    wrong = forge(long, "BIRCH3", "BIRCH30", "BIRCH58")
    unstored = long.verify()
    long.rebuild()
    alone = long.verify()
    request.getfixturevalue("two_cores")
    assert long.verify() == alone
    assert [fault.position for fault in alone.faults] == wrong
    assert (unstored.faults, alone.commands) == (alone.faults, honest.commands)
    with database("tailrace.db") as sql:
        sql("UPDATE tailrace_snapshots SET state = '' WHERE topic = 'state'")
    assert [fault.kind for fault in long.verify().faults] == ["decision"] * 3 + ["snapshot"]


def test_since_a_checkpoint_only_what_came_after_is_checked(long, cli):
    generate("house")
    forge(long, "BIRCH3")
    long.rebuild()
    signed = long.checkpoint("house.key")
    for day in range(DAYS, DAYS + 3):
        long.apply([requirement(name, day) | {"id": f"{name}{day}"} for name in MEMBERS])
    result = long.verify(since=signed, key="house.pub")
    assert (result.ok, result.trusted, result.commands) == (True, signed.position, 12)
    assert not long.verify().ok
    Path("signed.json").write_text(signed.model_dump_json())
    said = cli.ok("verify", "--since", "signed.json")
    assert f"Taken on trust: the first {signed.position}" in said and "not checked" in said
    [after] = forge(long, f"BIRCH{DAYS + 1}")
    assert [fault.position for fault in long.verify(since=signed).faults] == [after]
    forge(long, "BIRCH4")
    assert long.verify(since=signed).fault.kind == "checkpoint"
