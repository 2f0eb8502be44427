"""No one escapes by paying late. Amounts are EUR m."""

from contextlib import nullcontext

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


def test_terminating_the_debtor_ends_the_debt(blank):
    blank.after("finalise-frees-late-payer").default("CEDAR", default="D2")
    assert blank.owed("assessment") == {}
    # BIRCH's cap is now the only one, so the house has all of its 300 beside BIRCH's 200.
    assert blank.realise(default="D1").finalise(default="D1").lines(paragraphs=[16]) == {
        (16, "IRS", "BIRCH"): m(200 * 200 / 500),
        (16, "IRS", "CCP"): m(200 * 300 / 500),
    }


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
def test_finalising_names_an_unpaid_call_if_the_loss_reached_the_survivors(blank, loss, named):
    blank.fund().set_requirement(member="BIRCH", requirement=ms(IRS=70, EQ=40))
    blank.default().lose(IRS=loss).finalise(default="D1")  # ALDER and the house cover 44 + 20.
    assert ("contribution call of BIRCH (EUR 10,000,000.00)" in blank.notices) is named


@pytest.mark.parametrize(("loss", "named"), [(50, False), (100, True)])
def test_it_names_an_unpaid_penalty_that_would_have_spared_someone(blank, loss, named):
    blank.fund().default().dm_auction({"BIRCH": -9}, ["CEDAR"]).lose(IRS=loss)
    assert (
        "the penalty of CEDAR (EUR 5,000,000.00)" in blank.finalise(default="D1").notices
    ) is named


def test_a_recovery_shares_the_loss_with_one_that_has_paid_since_the_last_realisation(blank):
    blank.after("finalise-frees-late-payer").pay_assessment(member="CEDAR")
    # 200 − 60 on 200 + 200 + the house's 300.
    assert blank.recover(default="D1", amount=m(60)).charged(figure="net") == {
        "ALDER": 10, "BIRCH": 100 + 40, "CEDAR": 100 + 40, "CCP": 10 + 60,
    }  # fmt: skip


def test_a_leaver_is_not_released_ahead_of_a_realisation(blank):
    blank.after("release-shifts-loss", leave_out=2).on("2025-04-07")
    with refused("D1 is not settled, and may yet need the pot of LARCH"):
        blank.release_contribution(member="LARCH")
    assert blank.realise(default="D1").charged()["LARCH"] == (100 - 10 - 10) / 2


def test_under_2016_closing_the_period_lets_no_late_payer_off(blank):
    blank.on("2017-03-01").open_fund(groups=["IRS"], dedicated_amount=0, further_dedicated_amount=0)
    blank.admit_member(member="ALDER").member("BIRCH", 50, IRS=50).member("CEDAR", 50, IRS=50)
    blank.default(rulebook="2016").lose(IRS=180).demand_assessment(default="D1")
    blank.pay_assessment(member="BIRCH").realise(default="D1").on("2017-05-02").close_period()
    with refused("assessment of CEDAR"):
        blank.finalise(default="D1")
    blank.collect_assessment(member="CEDAR").realise(default="D1").finalise(default="D1")
    assert blank.charged() == {"BIRCH": 90, "CEDAR": 90}
    # Each has delivered 100, of which 90 − 50 is used.
    assert blank.paid_in("BIRCH") == blank.paid_in("CEDAR") == m(-60)


def test_a_pot_does_not_go_to_the_estate_for_want_of_a_loss(blank):
    with refused("no loss is determined"):
        blank.after("finalise-without-loss").finalise(default="D1")


@pytest.mark.parametrize(("loss", "named"), [(100, False), (190, True)])
def test_a_call_after_a_fall_in_value_is_named_only_if_its_limit_binds(blank, loss, named):
    blank.open_fund(groups=["IRS"], dedicated_amount=0).admit_member(member="ALDER")
    blank.member("BIRCH", 100, IRS=100).member("CEDAR", 0, IRS=100)
    blank.deliver_securities(member="CEDAR", securities=ms(BUND=100)).default().lose(IRS=100)
    blank.revalue_securities(member="CEDAR", securities=ms(BUND=40))
    # CEDAR can pay 50 + 40, and its share is half of the loss.
    blank.lose(IRS=loss).finalise(default="D1")
    assert ("contribution call of CEDAR (EUR 10,000,000.00)" in blank.notices) is named


def test_a_sole_payer_holds_finalising_up_only_until_it_covers_the_loss(blank):
    blank.open_fund(groups=["IRS"], dedicated_amount=0, further_dedicated_amount=0)
    blank.admit_member(member="ALDER").member("BIRCH", 50, IRS=50)
    blank.default().lose(IRS=50 + 40).demand_assessment(default="D1")
    blank.pay_assessment(member="BIRCH", amount=m(30)).realise(default="D1")
    with refused("assessment of BIRCH .EUR 70,000,000.00, demanded for D1"):
        blank.finalise(default="D1")
    blank.pay_assessment(member="BIRCH", amount=m(10)).realise(default="D1")
    assert blank.finalise(default="D1").charged() == {"BIRCH": 90}


def test_a_demand_in_a_group_that_is_covered_holds_nothing_up(blank):
    blank.fund().default(groups=["IRS", "EQ"]).lose(IRS=10, EQ=400)
    blank.demand_assessment(default="D1", amounts=ms(IRS=60)).finalise(default="D1")
    assert blank.ledger.waterfall("D1").uncovered == ms(IRS=0, EQ=410 - 312)


