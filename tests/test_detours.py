"""A correction that takes later entries back leaves the history that should have been."""

import pytest
from support import Desk, m, ms

from tailrace import Ledger

D1 = {"default": "D1"}
RIGHT = {"bid": -11, "loss": 495, "contribution": 100}


def history(ledger, bid, loss, contribution):
    """Each member pays what a demand of 66m asks of it, CEDAR 10m of that from its excess."""
    desk = Desk(ledger).fund().member("ELM", contribution, FX=100).default()
    desk.dm_auction({"BIRCH": -10, "DOGWOOD": bid}, ["BIRCH", "DOGWOOD"]).lose(IRS=loss)
    desk.on("2025-03-04").demand_assessment(**D1, amounts=ms(IRS=66)).on("2025-03-05")
    for member, amount in ms(BIRCH=33, CEDAR=12, DOGWOOD=11).items():
        desk.pay_assessment(member=member, amount=amount)
    desk.realise(**D1).finalise(**D1).on("2025-03-31").close_period()
    desk.replenish(member="BIRCH", amount=m(50)).on("2025-05-05").recover(**D1, amount=m(90))


def as_it_stands(ledger):
    days = ("2025-03-03", "2025-03-04", "2025-03-05", "2025-03-31", "2025-12-31")
    views = [(ledger.balances(at=day), ledger.waterfall("D1", at=day)) for day in days]
    return [(funds.members, funds.ssitg, case.lines) for funds, case in views]


@pytest.mark.parametrize(
    ("wrong", "command", "fields"),
    [
        ({"loss": 485}, "determine_loss", {"losses": ms(IRS=495)}),
        ({"bid": -110}, "bid", {"price": m(-11)}),
        ({"contribution": 95}, "pay_contribution", {"amount": m(100)}),
    ],
)
def test_as_if_it_had_been_booked_right_at_first(ledger, wrong, command, fields):
    history(ledger, **RIGHT | wrong)
    mistaken = ledger.log(command=command).entries[-1]
    correction = {"command": "restate", "position": mistaken.position, "reason": "Typo"}
    detour = ledger.detour(correction | {"replacement": mistaken.command | fields}, "unwind")
    assert (detour.warnings, detour.booked_again) == ([], len(detour.unwound))
    ledger.apply(detour.commands)
    with Ledger.open("right.db") as right:
        history(right, **RIGHT)
        assert as_it_stands(ledger) == as_it_stands(right)
    assert ledger.verify().fault is None


def test_money_that_arrived_stays_on_the_books_if_its_debt_goes(ledger):
    history(ledger, **RIGHT)

    def paid_in():
        moves = ledger.statement("BIRCH").movements
        return sum(move.paid_in for move in moves if move.paid_in > 0)

    assert paid_in() == m(100 + 33 + 50)
    demand = ledger.log(command="demand_assessment").entries[0].position
    detour = ledger.detour({"command": "reverse", "position": demand, "reason": "None"}, "unwind")
    ledger.apply(detour.commands)
    assert paid_in() == m(100 + 33 + 50)
    assert "(33m) of it is kept as BIRCH's contribution" in " ".join(detour.warnings)
