"""3.3 on the small fund. IRS caps: BIRCH 120, CEDAR 80, DOGWOOD 40. 312m is prefunded."""

from decimal import Decimal

import pytest
from support import CENT, Desk, m, ms, refused

SURVIVORS = ("BIRCH", "CEDAR", "DOGWOOD")
ISA = {"kind": "isa_direct", "agent": "BIRCH"}


def all_pay(desk, members=SURVIVORS):
    for member in members:
        desk.pay_assessment(member=member)
    return desk


@pytest.fixture
def short(desk):
    """EUR 65m is uncovered."""
    return desk.on("2025-03-10").default().lose(IRS=377)


def test_a_demand_is_shared_by_unused_caps_and_excess_counts_at_once(short):
    short.demand_assessment(default="D1", amounts=ms(IRS=120))
    assert short.owed("assessment") == {
        "BIRCH": (m(60), "2025-03-11", False),
        "CEDAR": (m(30), "2025-03-11", False),
        "DOGWOOD": (m(20), "2025-03-11", False),
    }
    assert short.holds("CEDAR") == (0, 0)


def test_the_cap_binds_over_all_demands_and_repayment_does_not_restore_it(short):
    all_pay(short.demand_assessment(default="D1", amounts=ms(IRS=200))).realise(default="D1")
    short.recover(default="D1", amount=m(65))
    with refused("unused cap in IRS, EUR 40,000,000.00"):
        short.demand_assessment(default="D1", amounts={"IRS": m(40) + CENT})


def test_a_demand_outside_the_period_names_its_dates(short):
    with refused("2025-03-10 to 2025-04-04"):
        short.on("2025-04-05").demand_assessment(default="D1")


def test_part_payments_spread_over_groups_and_what_is_late_is_collected(desk):
    desk.on("2025-03-14").default(groups=["IRS", "EQ"]).lose(IRS=400, EQ=400)
    desk.demand_assessment(default="D1").pay_assessment(member="BIRCH", amount=m(50))
    groups = desk.ledger.period().groups
    assert (groups["IRS"].delivered, groups["EQ"].delivered) == (m(30 + 10), m(20))
    with refused("more than the EUR 150,000,000.00 due"):
        desk.pay_assessment(member="BIRCH", amount=m(151))
    with refused("overdue until after 2025-03-17"):
        desk.on("2025-03-17").collect_assessment(member="BIRCH")
    assert desk.on("2025-03-18").owed("assessment")["BIRCH"] == (m(150), "2025-03-17", True)
    assert "BIRCH" not in desk.collect_assessment(member="BIRCH").owed("assessment")


def test_the_smallest_demand_covers_the_loss_and_a_cent_less_does_not(short):
    # Each euro brings 300 × 1/2 ÷ 240 of the house's: 65 ÷ 1.625.
    assert short.ledger.demand_needed("D1").amounts == ms(IRS=40)
    all_pay(short.demand_assessment(default="D1", amounts={"IRS": m(40) - CENT}))
    assert short.realise(default="D1").ledger.waterfall("D1").uncovered["IRS"] > 0
    assert short.ledger.demand_needed("D1").amounts == {"IRS": CENT}
    all_pay(short.demand_assessment(default="D1", amounts={"IRS": CENT})).realise(default="D1")
    assert short.ledger.waterfall("D1").uncovered == ms(IRS=0)
    assert short.lines()[16, "IRS", "CCP"] == m(25)


def test_beyond_the_caps_loss_stays_uncovered(desk):
    desk.default().lose(IRS=1000)
    assert desk.ledger.demand_needed("D1").groups["IRS"].still_uncovered == m(
        1000 - 312 - 240 - 150
    )
    all_pay(desk.demand_assessment(default="D1")).realise(default="D1")
    assert desk.ledger.waterfall("D1").uncovered == ms(IRS=298)
    assert desk.ledger.balances().further_dedicated_amount == m(150)


