"""The demo's story is short, and its figures follow from examples/demo.yaml by arithmetic."""

import re
from decimal import Decimal

import pytest
from support import ROOT

CENT = Decimal("0.01")


@pytest.fixture
def told(cli, monkeypatch):
    monkeypatch.setattr("shutil.which", lambda name: name)  # As if it were on the path.
    return cli.ok("demo")


def table(told, title):
    """Each row's amounts, by its first cell."""
    lines = told.partition(title)[2].partition("\n\n")[0].splitlines()
    rows = {line.split("  ")[1]: re.findall(r"[\d,]+\.\d\d", line) for line in lines[1:]}
    return {name: [Decimal(n.replace(",", "")) for n in row] for name, row in rows.items() if row}


def test_it_fits_on_two_screens(told):
    lines = told.splitlines()
    assert len(lines) <= 70
    assert max(map(len, lines)) <= 100


def test_the_readme_quotes_it(told):
    readme = (ROOT / "README.md").read_text("utf-8")
    [excerpt] = re.findall(r"^```text\n(.*?)^```", readme, re.DOTALL | re.MULTILINE)
    assert excerpt in told


def test_its_figures_are_those_of_the_command_file(told):
    fund, fixed_income = 6_337_223_791, 3_562_340_791
    alder = 380_550_602
    fine = (Decimal(50_000_000) * 113_134_000 / fixed_income).quantize(CENT)
    claim = 5_980_000_000 + Decimal("2134598762.45") - 2_900_000_000 - 1_500_000_000
    junior = 136_364_861 + 84_987_000 + 113_134_000  # FIR, GINKGO and HAZEL.
    senior = 222_034_000 + 174_353_000 // 2  # BIRCH, and half of DOGWOOD.
    standard = fund - alder - junior - senior
    from_most = claim - alder - 143_000_000 - fine - junior
    assert table(told, "Who pays for ALDER") == {
        "The failed member's own share": [alder, alder],
        "The house, first part": [143_000_000 + fine] * 2,
        "Members who bid badly or not at all": [junior, junior],
        "Most members": [standard, from_most],
        "The house, second part": [57_000_000, 0],
        "Members who won a hedging auction": [senior, 0],
        "Total": [fund + 200_000_000 + fine, claim],
    }

    # HAZEL loses its whole fixed-income slice, and BIRCH none. In equities both pay pro rata.
    members = table(told, "Two of the members")
    share, used = members["BIRCH"]
    assert share == 342_492_000
    hazel = [202_663_000, 113_134_000 + used * 66_616_000 / 65_618_000, fine]
    assert members["HAZEL"] == pytest.approx(hazel, abs=2 * CENT)

    # The client MOSS is 80m short.
    claim = Decimal("6827227025.25") - 3_800_000_000 + 80_000_000
    left = fund - alder - junior - from_most
    second = table(told, "Who pays for CEDAR")
    own, most, house, assessed, matched, total = second.values()
    assert (own[0] + most[0], own[1], house) == (left, 0, [57_000_000] * 2)
    extra = claim - left - 57_000_000
    assert [a + b for a, b in zip(assessed, matched, strict=True)] == [extra, extra]
    assert most[1] == 1_500_000_000 - extra - 57_000_000
    assert total == [claim, 1_500_000_000]

    rounded = ["6.34bn", "200m", "8.11bn", "4.4bn", "3.71bn", "3.11bn", "300m", "1.5bn"]
    assert re.findall(r"EUR ([\d.]+(?:bn|m))", told) == rounded
    assert "40 invented members" in told


def test_what_a_user_books_afterwards_leaves_the_story_alone(cli, told):
    ledger = "--ledger", "tailrace-demo.db"
    [recovery] = cli.json("log", "--command", "recover", *ledger)["entries"]
    cli.ok("book", "reverse", f"position={recovery['position']}", "reason=Trying it", *ledger)
    cli.ok("book", "recover", "default=D1", "amount=5", *ledger)
    assert cli.ok("demo") == told
