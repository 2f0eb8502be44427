"""An import beside what the ledger already has: nothing is doubled, lost or misreported."""

import random
from contextlib import suppress
from pathlib import Path

import pytest
from sheets import submission, workbook
from support import Desk, m, ms, refused

from tailrace import Ledger, Refused

pytestmark = pytest.mark.usefixtures("short_segments")
REFERENCED = "reference,member,amount\n"


@pytest.fixture
def book(desk):
    def book(table, at=None, kind="contributions", **options):
        return desk.ledger.apply(submission(desk.ledger, kind, table, at, **options))

    return book


def excess(desk):
    """BIRCH and DOGWOOD begin with none."""
    return desk.holds("BIRCH")[1], desk.holds("DOGWOOD")[1]


def correct_last(desk, **replacement):
    position = desk.ledger.log(limit=1).entries[0].position
    how = (
        {"command": "restate", "replacement": replacement}
        if replacement
        else {"command": "reverse"}
    )
    desk.ledger.apply([{**how, "position": position, "reason": "mistyped"}])


def test_a_reference_is_one_payment_whenever_and_however_it_is_imported(desk, book):
    book(REFERENCED + "0042,BIRCH,5\n", "2025-03-04")
    grown = workbook(S=[["member", "amount", "Ref"], ["BIRCH", 5, "W 7"], ["BIRCH", 5, 42]])
    assert [book(grown, at).applied for at in ("2025-03-05", "2025-03-06", None)] == [1, 0, 0]
    assert excess(desk) == (10, 0)
    assert desk.ledger.log(limit=1).entries[0].command["id"].endswith(":W 7")


@pytest.mark.parametrize(
    ("row", "says", "then"),
    [
        ("2025-03-04,W1,BIRCH,6", "BIRCH for EUR 5.00", (11, 0)),
        ("2025-03-04,W1,DOGWOOD,5", "pay_contribution BIRCH", (5, 5)),
        ("2025-04-04,W1,BIRCH,5", "already imported", (10, 0)),
        ("2025-03-04,W1,BIRCH,5\n2025-03-04,W1,BIRCH,5", "of row 2", (10, 0)),
    ],
)
def test_a_reference_that_comes_again_with_other_facts_waits_for_a_flag(
    desk, book, row, says, then
):
    book(f"date,{REFERENCED}2025-03-04,W1,BIRCH,5\n")
    with refused(f"{says}.*--overlap book"):
        book(table := f"date,{REFERENCED}{row}\n")
    assert [book(table, overlap="book").applied, book(table, overlap="book").applied] == [1, 0]
    assert book(table).applied == 0
    assert excess(desk) == then


def test_members_may_share_a_reference_and_a_placeholder_is_none(desk, book):
    book(REFERENCED + "Call 17,BIRCH,5\n", "2025-03-04")
    rest = "Call 17,DOGWOOD,5\nNONREF,BIRCH,1\nNONREF,BIRCH,2\n"
    assert book(REFERENCED + "Call 17,BIRCH,5\n" + rest, "2025-03-04").applied == 3
    assert excess(desk) == (8, 5)


def test_a_referenced_payment_can_be_put_right(desk, book):
    book(REFERENCED + "W1,BIRCH,50\n", "2025-03-04")
    correct_last(desk, command="pay_contribution", member="BIRCH", amount=5)
    assert [book(REFERENCED + f"W1,BIRCH,{n}\n", "2025-03-04").applied for n in (50, 5)] == [0, 0]
    book(REFERENCED + "W2,DOGWOOD,70\n", "2025-03-04")
    correct_last(desk)
    book(REFERENCED + "W2,DOGWOOD,7\n", "2025-03-04")
    assert excess(desk) == (5, 7)


def test_dropping_the_reference_or_the_date_does_not_book_a_payment_again(desk, book):
    book(f"date,{REFERENCED}2025-03-04,W1,BIRCH,5\n2025-03-04,W2,DOGWOOD,6\n")
    with refused("--overlap"):
        book("date,member,amount\n2025-03-04,BIRCH,5\n")
    with refused("--overlap"):
        book("member,amount\nDOGWOOD,6\nBIRCH,5\nBIRCH,1\n", "2025-03-05")


