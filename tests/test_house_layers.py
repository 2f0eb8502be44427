"""The Dedicated Amount and the SSITG have a size, and a termination fixes them (3.1.3)."""

from support import CENT, m, ms, refused


def dedicated(desk):
    return desk.ledger.balances().dedicated_amount


def held(desk):
    return [(one.party, one.amount, one.held_by) for one in desk.ledger.status().held]


def test_a_recovery_fills_a_restored_layer_no_further(blank):
    blank.after("recovery-doubles-dedicated-amount", leave_out=3)
    assert (dedicated(blank), blank.paid_in("CCP")) == (m(143), m(-143))
    blank.default("CEDAR", default="D2").lose("D2", IRS=343)
    assert blank.charged("D2") == {"CEDAR": 100, "CCP": 143, "BIRCH": 100}


def test_a_penalty_raises_the_size_until_a_new_one_is_published(blank):
    assert dedicated(blank.after("penalty-absorbed-by-restore")) == m(25)
    assert dedicated(blank.set_own_resources(ssitg=m(1)).restore_own_resources()) == m(25)
    blank.set_own_resources(dedicated_amount=m(20)).restore_own_resources()
    assert dedicated(blank) == m(20)


def test_what_comes_back_to_a_restored_layer_is_held_and_can_be_taken_again(blank):
    blank.after("restore-takes-dedicated-amount-twice").lose(IRS=10 + 43)
    assert (dedicated(blank), held(blank)) == (m(143 + 100), [("CCP", m(100), "D1")])
    assert blank.lose(IRS=253).charged() == {"ALDER": 10, "CCP": 143, "BIRCH": 50, "CEDAR": 50}
    assert (dedicated(blank), held(blank)) == (m(143), [])


def test_an_overflow_is_paid_to_the_house_once_no_default_is_unsettled(blank):
    blank.after("restore-takes-dedicated-amount-twice").lose(IRS=10 + 43)
    blank.default("CEDAR", default="D2").lose("D2", IRS=0).finalise(default="D1")
    assert (dedicated(blank), held(blank)) == (m(143 + 100), [("CCP", m(100), "D2")])
    blank.finalise(default="D2")
    assert (dedicated(blank), held(blank), blank.paid_in("CCP")) == (m(143), [], m(-100))


def test_restoring_fills_what_a_default_takes_even_before_it_is_realised(blank):
    blank.fund().default().determine_loss(default="D1", losses=ms(IRS=44 + 6))
    assert (blank.restore_own_resources().paid_in("CCP"), held(blank)) == (m(6), [])
    assert dedicated(blank.restore_own_resources().realise(default="D1")) == m(20)


def test_what_the_house_adds_serves_only_later_terminations(blank):
    blank.after("restore-takes-dedicated-amount-twice", leave_out=3)
    blank.set_own_resources(dedicated_amount=m(200)).lose(IRS=253)
    assert blank.charged()["CCP"] == 143
    [item] = blank.ledger.explain("D1", "CCP").items[1:]
    assert "leaves out the 57,000,000.00" in item.steps[1]
    blank.default("CEDAR", default="D2").lose("D2", IRS=200)
    assert blank.charged("D2")["CCP"] == 57


def test_a_higher_loss_does_not_take_a_restored_layer_either(blank):
    blank.after("restore-takes-dedicated-amount-twice").recover(default="D1", amount=m(2))
    assert blank.lose(IRS=263).charged() == {"ALDER": 10, "CCP": 143, "BIRCH": 55, "CEDAR": 55}


def test_a_layer_that_another_defaults_recovery_refills_is_not_taken_twice(blank):
    blank.after("recovery-doubles-dedicated-amount", leave_out=4)
    blank.default("CEDAR", default="D2").lose("D2", IRS=343).recover(default="D1", amount=m(143))
    assert blank.realise(default="D2").charged("D2") == {"CEDAR": 100, "CCP": 143, "BIRCH": 100}
    assert dedicated(blank) == m(143)


def test_a_recovery_does_give_a_later_default_what_an_earlier_one_took(blank):
    blank.after("recovery-doubles-dedicated-amount", leave_out=5)
    blank.default("CEDAR", default="D2").restore_own_resources().lose("D2", IRS=200)
    assert blank.charged("D2") == {"CEDAR": 100, "BIRCH": 100}
    blank.recover(default="D1", amount=m(60)).realise(default="D2")
    assert blank.charged("D2") == {"CEDAR": 100, "CCP": 60, "BIRCH": 40}


