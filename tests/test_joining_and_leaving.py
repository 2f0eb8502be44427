"""No one escapes by joining or leaving late, or because the house closes a period late."""

import pytest
from support import m, ms, refused


def test_a_joiner_is_assessed_for_the_defaults_that_begin_after_it(blank):
    blank.after("joiner-never-assessed", leave_out=1)
    assert blank.ledger.period().members["NEW"].cap == m(200)
    assert blank.ledger.demand_needed("D2").groups["IRS"].unused_cap == m(400)
    blank.set_requirement(member="NEW", requirement=ms(IRS=1))
    blank.demand_assessment(default="D2", amounts=ms(IRS=200))
    assert {name: owed[0] for name, owed in blank.owed("assessment").items()} == ms(
        BIRCH=100, NEW=100
    )


def test_a_joiners_assessments_serve_no_earlier_default(blank):
    blank.after("joiner-never-assessed").pay_assessment(member="NEW").pay_assessment(member="BIRCH")
    # D1 is served first. BIRCH has delivered half of its cap, so the house adds half of its 300.
    assert blank.lose(IRS=1000).charged() == {
        "ALDER": 10, "BIRCH": 100 + 100, "CEDAR": 10, "CCP": 10 + 150,
    }  # fmt: skip
    blank.demand_assessment(default="D1")
    assert {name: owed[0] for name, owed in blank.owed("assessment").items()} == ms(BIRCH=100)


def test_notice_after_the_periods_end_is_no_way_out_of_replenishing(blank):
    assert blank.after("late-notice-escapes-replenishment").owed("replenishment")["CEDAR"][0] == m(
        40
    )


def test_replenishment_is_owed_from_the_day_on_which_the_period_could_close(blank):
    blank.after("replenishment-waits-for-operator")
    assert blank.owed("close_period", at="2025-04-04") == {}
    assert blank.owed("close_period", at="2025-06-29") == {"CCP": (None, "2025-04-05", True)}
    blank.on("2025-06-30").close_period()
    assert blank.owed("replenishment") == {"BIRCH": (m(60), "2025-04-05", True)}
    assert blank.owed("close_period") == {}


def test_that_day_waits_for_the_last_finalisation(blank):
    blank.after("replenishment-waits-for-operator", leave_out=1)
    assert blank.owed("close_period", at="2025-05-01") == {}
    blank.on("2025-05-06").finalise(default="D1").on("2025-06-30").close_period()
    assert blank.owed("replenishment")["BIRCH"][1] == "2025-05-06"


def test_replenishing_closes_the_period_first(blank):
    blank.after("replenishment-waits-for-operator").on("2025-04-05").replenish(member="BIRCH")
    assert (blank.holds("BIRCH"), "period 1 was due" in blank.notices) == ((m(100), 0), True)
    assert "already closed by `replenish`" in blank.close_period().notices


def test_a_termination_closes_it_first_so_that_an_early_top_up_counts(blank):
    blank.after("replenishment-waits-for-operator").pay_contribution(member="BIRCH", amount=m(60))
    blank.admit_member(member="ELM").on("2025-06-02").default("ELM", default="D2")
    assert blank.lose("D2", IRS=100).charged("D2") == {"BIRCH": 100}
    assert "already closed by `terminate`. As for the next" in blank.close_period().notices


def test_closing_too_early_is_still_refused_after_an_ordinary_close(blank):
    blank.after("replenishment-waits-for-operator").on("2025-04-07").close_period()
    with refused("runs until"):
        blank.default("BIRCH", default="D2").close_period()


def test_trading_makes_a_settlement_void(blank):
    with refused("traded since its settlement of 2025-01-10"):
        blank.after("stale-settlement").release_contribution(member="ELM")
    blank.on("2025-06-04").settle_transactions(member="ELM")
    blank.on("2025-06-05").record_trading(member="ELM", group="IRS", on="2025-06-04")
    with refused("released from 2025-07-04"):
        blank.on("2025-07-03").release_contribution(member="ELM")
    assert blank.on("2025-07-04").release_contribution(member="ELM").paid_in("ELM") == m(-100)


