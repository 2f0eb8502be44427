"""One ledger under several revisions of the rules. The first release books the earlier part."""

import json
import re
import shutil
from datetime import UTC, datetime
from pathlib import Path

import pytest
from support import HISTORIES, ROOT, Desk, m, ms, refused
from tampering import fault, rewrite

from tailrace import Ledger, Malformed, StoreUnavailable
from tailrace.domain.aggregates.state import State
from tailrace.domain.commands.base import Command
from tailrace.domain.commands.catalogue import COMMANDS, parse_command
from tailrace.domain.commands.deciding import carry_out
from tailrace.domain.rules.retired import revision_1
from tailrace.domain.rules.revisions import NEWEST
from tailrace.domain.values.registry import registry
from tailrace.domain.values.stamp import Stamp

PAY = {"command": "pay_contribution", "member": "BIRCH", "amount": 1}


@pytest.fixture
def begun(release, blank):
    """Books a history and more commands with the release, and returns today's desk."""

    def begin(history, *more):
        text = (HISTORIES / f"{history}.yaml").read_text() + "".join(f"- {line}\n" for line in more)
        Path("released.yaml").write_text(text)
        release.ok("apply", "released.yaml")
        blank.now = blank.ledger.log(limit=1).entries[0].at
        return blank

    return begin


def position_of(ledger, command):
    return ledger.log(command=command, limit=1).entries[0].position


@pytest.mark.usefixtures("short_segments")
def test_a_default_begins_under_one_revision_and_ends_under_the_next(begun, cli):
    desk = begun(
        "release-shifts-loss",
        "{command: realise, at: 2025-04-07T09:00, default: D1}",
        "{command: pay_contribution, at: 2025-04-09, id: wire, member: BIRCH, amount: 50}",
        "{command: set_requirement, at: 2025-04-10, member: BIRCH, requirement: {IRS: 100000060}}",
    )
    ledger, boundary = desk.ledger, desk.ledger.head().position
    assert desk.charged() == {"ALDER": 10, "CCP": 10, "BIRCH": 57.14, "LARCH": 22.86}
    # LARCH was released, and keeps its stake of 100. Its half of 80 is the 40 that it still has.
    moves = ledger.status().defaults[0].would_move
    assert {name: str(round(move / m(1), 2)) for name, move in moves.items()} == {
        "BIRCH": "-17.14",
        "LARCH": "17.14",
    }

    # A late fact and a correction, both behind entries of revision 1, which are decided again.
    desk.pay_contribution(member="BIRCH", amount=3, at="2025-04-08")
    desk.restate(entry_id="wire", reason="A zero too many", replacement=PAY | {"amount": 5})
    assert desk.owed("contribution") == {"BIRCH": (60 - 3 - 5, "2025-04-11", False)}
    assert desk.charged()["BIRCH"] == 57.14
    with refused("`realise` first"):
        desk.finalise(default="D1")
    assert {item.revision for item in ledger.explain("D1").items} == {1}
    assert desk.realise(default="D1").finalise(default="D1").charged()["BIRCH"] == 40
    assert {i.kind: i.revision for i in ledger.explain("D1").items} == {
        "claim": 1,
        "realisation": 3,
        "true_up": 3,
    }

    first, second = ledger.verify().revisions
    assert (first.revision, first.first, first.commands) == (1, 2, 20)
    assert (second.revision, second.first, second.commands) == (3, boundary + 1, 4)
    assert f"Revision 3 of the rules decided 4, from position {boundary + 1}" in cli.ok("verify")
    assert "Decided under revision 3." in cli.ok("explain", "D1")
    ledger.export("export.jsonl")
    ledger.fork("drill.db")
    with Ledger.open("copy.db") as copy, Ledger.open("drill.db") as drill:
        assert copy.restore("export.jsonl").hash == ledger.head().hash
        for other in (copy, drill):
            assert [
                (used.revision, used.commands)
                for used in other.verify().revisions
                if used.revision == 3
            ] == [(3, 4)]
            assert other.verify().ok
            assert other.waterfall("D1").lines == ledger.waterfall("D1").lines


def test_the_house_gets_back_what_revision_1_took_twice(begun):
    desk = begun(
        "restore-takes-dedicated-amount-twice", "{command: realise, at: 2025-03-21, default: D1}"
    )
    assert desk.ledger.status().defaults[0].would_move == ms(BIRCH=50, CCP=-100, CEDAR=50)
    assert desk.realise(default="D1").ledger.balances().dedicated_amount == m(143)


