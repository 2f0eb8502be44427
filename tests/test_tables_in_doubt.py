"""Doubts that need no language: each is refused, and the flag that the refusal names settles it.

In the starter ledger BIRCH must hold 60m in IRS and 40m in EQ, and CEDAR 40m in IRS and 20m in FX.
"""

from pathlib import Path

import pytest
from sheets import STARTER, workbook
from support import m, ms

PAYMENTS = "member;amount\nBIRCH;{}\nCEDAR;{}\n"
REQUIREMENTS = "member;IRS;EQ\nBIRCH;{};{}\n"


@pytest.fixture
def run(cli, ledger):
    ledger.apply(STARTER)

    def run(kind, table, *flags, until=None):
        """With `until` it must be refused, name that, and leave the ledger as it was."""
        Path("table").write_bytes(table.encode() if isinstance(table, str) else table)
        before, done = ledger.head(), cli("import", kind, "table", *flags)
        assert bool(done.status) == bool(until), done.err
        if until:
            assert (until in done.err, ledger.head()) == (True, before), done.err

    return run


def excess(ledger):
    return ledger.balances().members["BIRCH"].excess


def requirement(ledger):
    return ledger.balances().members["BIRCH"].requirement


@pytest.mark.parametrize(
    "table",
    [
        "Montants en milliers\n" + PAYMENTS,
        PAYMENTS + "\n単位: 千\n",
        "member;amount;Unité\nBIRCH;{};milliers\nCEDAR;{};milliers\n",
        "1.000er\n" + PAYMENTS,
        "member;amount;;en milliers\nBIRCH;{}\nCEDAR;{}\n",
        "member (milliers);amount\nBIRCH;{}\nCEDAR;{}\n",
    ],
    ids=["title", "footer", "column", "digits", "spare heading", "aside"],
)
@pytest.mark.parametrize("amount", [500, 100_000])
def test_small_payments_beside_unknown_words_wait_for_eur(run, ledger, table, amount):
    run("contributions", table.format(amount, 70), until="--eur")
    run("contributions", table.format(amount, 70), "--eur")
    assert excess(ledger) == amount


@pytest.mark.parametrize(
    "sheets", [{"en milliers": 1}, {"Notes": [["Montants en milliers"]], "Data": 1}], ids=str
)
def test_a_sheets_name_and_a_cover_sheet_are_such_words(run, sheets):
    rows = [["member", "amount"], ["BIRCH", 500]]
    content = workbook(**{name: rows if given == 1 else given for name, given in sheets.items()})
    run("contributions", content, until="--eur")