DATED = "date,member,amount\n2025-03-04 10:15:33,BIRCH,5\n2025-03-05 11:15:20,DOGWOOD,6\n"
WIRES = f"date,{REFERENCED}2025-03-04,202503040000123456,BIRCH,5\n"
WIRES += "2025-03-05,202503050000123456,DOGWOOD,6\n"
UNDATED = "member,amount\nBIRCH,5\nDOGWOOD,6\n"


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ((DATED,), (DATED.replace(":33", "").replace(":20", ""),)),
        ((DATED,), (DATED.replace(" 10:15:33", "").replace(" 11:15:20", ""),)),
        ((DATED, "2025-03-06"), (DATED.replace("\n", "\r\n"),)),
        ((DATED, "2025-03-06"), (DATED, "2025-03-07")),
        ((WIRES,), (WIRES.replace("456", "000"),)),
        (
            (WIRES,),
            (WIRES.replace("ce,", "ce,UETR,").replace("6,B", "6,a1,B").replace("6,D", "6,b2,D"),),
        ),
        (
            ("Buchungstag,member,amount\n04.03.2025,BIRCH,5\n04.03.2025,DOGWOOD,6\n",),
            ("Buchungstag,Valuta,member,amount\n04.03.2025,05.03.2025,BIRCH,5\n",),
        ),
        ((DATED, "2025-03-04T10:15:33"), (DATED.replace("\n", "\r\n"),)),
        ((DATED, "2025-03-05T18:00"), (DATED.replace("\n", "\r\n"),)),
        ((UNDATED, "2025-03-04"), ("member,amount\nCEDAR,7\nBIRCH,5\n", "2025-03-05")),
        ((UNDATED, "2025-03-04"), ("member,amount\nDOGWOOD,6\nCEDAR,7\n", "2025-03-05")),
    ],
    ids=range(11),
)
def test_the_same_payments_in_another_form_are_never_booked_in_silence(desk, book, first, second):
    book(*first)
    with refused("--overlap skip"):
        book(*second)
    book(*second, overlap="skip")
    assert excess(desk) == (5, 6)


@pytest.mark.parametrize("heading", ["Kundenreferenz (End-to-End)", "TxId", "Buchungsnummer", "ID"])
def test_a_reference_has_many_headings(desk, book, heading):
    for reference in ("E2E-1", "E2E-2"):
        book(f"date;member;amount;{heading}\n2025-03-04;BIRCH;5;{reference}\n")
    assert excess(desk) == (10, 0)


def test_calling_one_row_new_does_not_book_known_references_again(desk, book):
    book(first := REFERENCED + "W1,BIRCH,5\nW2,DOGWOOD,6\n", "2025-03-04")
    for at in ("2025-03-05", "2025-03-06"):
        book(first + "W2,DOGWOOD,1\n", at, overlap="book")
    assert excess(desk) == (5, 7)


def test_another_part_of_the_same_file_is_not_taken_for_the_part_that_was_booked(desk, book):
    def month(day, second):
        return [["date", "member", "amount"], [day, "BIRCH", 5], [day, "DOGWOOD", second]]

    year = workbook(
        March=month("2025-03-12", 6), April=month("2025-04-14", 1), May=month("2025-05-12", 1)
    )
    assert [book(year, sheet="March").applied for _ in range(2)] == [2, 0]
    for name in ("April", "May"):
        with refused("--overlap book"):
            book(year, sheet=name)
        assert [book(year, sheet=name, overlap="book").applied for _ in range(2)] == [2, 0]
    assert excess(desk) == (15, 8)


def test_row_numbers_and_standing_words_are_no_payments_identity(desk, book):
    book(f"date,{REFERENCED}2025-03-04,1,BIRCH,5\n")
    book(f"date,{REFERENCED}2025-03-05,1,BIRCH,5\n2025-03-04,2,BIRCH,5\n")
    for day in "67":
        book(f"date,{REFERENCED}2025-03-0{day},Default fund,DOGWOOD,5\n")
    assert excess(desk) == (10, 10)