def test_an_exempt_leaver_that_trades_again_must_refill_its_pot(blank):
    blank.after("late-notice-escapes-replenishment", leave_out=2)
    blank.on("2025-04-04").end_licence(member="CEDAR", effective="2025-12-31")
    assert "CEDAR" not in blank.on("2025-04-07").close_period().owed("replenishment")
    blank.record_trading(member="CEDAR", group="IRS")
    assert blank.owed("contribution") == {"CEDAR": (m(40), "2025-04-07", False)}


def test_an_early_top_up_is_not_released_because_the_house_closes_late(blank):
    blank.after("replenishment-waits-for-operator").pay_contribution(member="BIRCH", amount=m(70))
    blank.on("2025-04-04").release_excess(member="BIRCH", amount=m(5)).on("2025-04-05")
    with refused("excess of BIRCH, EUR 5,000,000.00.*due to be closed"):
        blank.release_excess(member="BIRCH", amount=m(6))
    with refused("excess of BIRCH is EUR 5,000,000.00"):
        blank.substitute_collateral(member="BIRCH", cash_out=m(6))
    assert blank.release_excess(member="BIRCH", amount=m(5)).close_period().holds("BIRCH") == (
        m(100),
        0,
    )


def test_one_that_has_left_can_still_be_paid_interest_and_income(blank):
    blank.after("release-shifts-loss", leave_out=1).finalise(default="D1")
    blank.on("2025-04-07").release_contribution(member="LARCH")
    assert blank.pay_interest(member="LARCH", amount=7).paid_in("LARCH") == -7
    assert blank.pass_on_income(member="LARCH", security="BUND", amount=9).paid_in("LARCH") == -9


def test_a_first_contribution_is_due_on_the_day_of_its_notice(blank):
    owed = blank.after("contribution-due-date").owed("contribution")
    assert owed == {"BIRCH": (m(100), "2025-01-06", False)}


def test_stress_and_disclosure_count_a_leaver_that_stayed_unsettled(blank, tmp_path):
    blank.open_fund(groups=["IRS"], dedicated_amount=0).admit_member(member="ELM")
    blank.admit_member(member="ALDER").member("CEDAR", 100, IRS=100).end_licence(member="CEDAR")
    blank.default("ELM", default="D0").lose("D0", IRS=0).finalise(default="D0").on("2025-06-02")
    (tmp_path / "stress.csv").write_text("scenario,member,group,loss\nUp,ALDER,IRS,900000000\n")
    assert blank.ledger.stress("stress.csv", at=blank.now).members["CEDAR"].loss == m(300)
    assert blank.ledger.disclosure(at=blank.now).fields["4.1.8"].value == m(200)
    blank.default().lose(IRS=900).demand_assessment(default="D1").pay_assessment(member="CEDAR")
    assert blank.realise(default="D1").charged() == {"CEDAR": 100 + 200, "CCP": 300}


def test_the_disclosure_counts_a_joiner_that_leaves_within_the_period(blank):
    blank.fund().default().member("NEW", 5, IRS=5).end_licence(member="NEW").on("2025-03-12")
    assert blank.ledger.disclosure(at=blank.now).fields["4.1.8"].value == m(2 * (100 + 60 + 80 + 5))


def test_what_is_owed_for_a_period_is_measured_by_the_current_requirement(blank):
    blank.after("replenishment-waits-for-operator").set_requirement(
        member="BIRCH", requirement=ms(IRS=10)
    )
    assert blank.on("2025-04-07").release_excess(member="BIRCH", amount=m(30)).holds("BIRCH") == (
        m(100 - 60 - 30),
        0,
    )


def test_a_top_up_neither_serves_a_default_before_the_close_nor_meets_its_demand(blank):
    blank.after("replenishment-waits-for-operator", leave_out=1).admit_member(member="ELM")
    blank.pay_contribution(member="BIRCH", amount=m(60))
    blank.on("2025-05-05").default("ELM", default="D2").finalise(default="D1").lose("D2", IRS=100)
    blank.demand_assessment(default="D2").close_period().realise(default="D2")
    assert blank.lines("D2") == {(9, "IRS", "BIRCH"): m(100 - 60)}
    assert (blank.holds("BIRCH"), blank.owed("assessment")["BIRCH"][0]) == ((m(60), 0), m(200))


