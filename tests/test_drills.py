"""What-if and fork."""

from dataclasses import replace
from pathlib import Path

from support import m, ms, refused

from tailrace import Ledger
from tailrace.adapters.files.keys import generate
from tailrace.application.submission import Submission

DEFAULT = [
    {"command": "terminate", "default": "X", "member": "ALDER", "groups": ["IRS"]},
    {"command": "determine_loss", "default": "X", "losses": ms(IRS=124)},
    {"command": "realise", "default": "X"},
]


def test_what_if_shows_each_partys_difference_and_writes_nothing(desk):
    before = desk.ledger.balances()
    report = desk.ledger.what_if(DEFAULT)
    assert {party: own["realised"].change for party, own in report.parties.items()} == ms(
        ALDER=44, BIRCH=30, CCP=20, CEDAR=20, DOGWOOD=10
    )
    assert desk.ledger.balances() == before


def test_what_if_runs_on_a_past_moment_or_into_the_future(desk):
    desk.on("2025-03-10").default().lose(IRS=500)
    assert desk.ledger.what_if(DEFAULT, at="2025-03-09").parties["BIRCH"]["realised"].after == m(30)
    recovery = [{"command": "recover", "default": "D1", "amount": m(8), "at": "2099-01-01"}]
    assert desk.ledger.what_if(recovery).defaults["D1"]["uncovered"].change == m(-8)
    with refused("terminated in default D1"):
        desk.ledger.what_if(DEFAULT)


def test_a_fork_is_a_drill_in_every_view_and_may_run_ahead(desk, cli):
    desk.on("2025-03-10").default().lose(IRS=500)
    cli.ok("fork", "drill.db", "--at", "2025-03-09")
    with Ledger.open("drill.db") as drill:
        drill.apply([DEFAULT[0] | {"at": "2099-01-05"}, *DEFAULT[1:]])
        assert drill.balances().members["BIRCH"].contribution == m(70)
        assert drill.balances(position=3).drill
        assert drill.verify().ok
    for query in (["balances"], ["waterfall", "X"], ["explain", "X"], ["log", "--csv"], ["verify"]):
        assert "DRILL" in cli.ok(*query, "--ledger", "drill.db")
    assert cli("fork", "tailrace.db", "--ledger", "drill.db").status == 1


def test_a_drill_never_passes_for_the_live_ledger(desk):
    generate("house")
    live = desk.ledger.checkpoint("house.key")
    desk.ledger.fork("drill.db")
    with Ledger.open("drill.db") as drill:
        assert drill.verify(live, "house.pub").fault.kind == "checkpoint"
        assert (
            desk.ledger.verify(drill.checkpoint("house.key"), "house.pub").fault.kind
            == "checkpoint"
        )
        drill.export("drill.jsonl")
    export = Path("drill.jsonl")
    export.write_bytes(export.read_bytes().replace(b'"drill": true', b'"drill": false'))
    assert not Ledger.verify_export(export).ok


def test_a_fork_verifies_when_another_entry_falls_inside_a_keyed_batch(blank):
    blank.fund().pay_contribution(member="BIRCH", amount=2, at="2025-03-05")
    pay = {"command": "pay_contribution", "member": "BIRCH", "amount": 1}
    batch = Submission.of([pay | {"at": "2025-03-04"}, pay | {"at": "2025-03-06"}])
    assert blank.ledger.apply(replace(batch, key="one")).applied == 2
