"""Several defaults from termination to settlement, and after it. Amounts are EUR m.

ALDER has 10 and the house 12, so the survivors pay from a loss of 22 on. They are BIRCH with 100,
and CEDAR and ELM with 50 each. There is no Further Dedicated Amount.
"""

import pytest
from support import m, ms, refused

D1, D2 = {"default": "D1"}, {"default": "D2"}
IVY = {"kind": "isa_direct", "agent": "BIRCH"}
FIRST = {"ALDER": 10, "CCP": 12, "BIRCH": 20, "CEDAR": 10, "ELM": 10}  # Of a loss of 62.
SECOND = {"ELM": 50 - 10, "BIRCH": 20, "CEDAR": 10}  # Of ELM's 70 after it.


@pytest.fixture
def desk(blank):
    blank.open_fund(groups=["IRS", "EQ"], dedicated_amount=m(12), further_dedicated_amount=0)
    blank.set_margins(margins=ms(IRS=1))
    for name, size in {"ALDER": 10, "BIRCH": 100, "CEDAR": 50, "ELM": 50}.items():
        blank.member(name, size, IRS=size)
    return blank


@pytest.fixture
def two(desk):
    return desk.default().default("ELM", **D2).lose(IRS=62).lose("D2", IRS=70)


@pytest.fixture
def settled(desk):
    return desk.default(groups=["IRS", "EQ"]).lose(IRS=62).finalise(**D1)


def determine(desk, default="D1", **millions):
    desk.determine_loss(default=default, losses=ms(**millions))
    return desk.ledger.waterfall(default)


def are_settled(desk):
    return [desk.ledger.waterfall(name).settled for name in ("D1", "D2")]


def would_move(desk):
    return {one.default: one.would_move for one in desk.ledger.status().defaults}


def held(desk):
    found = desk.ledger.status(at=desk.now).held
    return {one.party: (one.amount, one.held_by) for one in found}


def repaid(desk, default="D1"):
    return {party: part for party, part in desk.charged(default, "repaid").items() if part}


# The order of defaults


@pytest.mark.parametrize(
    ("members", "alders", "elms"),
    [
        (["ALDER", "ELM"], {"CCP": 12, "BIRCH": 20, "CEDAR": 10}, {"BIRCH": 20, "CEDAR": 10}),
        (["ELM", "ALDER"], {"BIRCH": 28, "CEDAR": 14}, {"CCP": 12, "BIRCH": 12, "CEDAR": 6}),
    ],
)
def test_at_one_instant_neither_shares_and_the_first_booked_is_served_first(
    desk, members, alders, elms
):
    for name in members:
        desk.default(name, default=f"D-{name}", at="2025-03-03T12:00")
    desk.on("2025-03-04").lose("D-ELM", IRS=50 + 30).lose("D-ALDER", IRS=10 + 42)
    assert desk.charged("D-ALDER") == {"ALDER": 10} | alders
    assert desk.charged("D-ELM") == {"ELM": 50} | elms


def test_a_member_that_fails_a_second_later_shares_in_the_first_default(desk):
    desk.default(at="2025-03-03T12:00:00").default("ELM", **D2, at="2025-03-03T12:00:01")
    desk.on("2025-03-04").lose("D2", IRS=70).lose(IRS=62)
    assert (desk.charged(), desk.charged("D2")) == (FIRST, SECOND)


# What posts, and what waits for `realise`


def test_realise_leaves_a_default_without_lines_unbooked_but_counts_what_it_takes(desk):
    determine(desk.default().default("ELM", **D2), IRS=62)
    assert (desk.lose("D2", IRS=70).charged("D2"), desk.charged()) == (SECOND, {})
    assert would_move(desk) == {"D1": ms(**FIRST), "D2": {}}


