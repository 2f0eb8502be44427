"""What stands beside the figures: each part of a table is understood, harmless, or refused."""

from datetime import date

import pytest
from sheets import advice, commands, notices, paid, problems, workbook

BOTH = [("BIRCH", "500.00"), ("CEDAR", "70.00")]


def beside(heading, first, second):
    return f"member;amount;{heading}\nBIRCH;500;{first}\nCEDAR;70;{second}\n"


def times(desk, table, **options):
    return [command["at"][5:16] for command in commands(desk, "contributions", table, **options)]


@pytest.mark.parametrize(
    "column",
    [
        ("Soll/Haben", "H", "h"),
        ("CdtDbtInd", "CRDT", "CRDT"),
        ("Status", "Booked", "gebucht"),
        ("Cancelled", "", "no"),
        ("Paid", "x", "yes"),
        ("Name", "Sterling Credit Ltd", "Million Returns plc"),
        ("IBAN", "DE02120300000000202051", "DE02500105170137075030"),
        ("Account no", "4711", "10000"),
        ("#", "1", "2"),
        ("Desk", "Rates", "Equities"),
        ("Comment", "by direct debit, see the mail of 3 March", "Paid by bank draft"),
        ("Type", "Wire", "SEPA transfer"),
        ("Previous balance", "1.000,00", "-5,00"),
        ("Unit", "EUR", "€"),
        ("Mitgliedsnummer", "1001", "1002"),
        ("Fee", "0,00", "0,00"),
        ("Notes", "Paid as expected", "Dr. Eberesche confirmed"),
        ("", "0", "1"),
    ],
    ids=lambda column: column[0],
)
def test_a_column_that_changes_nothing_is_passed_over(desk, column):
    assert paid(desk, beside(*column)) == BOTH


@pytest.mark.parametrize(
    "column",
    [
        ("D/C", "C", "D"),
        ("+/-", "+", "-"),
        ("Direction", "in", "out"),
        ("Payment status", "settled", "pending"),
        ("Status", "booked", ""),
        ("Storno", "", "x"),
        ("Received", "yes", "no"),
        ("Text", "Abruf 17", "Storno Abruf 17"),
        ("Note", "", "returned by the bank"),
        ("Note", "", "amount in USD"),
        ("Einheit", "EUR", "TEUR"),
        ("Reference", "W1", "Storno W1"),
        ("DebitCreditCode", "H", "S"),
        ("Result code", "ACSC", "RJCT"),
        ("Cancelled on", "", "13.03.2025"),
        ("Return reason", "", "AC04"),
        ("Account", "EUR cash", "USD cash"),
    ],
    ids=lambda column: f"{column[0]}-{column[2]}",
)
def test_a_row_that_its_column_qualifies_is_refused_with_advice_that_works(desk, column):
    [problem] = problems(desk, table := beside(*column))
    assert problem.startswith(f"row 3: {column[0]}: ")
    assert paid(desk, table, skip_rows=advice(problem, "skip-rows")[0]) == BOTH[:1]
    assert paid(desk, table, ignore=advice(problem, "ignore")) == BOTH


@pytest.mark.parametrize(
    "column",
    [
        ("Af Bij", "Bij", "Af"),
        ("Sens", "D", "D"),
        ("", "H", "S"),
        ("Type", "Contribution", "Penalty"),
        ("Factor", "1", "1000"),
        ("Fee", "1,50", "2,00"),
        ("Bank charges", "1,50", "2,00"),
        ("Corrected amount", "", "700"),
        ("Trade date", "12MAR2025", "13MAR2025"),
        ("COB", "20250312", "20250313"),
        ("Fällig", "12.03.2025", "13.03.2025"),
    ],
    ids=lambda column: column[0],
)
def test_a_column_that_is_not_known_to_be_harmless_is_refused(desk, column):
    [problem] = problems(desk, table := beside(*column))
    assert paid(desk, table, ignore=advice(problem, "ignore")) == BOTH


