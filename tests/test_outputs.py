"""Spreadsheets, the printed report, the disclosure and the schema."""

import csv
import json
import re
from datetime import datetime
from decimal import Decimal

import jsonschema
import openpyxl
import pytest
from support import CASES, DEMO, case, m

from tailrace.projections.confidential import for_member

HOSTILE = ["=1+1", "+1", "-1", "@SUM(A1)"]


def test_text_stays_text_and_numbers_are_numbers(desk, cli):
    for name in HOSTILE:
        desk.admit_member(member=name, name=name)
    rows = {row[0]: row for row in csv.reader(cli.ok("balances", "--csv").splitlines())}
    assert all(rows[f"'{name}"][-1] == f"'{name}" for name in HOSTILE)
    assert rows["BIRCH"][4] == "100000000.00"
    cli.ok("balances", "--xlsx", "b.xlsx")
    cells = {row[0].value: row for row in openpyxl.load_workbook("b.xlsx").active.rows}
    assert [cells[name][0].data_type for name in HOSTILE] == ["s"] * 4
    assert (cells["BIRCH"][4].value, cells["BIRCH"][4].number_format) == (100_000_000, "#,##0.00")


def test_dates_are_dates_and_negative_amounts_are_not_guarded(desk, cli):
    desk.default().lose(IRS=124)
    assert ",-30000000.00," in cli.ok("statement", "BIRCH", "--csv")
    cli.ok("statement", "BIRCH", "--xlsx", "s.xlsx")
    assert openpyxl.load_workbook("s.xlsx").active["B2"].value == datetime.fromisoformat(
        "2025-03-03T10:08"
    )


def test_the_report_is_one_file_that_names_its_position_and_hash(ledger):
    ledger.apply(DEMO)
    ledger.apply(
        [{"command": "recover", "default": "D1", "amount": 1, "note": "<script>x</script>"}]
    )
    page, head = ledger.report("D1"), ledger.head()
    for expected in (
        head.hash,
        f"<dd>{head.position}",
        "Hedge the swap book",
        "DM auction A1",
        "spill-over",
        "&lt;script&gt;",
    ):
        assert expected in page
    assert not re.search(r"<script|<link|src=|href=|url\(", page)
    assert ledger.head(300).hash != head.hash
    assert head.hash not in ledger.report("D1", at="2025-03-14")


def test_a_members_report_has_only_its_own_figures(ledger):
    ledger.apply(case("auctions"))
    page = ledger.report("D1", "CEDAR")
    assert "5,090,909.09" in page
    for secret in (
        "ALDER",
        "BIRCH",
        "DOGWOOD",
        "22,909,090.91",
        "-8,000,000.00",
        "44,000,000.00",
        "portfolio",
    ):
        assert secret not in page


def test_the_disclosure_gives_back_the_published_totals_that_the_demo_is_sized_by(ledger):
    ledger.apply(DEMO)
    fields = {n: field.value for n, field in ledger.disclosure(at="2025-02-28").fields.items()}
    assert [fields[n] for n in ("4.1.1", "4.1.3", "4.1.4", "4.1.7", "4.1.8")] == [
        m(143), m(57), 6_337_223_791, m(300), 12_674_447_582,
    ]  # fmt: skip
    assert [fields[f"18.4.{n}"] for n in (1, 2, 3)] == [None, Decimal("24.22"), Decimal("40.11")]
    assert ledger.disclosure(at="2025-03-14").fields["4.1.1"].value == 0


def test_the_schema_accepts_the_worked_cases_and_rejects_a_misspelling(cli):
    schema = json.loads(cli.ok("schema"))
    validator = jsonschema.Draft202012Validator(schema)
    validator.check_schema(schema)
    for path in CASES.glob("*.json"):
        if ".expected" not in path.name:
            validator.validate(json.loads(path.read_text()))
    with pytest.raises(jsonschema.ValidationError):
        validator.validate([{"command": "realise", "defualt": "D1"}])


def test_a_member_cannot_take_a_payment_from_two_totals(desk):
    before = for_member(desk.ledger.balances(), "CEDAR")
    after = for_member(desk.member("ELM", 1.234567, IRS=1.234567).ledger.balances(), "CEDAR")
    assert (before.contributions, after.contributions) == (m(280), m(280))
    assert before.groups["IRS"].contributions == after.groups["IRS"].contributions == m(150)


def test_a_medium_bidder_does_not_get_the_threshold_that_would_show_the_winning_bid(ledger):
    ledger.apply(case("medium-bid-2023"))
    seen = {
        name: for_member(ledger.auction("A1"), name).units["EUR"] for name in ("CEDAR", "DOGWOOD")
    }
    assert (seen["CEDAR"].threshold, seen["CEDAR"].bids["CEDAR"].above_threshold) == (None, None)
    assert seen["DOGWOOD"].threshold == m(-10)