def test_a_finalised_default_is_put_right_by_reversing_its_finalisation(begun):
    desk = begun("finalise-frees-late-payer", "{command: finalise, at: 2025-03-14, default: D1}")
    desk.reverse(position=position_of(desk.ledger, "finalise"), reason="CEDAR had not paid")
    desk.collect_assessment(member="CEDAR").realise(default="D1").finalise(default="D1")
    assert desk.charged()["BIRCH"] == desk.charged()["CEDAR"] == 157.14


@pytest.mark.parametrize(
    ("history", "steps", "check"),
    [
        (
            "joiner-never-assessed",
            lambda d: d.demand_assessment(default="D2"),
            lambda d: d.owed("assessment")["NEW"][0] == m(200),
        ),
        (
            "indemnified-after-agents-default",
            lambda d: d.realise(default="D2"),
            lambda d: d.charged("D2")["BIRCH"] == 80,
        ),
        (
            "penalty-absorbed-by-restore",
            lambda d: d.restore_own_resources(),
            lambda d: d.ledger.balances().dedicated_amount == m(25),
        ),
        (
            "defaulters-securities",
            lambda d: d.revalue_securities(member="ALDER", realised=ms(BUND=35)),
            lambda d: d.charged()["BIRCH"] == 65,
        ),
        (
            "cancel-after-penalty",
            lambda d: d.cancel_auction(auction="A1", reason="Void"),
            lambda d: d.charged()["CEDAR"] == 31.67,
        ),
        (
            "stale-settlement",
            lambda d: d.settle_transactions(member="ELM"),
            lambda d: d.owed("release")["ELM"][1] == "2025-07-03",
        ),
        (
            "contribution-due-date",
            lambda d: d.admit_member(member="ELM"),
            lambda d: d.owed("contribution")["BIRCH"][1] == "2025-01-07",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_revision_1_began_goes_on_under_the_new_rules(begun, history, steps, check):
    assert check(steps(begun(history)))


BOOK_EACH = """
import pathlib, sys, tailrace
for path in pathlib.Path(sys.argv[1]).glob("*.yaml"):
    with tailrace.Ledger.open(f"{sys.argv[2]}/{path.stem}.db", actor="desk") as ledger:
        ledger.apply(path)
"""


@pytest.fixture(scope="module")
def released_histories(release, tmp_path_factory):
    folder = tmp_path_factory.mktemp("histories")
    done = release.python("-c", BOOK_EACH, HISTORIES, folder)
    assert done.returncode == 0, done.stderr
    return folder


@pytest.mark.parametrize("history", sorted(path.stem for path in HISTORIES.glob("*.yaml")))
def test_each_fault_of_revision_1_still_verifies_as_it_was_decided(
    released_histories, blank, history
):
    shutil.copy(released_histories / f"{history}.db", "tailrace.db")
    assert [used.revision for used in blank.ledger.verify().revisions] == [1]


def test_a_late_fact_cannot_move_a_numbered_discharge(begun):
    desk = begun(
        "contribution-due-date",
        "{command: pay_contribution, at: 2025-03-03, member: BIRCH, amount: 990000000}",
        "{command: release_excess, at: 2025-03-10, member: BIRCH, amount: 250000000}",
        "{command: release_excess, at: 2025-03-20, member: BIRCH, amount: 400000000}",
        "{command: discharge_duty, at: 2025-03-21, duty: resources-fall-1, evidence: Sent}",
    )
    # The first release is then no fall, so the second would become number 1.
    with refused("reported the fall of 2025-03-10 .*, and not that of 2025-03-20"):
        desk.pay_contribution(member="BIRCH", amount=m(10), at="2025-03-05")
    desk.release_excess(member="BIRCH", amount=m(200), at="2025-03-25")
    desk.on("2025-03-26").discharge_duty(duty="resources-fall-2", evidence="Sent")
    assert [o.reference for o in desk.ledger.status().obligations] == ["resources-fall-2025-03-24"]
    # Its number comes after those that revision 1 gave.
    desk.discharge_duty(duty="resources-fall-3", evidence="Sent")
    assert desk.ledger.status().obligations == []


@pytest.mark.usefixtures("short_segments")
def test_the_release_stops_at_a_ledger_that_a_newer_revision_has_booked_on(begun, release):
    desk = begun("finalise-without-loss")
    desk.ledger.preview([PAY])
    release.book("pay_contribution", "member=BIRCH", "amount=1")
    undo = {"command": "reverse", "entry_id": "new", "reason": "No"}
    with Ledger.open("tailrace.db") as from_snapshots:
        from_snapshots.apply([PAY | {"id": "new"}, undo])
    head = desk.ledger.head()
    desk.ledger.fork("drill.db")
    with Ledger.open("fresh.db") as fresh:
        Desk(fresh).fund()
    for path in ("tailrace.db", "drill.db", "fresh.db"):
        done = release.run("book", "finalise", "default=D1", "--ledger", path)
        assert (done.returncode, "newer version" in done.stderr) == (3, True)
    assert desk.ledger.head() == head


def test_the_releases_own_command_files_still_apply(release, blank):
    assert blank.ledger.apply(release.examples / "demo.yaml").applied > 200
    with Ledger.open("starter.db") as ledger:
        assert ledger.apply(release.examples / "commands.yaml").applied > 10


def test_a_new_ledger_has_the_positions_that_the_release_gave(release, blank):
    release.ok("apply", HISTORIES / "cancel-after-penalty.yaml", "--ledger", "old.db")
    old = json.loads(release.ok("log", "--json", "--ledger", "old.db"))["entries"]
    new = blank.after("cancel-after-penalty").ledger.log().entries
    assert [entry.position for entry in new] == [entry["position"] for entry in old]


@pytest.mark.parametrize("cached", [False, True])
def test_this_program_stops_at_a_newer_revision_too(desk, monkeypatch, cached):
    monkeypatch.setattr("tailrace.application.cache.SEGMENT_EVENTS", 1 if cached else 2000)
    with monkeypatch.context() as newer:
        newer.setattr("tailrace.application.booking.NEWEST", NEWEST + 1)
        desk.ledger.apply([PAY])
        desk.ledger.export("export.jsonl")
    with (
        pytest.raises(StoreUnavailable, match=f"revision {NEWEST + 1}"),
        Ledger.open("tailrace.db") as ledger,
    ):
        ledger.apply([PAY])
    with (
        pytest.raises(StoreUnavailable, match=f"revision {NEWEST + 1}"),
        Ledger.open("copy.db") as ledger,
    ):
        ledger.restore("export.jsonl")


def test_an_entry_cannot_claim_an_older_revision_than_its_ledger(desk):
    desk.ledger.apply([PAY | {"id": "old"}])
    [position] = rewrite(
        "tailrace.db", lambda t, body: (t, re.sub(rb'("old".*"rules":)3', rb"\g<1>2", body))
    )
    assert fault("tailrace.db") == (position, "decision")


def test_an_entry_that_hides_the_change_of_revision_fails(release):
    release.ok("apply", HISTORIES / "finalise-without-loss.yaml")
    release.book("pay_contribution", "member=BIRCH", "amount=1", "id=new")
    [position] = rewrite(
        "tailrace.db", lambda t, body: (t, re.sub(rb'("new".*"rules":)1', rb"\g<1>2", body))
    )
    assert fault("tailrace.db") == (position, "decision")


@pytest.mark.parametrize(
    ("revision", "command"),
    [
        (1, {"command": "withdraw_demand", "default": "D1", "member": "BIRCH", "reason": "No"}),
        (1, {"command": "revalue_securities", "member": "ALDER", "realised": {"BUND": 1}}),
        (2, {"command": "change_agent", "member": "IVY", "agent": "BIRCH"}),
        (2, {"command": "demand_assessment", "default": "D1", "without": ["BIRCH"]}),
    ],
)
def test_a_revision_does_not_know_what_came_after_it(revision, command):
    state, stamp = State(), Stamp(2, datetime(2025, 3, 3, tzinfo=UTC), revision)
    opening = {"command": "open_fund", "groups": ["IRS"], "dedicated_amount": 0}
    carry_out(state, parse_command(opening), stamp)
    with pytest.raises(Malformed, match=f"revision {revision} does not know"):
        carry_out(state, parse_command(command), stamp)


def test_each_rule_that_revision_1_replaces_is_asked_for_through_a_revision():
    source = "".join(p.read_text() for p in ROOT.glob("domain/rules/retired/*.py"))
    asked = set(re.findall(r"\brule\((?:\w+\.)?(\w+)\)", source))
    assert {function.__name__ for function in revision_1.differences.functions} <= asked


def test_a_name_is_registered_once_and_every_command_is_registered():
    with pytest.raises(ValueError, match="'bid' names both"):
        registry([("bid", int), ("bid", str)])

    def below(kind):
        return {kind, *(found for sub in kind.__subclasses__() for found in below(sub))}

    assert {kind for kind in below(Command) if hasattr(kind, "command")} == set(COMMANDS.values())