@pytest.mark.parametrize("realised", ["D1", "D2"])
def test_realise_posts_every_default_that_has_lines(two, realised):
    determine(two, IRS=62 + 24)
    assert (two.charged(), two.charged("D2")) == (FIRST, SECOND)
    # ELM pays 6 more as a survivor, and so 6 less in its own default.
    moves = {"D1": ms(BIRCH=12, CEDAR=6, ELM=6), "D2": ms(BIRCH=4, CEDAR=2, ELM=-6)}
    assert would_move(two) == moves
    two.realise(default=realised)
    assert (two.charged()["ELM"], two.charged("D2")) == (16, {"ELM": 34, "BIRCH": 24, "CEDAR": 12})


def test_a_recovery_posts_its_own_default_and_the_later_ones(two):
    determine(two, IRS=62 + 24)
    two.recover(**D1, amount=m(64 - 16))  # The survivors are left with 16 to bear, ELM with 4.
    assert (two.charged()["BIRCH"], repaid(two)) == (32, {"BIRCH": 24, "CEDAR": 12, "ELM": 12})
    assert two.charged("D2") == {"ELM": 46, "BIRCH": 16, "CEDAR": 8}


def test_a_lower_loss_posts_only_if_someone_would_be_overcharged(desk):
    determine(desk.default().lose(IRS=62), IRS=102)
    assert (determine(desk, IRS=82).realisation_due, desk.charged()) == (True, FIRST)
    assert (determine(desk, IRS=42).realisation_due, desk.charged()["BIRCH"]) == (False, 10)


def test_a_closed_auction_waits_and_a_cancelled_one_posts(desk):
    # CEDAR's bid makes it junior, so it bears all 40.
    desk.default().lose(IRS=62).dm_auction({"BIRCH": -8, "CEDAR": -30}, ["CEDAR"])
    assert (desk.charged(), would_move(desk)) == (FIRST, {"D1": ms(BIRCH=-20, CEDAR=30, ELM=-10)})
    assert desk.realise(**D1).charged() == {"ALDER": 10, "CCP": 12, "CEDAR": 40}
    assert desk.cancel_auction(auction="A1", reason="Wrong portfolio").charged() == FIRST


def test_a_paid_assessment_waits(desk):
    desk.default().lose(IRS=222 + 40).demand_assessment(**D1, amounts=ms(IRS=40))
    [status] = desk.pay_assessment(member="BIRCH").ledger.status().defaults
    assert (status.uncovered, status.would_stay_uncovered) == (ms(IRS=40), ms(IRS=20))
    assert (desk.charged()["BIRCH"], status.would_move) == (100, ms(BIRCH=20))


# Finalising before an earlier default


def test_a_default_is_settled_once_the_earlier_ones_are_finalised_too(two):
    assert are_settled(two.finalise(**D2)) == [False, False]
    assert list(would_move(two)) == ["D1", "D2"]
    assert (are_settled(two.finalise(**D1)), would_move(two)) == ([True, True], {})
    assert (two.charged(), two.charged("D2")) == (FIRST, SECOND)


def test_an_earlier_default_is_settled_without_the_later(two):
    assert are_settled(two.finalise(**D1)) == [True, False]


def test_until_then_its_lines_follow_the_earlier_default_and_its_own_loss(two):
    two.finalise(**D2).lose(IRS=62 + 24)
    assert two.charged("D2") == {"ELM": 34, "BIRCH": 24, "CEDAR": 12}
    assert two.lose("D2", IRS=34 + 60).charged("D2") == {"ELM": 34, "BIRCH": 40, "CEDAR": 20}