def test_a_demand_of_an_earlier_period_holds_nothing_up(blank):
    blank.fund().default().lose(IRS=312).demand_assessment(default="D1", amounts=ms(IRS=120))
    blank.on("2025-06-02").default("DOGWOOD", ["IRS", "FX"], default="D2").lose("D2", IRS=50)
    blank.demand_assessment(default="D2", amounts=ms(FX=10))  # FX has no claim.
    assert blank.finalise(default="D2").ledger.waterfall("D2").uncovered == ms(IRS=50, FX=0)


def test_an_agent_that_has_paid_enough_to_cover_the_loss_holds_nothing_up(blank):
    blank.after("finalise-forgives-agent").pay_agent_assessment(default="D1", amount=m(5))
    assert blank.lose(IRS=10 + 5).finalise(default="D1").charged() == {"IVY": 15}


@pytest.mark.parametrize(("loss", "waits"), [(50 + 200, False), (50 + 201, True)])
def test_a_payment_that_the_house_matches_is_awaited_while_loss_is_uncovered(blank, loss, waits):
    blank.open_fund(groups=["IRS"], dedicated_amount=0).set_margins(margins=ms(IRS=1))
    blank.admit_member(member="ALDER").member("BIRCH", 50, IRS=50).default().lose(IRS=loss)
    # Half of the cap brings half of the house's 300, so there is 50 + 150.
    blank.demand_assessment(default="D1").pay_assessment(member="BIRCH", amount=m(50))
    with refused("assessment of BIRCH") if waits else nullcontext():
        blank.realise(default="D1").finalise(default="D1")


def test_a_debt_holds_up_an_earlier_default_that_its_payment_would_serve(blank):
    blank.open_fund(groups=["IRS"], dedicated_amount=0, further_dedicated_amount=0)
    blank.member("BIRCH", 50, IRS=50).admit_member(member="ALDER").admit_member(member="ELM")
    blank.default().lose(IRS=50 + 30).default("ELM", default="D2")
    with refused("assessment of BIRCH .EUR 40,000,000.00, demanded for D2"):
        blank.demand_assessment(default="D2", amounts=ms(IRS=40)).finalise(default="D1")
    blank.pay_assessment(member="BIRCH").lose("D2", IRS=40).finalise(default="D1")
    assert (blank.charged(), blank.charged("D2")) == ({"BIRCH": 50 + 30}, {"BIRCH": 40 - 30})


def test_finalising_waits_for_an_agents_assessment_that_would_only_spill_over(blank):
    blank.fund().member("IVY", 10, {"kind": "isa_direct", "agent": "BIRCH"}, FX=10)
    # IVY has no IRS slice, but paragraph 4 would spare the house its 5.
    blank.default("IVY").lose(IRS=10 + 5).demand_agent_assessment(default="D1", amount=m(5))
    with refused("agent's assessment of IVY"):
        blank.finalise(default="D1")


def test_a_sole_payer_is_not_awaited_if_the_house_would_match_the_rest_in_proportion(blank):
    blank.open_fund(groups=["IRS"], dedicated_amount=0).set_margins(margins=ms(IRS=1))
    blank.member("BIRCH", 50, IRS=50).admit_member(member="ALDER").admit_member(member="ELM")
    blank.default().lose(IRS=50 + 200).demand_assessment(default="D1", amounts=ms(IRS=50))
    blank.on("2025-06-02").default("ELM", default="D2").pay_assessment(member="BIRCH")
    blank.realise(default="D1").lose("D2", IRS=40).demand_assessment(default="D2")
    # D1 has left 150 of the 300. BIRCH's 25 brings a quarter of that, and its 100 all: 2:3.
    blank.pay_assessment(member="BIRCH", amount=m(25)).realise(default="D2")
    assert blank.finalise(default="D2").charged("D2") == {"BIRCH": 40 * 2 / 5, "CCP": 40 * 3 / 5}


@pytest.fixture
def half_paid(blank):
    """CEDAR has paid 50 of its 100, so a loss of 60 falls 2:1. Then its requirement is halved."""
    blank.open_fund(groups=["IRS"], dedicated_amount=0).admit_member(member="ALDER")
    blank.member("BIRCH", 100, IRS=100).member("CEDAR", 50, IRS=100).default().lose(IRS=60)
    return blank.set_requirement(member="CEDAR", requirement=ms(IRS=50))


def calls(desk):
    return {member: owed[0] for member, owed in desk.owed("contribution").items()}


def test_a_call_goes_by_the_requirement_that_an_unsettled_default_fixed(half_paid):
    assert (calls(half_paid), half_paid.charged()) == (ms(CEDAR=50), {"BIRCH": 40, "CEDAR": 20})
    half_paid.on("2025-03-05").collect_contribution(member="CEDAR").realise(default="D1")
    assert (calls(half_paid), half_paid.charged()) == ({}, {"BIRCH": 30, "CEDAR": 30})


def test_that_call_ends_with_the_settlement_which_warns_of_it(half_paid):
    assert "call of CEDAR (EUR 50,000,000.00)" in half_paid.finalise(default="D1").notices
    assert calls(half_paid) == {}


def test_a_higher_requirement_is_called_and_does_not_raise_a_share(half_paid):
    half_paid.set_requirement(member="BIRCH", requirement=ms(IRS=130))
    assert calls(half_paid) == ms(BIRCH=130 - 100, CEDAR=50)
    half_paid.pay_contribution(member="BIRCH", amount=m(30)).realise(default="D1")
    assert half_paid.charged() == {"BIRCH": 40, "CEDAR": 20}
