"""Tables as people really save them."""

import hashlib
from datetime import date, datetime
from decimal import Decimal
from operator import itemgetter
from pathlib import Path

import pytest
from sheets import commands, paid, problems, workbook
from support import Desk, m, refused

from tailrace.adapters.files.text import Upload

CLEAN = "member,amount\nBIRCH,1234567.80\nCEDAR,50.00\n"
PAID = [("BIRCH", "1234567.80"), ("CEDAR", "50.00")]


SPELLINGS = {
    "utf-8 mark": CLEAN.encode("utf-8-sig"),
    "utf-16 tabs": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "German": "Mitglied;Betrag in €\r\nBIRCH;1.234.567,80 €\r\nCEDAR;50,-\r\n".encode("cp1252"),
    "sep line": "sep=|\n" + CLEAN.replace(",", "|"),
    "title and totals": f"Payments, March\n\n,\n{CLEAN}\nTotal,1234617.80\nSource: the treasury\n",
    "total without a label": CLEAN + ",1234617.80\n",
    "German footer": "Mitglied;Betrag\nBIRCH;1234567,80\nCEDAR;50;\n"
    "Summe aller Einzahlungen;1.234.617,80\nErstellt von:;Meier\nStand;12.03.2025\n",
    "subtotals": "member,text,amount\nBIRCH,a,1234567.80\nBIRCH,Summe,1234567.80\n"
    "CEDAR,b,50\nCEDAR Total,,50\n",
    "a date below": workbook(
        S=[["member", "amount"], ["BIRCH", 1234567.8], ["CEDAR", 50], [date(2025, 3, 4)]]
    ),
    "euro format": workbook(
        '_-* #,##0.00\\ "€"_-;[Red]\\-#,##0.00\\ [$€-407]',
        S=[["member", "amount"], ["BIRCH", 1234567.8], ["CEDAR", 50]],
    ),
    "header again": "member,amount\nBIRCH,1234567.80\nmember,amount\nCEDAR,50\n",
    "extra columns": "No,Amount (EUR),Note,MEMBER \n1,1234567.8,p, birch\n2,50,q,Cedar\u00a0\n",
    "English": 'member,amount,currency\nBIRCH,"€1,234,567.80",EUR\nCEDAR,EUR 50,eur\n',
    "Swiss": "member;amount\nBIRCH;1'234’567.80\nCEDAR;50\n",
    "spaces": "member;amount\nBIRCH;1\u00a0234\u202f567,80\nCEDAR;50\n",
    "float noise": "member,amount\nBIRCH,1234567.7999999998\nCEDAR,50.00000000000001\n",
    "full exponent": "member,amount\nBIRCH,1.23456780E+06\nCEDAR,5.0E+01\n",
    "workbook": workbook(
        Cover=[["Payments"]],
        Data=[[], ["", "Member", "Amount"], ["", "BIRCH", 1234567.7 + 0.1], ["", "CEDAR", "50"]],
    ),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_any_spelling_gives_the_same_commands_and_ids(desk, spelling):
    assert paid(desk, SPELLINGS[spelling]) == PAID
    assert commands(desk, "contributions", SPELLINGS[spelling]) == commands(
        desk, "contributions", CLEAN
    )


@pytest.mark.parametrize(
    "negative", ["-1.234,50", "(1.234,50)", "−1234,5", "1.234,50-", "-€ 1.234,50", "€ -1234,50"]
)
def test_negatives(desk, negative):
    table = f"default;group;loss;margin\nD1;IRS;{negative};\n"
    [loss] = commands(desk.default(), "losses", table)
    assert (loss["losses"], loss["margin"]) == ({"IRS": "-1234.50"}, {})


@pytest.mark.parametrize(
    ("other", "amount"), [("2,50", "1080.00"), ("2.50", "1.08"), ("1.000.000", "1080.00")]
)
def test_the_whole_column_decides_the_number_style(desk, other, amount):
    assert paid(desk, f"member;amount\nBIRCH;1.080\nCEDAR;{other}\n")[0][1] == amount


def test_an_ambiguous_amount_names_the_row_the_value_and_the_flag(desk):
    table = "member;amount\nBIRCH;1.080\nCEDAR;7\n"
    [problem] = problems(desk, table)
    assert problem.startswith("row 2: amount: '1.080'")
    assert "--decimal" in problem
    assert paid(desk, table, decimal="comma")[0][1] == "1080.00"


@pytest.mark.parametrize(
    ("table", "says"),
    [
        ("member;amount\nBIRCH;1,50\nCEDAR;2.50\n", "one style"),
        ("member,amount\nBIRCH,1,234.56\n", "more cells than the header"),
        ("member,amount\nBIRCH,0.005\n", "two decimals"),
        ("member,amount\nBIRCH,1.23457E+11\n", "lost digits"),
        ("member,amount\nBIRCH,$5\n", "marked $"),
        ("member,amount\nBIRCH,5 CHF\n", "marked CHF"),
        ("member,amount\nBIRCH,5m\n", "expected an amount"),
        ("member,amount,ccy\nBIRCH,5,USD\n", "'USD' is not EUR"),
        ("member,amount (USD)\nBIRCH,5\n", "not plain EUR"),
        ("member,amount (EUR m)\nBIRCH,5\n", "not plain EUR"),
        ("All figures in TEUR\nmember,amount\nBIRCH,5\n", "not plain EUR"),
        ("member,amount,Amount\nBIRCH,5,6\n", "two columns"),
        ("member,amount\nBIRCH,5\n,5\n", "is missing"),
        ("member;amount\nBIRCH;1\nTotal Energies;5\nCEDAR;2\n", "no member 'Total Energies'"),
        ("text;member;amount\na;BIRCH;1\nSumme offen;CEDRA;5\n", "no member 'CEDRA'"),
        ("member;amount\nBIRCH;1\nCEDAR 200,00\n", "no member 'CEDAR 200,00'"),
        ("member;amount\nBIRCH;1\nCEDRA;\n", "no member 'CEDRA'"),
        ('member;amount;note\nBIRCH;1;x\nCEDAR;2;"\nBIRCH;3;"\n', "quotation mark"),
        ('member;amount;note\nBIRCH;1;"5 inch\nCEDAR;2;x\nBIRCH;3;12" disk\n', "quotation mark"),
        ("member,amount,note\nBIRCH,1,250\nCEDAR,300,\n", "may be one amount"),
        ("member;amount\nBIRCH;100 EURk\n", "expected an amount"),
        ("member;amount;\nBIRCH;1;USD\n", "another currency"),
        ("Mitglied;Summe\nBIRCH;1\n", "nearest lacks amount"),
        ('member,amount,note\nBIRCH,5,"open\nCEDAR,6,\n', "never closed"),
        ("member,amount\n", "no rows"),
        ("who,what\nBIRCH,5\n", "no header row with member, amount"),
        (workbook("[$$-409]#,##0.00", S=[["member", "amount"], ["BIRCH", 5]]), "'$' suggests"),
        (workbook(A=[["member", "amount"]], B=[["member", "amount"]]), "--sheet"),
        (b"PK\x03\x04 cut short", "cut off or damaged"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_money_is_never_guessed(desk, table, says):
    assert says in problems(desk, table)[0]


def test_all_bad_rows_are_reported_at_once(desk):
    found = problems(desk, "member,amount\nBRICH,1\nCEDAR,x\nBIRCH,2\nALDER,-3\nDOGWOOD,\n")
    assert [problem.split(":")[0] for problem in found] == ["row 2", "row 3", "row 5", "row 6"]
    assert "Did you mean 'BIRCH'" in found[0]


def test_dates_are_day_first_with_dots_and_never_guessed_with_slashes(desk):
    def dates(*cells, **options):
        table = "member,amount,date\n" + "".join(f"BIRCH,1,{cell}\n" for cell in cells)
        return [command["at"][:13] for command in commands(desk, "contributions", table, **options)]

    assert (
        dates("03.04.2025 14:00")
        == dates("03/04/2025 2:00 PM", date_order="dmy")
        == ["2025-04-03T12"]
    )
    assert dates("03/04/2025 12:00", "03/24/2025 12:00") == ["2025-03-04T11", "2025-03-24T11"]
    assert "--date-order" in problems(desk, "member,amount,date\nBIRCH,1,03/04/2025\n")[0]
    cells = workbook(
        S=[["member", "amount", "Datum"], ["BIRCH", 1, datetime.fromisoformat("2025-04-03")]]
    )
    assert commands(desk, "contributions", cells)[0]["at"] == "2025-04-02T22:00:00+00:00"


def test_requirements_may_have_a_column_per_group(desk):
    long = "member,group,amount\nBIRCH,IRS,5\nCEDAR,FX,7\nbirch,eq,6\nCEDAR,IRS,0\n"
    wide = (
        "Member,Name,irs,EQ,FX,Total\nBIRCH,Birch,5,6,-,11\nCEDAR,Cedar,0,,7,7\nTotal,,5,6,7,18\n"
    )
    found = commands(desk, "requirements", wide)
    assert found == commands(desk, "requirements", long)
    assert [c["requirement"] for c in found] == [{"EQ": "6.00", "IRS": "5.00"}, {"FX": "7.00"}]
    assert "already given in row 2" in problems(desk, long + "BIRCH,IRS,5\n", "requirements")[0]
    misspelt = "member,IRS,EQU\nBIRCH,5,6\n"
    assert (
        "not a group of the ledger. Did you mean 'EQ'"
        in problems(desk, misspelt, "requirements")[0]
    )
    assert commands(desk, "requirements", misspelt, ignore=["equ"], whole=True)[0][
        "requirement"
    ] == {"IRS": "5.00"}


def test_an_import_is_safe_to_run_twice_and_the_log_keeps_its_source(desk, cli):
    Path("pay.csv").write_text(CLEAN)
    run = ("import", "contributions", "pay.csv", "--at", "2025-03-04")
    assert cli.json(*run, "--dry-run")["applied"] == cli.json(*run)["applied"] == 2
    source = desk.ledger.log(limit=1).entries[0].source
    assert (source.name, source.sha256) == ("pay.csv", hashlib.sha256(CLEAN.encode()).hexdigest())
    Path("pay.csv").write_text(CLEAN + "CEDAR,50\n")
    assert itemgetter("applied", "skipped")(cli.json(*run)) == (1, 2)
    assert cli.json(*run[:-1], "2025-03-05", "--overlap", "book")["applied"] == 3
    assert [cli.json(*run[:3], "--overlap", "book")["applied"] for _ in range(2)] == [3, 0]
    assert desk.holds("CEDAR")[1] == m(10) + 300


def test_a_200_member_workbook(ledger):
    groups, members = [f"G{n:02}" for n in range(13)], [f"M{n:03}" for n in range(200)]
    Desk(ledger).open_fund(groups=groups, dedicated_amount=0)
    ledger.apply({"command": "admit_member", "member": name} for name in members)
    rows = [[name, *(n * 1000 + g + 0.1 for g in range(13))] for n, name in enumerate(members)]
    Path("r.xlsx").write_bytes(workbook(Requirements=[["Member", *groups], *rows]))
    assert ledger.apply(ledger.read_table("requirements", "r.xlsx")).applied == 200
    assert ledger.balances().members["M199"].requirement == 13 * 199_000 + 78 + Decimal("1.3")


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_the_templates_work_together(cli, suffix):
    cli.ok("apply", "-", stdin=cli.ok("template", "commands").encode())
    for kind in ("requirements", "contributions", "margins", "bids", "losses", "stress"):
        cli.ok("template", kind, "--output", f"{kind}.{suffix}")
        cli.ok(*(["stress"] if kind == "stress" else ["import", kind]), f"{kind}.{suffix}")
    # 140m and a quarter in IRS, less the 55m that EQ has to spare.
    assert cli.json("waterfall", "D1")["claims"] == {"IRS": "85000000.25", "EQ": "0.00"}
    assert cli.json("auction", "A1")["units"]["EUR"]["bids"]["CEDAR"]["price"] == "-14500000.50"


@pytest.mark.parametrize("kind", ["assessments", "replenishments", "penalties"])
def test_the_templates_of_payments_can_be_read(desk, cli, kind):
    found = commands(desk, kind, cli.ok("template", kind))
    assert (found[0]["member"], found[0]["id"][-3:]) == ("BIRCH", "001")


@pytest.mark.parametrize(
    "table",
    [
        *(
            f"{title}\nmember;amount\nBIRCH;100\n"
            for title in (
                "Beiträge (Mio. EUR)",
                "Contributions (USD)",
                "Währung:;USD",
                "Angaben in 1.000 EUR",
                "Angaben in US-Dollar",
                ";T€",
            )
        ),
        *(
            f"member;{heading}\nBIRCH;100\n"
            for heading in (
                "amount (in 1000 EUR)",
                "Betrag (Mill. EUR)",
                "Betrag (Dollar)",
                "amount (XYZ)",
                "amount_usd",
            )
        ),
        "member;amount\nBIRCH;100\nAlle Beträge in TEUR\n",
        *(
            workbook(shown, S=[["member", "amount"], ["BIRCH", 100]])
            for shown in ('#,##0 "TEUR"', '0.0 "Mio. €"', r"#,##0.00\ \U\S\D", '#,##0.00 "Fr."')
        ),
    ],
    ids=range(16),
)
def test_any_sign_of_another_unit_is_refused_until_the_user_confirms_eur(desk, table):
    assert "--eur" in problems(desk, table)[0]
    assert paid(desk, table, eur=True) == [("BIRCH", "100.00")]


def test_money_in_a_column_that_could_be_the_margin_or_a_group_is_not_dropped(desk):
    losses = "default;group;loss;Initial margin\nD1;IRS;340000000;200000000\n"
    assert "holds money, but is not margin" in problems(desk.default(), losses, "losses")[0]
    wide = workbook(S=[["member", "IRS", "", "EQ"], ["BIRCH", 1, 5_000_000, ""]])
    assert "'column C' holds money" in problems(desk, wide, "requirements")[0]


@pytest.mark.parametrize("at", [None, "2025-03-12"])
def test_going_back_to_figures_that_were_replaced_is_not_skipped_in_silence(desk, at):
    def book(amount, at):
        table = Upload("r.csv", b"member,IRS,EQ\nBIRCH,%d,0\n" % amount)
        return desk.ledger.apply(desk.ledger.read_table("requirements", table, at=at)).applied

    assert [book(100, at), book(100, at), book(200, at)] == [1, 0, 1]
    with refused("since been replaced.*later --at"):
        book(100, at)


def test_the_same_file_under_another_time_is_refused_until_it_is_said_to_be_new(desk, cli):
    Path("pay.csv").write_text(CLEAN)
    cli.ok("import", "contributions", "pay.csv", "--at", "2025-03-04")
    assert "--overlap book" in cli("import", "contributions", "pay.csv").err
    again = cli("import", "contributions", "pay.csv", "--dry-run", "--overlap", "book")
    assert "EUR 1,234,617.80" in again.err
    assert "amount=1234567.80" in again.out