@pytest.mark.parametrize(
    ("kind", "table", "real"),
    [
        ("requirements", "member;IRS;EQ\nBIRCH;{};0\n", 61_000_000),
        ("margins", "group;amount\nIRS;{}\nEQ;0\nFX;0\n", 5_100_000_000),
        ("losses", "default;group;loss\nD1;IRS;{}\n", 340_000_000),
        ("bids", "auction;member;unit;price\nA1;BIRCH;EUR;-{}\n", 8_000_000),
    ],
)
def test_every_kind_has_a_scale(run, kind, table, real):
    for other_unit in (real // 1000, real // 1_000_000, real * 100):
        run(kind, "Wartości\n" + table.format(other_unit), until="out of scale")
    run(kind, "Wartości\n" + table.format(real))


@pytest.mark.parametrize(
    "title",
    [
        "Montants en euros",
        "Draft for the board, 12 March 2025",
        "Sterling Clearing Ltd",
        "Paid into the EUR 6.3 billion fund",
        "Expected and outstanding payments are listed elsewhere",
    ],
)
def test_no_title_stops_figures_of_the_usual_size(run, ledger, title):
    run("contributions", f"{title}\n" + PAYMENTS.format(500_000, 70))
    assert excess(ledger) == 500_000


@pytest.mark.parametrize("others", ["", "-", "ok"])
@pytest.mark.parametrize("note", ["never arrived", "sent back to the member", "未着 2"])
@pytest.mark.parametrize("heading", ["note", "Remarque"])
def test_a_note_that_sets_one_payment_apart_waits_for_a_flag(run, ledger, heading, note, others):
    table = f"member;amount;{heading}\nCEDAR;1;{others}\nBIRCH;500;{note}\nBIRCH;7;{others}\n"
    run("contributions", table, until=f"--ignore {heading}")
    run("contributions", table, until="--skip-rows 3")
    run("contributions", table, "--skip-rows", "3")
    assert excess(ledger) == 7


def test_a_comment_or_a_footer_on_one_payment_is_such_a_note(run):
    rows = [["member", "amount"], ["BIRCH", 500_000], ["CEDAR", 700_000]]
    commented = workbook(then=lambda _, sheet: sheet.write_comment("B3", "jamais reçu"), S=rows)
    run("contributions", commented, until="--skip-rows 3")
    run("contributions", workbook(S=[*rows, ["* CEDAR: jamais reçu"]]), until="--skip-rows 4")
    run("contributions", commented, "--ignore", "comments")


def test_a_note_that_every_payment_has_changes_nothing(run, ledger):
    run(
        "contributions",
        "member;amount;note\nBIRCH;5;paid by bank draft\nCEDAR;7;paid by bank draft\n",
    )
    assert excess(ledger) == 5


@pytest.mark.parametrize("first", [(), ("--at", "2025-03-12")], ids=["now", "at"])
@pytest.mark.parametrize(
    ("second", "flags"),
    [
        (PAYMENTS, ("--at", "2025-03-13")),
        (PAYMENTS + "BIRCH;1\n", ()),
        ("member;amount;date\nBIRCH;{};14.03.2025\nCEDAR;{};20.03.2025\n", ()),
    ],
    ids=["another time", "grown", "with dates"],
)
def test_undated_payments_that_come_again_wait_for_overlap(run, ledger, first, second, flags):
    run("contributions", PAYMENTS.format(500, 70), *first)
    run("contributions", second.format(500, 70), *flags, until="--overlap skip")
    run("contributions", second.format(500, 70), *flags, "--overlap", "skip")
    assert excess(ledger) == 500 + second.count("BIRCH;1")


def test_payments_with_and_then_without_a_time_wait_for_overlap(run, ledger):
    run("contributions", table := PAYMENTS.format(500, 70), "--at", "2025-03-12")
    run("contributions", table, until="--overlap book")
    run("contributions", table, "--overlap", "book")
    assert excess(ledger) == 1000


@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_old_requirements_without_a_time_do_not_overwrite_newer_ones(run, ledger, line_end):
    run("requirements", old := REQUIREMENTS.format(61_000_000, 40_000_000), "--at", "2025-12-01")
    run("requirements", old.replace("\n", line_end))
    run("requirements", REQUIREMENTS.format(75_000_000, 40_000_000), "--at", "2025-12-05")
    run("requirements", old.replace("\n", line_end), until="was booked at position")
    assert requirement(ledger) == m(75 + 40)
    run("requirements", old, "--at", "2025-12-06")
    assert requirement(ledger) == m(61 + 40)


@pytest.mark.parametrize(
    "table", ["member;group;amount\nBIRCH;IRS;{}\n", REQUIREMENTS.format("{}", "")]
)
def test_a_group_without_a_figure_waits_for_a_zero_or_for_whole(run, ledger, table):
    run("requirements", table.format(61_000_000), until="BIRCH in EQ, which is EUR 40,000,000.00")
    run("requirements", table.format(61_000_000), "--whole")
    assert requirement(ledger) == m(61)
    run("requirements", table.format(62_000_000))  # Now it has only that group.
    run("requirements", REQUIREMENTS.format(0, 5))
    assert requirement(ledger) == 5


@pytest.mark.parametrize("heading", ["account", "client", "Portfolio", "Compte"])
def test_a_clients_margin_waits_until_the_defaulters_rows_are_marked(run, ledger, heading):
    table = f"default;{heading};group;loss;margin\nD1;ALDER-H;IRS;380000000;100000000\n"
    table += "D1;Pension Fund X;EQ;50000000;200000000\n"
    run("losses", table, until=f"client={heading}")
    run("losses", table.replace("ALDER-H", "own"), "--column", f"client={heading}")
    assert ledger.waterfall("D1").claims == ms(IRS=380 - 100, EQ=0)


@pytest.mark.parametrize(
    ("kind", "table"),
    [
        ("contributions", "member,amount\nCEDAR,5000000\nBIRCH,7000000"),
        ("contributions", "member,amount\nBIRCH,7000000"),
        ("requirements", "member,IRS,EQ\nBIRCH,60000000,7000000"),
    ],
)
def test_a_file_that_is_cut_within_its_last_amount_is_refused(run, ledger, kind, table):
    run(kind, table[:-3], "--eur", until="may be cut off")
    run(kind, table[:-3], "--whole", "--dry-run")
    run(kind, table)
    assert m(7) in (excess(ledger), requirement(ledger) - m(60))


@pytest.mark.parametrize(
    ("kind", "table", "says"),
    [
        ("contributions", "Payments in USD 2025\n" + PAYMENTS.format(500_000, 70), "--eur"),
        ("contributions", PAYMENTS.format(500_000, 70) + "Total PLN;500070\n", "--eur"),
        ("contributions", "member;amount;Arrived\nBIRCH;5;1\nCEDAR;7;0\n", "--ignore Arrived"),
        ("contributions", "member;amount;Error code\nBIRCH;5;\nCEDAR;7;AC04\n", "--skip-rows 3"),
        ("contributions", "member;amount;note\nBIRCH;5;\nCEDAR;7;?\n", "--skip-rows 3"),
        (
            "contributions",
            "member;amount;note\nBIRCH;5;paid\nCEDAR;7;lost\nCEDAR;1;lost\n",
            "rows 3-4",
        ),
        ("contributions", "Expected\nmember;amount\nBIRCH;500000\nReceived\nCEDAR;7\n", "row 4"),
        (
            "contributions",
            "member;amount;text\nBIRCH;9;Opening\nBIRCH;2;Wire 4\nBIRCH;11;Closing\n",
            "row 4",
        ),
        ("losses", "Signes inversés\ndefault;group;loss\nD1;IRS;-340000000\nD1;EQ;0\n", "a gain"),
        ("losses", "default;client;group;loss\nD1;no;IRS;9\n", "does not say which"),
        (
            "losses",
            "default;client;group;loss\nD1;;IRS;9\nD1;X;IRS;2\nD1;X Total;IRS;30\n",
            "row 4",
        ),
        ("contributions", "member;amount;note\nBIRCH;5;paid by wire\nCEDAR;7;lost\n", "rows 3"),
        ("contributions", "member;amount;ref\nBIRCH;5;W1\nBIRCH;7;W2\nBIRCH;12;\n", "row 4"),
        ("contributions", "member;amount;ref\nBIRCH;5;W1\nBIRCH;9;Total YTD\n", "row 3"),
    ],
    ids=lambda value: "" if "\n" in value else value,
)
def test_other_shapes_of_doubt(run, kind, table, says):
    run(kind, table, until=says)


def test_a_total_still_checks_the_rows_when_one_is_left_out(run, ledger):
    for total in (5, 12):
        run("contributions", PAYMENTS.format(5, 7) + f"Total;{total}\n", "--skip-rows", "3")
    run("contributions", PAYMENTS.format(6, 7) + "Total;90\n", "--skip-rows", "3", until="row 4")
    assert excess(ledger) == 5


@pytest.mark.parametrize(
    ("first", "second"),
    [("2025-03-12T09:00Z", "12.03.2025 09:00"), ("2025-04-05", "2025-05-04")],
    ids=["zone", "day and month"],
)
def test_a_payment_whose_time_is_now_read_otherwise_waits_for_overlap(run, ledger, first, second):
    table = "member;amount;date\nBIRCH;500;{}\n"
    run("contributions", table.format(first))
    run("contributions", table.format(second), until="--overlap skip")
    run("contributions", table.format("2025-06-02"))
    assert excess(ledger) == 1000


@pytest.mark.parametrize("heading", ["text", "reference"])
@pytest.mark.parametrize("label", ["Total March", "Subtotal", "Sum of BIRCH", "13.03. Total"])
@pytest.mark.parametrize("flags", [(), ("--ignore",), ("--skip-rows", "3")], ids=str)
def test_a_members_subtotals_are_no_payments(run, ledger, heading, label, flags):
    rows = [("W1", 20), ("W2", 7), (label, 27), ("W3", 5), (label, 5)]
    table = f"member;{heading};amount\n" + "".join(f"BIRCH;{text};{n}\n" for text, n in rows)
    run("contributions", table, *flags, *[heading] * (flags == ("--ignore",)))
    assert excess(ledger) == 20 + 5 + (0 if "3" in flags else 7)


def test_a_payment_whose_note_says_total_waits_for_ignore(run, ledger):
    run(
        "contributions",
        table := "member;amount;note\nBIRCH;5;Total amount\n",
        until="--ignore note",
    )
    run("contributions", table, "--ignore", "note")
    assert excess(ledger) == 5


def test_another_file_with_the_same_undated_payments_can_be_said_to_be_new(run, ledger):
    run("contributions", table := PAYMENTS.format(500, 70))
    for _ in range(2):
        run("contributions", table.replace(";", ","), "--overlap", "book")
    assert excess(ledger) == 1000


def test_a_refusal_names_every_row_that_could_be_the_earlier_payment(run):
    run("contributions", "member;amount\nCEDAR;5\n", "--at", "2025-03-14")
    grown = "member;amount\nCEDAR;5\nBIRCH;2\nCEDAR;5\n"
    run("contributions", grown, until="1 of the payments in rows 2,4")
