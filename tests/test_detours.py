"""A correction that takes later entries back leaves the history that should have been."""

import pytest
from support import Desk, m, ms, refused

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


def unwound(ledger, command, **fields):
    """Correct the last entry of a command in the past. Without fields, reverse it."""
    entries = ledger.log().entries
    said = [(e, e.command.get("replacement", e.command)) for e in entries if not e.reversed_by]
    entry, old = [(entry, old) for entry, old in said if old["command"] == command][-1]
    correction = {"command": "reverse", "position": entry.position, "reason": "Typo"}
    if fields:
        correction |= {"command": "restate", "replacement": old | fields}
    detour = ledger.detour(correction, "unwind")
    ledger.apply(detour.commands)
    assert ledger.verify().fault is None
    return " ".join(detour.warnings)


def paid_in(ledger, member):
    return sum(move.paid_in for move in ledger.statement(member).movements)


@pytest.mark.parametrize(("demand", "owes"), [(44, 0), (88, 11)])
def test_a_collection_keeps_the_cash_that_it_took(desk, demand, owes):
    """BIRCH has half of the IRS requirements, and 33m was taken from it."""
    desk.default().lose(IRS=495).demand_assessment(**D1, amounts=ms(IRS=66))
    desk.on("2025-03-10").collect_assessment(member="BIRCH")
    unwound(desk.ledger, "demand_assessment", amounts=ms(IRS=demand))
    assert paid_in(desk.ledger, "BIRCH") == m(100 + 33)
    assert desk.owed("assessment").get("BIRCH", [0])[0] == m(owes)


def test_a_penalty_that_was_paid_and_never_owed_is_kept(desk):
    desk.default().dm_auction({"BIRCH": -10}, ["BIRCH", "DOGWOOD"]).pay_penalty(member="DOGWOOD")
    before = paid_in(desk.ledger, "DOGWOOD")
    unit = {"unit": "EUR", "mid": m(-10), "initial_margin": m(4), "mandatory": ["BIRCH"]}
    assert "is kept as DOGWOOD's contribution" in unwound(desk.ledger, "open_auction", units=[unit])
    assert paid_in(desk.ledger, "DOGWOOD") == before > m(80)
    [notice] = desk.ledger.notices("DOGWOOD").notices
    assert (notice.kind, notice.taken_back) == ("penalty", True)


def test_other_cash_than_really_moved_is_a_warning(desk):
    """After ALDER's 44m, the house restored the 6m that it had lost. It really lost 8m."""
    desk.default().lose(IRS=50).finalise(**D1).restore_own_resources()
    warned = unwound(desk.ledger, "determine_loss", losses=ms(IRS=52))
    assert "(8m) of cash, where it moved EUR 6,000,000.00" in warned


def test_correcting_back_says_where_a_payment_went(desk):
    desk.default().lose(IRS=495).demand_assessment(**D1, amounts=ms(IRS=66))
    desk.pay_assessment(member="BIRCH")
    unwound(desk.ledger, "demand_assessment", amounts=ms(IRS=44))
    warned = unwound(desk.ledger, "demand_assessment", amounts=ms(IRS=66))
    assert "BIRCH would owe EUR 11,000,000.00 (11m) more, although it may have paid" in warned


def test_an_entry_is_put_right_in_one_way_only(desk):
    ledger = desk.default().lose(IRS=100).ledger
    [entry] = ledger.log(command="determine_loss").entries
    correction = {"command": "restate", "position": entry.position, "reason": "Typo"}
    correction["replacement"] = entry.command | {"losses": ms(IRS=110)}
    first, second = (ledger.detour(correction, way) for way in ("from_now", "unwind"))
    ledger.apply(first.commands)
    with refused("already used"):
        ledger.apply(second.commands)
    assert ledger.detour(correction, "unwind") is None


def test_notices_outlast_their_default(desk):
    desk.default().lose(IRS=150)
    [sent] = desk.ledger.notices("BIRCH").notices
    unwound(desk.ledger, "terminate")
    [kept] = desk.ledger.notices("BIRCH").notices
    assert (kept.reference, kept.lines, kept.taken_back) == (sent.reference, sent.lines, True)