def test_until_then_it_takes_every_command_but_a_new_auction(two):
    two.dm_auction({"BIRCH": -8}, ["BIRCH"], **D2).finalise(**D2)
    with refused("finalised"):
        two.dm_auction({}, ["BIRCH"], "A2", **D2)
    with refused("finalised"):
        terms = {"units": 1, "minimum_units": 1, "max_spread": 1, "hedge": "a"}
        two.open_hedging_auction(auction="H1", group="IRS", invited=["BIRCH"], **terms, **D2)
    two.cancel_auction(auction="A1", reason="Wrong portfolio")
    two.record_hedging_trade(**D2, group="IRS", description="Swaps", price=0)
    two.record_porting(**D2, account="REED", to="BIRCH").pay_contribution(member="ELM", amount=m(5))
    # 45 of its own, 80 and 40 from the survivors, and their caps of 200 and 100.
    two.lose("D2", IRS=465 + 9).demand_assessment(**D2)
    two.pay_assessment(member="BIRCH").pay_assessment(member="CEDAR").realise(**D2)
    report = (
        two.cover_from_equity(**D2, amount=m(6)).recover(**D2, amount=m(2)).ledger.waterfall("D2")
    )
    # The recovery goes to uncovered loss, as in any unsettled default.
    assert (report.equity, report.uncovered, repaid(two, "D2")) == (m(6), ms(IRS=1), {})


def test_finalise_needs_a_loss_even_if_it_is_zero(desk):
    with refused("no loss is determined"):
        desk.default().finalise(**D1)
    determine(desk, IRS=0)
    assert desk.finalise(**D1).ledger.waterfall("D1").settled


def test_finalise_is_refused_while_a_default_that_it_would_settle_awaits_realise(two):
    determine(two.finalise(**D2), "D2", IRS=70 + 3)
    with refused("D2"):
        two.finalise(**D1)
    assert are_settled(two.realise(**D2).finalise(**D1)) == [True, True]


def test_it_is_not_refused_for_a_later_default_that_stays_open(two):
    determine(two, "D2", IRS=70 + 3)
    assert are_settled(two.finalise(**D1)) == [True, False]


def test_it_is_refused_while_an_assessment_that_would_move_such_a_default_is_unpaid(two):
    two.finalise(**D2).lose("D2", IRS=160 + 30).demand_assessment(**D2, amounts=ms(IRS=30))
    two.pay_assessment(member="BIRCH").realise(**D2)
    with refused("CEDAR"):
        two.finalise(**D1)
    two.withdraw_demand(**D2, member="CEDAR", reason="Waived").finalise(**D1)
    assert (are_settled(two), two.ledger.waterfall("D2").uncovered) == ([True, True], ms(IRS=10))


def test_what_one_settlement_frees_is_trued_up_in_the_next(desk):
    desk.member("IVY", 15, IVY, IRS=15).default("IVY").default("BIRCH", **D2).lose(IRS=4)
    desk.lose("D2", IRS=100 + 12 + 33).finalise(**D2)
    assert desk.charged("D2") == {"BIRCH": 100, "CCP": 12, "ALDER": 3, "CEDAR": 15, "ELM": 15}
    # The 11 that IVY leaves unused is its agent's money.
    desk.finalise(**D1)
    assert desk.charged("D2") == {"BIRCH": 100 + 11, "CCP": 12, "ALDER": 2, "CEDAR": 10, "ELM": 10}


# What stays in the fund


def test_a_leavers_pot_is_held_by_the_last_default_in_which_it_has_a_stake(desk):
    desk.end_licence(member="CEDAR").settle_transactions(member="CEDAR").on("2025-03-04")
    desk.default().default("ELM", **D2).lose(IRS=62).lose("D2", IRS=70)
    assert held(desk) == {}
    # From its release date on, it is no survivor in a new default.
    desk.on("2025-05-05").admit_member(member="FIR").default("FIR", default="D3").lose("D3", IRS=5)
    assert (held(desk), desk.charged("D3")) == ({"CEDAR": (m(50 - 20), "D2")}, {"BIRCH": 5})
    with refused("D2 is not settled"):
        desk.finalise(**D1).release_contribution(member="CEDAR")
    assert held(desk.finalise(**D2)) == {}
    assert desk.release_contribution(member="CEDAR").paid_in("CEDAR") == m(-30)


