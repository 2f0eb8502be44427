import pytest
from support import m, ms, refused


@pytest.fixture
def desk(desk):
    """BIRCH holds 40m in cash and 60m in two invented bonds."""
    return desk.substitute_collateral(
        member="BIRCH", cash_out=m(60), securities_in=ms(B1=45, B2=15)
    )


def securities(desk):
    return desk.ledger.balances().members["BIRCH"].securities


def test_a_fall_in_value_raises_a_call(desk):
    desk.on("2025-03-07").revalue_securities(member="BIRCH", securities=ms(B1=42))
    assert desk.owed("contribution") == {"BIRCH": (m(3), "2025-03-07", False)}
    desk.deliver_securities(member="BIRCH", securities=ms(B2=5))
    assert (desk.owed("contribution"), desk.holds("BIRCH")) == ({}, (m(100), m(2)))
    assert securities(desk) == ms(B1=42, B2=20)


def test_a_substitution_may_take_out_only_the_excess(desk):
    with refused("takes out EUR 1,000,000.00.*3.4.1"):
        desk.substitute_collateral(member="BIRCH", securities_out=ms(B2=15), cash_in=m(14))
    with refused("holds only EUR 15,000,000.00 of B2"):
        desk.substitute_collateral(member="BIRCH", securities_out=ms(B2=16), cash_in=m(16))
    desk.substitute_collateral(member="BIRCH", securities_out=ms(B2=15), cash_in=m(15))
    assert securities(desk) == ms(B1=45)


def test_a_realisation_takes_cash_first_then_securities_pro_rata(desk):
    desk.default().lose(IRS=184)
    assert securities(desk) == ms(B1=30, B2=10)


def test_securities_that_replace_realised_cash_are_sold_in_its_place(desk):
    desk.default().lose(IRS=64 + 120)  # CEDAR pays 40 of its 70.
    desk.substitute_collateral(member="CEDAR", cash_out=m(70), securities_in=ms(B1=70))
    assert desk.ledger.balances().members["CEDAR"].securities == ms(B1=30)
    assert desk.revalue_securities(member="CEDAR", securities=ms(B1=0)).holds("CEDAR") == (0, 0)


def test_income_interest_and_charges_show_in_the_statement_and_leave_the_pot(desk):
    desk.pass_on_income(member="BIRCH", security="B1", amount=900).pay_interest(
        member="BIRCH", amount=70
    )
    desk.charge_expenses(member="BIRCH", amount=5, reason="Bank levy")
    moves = desk.ledger.statement("BIRCH").movements[1:]
    assert [(move.paid_in, move.balance) for move in moves] == [
        (-900, m(100)),
        (-70, m(100)),
        (5, m(100)),
    ]


def test_securities_cannot_be_taken_out_as_cash(desk):
    with refused("holds only EUR 40,000,000.00 in cash"):
        desk.substitute_collateral(member="BIRCH", cash_out=m(41), securities_in=ms(B2=41))


def test_income_on_a_defaulters_securities_joins_its_pot(desk):
    desk.default("BIRCH").pass_on_income(member="BIRCH", security="B1", amount=m(2))
    assert desk.holds("BIRCH") == (m(100 + 2), 0)
    assert desk.lose(IRS=110).charged() == {"BIRCH": 102, "CCP": 8}


def test_income_on_those_that_are_sold_spares_the_others_at_the_next_realisation(desk):
    desk.default("BIRCH").lose(IRS=110).pass_on_income(member="BIRCH", security="B1", amount=m(2))
    assert desk.charged() == {"BIRCH": 100, "CCP": 10}
    assert desk.realise(default="D1").charged() == {"BIRCH": 102, "CCP": 8}


def test_after_settlement_it_is_a_recovery(desk):
    desk.default("BIRCH").lose(IRS=110).finalise(default="D1")
    desk.pass_on_income(member="BIRCH", security="B1", amount=m(2))
    assert (desk.charged(figure="repaid"), desk.holds("BIRCH")) == ({"BIRCH": 0, "CCP": 2}, (0, 0))