def test_the_further_dedicated_amount_is_for_all_time(desk):
    all_pay(desk.default().lose(IRS=1000).demand_assessment(default="D1")).realise(default="D1")
    desk.finalise(default="D1").on("2025-06-02").close_period()
    desk.default("BIRCH", default="D2").lose("D2", IRS=1000).demand_assessment(default="D2")
    all_pay(desk, SURVIVORS[1:]).realise(default="D2")
    assert desk.lines("D2")[16, "IRS", "CCP"] == m(75)


def test_a_second_default_gets_the_further_dedicated_amount_less_what_the_first_takes(short):
    all_pay(short.demand_assessment(default="D1", amounts=ms(IRS=120))).realise(default="D1")
    # 300 × 1/2 × 120 ÷ 240 = 75 stands beside the members' 120, and bears 75 ÷ 195 of the 65.
    assert short.lines()[16, "IRS", "CCP"] == m(25)
    short.admit_member(member="ELM").default("ELM", default="D2").lose("D2", IRS=1000)
    # All of the 120 counts, although D1 has used 40 of it.
    assert short.lines("D2")[16, "IRS", "CCP"] == m(75 - 25)


@pytest.fixture
def two_defaults(blank):
    """BIRCH and CEDAR lose their 50 each and 10 of the 30 that each delivers. Then CEDAR fails."""
    blank.open_fund(groups=["IRS"], dedicated_amount=0, further_dedicated_amount=0)
    blank.admit_member(member="ALDER").member("BIRCH", 50, IRS=50).member("CEDAR", 50, IRS=50)
    blank.default().lose(IRS=100 + 20).demand_assessment(default="D1", amounts=ms(IRS=60))
    return all_pay(blank, ["BIRCH", "CEDAR"]).realise(default="D1").default("CEDAR", default="D2")


def test_only_its_own_unused_assessments_join_a_new_defaulters_pot(two_defaults):
    assert two_defaults.lose("D2", IRS=500).lines("D2") == {
        (1, "IRS", "CEDAR"): m(30 - 10),
        (16, "IRS", "BIRCH"): m(30 - 10),
    }


def test_what_an_earlier_default_repays_serves_the_later_one(two_defaults):
    # That is both assessments' 10, and 15 of each contribution.
    two_defaults.lose("D2", IRS=500).recover(default="D1", amount=m(20 + 30))
    assert two_defaults.lines("D2") == {
        (1, "IRS", "CEDAR"): m(30 + 15),
        (9, "IRS", "BIRCH"): m(15),
        (16, "IRS", "BIRCH"): m(30),
    }


def test_what_is_repaid_to_a_settled_defaulter_is_a_recovery_in_its_default(two_defaults):
    two_defaults.lose("D2", IRS=20 + 12).finalise(default="D1").finalise(default="D2")
    two_defaults.recover(default="D1", amount=m(20))  # Half of it is CEDAR's.
    assert two_defaults.ledger.waterfall("D2").recovered == m(10)
    assert two_defaults.lines("D2", "repaid") == {(16, "IRS", "BIRCH"): m(10)}


def test_closing_returns_unused_assessments_and_calls_replenishment(short):
    all_pay(short.demand_assessment(default="D1", amounts=ms(IRS=80))).realise(default="D1")
    short.finalise(default="D1")
    with refused("not due.*can be closed from 2025-04-05"):
        short.replenish(member="BIRCH")
    short.on("2025-04-07").close_period()
    assert short.ledger.statement("BIRCH").movements[-1].paid_in == m(-20)
    assert short.owed("replenishment")["BIRCH"] == (m(100), "2025-04-05", True)
    with refused("more than the EUR 100,000,000.00 due"):
        short.replenish(member="BIRCH", amount=m(101))
    short.pay_contribution(member="BIRCH", amount=m(30)).replenish(member="BIRCH")
    assert short.holds("BIRCH") == (m(100), 0)
    balances = short.restore_own_resources().ledger.balances()
    assert (balances.dedicated_amount, balances.ssitg) == (m(20), m(8))


