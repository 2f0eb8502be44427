"""No one escapes by paying late, by leaving late, or because the house books a step late."""

import pytest
from support import m, ms, refused


def test_finalising_waits_for_an_agents_assessment(blank):
    with refused("agent's assessment of IVY .EUR 20,000,000.00.*`withdraw_demand`"):
        blank.after("finalise-forgives-agent").finalise(default="D1")
    blank.pay_agent_assessment(default="D1").realise(default="D1").finalise(default="D1")
    assert blank.charged() == {"IVY": 30, "CCP": 10, "AGENT": 20, "BIRCH": 20}


def test_finalising_waits_for_a_late_payer(blank):
    with refused("assessment of CEDAR .EUR 200,000,000.00"):
        blank.after("finalise-frees-late-payer").finalise(default="D1")
    assert "withdraw_demand" in blank.ledger.status().defaults[0].next_step
    blank.on("2025-03-14").collect_assessment(member="CEDAR").realise(default="D1")
    # 200 on 200 + 200 + the house's 300.
    assert blank.finalise(default="D1").charged() == {
        "ALDER": 10, "BIRCH": 157.14, "CEDAR": 157.14, "CCP": 95.71,
    }  # fmt: skip


def test_terminating_the_debtor_ends_the_debt_and_names_it(blank):
    blank.after("finalise-frees-late-payer").default("CEDAR", default="D2")
    assert "would have moved a line: the assessment of CEDAR" in blank.notices
    assert blank.finalise(default="D1").charged()["BIRCH"] == 214.29


def test_a_withdrawn_demand_frees_the_cap_and_the_way_to_finalise(blank):
    blank.after("finalise-frees-late-payer").pay_assessment(member="CEDAR", amount=m(50))
    blank.withdraw_demand(default="D1", member="CEDAR", reason="Hardship")
    account = blank.ledger.period().members["CEDAR"]
    assert (account.demanded, account.delivered, blank.owed("assessment")) == (m(50), m(50), {})
    [item] = [i for i in blank.ledger.explain("D1").items if i.kind == "withdrawal"]
    assert (item.party, item.amount) == ("CEDAR", m(150))
    with refused("owes nothing"):
        blank.withdraw_demand(default="D1", member="CEDAR", reason="Again")
    with refused("`pay_contribution`"):
        blank.pay_assessment(member="CEDAR", amount=m(1))
    assert blank.demand_assessment(default="D1", amounts=ms(IRS=150)).owed("assessment")["CEDAR"][
        0
    ] == m(150)
    blank.withdraw_demand(default="D1", member="CEDAR", reason="Hardship").realise(default="D1")
    assert blank.finalise(default="D1").ledger.waterfall("D1").stage == "finalised"


def test_an_agents_assessment_is_withdrawn_under_the_defaulters_name(blank):
    blank.after("finalise-forgives-agent").pay_agent_assessment(default="D1", amount=m(5))
    with refused("as an agent, name IVY"):
        blank.withdraw_demand(default="D1", member="AGENT", reason="Waived")
    blank.withdraw_demand(default="D1", member="IVY", reason="Waived")
    with refused("unused cap, EUR 15,000,000.00"):
        blank.demand_agent_assessment(default="D1", amount=m(16))
    assert blank.realise(default="D1").finalise(default="D1").charged()["BIRCH"] == 27.5


def test_only_the_named_defaults_demand_is_withdrawn(blank):
    blank.fund().default().default("DOGWOOD", default="D2")
    blank.demand_assessment(default="D1", amounts=ms(IRS=50))  # BIRCH owes 30, and then 60.
    blank.demand_assessment(default="D2", amounts=ms(IRS=100))
    blank.pay_assessment(member="BIRCH", amount=m(10))
    blank.withdraw_demand(default="D1", member="BIRCH", reason="Not needed")
    assert blank.owed("assessment")["BIRCH"][0] == m(60)
    with refused("not paid a demand for default D2"):
        blank.withdraw_demand(default="D1", member="BIRCH", reason="Again")


def test_nor_does_one_whose_payment_the_house_would_only_match(blank):
    blank.after("finalise-frees-late-payer", leave_out=2).pay_assessment(
        member="BIRCH", amount=m(160)
    )
    blank.withdraw_demand(default="D1", member="CEDAR", reason="Hardship").realise(default="D1")
    assert blank.finalise(default="D1").charged()["BIRCH"] == 214.29


def test_a_demand_that_the_loss_never_reaches_holds_nothing_up(blank):
    blank.fund().default().lose(IRS=100).demand_assessment(default="D1", amounts=ms(IRS=60))
    assert not blank.finalise(default="D1").notices


