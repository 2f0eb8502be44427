"""Files that once booked wrong money or were refused for a false reason, on the command line."""

import re
from pathlib import Path

import pytest
from sheets import STARTER, TABLES, advice, workbook
from support import m, ms

AT = ("--at", "2025-03-12")


@pytest.fixture
def run(cli, ledger):
    ledger.apply(STARTER)

    def run(kind, name, *flags, says=None):
        """With `says` it must be refused in those words, and leave the ledger as it was."""
        before = ledger.head().position
        done = cli("import", kind, TABLES / name, *flags)
        assert bool(done.status) == bool(says), done.err
        if says:
            assert re.search(says, done.err), done.err
            assert ledger.head().position == before
        return done.out + done.err

    return run


def paid_in(ledger):
    """Beyond what the starter file pays."""
    start = ms(ALDER=44, BIRCH=100, CEDAR=70)
    members = ledger.balances().members.items()
    held = {name: b.contribution + b.excess - start.get(name, 0) for name, b in members}
    return {name: amount for name, amount in held.items() if amount}


def times(ledger, count=1):
    return sorted(f"{entry.at:%d %H:%M %z}" for entry in ledger.log(limit=count).entries)


@pytest.mark.parametrize(
    ("kind", "name", "flags", "says"),
    [
        ("losses", "losses-dated-per-group.csv", (), "row 3: .*losses of D1 in IRS.*--at"),
        ("losses", "formula-cached-zero.xlsx", AT, "cell C2: loss: .*never calculated"),
        ("requirements", "unit-in-sheet-name.xlsx", AT, "name: 'in TEUR'.*--eur"),
        ("bids", "bids-newest-first.csv", (), "row 4: .*already given in row 3.*--skip-rows"),
        ("contributions", "debit-column.csv", (), "row 3: Soll/Haben: 'S'.*--skip-rows 3"),
        ("losses", "second-header.csv", AT, "row 3: this is a second header"),
        ("contributions", "semicolon-in-text.csv", AT, "row 2: has more cells(?!.*--ignore)"),
        ("contributions", "half-converted-dates.xlsx", (), "swapped their day and month"),
        ("contributions", "html-as.xls", AT, "is a web page"),
    ],
)
def test_it_is_refused_with_its_place_and_cause(run, kind, name, flags, says):
    run(kind, name, *flags, says=says)


def test_losses_dated_by_group_both_stand_under_one_time(run, ledger):
    assert "losses EUR 400,000,000.00" in run("losses", "losses-dated-per-group.csv", *AT)
    assert ledger.waterfall("D1").claims == ms(IRS=340 - 200, EQ=60 - 50)


def test_a_formula_that_was_never_calculated_is_refused_in_stress_too(run, cli):
    rows = [["scenario", "member", "group", "loss"], ["Crash", "BIRCH", "IRS", "=3000000+40"]]
    Path("stress.xlsx").write_bytes(workbook(S=rows))
    assert "never calculated" in cli("stress", "stress.xlsx").err


def test_the_visible_sheet_is_read_and_named(run, ledger):
    said = run("requirements", "hidden-sheet.xlsx", *AT, "--whole")
    assert "Read sheet Requirements March" in said
    assert "not read: Requirements (hidden)" in said
    assert ledger.balances().members["BIRCH"].requirement == m(75)


def test_a_bid_in_utc_is_late_where_it_would_be_in_time_in_berlin(run, ledger):
    ledger.apply(TABLES / "utc-heading.setup.yaml")
    run("bids", "utc-heading.csv", says="bidding in auction A2 ended")


def test_leaving_out_the_bid_that_was_corrected_books_the_correction(run, ledger):
    run("bids", "bids-newest-first.csv", "--skip-rows", "4")
    bids = ledger.auction("A1").units["EUR"].bids
    assert {name: bid.price for name, bid in bids.items()} == ms(BIRCH=-8, CEDAR=-9.5)


def test_a_bid_that_was_replaced_is_not_skipped(run):
    run("bids", "bid-a.csv", *AT)
    run("bids", "bid-b.csv", *AT)
    run("bids", "bid-a.csv", *AT, says="since been replaced")


def test_the_credits_can_be_booked_without_the_debit(run, ledger):
    run("contributions", "debit-column.csv", "--skip-rows", "3")
    assert paid_in(ledger) == ms(BIRCH=5)