def test_no_bid_is_awaited_from_a_leaver_that_has_been_released(desk):
    desk.end_licence(member="CEDAR").settle_transactions(member="CEDAR").on("2025-05-05").default()
    unit = {"unit": "EUR", "mid": 0, "initial_margin": 1, "mandatory": ["BIRCH", "CEDAR"]}
    desk.open_auction(auction="A1", **D1, group="IRS", units=[unit])
    owed = desk.release_contribution(member="CEDAR").ledger.status(at=desk.now).obligations
    assert [one.party for one in owed if one.kind == "bid"] == ["BIRCH"]


def test_a_leaver_past_its_release_date_owes_its_old_calls_and_gets_no_new_one(desk):
    desk.set_requirement(member="CEDAR", requirement=ms(IRS=53)).end_licence(member="CEDAR")
    desk.settle_transactions(member="CEDAR").on("2025-03-04").default().lose(IRS=62).finalise(**D1)
    # Its 10 is paid out. The period is not closed, so that is no longer drawn, and is not there.
    assert desk.on("2025-05-05").recover(**D1, amount=m(40)).paid_in("CEDAR") == m(-10)
    assert desk.owed("contribution") == {"CEDAR": (m(3), "2025-03-03", True)}


def test_a_demand_does_not_claim_to_cover_an_earlier_default_in_another_group(desk):
    desk.default().default("ELM", ["EQ"], "D2").lose(IRS=500).lose("D2", EQ=5)
    assert desk.ledger.demand_needed("D2").earlier == {}


def test_a_statement_tells_a_repayment_from_a_realisation_before_settlement(desk):
    moves = (
        desk.default().lose(IRS=62).recover(**D1, amount=m(8)).ledger.statement("BIRCH").movements
    )
    assert [(one.what, one.fund) for one in moves[1:]] == [("realised", m(-20)), ("repaid", m(4))]


def test_repaid_assessments_are_held_and_serve_a_higher_loss(desk):
    desk.default().lose(IRS=222 + 40).demand_assessment(**D1, amounts=ms(IRS=40))
    for name in ("BIRCH", "CEDAR", "ELM"):
        desk.pay_assessment(member=name)
    desk.recover(**D1, amount=m(8))
    assert held(desk) == {"BIRCH": (m(4), "D1"), "CEDAR": (m(2), "D1"), "ELM": (m(2), "D1")}
    assert desk.lose(IRS=222 + 44).ledger.waterfall("D1").uncovered == ms(IRS=0)
    assert held(desk)["BIRCH"] == (m(2), "D1")
    assert (held(desk.finalise(**D1)), desk.paid_in("BIRCH")) == ({}, m(20))
    assert desk.on("2025-04-01").close_period().paid_in("BIRCH") == m(-2)


def test_an_agents_unused_and_repaid_money_is_held(desk):
    desk.member("IVY", 10, IVY, IRS=10).default("IVY").lose(IRS=10 + 6)
    desk.demand_agent_assessment(**D1, amount=m(20)).pay_agent_assessment(**D1).realise(**D1)
    assert held(desk) == {"BIRCH": (m(20 - 6), "D1")}
    assert held(desk.recover(**D1, amount=m(2))) == {"BIRCH": (m(20 - 6 + 2), "D1")}
    assert (held(desk.finalise(**D1)), desk.paid_in("BIRCH")) == ({}, m(-16))


def test_a_surplus_is_held_until_settlement_and_not_only_until_finalise(two):
    two.recover(**D2, amount=m(30 + 7)).finalise(**D2)
    assert (held(two), two.owed("surplus")) == ({"ELM": (m(7), "D2")}, {})
    with refused("D1"):
        two.pay_surplus(**D2)
    assert held(two.lose(IRS=62 + 24)) == {"ELM": (m(7 - 6), "D2")}
    assert (held(two.finalise(**D1)), two.owed("surplus")["CCP"][0]) == ({}, m(1))


# After settlement


def test_a_rise_is_uncovered_and_moves_no_line(settled):
    report = determine(settled, IRS=62 + 8)
    assert (report.claims, report.uncovered) == (ms(IRS=70, EQ=0), ms(IRS=8, EQ=0))
    assert (settled.charged(), report.realisation_due) == (FIRST, False)
    with refused("D1"):
        settled.demand_assessment(**D1)
    assert settled.cover_from_equity(**D1).ledger.waterfall("D1").equity == m(8)


