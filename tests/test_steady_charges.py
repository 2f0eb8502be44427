"""Ordinary business goes on during a default, and moves none of its charges. Amounts are EUR m."""

import pytest
from support import m, ms, refused


@pytest.mark.parametrize(
    ("history", "charged"),
    [
        (
            "restore-takes-dedicated-amount-twice",
            {"ALDER": 10, "CCP": 143, "BIRCH": 50, "CEDAR": 50},
        ),
        ("revaluation-shifts-loss", {"ALDER": 10, "CCP": 10, "BIRCH": 50, "CEDAR": 50}),
        ("non-default-loss-shifts-loss", {"ALDER": 10, "CCP": 10 + 20, "BIRCH": 50}),
    ],
)
def test_a_step_that_does_not_concern_a_default_leaves_its_charges(blank, history, charged):
    blank.after(history)
    assert not blank.ledger.waterfall("D1").realisation_due
    assert blank.realise(default="D1").finalise(default="D1").charged() == charged


def test_a_fall_in_value_is_a_call_on_its_owner(blank):
    assert blank.after("revaluation-shifts-loss").owed("contribution")["CEDAR"][0] == m(10)


def test_a_leaver_shares_a_restated_loss_and_is_released_at_settlement(blank):
    blank.after("release-shifts-loss", leave_out=1).on("2025-04-07")
    with refused("D1 is not settled"):
        blank.release_contribution(member="LARCH")
    assert blank.lose(IRS=150).charged() == {"ALDER": 10, "CCP": 10, "BIRCH": 65, "LARCH": 65}
    assert blank.lose(IRS=60).charged() == {"ALDER": 10, "CCP": 10, "BIRCH": 20, "LARCH": 20}
    blank.finalise(default="D1").release_contribution(member="LARCH")
    assert blank.paid_in("LARCH") == -m(100 - 20)


def test_what_one_cannot_pay_goes_to_the_others_in_its_paragraph(blank):
    # 130 on equal stakes is 65 each, but CEDAR's BUND has fallen to 40 since the termination.
    blank.after("revaluation-shifts-loss", leave_out=3)
    blank.revalue_securities(member="CEDAR", securities=ms(BUND=40)).lose(IRS=150)
    assert blank.charged() == {"ALDER": 10, "CCP": 10, "BIRCH": 90, "CEDAR": 40}
    steps = {
        item.party: " ".join(item.steps)
        for item in blank.ledger.explain("D1").items
        if item.paragraph == 9
    }
    assert "can now pay only 40,000,000.00" in steps["CEDAR"]
    assert "pay 40,000,000.00. The others share 90,000,000.00" in steps["BIRCH"]
    assert blank.lose(IRS=200).ledger.waterfall("D1").uncovered == ms(IRS=40)


def test_a_limit_binds_pro_rata_over_groups_and_then_in_later_paragraphs(blank):
    blank.open_fund(groups=["IRS", "EQ", "FX"], dedicated_amount=0).admit_member(member="ALDER")
    blank.member("BIRCH", 100, IRS=40, EQ=40, FX=20).member("CEDAR", 0, IRS=40, EQ=40, FX=20)
    blank.deliver_securities(member="CEDAR", securities=ms(BUND=100))
    blank.default(groups=["IRS", "EQ"]).lose(IRS=20, EQ=10)
    blank.revalue_securities(member="CEDAR", securities=ms(BUND=15))  # It has 15 + 15.
    # CEDAR's shares would be 40 and 20. BIRCH's IRS slice ends at 40, and the rest spills over.
    assert blank.lose(IRS=80, EQ=40).lines() == {
        (9, "IRS", "CEDAR"): m(20),
        (9, "EQ", "CEDAR"): m(10),
        (9, "IRS", "BIRCH"): m(40),
        (9, "EQ", "BIRCH"): m(30),
        (11, "IRS", "BIRCH"): m(20),
    }
    blank.pay_contribution(member="CEDAR", amount=m(70)).realise(default="D1")
    assert blank.charged() == {"BIRCH": 60, "CEDAR": 60}


def test_a_shortfall_that_is_made_good_does_move_the_charges(blank):
    blank.open_fund(groups=["IRS"], dedicated_amount=0).admit_member(member="ALDER")
    blank.member("BIRCH", 100, IRS=100).member("CEDAR", 50, IRS=100).default().lose(IRS=60)
    assert blank.charged() == {"BIRCH": 40, "CEDAR": 20}
    blank.pay_contribution(member="CEDAR", amount=m(50))
    assert blank.ledger.status().defaults[0].would_move == ms(BIRCH=-10, CEDAR=10)
    assert blank.realise(default="D1").charged() == {"BIRCH": 30, "CEDAR": 30}


