"""The worked cases, through both real stores."""

import json
from decimal import Decimal

import pytest
from support import CASES, Desk, case, m

from tailrace import Ledger

NAMES = sorted(path.name.removesuffix(".expected.json") for path in CASES.glob("*.expected.json"))
# The expected figures were worked in exact fractions and rounded one by one.
TOLERANCE = Decimal("0.02")


def assert_close(actual, expected, path=""):
    if isinstance(expected, dict):
        for key, value in expected.items():
            assert_close(actual[key], value, f"{path}.{key}")
        if path.endswith(("won", "penalties", "classes", "claims", "members")):
            assert actual.keys() == expected.keys(), path
    elif isinstance(expected, list):
        for index, (one, other) in enumerate(zip(actual, expected, strict=True)):
            assert_close(one, other, f"{path}[{index}]")
    elif isinstance(expected, str) and expected[-3:-2] == ".":
        assert abs(Decimal(actual) - Decimal(expected)) <= TOLERANCE, path
    else:
        assert actual == expected, path


def test_all_seven_cases_are_there():
    assert len(NAMES) == 7


@pytest.mark.parametrize("name", NAMES)
def test_case(name, address):
    expected = json.loads((CASES / f"{name}.expected.json").read_text())
    with Ledger.open(address) as ledger:
        ledger.apply(case(name))
    with Ledger.open(address, read_only=True) as ledger:
        actual = {
            "waterfall": {d: ledger.waterfall(d).to_json() for d in expected["waterfall"]},
            "balances": ledger.balances().to_json(),
            "auction": {a: ledger.auction(a).to_json() for a in expected["auction"]},
            "period": ledger.period().to_json(),
        }
        assert_close(actual, expected)
        for default in expected["waterfall"]:
            report = ledger.waterfall(default)
            covered = sum(line.realised for line in report.lines) + sum(report.uncovered.values())
            assert covered == sum(report.claims.values())
        assert ledger.verify().ok


def test_nasdaq_2018_takes_the_houses_7m_and_107m_of_a_166m_fund(ledger):
    """The totals are from the BIS Quarterly Review, December 2018. The members are invented."""
    desk = Desk(ledger, "2018-09-03").open_fund(groups=["POWER"], dedicated_amount=m(7))
    desk.set_margins(margins={"POWER": m(1000)}).admit_member(member="TRADER")
    desk.member("NORTH", 83, POWER=83).member("SOUTH", 49.8, POWER=49.8)
    desk.member("WEST", 33.2, POWER=33.2)
    desk.on("2018-09-11").default("TRADER", ["POWER"], rulebook="2022").lose(POWER=114)

    assert desk.lines() == {
        (5, "POWER", "CCP"): m(7),
        (9, "POWER", "NORTH"): m(107) * Decimal("0.5"),
        (9, "POWER", "SOUTH"): m(107) * Decimal("0.3"),
        (9, "POWER", "WEST"): m(107) * Decimal("0.2"),
    }
    assert ledger.balances().contributions == m(166 - 107)