def test_a_row_that_was_put_right_both_in_the_ledger_and_in_the_table_is_skipped(desk, book):
    book("date,member,amount\n2025-03-04,BIRCH,500\n")
    for amount in (50, 5):
        correct_last(desk, command="pay_contribution", member="BIRCH", amount=amount)
    assert book("date,member,amount\n2025-03-04,BIRCH,5\n2025-03-04,DOGWOOD,6\n").applied == 1
    assert excess(desk) == (5, 6)


def test_a_payment_that_was_reversed_for_its_wrong_date_can_be_imported_rightly(desk, book):
    book(table := "date,member,amount\n05/06/2025,BIRCH,5\n", date_order="mdy")
    correct_last(desk)
    with refused("and reversed"):
        book(table, date_order="dmy")
    book(table, date_order="dmy", overlap="book")
    assert excess(desk) == (5, 0)


def test_an_import_that_was_reversed_can_be_made_anew_under_another_time(desk, book):
    book("member,amount\nBIRCH,5\n", "2025-03-04")
    correct_last(desk)
    assert "corrected at position" in " ".join(
        book("member,amount\nBIRCH,5\n", "2025-03-04").notices
    )
    with refused("already imported, and reversed"):
        book(grown := "member,amount\nBIRCH,5\nDOGWOOD,6\n", "2025-03-05")
    book(grown, "2025-03-05", overlap="book")
    assert excess(desk) == (5, 6)


@pytest.mark.parametrize("seed", range(12))
def test_a_growing_statement_is_booked_once_in_any_order_and_form(desk, book, seed):
    chance, rows = random.Random(seed), []
    columns = ["member", "amount", *(["reference"], ["date"], [])[seed % 3]]
    for day in (f"2025-03-{n:02}" for n in range(4, 10)):
        for _ in range(chance.randint(1, 3)):
            payer, amount = chance.choice(["BIRCH", "DOGWOOD"]), chance.choice([1, 1, 2, 5])
            rows.append(
                {"member": payer, "amount": amount, "date": day, "reference": f"W{len(rows)}"}
            )
        grid = [columns, *([row[c] for c in columns] for row in chance.sample(rows, len(rows)))]
        text = "".join(",".join(map(str, line)) + "\n" for line in grid)
        table, at = chance.choice([text, workbook(S=grid)]), None if "date" in columns else day
        with suppress(Refused):
            book(table, at)
        book(table, at, overlap="skip")
        sums = [sum(r["amount"] for r in rows if r["member"] == n) for n in ("BIRCH", "DOGWOOD")]
        assert list(excess(desk)) == sums


def test_a_history_of_figures_can_be_imported_again_unless_one_was_replaced_at_its_time(desk, book):
    history = "date,member,IRS,EQ\n" + "".join(
        f"2025-03-{n:02},BIRCH,{n},0\n" for n in range(4, 20)
    )
    assert [book(history, kind="requirements").applied for _ in range(2)] == [16, 0]
    book("date,member,IRS,EQ\n2025-03-09,BIRCH,99,0\n", kind="requirements")
    with refused("row 7 was booked at position .* since been replaced"):
        book(history, kind="requirements")


def test_the_receipt_has_what_the_ledger_holds_and_not_what_was_read(desk, book):
    book("member,IRS,EQ\nBIRCH,7,8\n", "2025-03-10", "requirements")
    late = book(
        workbook(Old=[["member", "IRS"], ["BIRCH", 5], ["CEDAR", 6]]),
        "2025-03-05",
        "requirements",
        whole=True,
    )
    assert late["table"] == {
        "kind": "requirements",
        "file": "table",
        "sheet": "Old",
        "holds": [
            {"of": {"member": name, "group": group}, "amounts": {"requirement": amount}}
            for name, group, amount in [
                ("BIRCH", "IRS", "7.00"),
                ("BIRCH", "EQ", "8.00"),
                ("CEDAR", "IRS", "6.00"),
            ]
        ],
        "totals": {"requirement": "21.00"},
    }
    assert "Later figures stand in place of the table's: BIRCH." in late.notices


def amounts(receipt):
    return {held.of["member"]: held.amounts for held in receipt.table.holds}