def test_a_new_period_can_start_before_the_last_is_closed(desk):
    desk.on("2025-03-10").default().lose(IRS=124).finalise(default="D1")
    desk.on("2025-05-05").default("CEDAR", ["EQ"], "D2").lose("D2", EQ=50 + 8.05)
    # BIRCH has 70 and DOGWOOD 70 left: slices of 28 and 52.5, of which a tenth is taken.
    assert desk.lines("D2", paragraphs=[9]) == {
        (9, "EQ", "BIRCH"): Decimal("2800000.00"),
        (9, "EQ", "DOGWOOD"): Decimal("5250000.00"),
    }
    desk.close_period()
    assert desk.owed("replenishment")["BIRCH"][0] == m(30)


def test_the_agents_assessment_is_capped_and_what_is_unused_goes_back(desk):
    desk.member("ELM", 10, ISA, IRS=6, FX=4).default("ELM")
    with refused("unused cap, EUR 20,000,000.00"):
        desk.demand_agent_assessment(default="D1", amount=m(21))
    desk.demand_agent_assessment(default="D1", amount=m(20))
    assert desk.owed("agent_assessment") == {"BIRCH": (m(20), "2025-03-04", False)}
    desk.pay_agent_assessment(default="D1").lose(IRS=25).finalise(default="D1")
    assert desk.lines(paragraphs=(3, 4)) == {(3, "IRS", "ELM"): m(12), (4, "IRS", "ELM"): m(3)}
    desk.recover(default="D1", amount=m(4))
    assert [move.paid_in for move in desk.ledger.statement("BIRCH").movements[1:]] == [
        m(10),
        m(20),
        m(-5),
        m(-4),
    ]


def test_an_indemnity_stops_the_waterfall(desk):
    desk.member("ELM", 10, ISA | {"indemnified": True}, IRS=6, FX=4)
    with refused("one relevant group"):
        desk.default("ELM", ["IRS", "FX"])
    desk.default("ELM").pay_indemnity(default="D1", amount=m(30)).lose(IRS=100)
    assert desk.lines(paragraphs=range(3, 17)) == {(3, "IRS", "ELM"): m(30)}
    assert desk.owed("indemnity") == {"BIRCH": (m(60), "None", False)}
    with refused("indemnified"):
        desk.demand_assessment(default="D1")


def test_a_terminated_agents_isa_direct_contributions_are_junior_in_all_groups(desk):
    desk.member("ELM", 10, ISA, IRS=6, FX=4).default("BIRCH").lose(IRS=129)
    assert desk.lines(paragraphs=range(7, 17)) == {(7, "IRS", "ELM"): m(6), (8, "IRS", "ELM"): m(3)}
    assert not desk.ledger.period().members["ELM"].liable


def test_an_isa_direct_member_ranks_by_its_agents_conduct(desk):
    desk.member("ELM", 10, ISA, IRS=6, FX=4).default().dm_auction({"CEDAR": -9}, ["BIRCH"])
    assert desk.lose(IRS=64 + 33).lines(paragraphs=range(7, 17)) == {
        (7, "IRS", "BIRCH"): m(30),
        (7, "IRS", "ELM"): m(3),
    }


def test_a_leaver_is_released_thirty_days_after_its_last_settlement(desk):
    desk.end_licence(member="CEDAR", effective="2025-03-20")
    with refused("settle_transactions"):
        desk.release_contribution(member="CEDAR")
    desk.on("2025-03-05").settle_transactions(member="CEDAR")
    assert desk.owed("release") == {"CEDAR": (m(70), "2025-04-04", False)}
    with refused("released from 2025-04-04"):
        desk.on("2025-04-03").release_contribution(member="CEDAR")
    assert desk.on("2025-04-04").release_contribution(member="CEDAR").holds("CEDAR") == (0, 0)