def test_a_column_can_be_given_its_role(desk):
    table = "Teilnehmer;Umsatz;Fällig\nBIRCH;500;12.03.2025\n"
    roles = ["member=Teilnehmer", "amount=column 2"]
    roles += advice(problems(desk, table, column=roles)[0], "column")
    [command] = commands(desk, "contributions", table, column=roles)
    assert (command["amount"], command["at"]) == ("500.00", "2025-03-11T23:00:00+00:00")
    assert "ROLE=HEADING" in problems(desk, table, column=[*roles[:2], "price=Fällig"])[0]


@pytest.mark.parametrize(
    ("words", "harmless"),
    [
        *((words, True) for words in ("General clearing members", "-----", "Page 2 of 2")),
        *((words, False) for words in ("Refunds", "Pending", "Sorties", "USD")),
    ],
)
def test_words_between_the_rows_must_be_known_to_be_harmless(desk, words, harmless):
    table = f"member;amount\nBIRCH;500\n{words}\nCEDAR;70\n"
    if harmless:
        assert paid(desk, table) == BOTH
        assert "row 3." in notices(desk, table)
    else:
        problem = problems(desk, table)[0]
        assert problem.startswith("row 3: ")
        assert paid(desk, table, skip_rows=advice(problem, "skip-rows")[0]) == BOTH[:1]


@pytest.mark.parametrize(
    "table",
    [
        "Amounts in TEUR\ntype,member,amount\nA,BIRCH,5\n",
        "type,member,amount\nA,BIRCH,5\nRefunds,,\nB,CEDAR,6\n",
    ],
)
def test_words_about_the_table_count_although_their_column_is_ignored(desk, table):
    assert problems(desk, table, ignore=["type"])[0].startswith(("row 1: ", "row 3: "))


def test_a_bid_is_not_dated_by_its_day_where_the_table_has_its_time(desk):
    desk.default().dm_auction({"BIRCH": -10}, ["BIRCH"])
    table = "date,Sent,auction,member,unit,price\n2025-03-12,2025-03-12 12:40,A1,BIRCH,EUR,-8\n"
    roles = advice(problems(desk, table, "bids")[0], "column")
    assert commands(desk, "bids", table, column=roles)[0]["at"] == "2025-03-12T11:40:00+00:00"


def test_a_margin_that_a_later_row_lacks_is_refused(desk):
    table = "date,default,group,loss,margin\n2025-03-12,D1,IRS,9,2\n2025-03-13,D1,IRS,8,\n"
    assert "margin of D1 in IRS, which is EUR 2.00" in problems(desk.default(), table, "losses")[0]


def test_a_sub_heading_may_repeat_what_its_rows_say_and_nothing_else(desk):
    table = "member,group,amount\nGroup {}\nBIRCH,IRS,5\nCEDAR,IRS,6\n"
    assert len(commands(desk, "requirements", table.format("IRS"), whole=True)) == 2
    assert "stands over other rows" in problems(desk, table.format("EQ"), "requirements")[0]