def test_the_house_matches_a_leavers_cap_only_while_it_is_liable(blank):
    blank.open_fund(groups=["IRS"], dedicated_amount=0).set_margins(margins=ms(IRS=1))
    blank.member("BIRCH", 50, IRS=50).member("CEDAR", 50, IRS=50).end_licence(member="CEDAR")
    blank.admit_member(member="ELM").admit_member(member="ALDER")
    blank.default("ELM", default="D0").lose("D0", IRS=0).finalise(default="D0")
    blank.on("2025-06-02").default().lose(IRS=200).demand_assessment(default="D1")
    # Half of the caps is delivered, so the house has 150 beside BIRCH's 100.
    blank.pay_assessment(member="BIRCH").realise(default="D1")
    assert blank.charged() == {"BIRCH": 50 + 40, "CEDAR": 50, "CCP": 60}
    # CEDAR now counts with the nothing that it has delivered: 100 on 100 + 300.
    blank.settle_transactions(member="CEDAR").realise(default="D1")
    assert blank.charged() == {"BIRCH": 50 + 25, "CEDAR": 50, "CCP": 75}
    # What it then pays is matched too: 100 on 100 + 100 + 300.
    blank.pay_assessment(member="CEDAR").realise(default="D1")
    assert blank.charged() == {"BIRCH": 50 + 20, "CEDAR": 50 + 20, "CCP": 60}


def test_under_2016_returning_unused_assessments_moves_no_line(blank):
    blank.on("2017-03-01").open_fund(groups=["IRS"], dedicated_amount=0)
    blank.set_margins(margins=ms(IRS=1)).admit_member(member="ALDER").member("BIRCH", 50, IRS=50)
    blank.default(rulebook="2016").lose(IRS=90).demand_assessment(default="D1")
    blank.pay_assessment(member="BIRCH").realise(default="D1").on("2017-05-02").close_period()
    assert blank.realise(default="D1").charged() == {"BIRCH": 50 + 10, "CCP": 30}


def test_what_a_defaulters_securities_fetched_moves_the_lines(blank):
    blank.after("defaulters-securities")
    with refused("realised all of BUND.*`realised`"):
        blank.revalue_securities(member="ALDER", securities=ms(BUND=35))
    for fetched, birch in ((35, 65), (35, 65), (43, 57), (0, 100)):
        blank.revalue_securities(member="ALDER", realised=ms(BUND=fetched))
        assert blank.lines().get((1, "IRS", "ALDER"), 0) == m(fetched)
        assert blank.charged()["BIRCH"] == birch
    assert blank.ledger.waterfall("D1").claims == ms(IRS=110)


def test_they_move_the_lines_after_a_recovery_too_and_a_rise_after_settlement_is_one(blank):
    blank.after("defaulters-securities").recover(default="D1", amount=m(1))
    blank.revalue_securities(member="ALDER", realised=ms(BUND=35))
    assert blank.ledger.waterfall("D1").uncovered == ms(IRS=0)
    assert blank.charged() == {"ALDER": 35, "CCP": 10, "BIRCH": 110 - 35 - 10}
    blank.finalise(default="D1").revalue_securities(member="ALDER", realised=ms(BUND=38))
    assert blank.charged(figure="repaid")["BIRCH"] == 1 + 3


def test_a_fall_after_finalisation_comes_out_of_the_estates_surplus(blank):
    blank.after("defaulters-securities").lose(IRS=10).finalise(default="D1")
    blank.revalue_securities(member="ALDER", realised=ms(BUND=35))
    report = blank.ledger.waterfall("D1")
    assert (report.surplus, report.uncovered) == (m(25), ms(IRS=0))


def test_a_rise_undoes_a_fall_that_came_after_finalisation(blank):
    blank.after("defaulters-securities").finalise(default="D1")
    for fetched in (35, 41):
        blank.revalue_securities(member="ALDER", realised=ms(BUND=fetched))
    report = blank.ledger.waterfall("D1")
    assert (report.claims, report.uncovered, report.recovered) == (ms(IRS=110), ms(IRS=0), m(1))


def test_only_the_part_that_was_realised_is_stated(blank):
    blank.after("defaulters-securities", leave_out=2).lose(IRS=10)
    blank.revalue_securities(member="ALDER", securities=ms(BUND=27), realised=ms(BUND=9))
    assert "So EUR 1,000,000.00 more of its securities is realised" in blank.notices
    assert (blank.holds("ALDER"), blank.charged()) == ((m(26), 0), {"ALDER": 10})
    with refused("BIRCH has not defaulted"):
        blank.revalue_securities(member="BIRCH", realised=ms(BUND=1))
    with refused("no realised security of ALDER called 'OAT'"):
        blank.revalue_securities(member="ALDER", realised=ms(OAT=1))