def test_a_leaver_waits_for_the_period_is_not_replenishing_and_is_still_repaid(desk):
    desk.settle_transactions(member="CEDAR").on("2025-03-10").default().lose(IRS=124)
    desk.end_licence(member="CEDAR").finalise(default="D1")
    with refused("released from 2025-04-05"):
        desk.on("2025-04-04").release_contribution(member="CEDAR")
    desk.on("2025-04-05").close_period().release_contribution(member="CEDAR")
    assert set(desk.owed("replenishment")) == {"BIRCH", "DOGWOOD"}
    desk.on("2026-06-01").recover(default="D1", amount=m(60))
    assert desk.ledger.statement("CEDAR").movements[-1].paid_in == m(-20)
    assert desk.holds("CEDAR") == (0, 0)


@pytest.mark.parametrize(("earlier_period", "liable"), [(False, False), (True, True)])
def test_a_licence_that_ended_before_the_period_frees_unless_trades_stayed_open(
    ledger, earlier_period, liable
):
    desk = Desk(ledger).fund().end_licence(member="CEDAR", effective="2025-03-12")
    if earlier_period:
        desk.on("2025-03-10").default("DOGWOOD", default="D0")
    desk.on("2025-06-02").default()
    assert ledger.period().members["CEDAR"].liable is liable
    assert not desk.settle_transactions(member="CEDAR").ledger.period().members["CEDAR"].liable


@pytest.mark.parametrize(
    ("licence_ends", "due"),
    [
        # 120 by caps of 120:40, or of 120:80:40 with CEDAR, whose excess meets 10.
        ("2025-03-09", ms(BIRCH=90, DOGWOOD=30)),
        ("2025-03-10", ms(BIRCH=60, CEDAR=40 - 10, DOGWOOD=20)),
    ],
    ids=["the day before", "the first day"],
)
def test_a_licence_that_ends_on_the_periods_first_day_does_not_free(desk, licence_ends, due):
    desk.end_licence(member="CEDAR", effective=licence_ends)
    desk.on("2025-03-10").default().lose(IRS=377)
    desk.demand_assessment(default="D1", amounts=ms(IRS=120))
    assert {member: owed[0] for member, owed in desk.owed("assessment").items()} == due


def test_a_higher_requirement_is_due_at_once_and_collected_after_a_business_day(desk):
    desk.on("2025-04-17").set_requirement(member="BIRCH", requirement=ms(IRS=105))
    assert desk.owed("contribution", at="2025-04-17") == {"BIRCH": (m(5), "2025-04-17", False)}
    assert desk.owed("contribution", at="2025-04-18") == {"BIRCH": (m(5), "2025-04-17", True)}
    with refused("until after 2025-04-22"):
        desk.on("2025-04-22").collect_contribution(member="BIRCH")
    assert desk.on("2025-04-23").collect_contribution(member="BIRCH").holds("BIRCH") == (m(105), 0)


def test_a_demand_is_explained(short):
    report = short.demand_assessment(default="D1", amounts=ms(IRS=120)).ledger.explain(
        "D1", "CEDAR"
    )
    [demand] = [item for item in report.items if item.kind == "assessment"]
    assert demand.steps[1].endswith(
        "120,000,000.00 × 80,000,000.00 ÷ 240,000,000.00 = 40,000,000.00."
    )
    assert (
        demand.steps[2] == "Its excess meets 10,000,000.00, and 30,000,000.00 is due on 2025-03-11."
    )


def test_a_payment_may_name_exactly_what_is_due(short):
    short.demand_assessment(default="D1", amounts=ms(IRS=120))  # BIRCH's cap is half of all.
    assert "BIRCH" not in short.pay_assessment(member="BIRCH", amount=m(60)).owed("assessment")


def test_what_the_house_matches_in_an_unsettled_default_counts_as_used(blank):
    blank.open_fund(groups=["IRS", "EQ"], dedicated_amount=0).set_margins(margins=ms(IRS=1, EQ=1))
    blank.member("BIRCH", 50, IRS=50).admit_member(member="ALDER").admit_member(member="ELM")
    blank.default().default("ELM", default="D2").demand_assessment(
        default="D1", amounts=ms(IRS=100)
    )
    # 300 × 1/2 stands beside BIRCH's 100, and bears 150 ÷ 250 of the first default's 100.
    blank.pay_assessment(member="BIRCH").lose(IRS=50 + 100).lose("D2", IRS=1000)
    assert blank.charged("D2") == {"BIRCH": 100 - 40, "CCP": 150 - 60}