@pytest.mark.parametrize(("loss", "named"), [(64, False), (65, True)])
def test_the_end_of_a_round_names_an_unpaid_call_if_it_reached_the_survivors(blank, loss, named):
    blank.fund().set_requirement(member="BIRCH", requirement=ms(IRS=70, EQ=40))
    blank.default().lose(IRS=loss).recover(default="D1", amount=1)
    assert ("contribution call of BIRCH (EUR 10,000,000.00)" in blank.notices) is named


@pytest.mark.parametrize(("loss", "named"), [(50, False), (100, True)])
def test_it_names_an_unpaid_penalty_that_would_have_spared_someone(blank, loss, named):
    blank.fund().default().dm_auction({"BIRCH": -9}, ["CEDAR"]).lose(IRS=loss)
    assert (
        "the penalty of CEDAR (EUR 5,000,000.00)" in blank.finalise(default="D1").notices
    ) is named


def test_it_says_who_stays_overcharged_because_a_realisation_was_due(blank):
    blank.after("finalise-frees-late-payer").pay_assessment(member="CEDAR")
    blank.recover(default="D1", amount=1, id="early")
    assert "would have given money back to BIRCH." in blank.notices
    blank.reverse(entry_id="early", reason="Too soon").realise(default="D1")
    assert (blank.charged()["CEDAR"], blank.recover(default="D1", amount=1).notices) == (157.14, "")


def test_a_release_says_so_if_a_realisation_would_have_taken_part_of_it(blank):
    blank.after("release-shifts-loss", leave_out=2).on("2025-04-07")
    assert "taken EUR 40,000,000.00" in blank.release_contribution(member="LARCH").notices


def test_under_2016_closing_the_period_lets_no_late_payer_off(blank):
    blank.on("2017-03-01").open_fund(groups=["IRS"], dedicated_amount=0).admit_member(
        member="ALDER"
    )
    blank.member("BIRCH", 50, IRS=50).member("CEDAR", 50, IRS=50)
    blank.default(rulebook="2016").lose(IRS=180).demand_assessment(default="D1")
    blank.pay_assessment(member="BIRCH").realise(default="D1").on("2017-05-02").close_period()
    with refused("assessment of CEDAR"):
        blank.finalise(default="D1")
    blank.collect_assessment(member="CEDAR").realise(default="D1").finalise(default="D1")
    assert blank.charged() == {"BIRCH": 90, "CEDAR": 90}
    assert (blank.paid_in("BIRCH"), blank.paid_in("CEDAR")) == (m(-40), m(-60))


def test_a_pot_does_not_go_to_the_estate_for_want_of_a_loss(blank):
    with refused("no loss is determined"):
        blank.after("finalise-without-loss").finalise(default="D1")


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
    # D2 took the prefunded money. BIRCH has delivered half of its cap, so the house has 150.
    assert blank.lose(IRS=1000).charged() == {"ALDER": 10, "BIRCH": 100, "CCP": 150}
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
    blank.after("release-shifts-loss")
    assert blank.pay_interest(member="LARCH", amount=7).paid_in("LARCH") == -7
    assert blank.pass_on_income(member="LARCH", security="BUND", amount=9).paid_in("LARCH") == -9


def test_a_first_contribution_is_due_on_the_day_of_its_notice(blank):
    owed = blank.after("contribution-due-date").owed("contribution")
    assert owed == {"BIRCH": (m(100), "2025-01-06", False)}


def test_an_investment_recovery_lowers_every_share_alike(blank):
    blank.after("investment-recovery-before-payment")
    owed = {name: owed[0] for name, owed in blank.owed("investment_loss").items()}
    assert (owed, blank.paid_in("CCP")) == (ms(BIRCH=40.5, CEDAR=40.5), m(-1))


def test_stress_and_disclosure_count_a_leaver_that_stayed_unsettled(blank, tmp_path):
    blank.open_fund(groups=["IRS"], dedicated_amount=0).admit_member(member="ELM")
    blank.admit_member(member="ALDER").member("CEDAR", 100, IRS=100).end_licence(member="CEDAR")
    blank.default("ELM", default="D0").lose("D0", IRS=0).finalise(default="D0").on("2025-06-02")
    (tmp_path / "stress.csv").write_text("scenario,member,group,loss\nUp,ALDER,IRS,900000000\n")
    assert blank.ledger.stress("stress.csv", at=blank.now).members["CEDAR"].loss == m(300)
    assert blank.ledger.disclosure(at=blank.now).fields["4.1.8"].value == m(200)
    blank.default().lose(IRS=900).demand_assessment(default="D1").pay_assessment(member="CEDAR")
    assert blank.realise(default="D1").charged() == {"CEDAR": 300}