@pytest.mark.parametrize(
    ("kind", "table", "says"),
    [
        ("contributions", "DRAFT\nmember,amount\nBIRCH,5\n", "out of scale"),
        ("contributions", "CEDAR,6\nmember,amount\nBIRCH,5\n", "above the header"),
        ("contributions", "member,amount\nBIRCH,5\nTotal,75\n", "is not the sum"),
        (
            "contributions",
            "member,amount\nBIRCH,5\nmember,amount (USD)\nCEDAR,6\n",
            "second header",
        ),
        ("contributions", "member;amount\nBIRCH;5;checked\n", "more cells than the header"),
        ("contributions", "member;x;amount;y\nBIRCH;Abruf 17;2025;5,00;\n", "more cells"),
        (
            "contributions",
            "member,note,amount\nBIRCH,a,5\nBIRCH,rest of total,5\n",
            "may be their total",
        ),
        ("contributions", "member,amount,reference\nBIRCH,5,000\n", "may be one amount"),
        ("contributions", "member;amount (Dr)\nBIRCH;5\n", "another sign"),
        ("contributions", "member;amount\nBIRCH;5\nTotal: EUR 9,000.00\n", "not the sum"),
        ("contributions", "Cancelled payments\nmember;amount\nBIRCH;5000000\n", "not contrib"),
        ("contributions", "member;amount\nBIRCH;5\n13 March 2025\nCEDAR;6\n", "over other rows"),
        ("contributions", "member;amount\nBIRCH;5\nCEDAR;6\n" * 2, "a second time"),
        ("losses", "default;group;loss;Total margin\nD1;IRS;5;6\n", "is not margin"),
        (
            "requirements",
            "date,member,IRS,EQ\n2025-03-04,BIRCH,7,0\n2025-03-05,BIRCH,,4\n",
            "BIRCH in IRS, which is EUR 7.00",
        ),
        ("margins", "member,group,amount\nBIRCH,IRS,5\n", "names members"),
        ("requirements", "Changes in requirements\nmember,IRS\nBIRCH,5\n", "out of scale"),
        ("requirements", "member,IRS,EQ,Total\nBIRCH,5,6,18\n", "A column may be missing"),
        ("losses", "Losses are shown as negative\ndefault,group,loss\nD1,IRS,-5\n", "is negative"),
        ("losses", "default,group,loss,sign\nD1,IRS,5,-\n", "of the other sign"),
    ],
    ids=lambda value: "" if "\n" in value else value,
)
def test_what_could_change_the_meaning_is_refused(desk, kind, table, says):
    assert says in problems(desk.default(), table, kind)[0]


@pytest.mark.parametrize(
    "table",
    [
        "member,amount\nTotal,570\nBIRCH,500\nCEDAR,70\n",
        "member,amount\nSubtotal,500\nBIRCH,500\nSubtotal,70\nCEDAR,70\n",
        "member,amount\nBIRCH,500\nCEDAR,70\nTotal,570.01\n",
        "member,amount,desk\nBIRCH,500,a\nCEDAR,70,b\nTotal,500,a\nTotal,70,b\n",
        "|member|amount|\n|BIRCH|500|\n|CEDAR|70|\n|*|570|\n",
        "member;amount\nBIRCH;500\nCEDAR;70\nTotal: EUR 570.00\nPrepared by the risk desk\n",
    ],
    ids=range(6),
)
def test_totals_may_stand_anywhere(desk, table):
    assert paid(desk, table) == BOTH


@pytest.mark.parametrize(
    "table",
    [
        "member,amount\nBIRCH,500.00\nCEDAR,7",
        "member,amount\nBIRCH,500.00\nCEDAR,70.0",
        "member,amount\nBIRCH,500\nCEDAR,70.",
        "member,amount\nBIRCH,500\nCE",
        "member,amount,status\nBIRCH,500,ok\nCEDAR,7",
        "member,amount,date\nBIRCH,500,12.03.2025\nCEDAR,70,12.03.20",
        'member,amount\nBIRCH,"500"\nCEDAR,"7',
        "member,amount\nBIRCH,500.00\nCEDAR,7\0\0\0",
        "member,amount\nBIRCH,500\nPage 1 of 2\n",
        "member,amount\nBIRCH,5000000\nCEDAR,7000",
        "member,amount\nCEDAR,7000",
        "member;amount\nCEDAR;7.00",
    ],
    ids=range(12),
)
def test_a_file_that_looks_cut_off_is_refused(desk, table):
    assert "cut off" in problems(desk, table)[0]


@pytest.mark.parametrize(
    "rows", ["BIRCH,5000000\nCEDAR,700000", "BIRCH,5000000.00\nCEDAR,70.00", 'CEDAR,"70"']
)
def test_a_last_line_without_a_line_break_is_read_if_nothing_is_amiss(desk, rows):
    assert paid(desk, f"member,amount\n{rows}") == paid(desk, f"member,amount\n{rows}\n")