def test_a_member_whose_demand_was_withdrawn_can_be_left_out(short):
    short.demand_assessment(default="D1", amounts=ms(IRS=120))
    short.withdraw_demand(default="D1", member="DOGWOOD", reason="Hardship")
    with refused("unused cap in IRS, EUR 100,000,000.00"):
        short.demand_assessment(default="D1", amounts=ms(IRS=101), without=["DOGWOOD"])
    short.demand_assessment(default="D1", amounts=ms(IRS=50), without=["DOGWOOD"])
    # By unused caps of 60:40. CEDAR's excess met 10 of the first demand.
    owed = [o for o in short.ledger.status().obligations if o.kind == "assessment"]
    assert [(o.party, o.amount) for o in owed] == [
        ("BIRCH", m(60)), ("BIRCH", m(30)), ("CEDAR", m(40 - 10)), ("CEDAR", m(20)),
    ]  # fmt: skip


def test_no_one_else_can_be_left_out_nor_that_member_in_a_later_period(short):
    short.demand_assessment(default="D1", amounts=ms(IRS=120))
    short.withdraw_demand(default="D1", member="DOGWOOD", reason="Hardship")
    with refused("no demand on BIRCH was withdrawn"):
        short.demand_assessment(default="D1", without=["DOGWOOD", "BIRCH"])
    short.on("2025-06-02").default("CEDAR", default="D2")
    with refused("no demand on DOGWOOD was withdrawn"):
        short.demand_assessment(default="D2", amounts=ms(IRS=1), without=["DOGWOOD"])


@pytest.fixture
def both_short(short):
    """A second default finds nothing left, and lacks 65 too."""
    return short.admit_member(member="ELM").default("ELM", default="D2").lose("D2", IRS=65)


def test_the_smallest_demand_for_a_later_default_covers_the_earlier_one_too(both_short):
    # Each euro brings 0.625 of the house's: (65 + 65) ÷ 1.625.
    needed = both_short.ledger.demand_needed("D2")
    assert (needed.amounts, needed.earlier) == (ms(IRS=80), ms(D1=65))
    assert both_short.ledger.demand_needed("D1").amounts == ms(IRS=40)
    all_pay(both_short.demand_assessment(default="D2", amounts=ms(IRS=80))).realise(default="D2")
    assert [both_short.ledger.waterfall(d).uncovered for d in ("D1", "D2")] == [ms(IRS=0)] * 2


def test_a_euro_less_leaves_the_later_default_short(both_short):
    both_short.demand_assessment(default="D2", amounts={"IRS": m(80) - 1})
    ledger = all_pay(both_short).realise(default="D2").ledger
    assert ledger.waterfall("D1").uncovered == ms(IRS=0)
    assert abs(ledger.waterfall("D2").uncovered["IRS"] - Decimal("1.625")) < CENT


def test_a_liable_member_counts_with_its_cap_even_after_the_periods_end(desk):
    desk.default().lose(IRS=1000).demand_assessment(default="D1", amounts=ms(IRS=120))
    desk.pay_assessment(member="BIRCH").on("2025-06-02").realise(default="D1")
    # BIRCH's 60 and CEDAR's excess are delivered.
    assert desk.lines()[16, "IRS", "CCP"] == m(150 * (60 + 10) / 240)


def test_one_that_is_liable_no_more_counts_with_what_it_has_delivered(desk):
    desk.default().lose(IRS=1000).demand_assessment(default="D1", amounts=ms(IRS=120))
    all_pay(desk).default("CEDAR", default="D2").realise(default="D1")
    assert desk.lines()[16, "IRS", "CCP"] == m(150 * 120 / (120 + 40 + 40))