def test_each_figure_is_for_all_that_is_realised_by_then(blank):
    blank.after("defaulters-securities", leave_out=2).lose(IRS=10)
    blank.revalue_securities(member="ALDER", realised=ms(BUND=0))
    assert blank.charged() == {"ALDER": 10}
    blank.revalue_securities(member="ALDER", securities=ms(BUND=0), realised=ms(BUND=0))
    assert blank.charged() == {"CCP": 10}


def test_an_adjustment_of_a_defaulters_pot_changes_its_slices(blank):
    blank.fund().default().lose(IRS=40)
    assert blank.lines() == {(1, "IRS", "ALDER"): m(33), (2, "IRS", "ALDER"): m(7)}
    blank.adjust_contribution(member="ALDER", amount=m(-4), corrects=2, note="Never came")
    assert blank.ledger.waterfall("D1").realisation_due
    blank.realise(default="D1")  # Three quarters of 40 are its IRS slice.
    assert blank.lines() == {(1, "IRS", "ALDER"): m(30), (2, "IRS", "ALDER"): m(10)}


def test_under_2016_a_default_does_not_take_the_replenishment_of_its_own_period(blank):
    blank.on("2017-03-01").open_fund(groups=["IRS"], dedicated_amount=0).member(
        "BIRCH", 100, IRS=100
    )
    blank.admit_member(member="ALDER").admit_member(member="ELM").default(rulebook="2016").lose(
        IRS=500
    )
    blank.on("2017-05-02").replenish(member="BIRCH").default("ELM", default="D2", rulebook="2016")
    assert blank.realise(default="D1").charged() == {"BIRCH": 100}
    assert blank.lose("D2", IRS=500).charged("D2") == {"BIRCH": 100}


def test_under_2016_assessments_that_a_true_up_frees_wait_for_settlement(blank):
    blank.on("2017-03-01").open_fund(groups=["IRS"], dedicated_amount=0).member("BIRCH", 50, IRS=50)
    blank.admit_member(member="ALDER").default(rulebook="2016").lose(IRS=150)
    blank.demand_assessment(default="D1").pay_assessment(member="BIRCH").realise(default="D1")
    blank.on("2017-05-02").close_period().lose(IRS=60)
    # BIRCH's 100 stands beside the house's 300, so it bears a quarter of what is beyond 50.
    [held] = blank.ledger.status(at=blank.now).held
    assert (held.party, held.amount, held.held_by) == ("BIRCH", m(100 - 10 / 4), "D1")
    assert blank.lose(IRS=130).charged() == {"BIRCH": 50 + 20, "CCP": 60}
    assert blank.finalise(default="D1").paid_in("BIRCH") == -m(100 - 20)


def test_under_2016_what_an_unsettled_default_takes_stays_drawn_after_the_close(blank):
    blank.on("2017-03-01").open_fund(groups=["IRS"], dedicated_amount=0)
    blank.member("BIRCH", 100, IRS=100).admit_member(member="ALDER").admit_member(member="ELM")
    blank.default(rulebook="2016").default("ELM", default="D2", rulebook="2016").lose(IRS=60)
    blank.on("2017-05-02").replenish(member="BIRCH")
    assert blank.lose("D2", IRS=500).charged("D2") == {"BIRCH": 100 - 60}


@pytest.mark.parametrize("before_the_close", [0, 60])
def test_under_2016_a_loss_that_rises_after_the_close_finds_the_whole_contribution(
    blank, before_the_close
):
    blank.on("2017-03-01").open_fund(groups=["IRS"], dedicated_amount=0).admit_member(
        member="ALDER"
    )
    blank.member("BIRCH", 100, IRS=100).default(rulebook="2016").lose(IRS=before_the_close)
    assert list(blank.on("2017-05-02").close_period().lose(IRS=500).lines().values()) == [m(100)]


def test_a_pot_that_fell_to_nothing_before_it_was_needed_pays_nothing(blank):
    blank.open_fund(groups=["IRS"], dedicated_amount=m(10)).set_margins(margins=ms(IRS=1))
    blank.admit_member(member="ALDER").member("BIRCH", 100, IRS=100).member("CEDAR", 0, IRS=100)
    blank.deliver_securities(member="CEDAR", securities=ms(BUND=100)).default().lose(IRS=5)
    blank.revalue_securities(member="CEDAR", securities=ms(BUND=0))
    assert blank.lose(IRS=50).lines() == {(5, "IRS", "CCP"): m(10), (9, "IRS", "BIRCH"): m(40)}
