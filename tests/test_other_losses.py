"""Circular 066/16, and 3.1.3 (2)."""

import pytest
from support import m, ms, refused

# In EUR the cash is 400m, 400m and 200m.
CASH = {
    "USD": {"rate": "0.8", "cash": ms(BIRCH=375, CEDAR=125)},
    "GBP": {"rate": "1.25", "cash": ms(BIRCH=320)},
    "JPY": {"rate": "0.005", "cash": ms(DOGWOOD=40_000)},
}


def lose(desk, name="L1", **losses):
    currencies = {key: own | {"loss": m(losses.get(key, 0))} for key, own in CASH.items()}
    desk.record_investment_loss(loss=name, currencies=currencies)
    return {
        line.currency: line for line in desk.ledger.losses().investment_losses if line.loss == name
    }


def test_one_losing_currency_has_the_whole_own_contribution(desk):
    # EUR 45m over 400m of cash and the house's 50m.
    assert lose(desk, USD=56.25)["USD"].shares == ms(BIRCH=30, CEDAR=10, CCP=5)
    assert desk.ledger.losses().own_contribution_left == m(45)


def test_two_currencies_on_one_day_share_it_by_the_cash_in_all_currencies(desk):
    # Each gets 50m × 400 ÷ 1000 = 20m. The losses are EUR 42m and EUR 105m, over 420m.
    lost = lose(desk, USD=52.5, GBP=84)
    assert lost["USD"].shares == ms(BIRCH=30, CEDAR=10, CCP=2)
    assert lost["GBP"].shares == ms(BIRCH=100, CCP=5)
    assert desk.ledger.losses().own_contribution_left == m(43)
    assert desk.owed("investment_loss")["CEDAR"] == (m(10), "2025-03-04", False)
    assert [item.amount for item in desk.ledger.explain("L1", "BIRCH").items] == [m(100), m(30)]
    with refused("one day's losses are shared together"):
        lose(desk, "L2", JPY=1)


def test_members_pay_no_more_than_their_cash_and_the_house_its_50m_once(desk):
    lost = lose(desk, GBP=400)["GBP"]
    assert (lost.shares, lost.unshared) == (ms(BIRCH=400, CCP=50), m(50))
    assert lose(desk.on("2025-04-01"), "L2", USD=50)["USD"].shares == ms(BIRCH=30, CEDAR=10)
    assert desk.ledger.losses().own_contribution_left == 0


def test_a_recovery_goes_back_in_the_same_shares_paid_or_not(desk):
    lose(desk, USD=56.25)
    desk.pay_investment_loss(loss="L1", member="BIRCH")
    desk.recover_investment_loss(loss="L1", currency="USD", amount=m(11.25))  # A fifth.
    paid = {p: desk.ledger.statement(p).movements[-1].paid_in for p in ("BIRCH", "CCP")}
    assert paid == ms(BIRCH=-6, CCP=-1)
    assert desk.owed("investment_loss")["CEDAR"][0] == m(8)
    with refused("only USD 45,000,000.00"):
        desk.recover_investment_loss(loss="L1", currency="USD", amount=m(48))
    desk.recover_investment_loss(loss="L1", currency="USD", amount=m(45))
    assert desk.owed("investment_loss") == {}
    assert desk.ledger.verify().ok


def test_another_loss_draws_on_the_ssitg_except_while_a_default_is_unsettled(desk):
    desk.record_non_default_loss(amount=m(6), reason="Custody").default().lose(IRS=190)
    assert desk.lines()[10, "IRS", "CCP"] == m(1)
    desk.record_non_default_loss(amount=m(3), reason="Fraud")
    # The default leaves 1 of the SSITG's 2, which is free only from settlement on.
    desk.lose(IRS=185).finalise(default="D1").record_non_default_loss(amount=m(3), reason="Fire")
    borne = [own.beyond_ssitg for own in desk.ledger.losses().non_default_losses]
    assert borne == [0, m(3), m(3 - 1)]


def test_the_letter_of_comfort_is_lowered_by_funding_and_restored_by_repaying_debt(desk):
    desk.on("2025-06-05").request_comfort_funding(
        request="R1", amount=m(400), form="debt", reason="Cash"
    )
    # Whit Monday closes Frankfurt's banks, though not TARGET.
    assert list(desk.owed("comfort_funding").values()) == [(m(400), "2025-06-11", False)]
    with refused("EUR 200,000,000.00 that is left"):
        desk.request_comfort_funding(request="R2", amount=m(201), form="equity", reason="Capital")
    desk.request_comfort_funding(request="R2", amount=m(50), form="equity", reason="Capital")
    desk.receive_comfort_funding(request="R1").receive_comfort_funding(request="R2")
    assert desk.ledger.losses().letter_of_comfort.left == m(150)
    with refused("more than the EUR 400,000,000.00 due"):
        desk.repay_comfort_funding(amount=m(401))
    assert desk.repay_comfort_funding().ledger.losses().letter_of_comfort.left == m(550)


def test_three_months_notice_ends_the_letter(desk):
    desk.record_comfort_notice()
    with refused("ends on 2025-06-03"):
        desk.on("2025-06-02").request_comfort_funding(
            request="R", amount=1, form="debt", reason="Cash"
        )


def test_an_investment_recovery_lowers_every_share_alike(blank):
    blank.after("investment-recovery-before-payment")
    owed = {name: owed[0] for name, owed in blank.owed("investment_loss").items()}
    assert (owed, blank.paid_in("CCP")) == (ms(BIRCH=40.5, CEDAR=40.5), m(-1))
    # No cash moves for a member that has not paid: its only payment is still its contribution.
    assert blank.paid_in("BIRCH") == m(100)


@pytest.mark.parametrize(
    ("own", "shares"),
    [(100, ms(BIRCH=30, CEDAR=10, CCP=10)), (0, ms(BIRCH=37.5, CEDAR=12.5))],
)
def test_a_fund_can_state_its_own_contribution_to_investment_losses(blank, own, shares):
    # EUR 50m over 300m and 100m of cash, and the house's figure.
    lost = lose(blank.fund(investment_contribution=m(own)), USD=62.5)["USD"]
    assert {party: share for party, share in lost.shares.items() if share} == shares
    report = blank.ledger.losses()
    assert report.own_contribution_left == m(own) - shares.get("CCP", 0)
    assert report.letter_of_comfort.left == m(600)


@pytest.mark.parametrize("size", [900, 0])
def test_a_fund_can_state_the_size_of_its_letter_of_comfort(blank, size):
    report = blank.fund(letter_of_comfort=m(size)).ledger.losses()
    assert (report.letter_of_comfort.left, report.own_contribution_left) == (m(size), m(50))
    assert blank.ledger.disclosure(at=blank.now).fields["4.1.7"].value == m(size)
    with refused(f"EUR {m(size):,} that is left"):
        blank.request_comfort_funding(request="R", amount=m(size) + 1, form="debt", reason="Cash")