def test_tables_of_penalties_assessments_and_replenishments(desk, book):
    def pay(kind, **millions):
        rows = "".join(f"{name},{amount}\n" for name, amount in ms(**millions).items())
        return book(f"member,amount\n{rows}", desk.now, kind)

    desk.default().dm_auction({"BIRCH": -10}, ["BIRCH", "CEDAR"])
    fine = desk.owed("penalty")["CEDAR"][0]
    expected = {"paid_now": m(0.1), "penalties_paid": m(0.1), "still_owed": fine - m(0.1)}
    assert amounts(pay("penalties", CEDAR=0.1)) == {"CEDAR": expected}

    desk.lose(IRS=400).demand_assessment(default="D1", amounts=ms(IRS=30))
    due = {name: owed[0] for name, owed in desk.owed("assessment").items()}
    with refused("row 3.*more than the"):
        pay("assessments", BIRCH=2, CEDAR=999)
    expected = {"paid_now": m(2), "assessments_paid": m(2), "still_owed": due["BIRCH"] - m(2)}
    assert amounts(pay("assessments", BIRCH=2, CEDAR=0)) == {"BIRCH": expected}
    assert amounts(pay("assessments", BIRCH=2)) == {"BIRCH": expected | {"paid_now": 0}}

    for name in due:
        desk.pay_assessment(member=name)
    desk.realise(default="D1").finalise(default="D1").on("2025-05-05").close_period()
    # All of its 100m was used.
    expected = {"paid_now": m(2), "in_the_fund": m(2), "still_owed": m(98)}
    assert amounts(pay("replenishments", BIRCH=2)) == {"BIRCH": expected}
    assert desk.ledger.verify().ok


def test_what_the_first_release_booked_is_not_booked_again(release, cli):
    tables = [
        ("contributions", "member,amount\nBIRCH,1\nBIRCH,1\n", ("--at", "2025-03-12")),
        ("contributions", "date,reference,member,amount\n2025-03-12,W1,BIRCH,20\n", ()),
        ("contributions", "Time (UTC),member,amount\n2025-03-12 11:00,BIRCH,300\n", ()),
        ("bids", "Time (UTC),auction,member,unit,price\n2025-03-12 13:00,A1,BIRCH,EUR,-8\n", ()),
        ("contributions", "Buchungstag;Mitglied;Betrag\n12.03.2025;BIRCH;4000\n", ()),
        ("requirements", "member,IRS,EQ\nCEDAR,5,6\n", ()),
    ]
    release.ok("apply", release.examples / "commands.yaml")
    for number, (kind, text, flags) in enumerate(tables):
        Path(f"{number}.csv").write_text(text)
        release.ok("import", kind, f"{number}.csv", *flags)
    for number, (kind, _, flags) in enumerate(tables):
        again = "import", kind, f"{number}.csv", *flags
        # It kept no references, and read neither zones nor most headings of dates.
        if number in (1, 2, 3, 4):
            assert "--overlap skip" in cli(*again).err
            again += "--overlap", "skip"
        assert cli.json(*again)["applied"] == 0

    Path("grown.csv").write_text(tables[4][1] + "13.03.2025;BIRCH;50000\n")
    assert cli.json("import", "contributions", "grown.csv", "--overlap", "skip")["applied"] == 1
    with Ledger.open("tailrace.db") as ledger:
        assert Desk(ledger).holds("BIRCH")[1] == 54_322
        assert ledger.verify().ok


def test_a_payment_that_was_restated_as_anothers_leaves_room_for_the_real_one(desk, book):
    book(table := "date,member,amount\n2025-03-04,BIRCH,5\n")
    correct_last(desk, command="pay_contribution", member="DOGWOOD", amount=5)
    assert [book(table + "2025-03-04,DOGWOOD,5\n").applied for _ in range(2)] == [1, 0]
    assert excess(desk) == (5, 5)


def test_the_advice_to_leave_figures_as_they_stand_names_all_their_rows(book):
    table = "member,group,amount\nBIRCH,IRS,{}\nBIRCH,EQ,1\n"
    for amount in (61, 70):
        book(table.format(amount), kind="requirements")
    with refused("--skip-rows 2-3"):
        book(table.format(61), kind="requirements")