def test_a_second_wire_is_told_apart_by_its_reference(run, ledger):
    for name in "abab":
        run("contributions", f"second-wire-{name}.csv")
    assert paid_in(ledger) == ms(BIRCH=10)


@pytest.mark.parametrize(("overlap", "cedar"), [("skip", 2), ("book", 4)])
def test_a_table_that_has_grown_waits_for_a_flag(run, ledger, overlap, cedar):
    run("contributions", "growing-day1.csv", *AT)
    next_day = ("contributions", "growing-day2.csv", "--at", "2025-03-13")
    assert advice(run(*next_day, says="already imported"), "overlap") == ["skip", "book"]
    for _ in range(2):
        run(*next_day, "--overlap", overlap)
        assert paid_in(ledger) == ms(BIRCH=1, CEDAR=cedar)


@pytest.mark.parametrize(
    ("flags", "booked"),
    [
        (("--hidden", "book"), ms(BIRCH=6, CEDAR=2)),
        (("--hidden", "skip"), ms(BIRCH=6)),
        (("--skip-rows", "3"), ms(BIRCH=6)),
    ],
)
def test_a_filtered_payment_waits_for_a_flag(run, ledger, flags, booked):
    run("contributions", "filtered-row.xlsx", *AT, says=" ".join(flags))
    run("contributions", "filtered-row.xlsx", *AT, *flags)
    assert paid_in(ledger) == booked


@pytest.mark.parametrize(
    ("name", "requirement"),
    [("strict-ooxml.xlsx", 61), ("merged-header.xlsx", 61 + 40), ("merged-member.xlsx", 61 + 40)],
)
def test_ordinary_workbooks_are_read(run, ledger, name, requirement):
    run("requirements", name, *AT, "--whole")
    assert ledger.balances().members["BIRCH"].requirement == m(requirement)


def test_an_ods_file_is_read(run, ledger):
    run("contributions", "table.ods")
    assert paid_in(ledger) == ms(BIRCH=1.2500005, CEDAR=0.12500005)
    assert times(ledger, 2) == ["12 08:30 +0000", "12 23:00 +0000"]


@pytest.mark.parametrize(
    ("kind", "name", "at"),
    [
        ("bids", "date-and-time.csv", "11 09:20 +0000"),
        ("bids", "month-name-with-time.csv", "13 09:20 +0000"),
        ("contributions", "buchungstag.csv", "11 23:00 +0000"),
    ],
)
def test_the_time_is_read(run, ledger, kind, name, at):
    run(kind, name)
    assert times(ledger) == [at]


def test_the_advice_on_columns_without_a_name_works(run, ledger):
    said = run("requirements", "unnamed-column.xlsx", *AT, says="two columns could be meant")
    flags = [word for name in advice(said, "ignore") for word in ("--ignore", name)]
    run("requirements", "unnamed-column.xlsx", *AT, *flags)
    assert ledger.balances().members["BIRCH"].requirement == m(61 + 42)
    by_number = ("--ignore", "column 3", "--ignore", "column 5")
    run("requirements", "unnamed-column.xlsx", "--at", "2025-03-13", *by_number)
    assert ledger.balances().members["BIRCH"].requirement == m(60 + 40)


def test_an_id_is_taken_as_it_is_shown(run, ledger):
    names = ("007", "7", "1001")
    ledger.apply({"command": "admit_member", "member": n, "at": "2025-03-12"} for n in names)
    run("contributions", "id-formatted-000.xlsx", *AT)
    assert paid_in(ledger) == {"007": 100, "1001": 200}


def test_a_reversed_figure_is_said_to_be_reversed(run, ledger):
    run("requirements", "reversed-requirement.csv", *AT, "--whole")
    position = ledger.log(limit=1).entries[0].position
    ledger.apply([{"command": "reverse", "position": position, "reason": "wrong file"}])
    run("requirements", "reversed-requirement.csv", *AT, says="was reversed at position")
    run("requirements", "reversed-requirement.csv", "--at", "2025-03-13", "--whole")
    assert ledger.balances().members["CEDAR"].requirement == m(41)


def test_empty_cells_do_not_count_towards_the_limit(run, ledger):
    run("contributions", "empty-cell-in-XFD.xlsx", *AT)
    assert paid_in(ledger) == {"BIRCH": 201 * 5}