def test_during_a_default_another_loss_takes_only_what_was_restored_to_the_ssitg(blank):
    blank.after("non-default-loss-shifts-loss").restore_own_resources()  # The 20 that D1 took.
    for amount in (15, 15):
        blank.record_non_default_loss(amount=m(amount), reason="Outage")
    borne = [loss.beyond_ssitg for loss in blank.ledger.losses().non_default_losses]
    assert borne == [m(37), 0, m(15 + 15 - 20)]
    # The default still finds the whole 57, behind 10, 10 and BIRCH's 100.
    assert blank.lose(IRS=180).charged() == {"ALDER": 10, "CCP": 10 + 57, "BIRCH": 100}


def test_what_was_restored_before_the_latest_termination_is_kept_for_it(blank):
    blank.after("non-default-loss-shifts-loss").restore_own_resources()
    blank.admit_member(member="ELM").default("ELM", default="D2")
    blank.record_non_default_loss(amount=m(5), reason="Outage")
    assert blank.ledger.losses().non_default_losses[-1].beyond_ssitg == m(5)


def test_a_layer_is_not_lowered_under_an_open_default(blank):
    with refused("once it is settled"):
        blank.fund().default().lose(IRS=100).set_own_resources(dedicated_amount=m(19))
    assert dedicated(blank.set_own_resources(dedicated_amount=m(20))) == m(20)


def test_a_loss_is_recorded_even_if_the_ssitg_is_empty(blank):
    blank.fund(ssitg=0).record_non_default_loss(amount=m(3), reason="Fraud")
    assert blank.ledger.losses().non_default_losses[0].beyond_ssitg == m(3)
    assert "bears EUR 3,000,000.00" in blank.notices


def test_moving_the_ssitg_without_a_cash_settlement_gets_a_notice(blank):
    assert "No cash settlement" in blank.after("ssitg-without-cash-settlement").notices
    blank.record_cash_settlement(default="D1", group="IRS", amounts=ms(BIRCH=1), reason="Tear-up")
    assert not blank.advance_ssitg(default="D1", before_paragraph=7, indicators=["Capital"]).notices


def test_a_higher_loss_does_not_take_a_layer_that_a_recovery_has_refilled(blank):
    blank.after("recovery-doubles-dedicated-amount", leave_out=4)
    blank.default("CEDAR", default="D2").lose("D2", IRS=343).recover(default="D2", amount=m(1))
    blank.recover(default="D1", amount=m(143)).lose("D2", IRS=400)
    assert (blank.charged("D2")["CCP"], dedicated(blank)) == (143, m(143))


def test_a_full_layer_does_not_keep_even_a_cent(blank):
    blank.fund().default().lose(IRS=50).restore_own_resources().recover(default="D1", amount=CENT)
    assert held(blank) == [("CCP", CENT, "D1")]
    blank.finalise(default="D1")
    assert (dedicated(blank), blank.paid_in("CCP")) == (m(20), -CENT)


def test_moving_the_ssitg_changes_the_order_of_repayment_even_if_no_line_moves(blank):
    blank.open_fund(groups=["IRS", "FX"], dedicated_amount=m(10), ssitg=m(20))
    blank.admit_member(member="ALDER").member("BIRCH", 100, IRS=100).default().lose(IRS=130)
    before = blank.lines()  # Without margin totals, the house pays in its two spill-overs.
    blank.advance_ssitg(default="D1", before_paragraph=7, indicators=["Capital"])
    assert blank.realise(default="D1").finalise(default="D1").lines() == before
    assert blank.recover(default="D1", amount=m(105)).charged(figure="repaid") == {
        "BIRCH": 100,
        "CCP": 5,
    }
    assert blank.recover(default="D1", amount=m(50)).ledger.waterfall("D1").surplus == m(25)


def test_a_member_outside_a_group_does_not_change_what_the_house_matches_there(blank):
    blank.open_fund(groups=["IRS", "FX"], dedicated_amount=0).set_margins(margins=ms(IRS=1))
    blank.admit_member(member="ALDER").member("BIRCH", 50, IRS=50).member("CEDAR", 50, FX=50)
    blank.default().lose(IRS=1000).demand_assessment(default="D1")
    blank.pay_assessment(member="BIRCH", amount=m(50)).realise(default="D1")
    assert blank.lines()[16, "IRS", "CCP"] == m(300 // 2)
