"""The plain-text journal, read by hledger."""

import csv
import subprocess
from decimal import Decimal
from pathlib import Path
from urllib.parse import unquote

import pytest
from messy import Messy
from programs import installed
from support import DEMO, m

from tailrace import Ledger


def hledger(*arguments):
    command = [installed("hledger"), "--strict", "-f", "all.journal", *arguments]
    return subprocess.run(command, capture_output=True, text=True, env={"LANG": "C"})


def balances(*period):
    done = hledger("balance", "--flat", "--no-total", "-O", "csv", *period)
    assert done.returncode == 0, done.stderr
    _, *rows = csv.reader(done.stdout.splitlines())
    return {unquote(name): Decimal(amount.removesuffix(" EUR")) for name, amount in rows}


def assert_agrees(found, report):
    def total(prefix):
        return sum(amount for name, amount in found.items() if name.startswith(prefix))

    for name, member in report.members.items():
        assert found.get(f"pot:{name}", 0) == member.contribution + member.excess
    assert total("house:dedicated_amount") == report.dedicated_amount
    assert total("house:ssitg") == report.ssitg
    assert total("assessment:") == report.unused_assessments
    assert total("") == 0 < len(found)


def test_it_agrees_with_the_balances_of_each_day_and_fails_for_a_cent(ledger, cli):
    ledger.apply(DEMO)
    cli.ok("journal", "--output", "all.journal")
    assert_agrees(balances(), ledger.balances())
    for point in ledger.history().points[::3]:
        until = str(point.date.fromordinal(point.date.toordinal() + 1))
        assert_agrees(balances("--end", until), ledger.balances(at=point.date))
    text = Path("all.journal").read_text()
    start = text.rindex("\n\n", 0, text.index("contribution paid"))
    cent = "\n\n2000-01-01 a cent\n    house:ssitg  0.01 EUR\n    house:dedicated_amount"
    Path("all.journal").write_text(text[:start] + cent + text[start:])
    assert "balance assertion" in hledger("balance").stderr


@pytest.mark.parametrize("moment", [{}, {"at": "2025-03-12"}, {"position": 60}])
def test_with_late_facts_and_corrections_at_any_moment(moment):
    Messy()
    with Ledger.open("tailrace.db") as ledger:
        Path("all.journal").write_text(ledger.journal(**moment))
        assert_agrees(balances(), ledger.balances(**moment))
        assert "entry reversed" in ledger.journal()


def test_names_and_notes_stay_text(desk, ledger):
    names = ["A  B", "a:b", "; x", "(virtual)", "Société = 1 EUR @", "%41", "A"]
    note = "x\n2025-01-01 forged\n    pot:A  5 EUR\n    pot:BIRCH\ninclude other ; date:1999-01-01"
    for number, name in enumerate(names, start=1):
        desk.admit_member(member=name).pay_contribution(member=name, amount=m(number), note=note)
    desk.default(default="D:1 ; ü").lose("D:1 ; ü", IRS=10)
    Path("all.journal").write_text(ledger.journal())
    assert_agrees(found := balances(), ledger.balances())
    assert [found[f"pot:{name}"] for name in names] == [m(n + 1) for n in range(len(names))]
    assert hledger("tags").stdout.split() == ["topic"]
