import json
import subprocess
from pathlib import Path

import pytest
from support import CASES, TAILRACE, database

CASE = CASES / "spill-over-and-repayment.json"
QUERIES = [
    ["balances"], ["status"], ["period"], ["log"], ["committees"], ["losses"], ["waterfall", "D1"],
    ["statement", "BIRCH"], ["statement", "CCP"], ["explain", "D1"], ["auction", "A1"],
    ["auction", "H1"], ["demand-needed", "D1"], ["compare", "D1", "--rulebook", "2016"],
    ["diff", "--from-position", "30"],
]  # fmt: skip


def test_apply_then_query_with_time_travel(cli):
    assert cli.json("apply", CASE)["applied"] == 18
    assert cli.json("balances")["ssitg"] == "7000000.00"
    assert cli.json("balances", "--at", "2025-08-31")["ssitg"] == "4000000.00"
    assert cli.json("balances", "--known-at", "2025-12-31")["members"] == {}
    layer = next(line for line in cli.ok("waterfall", "D1").splitlines() if "SSITG" in line)
    # Half of it was used, and three quarters of that is repaid.
    assert "███▒▒▒▒▒▒▒··········" in layer


def test_commands_come_from_standard_input_or_one_at_a_time(cli, monkeypatch):
    monkeypatch.setenv("TAILRACE_LEDGER", "named.db")
    cli.ok("apply", "-", stdin=CASE.read_bytes())
    cli.ok(
        "book",
        "set_requirement",
        "member=BIRCH",
        "requirement={IRS: 1.5}",
        "note=a=b",
        "--actor",
        "risk",
    )
    entry = cli.json("log", "--limit", "1", "--ledger", "named.db")["entries"][0]
    assert (entry["actor"], entry["command"]["requirement"], entry["command"]["note"]) == (
        "risk",
        {"IRS": "1.50"},
        "a=b",
    )


@pytest.mark.parametrize("query", QUERIES, ids=" ".join)
def test_every_query_has_every_format_and_leaves_the_ledger_as_it_was(cli, query):
    position = cli.json("apply", CASES / "auctions.json")["position"]
    before = Path("tailrace.db").read_bytes()
    assert f"position {position}" in cli.ok(*query)
    assert cli.json(*query, "--position", position, "--at", "2025-12-31")["position"] == position
    assert cli.ok(*query, "--csv").startswith("\ufeff")
    assert [path.name for path in Path().iterdir()] == ["tailrace.db"]
    assert Path("tailrace.db").read_bytes() == before
    cli.ok(*query, "--xlsx", "out.xlsx")
    assert Path("out.xlsx").read_bytes()[:2] == b"PK"


@pytest.mark.parametrize(
    ("arguments", "status", "says"),
    [
        (["book", "realise", "default=D2"], 1, "there is no default"),
        (["waterfall", "D9"], 1, "there is no default"),
        (["book", "recover", "default=D1", "amount=x"], 2, "amount: expected"),
        (["apply", "missing.yaml"], 2, "cannot read"),
        (["balances", "--at", "soon"], 2, "ISO 8601"),
        (["balances", "--bogus"], 2, "No such option"),
        (["export", "tailrace.db"], 2, "would be overwritten"),
        (["balances", "--ledger", "missing.db"], 3, "no ledger at missing.db"),
        (["rebuild", "--ledger", "missing.db"], 3, "no ledger at missing.db"),
        (["apply", CASE, "--ledger", "no/folder.db"], 3, "folder does not exist"),
    ],
)
def test_exit_status_and_error(cli, arguments, status, says):
    cli.ok("apply", CASE)
    result = cli(*arguments)
    assert (result.status, result.out) == (status, "")
    assert says in result.err
    assert not Path("missing.db").exists()


def test_a_file_that_is_no_ledger_is_left_alone(cli):
    Path("notes.txt").write_text("Not a ledger. " * 50)
    with database("other.db") as sql:
        sql("CREATE TABLE things (name)")
    for name in ("notes.txt", "other.db"):
        before = Path(name).read_bytes()
        result = cli("apply", CASE, "--ledger", name)
        assert (result.status, "not a Tailrace ledger" in result.err) == (3, True)
        assert Path(name).read_bytes() == before


def test_the_library_cannot_be_redirected_by_its_own_variables(cli, monkeypatch):
    monkeypatch.setenv("PERSISTENCE_MODULE", "eventsourcing.popo")
    monkeypatch.setenv("TAILRACE_SQLITE_DBNAME", "elsewhere.db")
    cli.ok("apply", CASE, "--ledger", "odd ?#% name.db")
    assert [path.name for path in Path().iterdir()] == ["odd ?#% name.db"]


def test_the_demo_can_be_run_again_and_its_suggestions_work(cli, monkeypatch):
    monkeypatch.setenv("TAILRACE_LEDGER", "live.db")
    first = cli.ok("demo")
    assert cli.ok("demo") == first
    assert "invented" in first
    assert not Path("live.db").exists()
    suggested = [
        line.partition(":")[2].split()[1:]
        for line in first.partition("Try next:")[2].splitlines()
        if "--ledger" in line
    ]
    assert len(suggested) > 3
    for words in suggested:
        words = words[2:] if words[0] == "-m" else words
        assert words[0] == "serve" or cli(*words).status == 0
    assert set(
        cli.json("waterfall", "D2", "--ledger", "tailrace-demo.db")["uncovered"].values()
    ) == {"0.00"}


def test_the_demo_leaves_another_ledger_alone(cli):
    position = cli.json("apply", CASE)["position"]
    assert cli("demo", "--ledger", "tailrace.db").status == 1
    assert cli.json("balances")["position"] == position


def test_a_terminal_without_unicode_gets_plain_bars(cli, monkeypatch):
    cli.ok("apply", CASE)
    monkeypatch.setenv("PYTHONIOENCODING", "ascii")
    done = subprocess.run([*TAILRACE, "waterfall", "D1"], capture_output=True, check=True)
    assert b"###=======.........." in done.stdout


def test_explain_writes_the_arithmetic_out_and_cites_its_entries(cli):
    cli.ok("apply", CASES / "auctions.json", "--actor", "night desk")
    report = cli.json("explain", "D1", "--party", "CEDAR")
    senior = next(item for item in report["items"] if item["paragraph"] == 13)
    # 28m is taken from senior parts of 45m and 10m.
    assert senior["clause"] == "3.2.1 (13)"
    assert senior["steps"][-1].endswith(
        "28,000,000.00 × 10,000,000.00 ÷ 55,000,000.00 = 5,090,909.090909…, rounded down to "
        "5,090,909.09."
    )
    cited = {e["command"] for e in report["evidence"] if e["position"] in senior["positions"]}
    assert cited >= {
        "set_requirement",
        "pay_contribution",
        "bid",
        "bid_hedge",
        "determine_loss",
        "realise",
    }
    assert {e["actor"] for e in report["evidence"]} == {"night desk"}
    assert "three-parts" in senior["readings"]
    assert "three-parts" in report["readings"]
    assert "BIRCH" not in json.dumps(report)


def test_explain_covers_each_repayment(cli):
    cli.ok("apply", CASE)
    items = cli.json("explain", "D1", "--party", "CCP")["items"]
    [repayment] = [item for item in items if item["kind"] == "repayment"]
    assert (repayment["paragraph"], repayment["amount"]) == (10, "3000000.00")