def test_a_fall_is_a_recovery_and_a_later_rise_does_not_take_it_back(settled):
    report = determine(settled, IRS=62 - 8)
    assert (report.recovered, report.discharged) == (m(8), ms(IRS=8, EQ=0))
    assert (settled.charged(), settled.holds("BIRCH")) == (FIRST, (m(100 - 20 + 4), 0))
    assert determine(settled, IRS=62).uncovered == ms(IRS=8, EQ=0)
    assert repaid(settled) == {"BIRCH": 4, "CEDAR": 2, "ELM": 2}


@pytest.mark.parametrize("at_once", [True, False])
def test_a_fall_first_cancels_a_rise_in_another_group(settled, at_once):
    if not at_once:
        assert determine(settled, IRS=62, EQ=5).uncovered == ms(IRS=0, EQ=5)
    report = determine(settled, IRS=62 - 9, EQ=5)
    assert (report.uncovered, report.recovered) == (ms(IRS=0, EQ=0), m(9 - 5))
    assert repaid(settled) == {"BIRCH": 2, "CEDAR": 1, "ELM": 1}


def test_a_fall_cancels_uncovered_loss_then_equity_and_only_then_repays_lines(settled):
    determine(settled, IRS=62 + 20)
    settled.cover_from_equity(**D1, amount=m(12))
    for loss, uncovered, equity, recovered in ((77, 3, 0, 0), (70, 0, 4, 0), (58, 0, 12, 4)):
        report = determine(settled, IRS=loss)
        found = report.uncovered["IRS"], report.equity_repaid, report.recovered
        assert found == (m(uncovered), m(equity), m(recovered))
    assert repaid(settled) == {"BIRCH": 2, "CEDAR": 1, "ELM": 1}


def test_a_fall_beyond_the_lines_is_surplus(settled):
    assert determine(settled, IRS=3).surplus == m(10 - 3)
    assert repaid(settled) == {party: part for party, part in FIRST.items() if party != "ALDER"}


def test_surplus_meets_a_rise_unless_it_has_been_paid(desk):
    desk.default().lose(IRS=4).finalise(**D1).pay_surplus(**D1, amount=m(2))
    for loss, surplus, uncovered in ((4 + 3, 1, 0), (4 + 5, 0, 1)):
        report = determine(desk, IRS=loss)
        assert (report.surplus, report.uncovered) == (m(surplus), ms(IRS=uncovered))
    assert (report.surplus_paid, desk.owed("surplus")) == (m(2), {})


def test_a_restatement_keeps_what_a_client_was_paid(desk):
    def close_out(loss):
        account = {"losses": ms(IRS=loss), "margin": ms(IRS=9)}
        return desk.determine_loss(**D1, losses=ms(IRS=62), clients={"REED": account})

    desk.default()
    close_out(4).realise(**D1).finalise(**D1).pay_client(**D1, account="REED")
    with refused("REED"):
        close_out(4 + 1)
    report = close_out(4 - 2).pay_client(**D1, account="REED").ledger.waterfall("D1")
    assert (report.clients["REED"].paid, report.recovered) == (m(9 - 2), 0)


def test_what_is_repaid_to_a_settled_defaulter_is_a_recovery_in_its_own_default(two):
    determine(two.finalise(**D1).finalise(**D2), IRS=62 - 12)
    assert repaid(two) == {"BIRCH": 6, "CEDAR": 3, "ELM": 3}
    assert (two.charged("D2"), repaid(two, "D2")) == (SECOND, {"BIRCH": 2, "CEDAR": 1})


def test_a_fall_in_a_settled_default_reaches_an_unsettled_one(two):
    determine(two.finalise(**D1), IRS=62 - 12)
    assert two.realise(**D2).charged("D2") == {"ELM": 40 + 3, "BIRCH": 18, "CEDAR": 9}