@pytest.mark.parametrize(("settled", "owes"), [("2025-04-04", False), ("2025-04-05", True)])
def test_a_leaver_must_settle_by_the_periods_last_day_to_be_exempt(blank, settled, owes):
    blank.after("late-notice-escapes-replenishment", leave_out=3).end_licence(member="CEDAR")
    blank.on(settled).settle_transactions(member="CEDAR").on("2025-04-07").close_period()
    assert ("CEDAR" in blank.owed("replenishment")) is owes


def test_the_disclosure_takes_what_is_delivered_off_the_running_periods_caps(blank):
    blank.fund().default().lose(IRS=1000).demand_assessment(default="D1", amounts=ms(IRS=120))
    blank.pay_assessment(member="BIRCH")
    # Caps of 2 × (100 + 60 + 80), less BIRCH's half of the demand and CEDAR's excess.
    assert blank.ledger.disclosure(at=blank.now).fields["4.1.8"].value == m(480 - 60 - 10)


def test_the_disclosure_counts_only_what_was_demanded_of_a_leaver_that_has_settled(blank):
    blank.open_fund(groups=["IRS"], dedicated_amount=0).admit_member(member="ELM")
    blank.admit_member(member="ALDER").member("CEDAR", 100, IRS=100).end_licence(member="CEDAR")
    blank.default("ELM", default="D0").lose("D0", IRS=0).finalise(default="D0").on("2025-06-02")
    blank.default().lose(IRS=900).demand_assessment(default="D1", amounts=ms(IRS=50))
    blank.pay_assessment(member="CEDAR", amount=m(20)).settle_transactions(member="CEDAR")
    assert blank.ledger.disclosure(at=blank.now).fields["4.1.8"].value == m(50 - 20)


def held(desk):
    return {(one.party, one.held_by): one.amount for one in desk.ledger.status(at=desk.now).held}


@pytest.fixture
def leaving(blank):
    """LARCH's release date has passed. D1 has taken 40 each from it and BIRCH, and is unsettled."""
    return blank.after("release-shifts-loss", leave_out=1).on("2025-04-07")


def test_a_leavers_pot_is_held_until_settlement_and_bears_a_higher_loss(leaving):
    assert held(leaving) == {("LARCH", "D1"): m(100 - 40)}
    with refused("D1 is not settled"):
        leaving.release_contribution(member="LARCH")
    assert held(leaving.lose(IRS=10 + 10 + 2 * 70).finalise(default="D1")) == {}
    assert leaving.release_contribution(member="LARCH").paid_in("LARCH") == -m(100 - 70)


def test_what_is_repaid_to_a_leaver_is_held_with_its_pot(leaving):
    assert held(leaving.recover(default="D1", amount=m(20))) == {("LARCH", "D1"): m(60 + 20 / 2)}
    assert leaving.paid_in("LARCH") == m(100)


def test_after_settlement_it_is_paid_out_although_no_release_is_booked(leaving):
    leaving.finalise(default="D1").recover(default="D1", amount=m(20))
    assert (leaving.paid_in("LARCH"), sum(leaving.holds("LARCH"))) == (-m(20 / 2), m(60))


@pytest.mark.parametrize(
    ("day", "charged"),
    [("2025-04-01", {"BIRCH": 25, "LARCH": 25}), ("2025-04-02", {"BIRCH": 50})],
    ids=["the day before", "its release date"],
)
def test_from_its_release_date_a_leaver_has_no_stake_in_a_new_default(blank, day, charged):
    blank.open_fund(groups=["IRS"], dedicated_amount=0).admit_member(member="ALDER")
    blank.member("BIRCH", 100, IRS=100).member("LARCH", 100, IRS=100)
    blank.end_licence(member="LARCH").settle_transactions(member="LARCH")  # On 3 March.
    assert blank.on(day).default().lose(IRS=50).charged() == charged


def test_a_default_in_which_it_has_no_stake_does_not_hold_its_pot(leaving):
    leaving.admit_member(member="ELM").default("ELM", default="D2").finalise(default="D1")
    assert leaving.lose("D2", IRS=500).charged("D2") == {"BIRCH": 100 - 40}
    assert leaving.release_contribution(member="LARCH").paid_in("LARCH") == -m(100 - 40)