@pytest.mark.parametrize(
    ("above", "headings", "cells", "utc"),
    [
        ("", "Time (UTC)", "2025-03-12 11:40", "03-12T11:40"),
        ("", "timestamp_utc", "2025-03-12 11:40", "03-12T11:40"),
        ("", "Time (London)", "2025-07-12 11:40", "07-12T10:40"),
        ("", "Time (UTC+8)", "2025-03-12 11:40", "03-12T03:40"),
        ("", "Zeit (MEZ)", "12. März 2025 11:40 Uhr", "03-12T10:40"),
        ("", "Date (MM/DD/YYYY)", "03/04/2025 1:05 PM", "03-04T12:05"),
        ("", "at", "12/03/2025 11:40 GMT", None),
        ("", "at", "Mar 12, 2025 11:40 GMT", "03-12T11:40"),
        ("", "Date (UTC);Time", "2025-03-12;23:40", "03-12T23:40"),
        ("", "Datum;Uhrzeit;Zeitzone", "12.03.2025;11:40:00;America/New_York", "03-12T15:40"),
        ("", "Date (UTC)", "2025-03-12", "03-11T23:00"),
        ("", "Buchungstag;Valuta", "13.03.2025;12.03.2025", "03-11T23:00"),
        ("", "date;submitted at", "2025-03-12;2025-03-12 11:40", "03-12T10:40"),
        ("", "date;value date", "2025-03-13;2025-03-12", None),
        ("", "Time (EST)", "2025-03-12 11:40", None),
        ("", "Time (desk)", "2025-03-12 11:40", None),
        ("", "time", "11:40", None),
        ("", "Time (London)", "2025-10-26 01:30", None),
        ("", "Date (MM.DD.YYYY)", "05.04.2025", "05-03T22:00"),
        ("", "Date (YY/MM/DD)", "25/03/26", "03-25T23:00"),
        ("Time zone: London", "time", "2025-03-12 11:40", "03-12T11:40"),
        ("All times are New York time", "time", "2025-03-12 11:40", "03-12T15:40"),
        ("All times are UTC", "time", "2025-03-12 11:40", "03-12T11:40"),
        ("Printed at 18:00 UTC", "time", "2025-03-12 11:40", None),
        ("Printed at 18:00 UTC", "date", "2025-03-12", "03-11T23:00"),
    ],
)
def test_a_time_is_understood_or_refused(desk, above, headings, cells, utc):
    table = f"{above}\nmember;amount;{headings}\nBIRCH;5;{cells}\n"
    if utc:
        assert times(desk, table) == [utc]
    else:
        assert any(word in problems(desk, table)[0] for word in ("--", "add the offset"))


def test_the_flag_settles_a_zone_but_yields_to_a_cells_own(desk):
    table = "member;amount;Time (EST)\nBIRCH;5;2025-03-12 11:40\nCEDAR;5;2025-03-12T20:00Z\n"
    assert times(desk, table, zone="-05:00") == ["03-12T16:40", "03-12T20:00"]
    assert "--zone is a zone" in problems(desk, table, zone="EST")[0]


def test_a_typed_date_among_date_cells_is_read_if_nothing_can_have_been_swapped(desk):
    def table(cell, text):
        return workbook(S=[["date", "member", "amount"], [cell, "BIRCH", 1], [text, "CEDAR", 2]])

    assert times(desk, table(date(2025, 3, 12), "14.03.2025")) == ["03-11T23:00", "03-13T23:00"]
    assert "swapped" in problems(desk, table(date(2025, 12, 3), "14.03.2025"))[0]


def test_a_date_that_at_replaces_is_named(desk):
    said = notices(desk, beside("Valuta", "12.03.2025", "13.03.2025"), at="2025-03-14")
    assert "not read: Valuta" in said
