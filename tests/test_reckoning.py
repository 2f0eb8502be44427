"""The reckoning: who pays follows from the facts. All members are invented."""

import json
from decimal import Decimal

import pytest
from support import HISTORIES, Desk, m, ms, refused

WORKED = json.loads((HISTORIES / "reckoning.json").read_text())


@pytest.mark.parametrize("worked", WORKED, ids=lambda worked: worked["name"])
def test_worked_case(worked, blank):
    for number, command in enumerate(worked["commands"]):
        if number == worked.get("refused_command"):
            with refused("D1 is not settled"):
                blank.ledger.apply([command])
        else:
            blank.ledger.apply([command])
    for default, right in worked["right"].items():
        report = blank.ledger.waterfall(default)
        borne = {party: total.net for party, total in report.parties.items() if total.net}
        assert borne == {party: Decimal(amount) for party, amount in right.items()}
        assert report.equity == report.equity_repaid