def test_what_is_repaid_of_the_further_dedicated_amount_serves_later_periods(desk):
    all_pay(desk.default().lose(IRS=1000).demand_assessment(default="D1")).realise(default="D1")
    # A fifth of paragraph 16's 240 + 150 is repaid, so 300 − 150 + 30 is left.
    desk.finalise(default="D1").recover(default="D1", amount=m(78)).on("2025-06-02")
    desk.default("BIRCH", default="D2").lose("D2", IRS=1000).demand_assessment(default="D2")
    assert all_pay(desk, SURVIVORS[1:]).realise(default="D2").lines("D2")[16, "IRS", "CCP"] == m(90)


def test_the_groups_shares_are_scaled_down_to_what_is_left(blank):
    blank.open_fund(groups=["IRS", "EQ", "FX"], dedicated_amount=0).set_margins(margins=ms(IRS=1))
    blank.member("BIRCH", 100, IRS=50, EQ=25, FX=25).admit_member(member="ALDER")
    blank.default().lose(IRS=100 + 200).demand_assessment(default="D1")
    blank.admit_member(member="ELM").set_margins(margins=ms(IRS=0, EQ=3, FX=1))
    blank.default("ELM", ["EQ", "FX"], "D2").lose("D2", EQ=500, FX=500)
    blank.demand_assessment(default="D2").pay_assessment(member="BIRCH").realise(default="D2")
    # D1 takes 200 × 300 ÷ 400 of the house's 300. Shares of 225 and 75 are halved to fit the rest.
    assert blank.lines()[16, "IRS", "CCP"] == m(150)
    assert [blank.lines("D2")[16, group, "CCP"] for group in ("EQ", "FX")] == [m(112.5), m(37.5)]


def test_without_margins_the_requirements_divide_it_and_the_termination_warns(blank):
    blank.open_fund(groups=["IRS", "EQ"], dedicated_amount=0).admit_member(member="ALDER")
    assert "No margin totals are set" in blank.member("BIRCH", 40, IRS=30, EQ=10).default().notices
    blank.lose(IRS=1000).demand_assessment(default="D1").pay_assessment(
        member="BIRCH", amount=m(30)
    )
    assert blank.realise(default="D1").lines()[16, "IRS", "CCP"] == m(300 * (30 / 40) * (30 / 60))


def test_with_margins_it_does_not_warn(desk):
    assert "margin totals" not in desk.default().notices


@pytest.fixture
def assessed(short):
    """BIRCH has delivered 60, of which 65 × 60 ÷ (120 + 75) = 20 is used."""
    return all_pay(short.demand_assessment(default="D1", amounts=ms(IRS=120))).realise(default="D1")


def test_repaid_assessments_stay_until_their_period_is_closed(assessed):
    status = assessed.recover(default="D1", amount=m(65)).ledger.status()
    assert [(h.amount, h.held_by) for h in status.held if h.party == "BIRCH"] == [(m(20), "D1")]
    balance = assessed.finalise(default="D1").ledger.balances().members["BIRCH"]
    assert (balance.unused_assessments, assessed.paid_in("BIRCH")) == (m(60), m(60))
    assert assessed.on("2025-04-07").close_period().paid_in("BIRCH") == m(-60)


def test_until_then_they_serve_a_later_default_of_the_period(assessed):
    assessed.finalise(default="D1").recover(default="D1", amount=m(65)).admit_member(member="ELM")
    assert assessed.default("ELM", default="D2").lose("D2", IRS=1000).charged("D2") == {
        "BIRCH": 60, "CEDAR": 40, "DOGWOOD": 20, "CCP": 75,
    }  # fmt: skip


def test_after_the_close_they_are_paid_out_at_once(assessed):
    assert assessed.finalise(default="D1").on("2025-04-07").close_period().paid_in("BIRCH") == m(
        -40
    )
    assert assessed.recover(default="D1", amount=m(65)).paid_in("BIRCH") == m(-20)
