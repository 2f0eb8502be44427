"""An ISA Direct member's money is its clearing agent's. Amounts are EUR m."""

import pytest
from support import m, ms, refused

ISA = {"kind": "isa_direct", "agent": "AGENT"}
KINDS = ("contribution", "assessment")


def small_fund(desk):
    """The house matches no assessment. ALDER can default, and has nothing in the fund."""
    desk.open_fund(groups=["IRS"], dedicated_amount=m(10), further_dedicated_amount=0)
    desk.member("AGENT", 20, IRS=20).member("BIRCH", 100, IRS=100).admit_member(member="ALDER")
    return desk.member("IVY", 30, ISA, IRS=30)


def held(desk):
    return {(one.party, one.held_by): one.amount for one in desk.ledger.status(at=desk.now).held}


def all_pay(desk):
    for member in ("AGENT", "BIRCH", "IVY"):
        desk.pay_assessment(member=member)
    return desk


def test_the_agent_owes_the_calls_and_gets_what_is_paid_out(blank):
    small_fund(blank).set_requirement(member="IVY", requirement=ms(IRS=35))
    status = blank.ledger.status()
    [call] = status.obligations
    assert (call.party, call.on_behalf_of, call.amount) == ("AGENT", "IVY", m(5))
    assert [
        len(blank.ledger.seen_by(name).status().obligations) for name in ("AGENT", "IVY", "BIRCH")
    ] == [
        1,
        1,
        0,
    ]
    assert blank.pay_contribution(member="IVY", amount=m(9)).paid_in("AGENT") == m(9)
    assert blank.release_excess(member="IVY", amount=m(4)).paid_in("AGENT") == m(-4)
    assert blank.pay_interest(member="IVY", amount=m(1)).paid_in("AGENT") == m(-1)
    assert {move.paid_in for move in blank.ledger.statement("IVY").movements} == {0}


def test_the_surplus_goes_to_the_agent_up_to_all_that_the_pot_held(blank):
    def shared():
        report = blank.ledger.waterfall("D1")
        return report.surplus_to_agent, report.surplus, blank.paid_in("AGENT")

    blank.after("agents-money-to-isa-estate")  # The loss took 5 of a pot of 30.
    assert shared() == (m(25), 0, m(-25))
    blank.recover(default="D1", amount=m(3))
    assert shared() == (m(25 + 3), 0, m(-3))
    blank.recover(default="D1", amount=m(3))
    assert shared() == (m(30), m(1), m(-2))


@pytest.mark.parametrize("settled", [False, True])
def test_what_is_repaid_for_it_serves_its_own_default_first(blank, settled):
    small_fund(blank).default().lose(IRS=10 + 75)  # Half of each pot, so 15 of IVY's.
    blank.default("IVY", default="D2").lose("D2", IRS=15 + 6).finalise(default="D2")
    assert blank.charged("D2") == {"IVY": 15, "AGENT": 1, "BIRCH": 5}
    if settled:
        blank.finalise(default="D1").recover(default="D1", amount=m(75))
        assert blank.charged("D2", "repaid") == {"IVY": 0, "AGENT": 1, "BIRCH": 5}
    else:
        assert blank.recover(default="D1", amount=m(75)).charged("D2") == {"IVY": 21}
        assert blank.holds("IVY") == (m(30 - 21), 0)
        blank.finalise(default="D1")
    assert blank.paid_in("AGENT") == -m(30 - 21)


def test_what_is_repaid_for_it_is_a_recovery_in_its_agents_default(blank):
    blank.after("isa-repayment-misses-agent")
    assert blank.ledger.waterfall("D2").recovered == m(100)
    assert blank.charged("D2", "net")["BIRCH"] == 0
    assert blank.lines(figure="repaid")[16, "IRS", "IVY"] == m(50)


def test_it_joins_a_terminated_agents_pot_until_settlement_and_is_then_a_recovery(blank):
    small_fund(blank).pay_contribution(member="IVY", amount=m(4 + 2)).default("AGENT")
    assert blank.release_excess(member="IVY", amount=m(4)).holds("AGENT") == (m(20 + 4), 0)
    blank.lose(IRS=24 + 10).finalise(default="D1")
    assert blank.release_excess(member="IVY", amount=m(2)).charged(figure="repaid")["CCP"] == 2


def test_money_does_not_circle_for_ever(blank):
    small_fund(blank).default("AGENT").lose(IRS=20 + 10 + 30).finalise(default="D1")
    blank.default("IVY", default="D2").lose("D2", IRS=0).finalise(default="D2")
    # It repays IVY's junior line, which is the agent's own money, and so comes back.
    blank.recover(default="D1", amount="0.01")
    assert {key: str(cents) for key, cents in blank.lines(figure="repaid").items()} == {
        (6, "IRS", "CCP"): "0.01",
        (7, "IRS", "IVY"): "0.01",
    }


def test_an_indemnity_that_comes_after_finalisation_covers_the_loss(blank):
    assert blank.after("late-indemnity-goes-back-to-agent").owed("indemnity")["AGENT"][0] == m(40)
    blank.pay_indemnity(default="D1", amount=m(40))
    assert (blank.ledger.waterfall("D1").uncovered, blank.owed("indemnity")) == (ms(IRS=0), {})
    assert blank.lines()[3, "IRS", "IVY"] == m(90)
    assert blank.pay_indemnity(default="D1", amount=m(2)).paid_in("AGENT") == m(-2)
    assert blank.recover(default="D1", amount=m(90)).paid_in("AGENT") == m(-90)


def test_an_agent_that_was_terminated_first_indemnifies_no_one(blank):
    blank.after("indemnified-after-agents-default")
    assert blank.charged("D2") == {"IVY": 10, "CCP": 10, "BIRCH": 80}
    with refused("no indemnity"):
        blank.pay_indemnity(default="D2", amount=1)


def test_one_that_is_terminated_later_leaves_the_stop_in_place(blank):
    blank.after("late-indemnity-goes-back-to-agent", leave_out=1).default("AGENT", default="D2")
    # Its 50 paid and its 40 unpaid both count, and no later paragraph applies.
    assert blank.realise(default="D1").lines() == {
        (1, "IRS", "IVY"): m(10),
        (3, "IRS", "IVY"): m(50 + 40),
    }


def test_an_assessment_that_comes_after_finalisation_stays_the_agents(blank):
    blank.after("finalise-forgives-agent").withdraw_demand(default="D1", member="IVY", reason="No")
    with refused("`pay_contribution` of AGENT"):
        blank.finalise(default="D1").pay_agent_assessment(default="D1", amount=m(20))


def test_a_terminated_agent_owes_no_assessment(blank):
    blank.after("finalise-forgives-agent").default("AGENT", default="D2")
    assert "nothing to change" in blank.pay_agent_assessment(default="D1").notices


def test_an_assessment_that_is_repaid_after_its_own_default_joins_its_pot(blank):
    small_fund(blank).default().lose(IRS=10 + 150 + 60)
    all_pay(blank.demand_assessment(default="D1", amounts=ms(IRS=60)))  # 8, 40 and IVY's 12.
    blank.realise(default="D1").default("IVY", default="D2").recover(default="D1", amount=m(60))
    assert blank.holds("IVY") == (m(12), 0)
    blank.finalise(default="D1").lose("D2", IRS=5).finalise(default="D2")
    assert blank.paid_in("AGENT") == -m(12 - 5)
    assert blank.on("2025-06-02").close_period().paid_in("AGENT") == m(-8)


def test_money_that_has_come_back_still_repays_the_agents_other_members(blank):
    small_fund(blank).member("FERN", 30, ISA, IRS=30).default("AGENT").lose(IRS=20 + 10 + 60)
    blank.finalise(default="D1").default("IVY", default="D2").lose("D2", IRS=0)
    # 20 repays 10 each. IVY's 10 comes back, and FERN's line is still ahead of the house's.
    blank.finalise(default="D2").recover(default="D1", amount=m(20))
    assert blank.lines(figure="repaid") == {(7, "IRS", "IVY"): m(10), (7, "IRS", "FERN"): m(20)}


def test_what_the_pot_receives_after_the_termination_counts_for_the_agent_too(blank):
    small_fund(blank).default("IVY").pay_contribution(member="IVY", amount=m(4)).lose(IRS=34)
    assert held(blank.recover(default="D1", amount=m(50))) == {("IVY", "D1"): m(50)}
    report = blank.finalise(default="D1").ledger.waterfall("D1")
    assert (report.surplus_to_agent, report.surplus) == (m(30 + 4), m(50 - 34))
    assert (blank.paid_in("AGENT"), held(blank)) == (m(-34), {})


def test_the_agents_cap_goes_by_the_members_requirement_at_the_periods_start(blank):
    small_fund(blank).default().set_requirement(member="IVY", requirement=ms(IRS=50))
    with refused("unused cap, EUR 60,000,000.00"):
        blank.default("IVY", default="D2").demand_agent_assessment(default="D2", amount=m(61))
    blank.demand_agent_assessment(default="D2", amount=m(2 * 30))
    assert blank.owed("agent_assessment")["AGENT"][0] == m(60)


def test_a_terminated_agents_members_are_junior_only_from_its_default_on(blank):
    small_fund(blank).admit_member(member="ELM").default().default("AGENT", default="D2")
    blank.default("ELM", default="D3").lose(IRS=10 + 75).lose("D2", IRS=10 + 5).lose("D3", IRS=12)
    # D1 takes half of each pot. IVY's other 15 then go before any of BIRCH's.
    assert [blank.lines(name, paragraphs=range(7, 17)) for name in ("D1", "D2", "D3")] == [
        {(9, "IRS", "AGENT"): m(10), (9, "IRS", "BIRCH"): m(50), (9, "IRS", "IVY"): m(15)},
        {(7, "IRS", "IVY"): m(5)},
        {(7, "IRS", "IVY"): m(15 - 5), (9, "IRS", "BIRCH"): m(12 - 10)},
    ]


def test_their_assessments_are_junior_only_where_the_agent_failed_to_bid(blank):
    small_fund(blank).default().dm_auction({"BIRCH": -9}, ["AGENT"]).lose(IRS=10 + 150 + 10)
    all_pay(blank.demand_assessment(default="D1", amounts=ms(IRS=60)))  # 8, 40 and IVY's 12.
    blank.default("AGENT", default="D2").lose("D2", IRS=4 + 23)
    assert blank.lines(paragraphs=(15, 16)) == {
        (15, "IRS", "AGENT"): m(4),
        (15, "IRS", "IVY"): m(6),
    }
    assert blank.lines("D2") == {
        (1, "IRS", "AGENT"): m(8 - 4),
        (16, "IRS", "BIRCH"): m(40 / 2),
        (16, "IRS", "IVY"): m((12 - 6) / 2),
    }


@pytest.fixture
def indemnified(blank):
    """IVY has lost 100 in repos. Its pot bears 10 and AGENT has paid 50, so AGENT owes 40."""
    blank.open_fund(groups=["IRS", "REPO"], dedicated_amount=m(10)).member("AGENT", 20, IRS=20)
    blank.member("BIRCH", 100, IRS=60, REPO=40)
    blank.member("IVY", 10, ISA | {"indemnified": True}, REPO=10).default("IVY", ["REPO"])
    return blank.pay_indemnity(default="D1", amount=m(50)).lose(REPO=100)


@pytest.fixture(params=["unsettled", "settled"])
def owing(indemnified, request):
    return indemnified.finalise(default="D1") if request.param == "settled" else indemnified


def test_an_unpaid_indemnity_passes_to_the_agents_own_default_after_recoveries(owing):
    owing.recover(default="D1", amount=m(5)).default("AGENT", ["IRS"], "D2")
    assert "AGENT still owes EUR 35,000,000.00" in owing.notices
    assert "REPO, so leave it out of `determine_loss`" in owing.notices
    assert owing.lose("D2", IRS=15).ledger.waterfall("D2").claims == ms(IRS=15, REPO=40 - 5)
    assert owing.charged("D2") == {"AGENT": 20, "CCP": 10, "BIRCH": 15 + 35 - 20 - 10}
    assert owing.lines(paragraphs=range(3, 17)) == {(3, "REPO", "IVY"): m(50 + 35)}
    assert (owing.ledger.waterfall("D1").uncovered, owing.owed("indemnity")) == (ms(REPO=0), {})


def test_the_agents_spare_margin_offsets_it(owing):
    owing.default("AGENT", ["IRS"], "D2")
    owing.determine_loss(default="D2", losses=ms(IRS=5), margin=ms(IRS=30))
    assert owing.ledger.waterfall("D2").claims == ms(IRS=0, REPO=40 - (30 - 5))


def test_its_group_becomes_relevant_in_the_agents_default(owing):
    owing.default("AGENT", ["IRS"], "D2").lose("D2", REPO=2)
    # As a relevant group, REPO takes BIRCH's slice in paragraph 9 and does not wait for 11.
    assert owing.lines("D2", paragraphs=range(7, 17)) == {(9, "REPO", "BIRCH"): m(42 - 20 - 10)}


def test_what_equity_covered_is_passed_on_too_and_repays_it(owing):
    owing.cover_from_equity(default="D1", amount=m(30)).default("AGENT", ["IRS"], "D2")
    assert owing.lose("D2", IRS=0).ledger.waterfall("D2").claims == ms(IRS=0, REPO=40)
    report = owing.ledger.waterfall("D1")
    assert (report.equity - report.equity_repaid, report.uncovered) == (0, ms(REPO=0))


def test_a_later_recovery_lowers_what_an_unsettled_default_passes_on(indemnified):
    indemnified.default("AGENT", ["IRS"], "D2").lose("D2", IRS=0)
    indemnified.recover(default="D1", amount=m(15))
    assert indemnified.charged("D2", "net") == {"AGENT": 20, "CCP": 40 - 15 - 20}


def test_a_rise_after_both_are_settled_is_passed_on_and_the_agents_surplus_meets_it(blank):
    small_fund(blank).member("FERN", 5, ISA | {"indemnified": True}, IRS=5).default("FERN")
    blank.default("AGENT", default="D2").lose(IRS=5 + 3).lose("D2", IRS=2)
    blank.finalise(default="D1").finalise(default="D2")
    blank.determine_loss(default="D1", losses=ms(IRS=5 + 3 + 19))
    members, agents = map(blank.ledger.waterfall, ("D1", "D2"))
    assert (members.uncovered, agents.claims) == (ms(IRS=0), ms(IRS=2 + 3 + 19))
    assert (agents.surplus, agents.uncovered) == (0, ms(IRS=2 + 3 + 19 - 20))
    assert [notice.amount for notice in blank.ledger.notices("FERN").notices] == [m(19), m(5 + 3)]


def test_a_recovery_meets_the_agents_debt_before_it_repays_the_indemnity(owing):
    owing.cover_from_equity(default="D1", amount=m(30)).recover(default="D1", amount=m(40 + 3))
    report = owing.ledger.waterfall("D1")
    assert (report.uncovered, report.equity_repaid) == (ms(REPO=0), m(30))
    assert owing.lines(figure="repaid") == {(3, "REPO", "IVY"): m(3)}


def calls(desk, reader=None):
    status = (desk.ledger.seen_by(reader) if reader else desk.ledger).status(at=desk.now)
    return [(o.party, o.on_behalf_of, o.amount) for o in status.obligations if o.kind in KINDS]


def to_birch(desk):
    return desk.change_agent(member="IVY", agent="BIRCH")


def test_a_new_agent_takes_over_the_pot_and_the_calls(blank):
    to_birch(small_fund(blank).set_requirement(member="IVY", requirement=ms(IRS=35)))
    assert (blank.ledger.balances().members["IVY"].agent, blank.holds("IVY")[0]) == ("BIRCH", m(30))
    assert calls(blank) == calls(blank, "BIRCH") == [("BIRCH", "IVY", m(5))]
    assert calls(blank, "AGENT") == []
    assert blank.pay_contribution(member="IVY", amount=m(5)).paid_in("BIRCH") == m(5)
    blank.set_requirement(member="IVY", requirement=ms(IRS=1))
    assert blank.release_excess(member="IVY", amount=m(34)).paid_in("BIRCH") == m(-34)
    assert blank.paid_in("AGENT") == m(30)


def test_what_is_repaid_into_the_pot_is_the_new_agents(blank):
    small_fund(blank).default().lose(IRS=10 + 75).finalise(default="D1")  # IVY pays 15.
    assert to_birch(blank).on("2025-06-02").replenish(member="IVY").paid_in("BIRCH") == m(15)
    assert blank.recover(default="D1", amount=m(75)).holds("IVY") == (m(30), m(15))
    assert blank.release_excess(member="IVY", amount=m(15)).paid_in("BIRCH") == m(-15)


@pytest.mark.parametrize(
    ("member", "agent", "reason"),
    [
        ("FERN", "BIRCH", "FERN was terminated"),
        ("IVY", "ALDER", "ALDER was terminated"),
        ("BIRCH", "AGENT", "BIRCH is not an ISA Direct member"),
        ("IVY", "AGENT", "already the clearing agent"),
        ("IVY", "IVY", "must be a clearing member"),
        ("IVY", "OAK", "must be a clearing member"),
        ("IVY", "LARCH", "the licence of LARCH ends"),
        ("IVY", "YEW", "no member 'YEW'"),
    ],
)
def test_a_change_of_agent_is_refused_with_the_reason(blank, member, agent, reason):
    small_fund(blank).admit_member(member="FERN", **ISA).admit_member(member="OAK", kind="fcm")
    blank.admit_member(member="LARCH").end_licence(member="LARCH", effective="2025-12-31")
    with refused(reason):
        blank.default().default("FERN", default="D2").change_agent(member=member, agent=agent)


def test_the_old_agent_is_then_free_to_leave_and_the_new_one_is_not(blank):
    with refused("BIRCH is still the clearing agent of IVY"):
        to_birch(small_fund(blank)).end_licence(member="AGENT").end_licence(member="BIRCH")


def test_a_default_ranks_by_the_agent_that_it_fixed(blank):
    to_birch(small_fund(blank).admit_member(member="ELM").default()).default("ELM", default="D2")
    blank.dm_auction({"BIRCH": -9}, ["AGENT"]).dm_auction({"BIRCH": -9}, ["AGENT"], "A2", "D2")
    # AGENT misses both auctions. Half of 20 + 30 goes in D1, and then only its own 10 is junior.
    assert blank.lose(IRS=10 + 25).lose("D2", IRS=10 + 23).lines(paragraphs=range(7, 17)) == {
        (7, "IRS", "AGENT"): m(10),
        (7, "IRS", "IVY"): m(15),
    }
    assert blank.lines("D2") == {
        (7, "IRS", "AGENT"): m(10),
        (9, "IRS", "BIRCH"): m(100 / 5),
        (9, "IRS", "IVY"): m(15 / 5),
    }


def test_its_assessments_are_owed_by_that_agent_and_go_back_to_it(blank):
    to_birch(small_fund(blank).default()).lose(IRS=10 + 150 + 30)
    blank.demand_assessment(default="D1", amounts=ms(IRS=60))
    assert {*calls(blank, "AGENT")} == {("AGENT", None, m(8)), ("AGENT", "IVY", m(12))}
    assert calls(blank, "BIRCH") == [("BIRCH", None, m(40))]
    all_pay(blank).realise(default="D1").finalise(default="D1").on("2025-06-02").close_period()
    # Half of each is used.
    assert sum(move.paid_in for move in blank.ledger.statement("AGENT").movements) == m(50 + 20 / 2)
    assert blank.paid_in("BIRCH") == -m(40 / 2)


def test_the_old_agent_keeps_the_defaults_notices_and_the_new_one_gets_those_about_the_pot(blank):
    def kinds(reader):
        return {one.kind for one in blank.ledger.notices(reader).notices if one.member == "IVY"}

    to_birch(small_fund(blank).default()).lose(IRS=10 + 150 + 30)
    blank.demand_assessment(default="D1", amounts=ms(IRS=60))
    assert [kinds(reader) for reader in ("AGENT", "BIRCH", "IVY")] == [
        {"demand", "realisation"},
        {"realisation"},
        {"demand", "realisation"},
    ]


def test_the_new_agent_does_not_read_the_old_ones_objection(blank):
    def raised(reader):
        notices = [one for one in blank.ledger.notices(reader).notices if one.member == "IVY"]
        return [objection.member for one in notices for objection in one.lines[0].objections]

    [notice] = small_fund(blank).default().lose(IRS=10 + 75).ledger.notices("IVY").notices
    blank.raise_objection(
        default="D1", member="AGENT", notice=notice.reference, line=1, reason="We did bid."
    )
    assert raised("AGENT") == ["AGENT"]
    to_birch(blank)
    assert (raised("BIRCH"), raised("IVY")) == ([], ["AGENT"])


def test_the_old_agents_payment_meets_its_own_demand_and_none_of_the_new_ones(blank):
    blank.open_fund(groups=["IRS", "EQ"], dedicated_amount=0, further_dedicated_amount=0)
    blank.admit_member(member="AGENT").admit_member(member="BIRCH")
    blank.admit_member(member="ALDER").admit_member(member="ASH")
    to_birch(blank.member("IVY", 30, ISA, IRS=10, EQ=20).default()).default("ASH", ["EQ"], "D2")
    blank.demand_assessment(default="D1", amounts=ms(IRS=12))
    blank.demand_assessment(default="D2", amounts=ms(EQ=24))
    blank.pay_assessment(member="IVY", amount=m(12))
    assert (calls(blank, "AGENT"), calls(blank, "BIRCH")) == ([], [("BIRCH", "IVY", m(24))])
    assert blank.lose(IRS=30 + 12).ledger.waterfall("D1").uncovered == {"IRS": 0}


def test_while_its_agent_is_terminated_a_member_pays_its_own_calls_and_gets_that_back(blank):
    small_fund(blank).default("AGENT").set_requirement(member="IVY", requirement=ms(IRS=35))
    assert calls(blank) == [("IVY", None, m(5))]
    assert blank.pay_contribution(member="IVY", amount=m(5)).paid_in("IVY") == m(5)
    to_birch(blank).lose(IRS=0).finalise(default="D1")
    blank.set_requirement(member="IVY", requirement=ms(IRS=28))
    blank.release_excess(member="IVY", amount=m(35 - 28))
    assert (blank.paid_in("IVY"), blank.paid_in("BIRCH")) == (m(-5), m(-2))


def test_a_new_agent_ends_the_junior_rank_and_the_freedom_from_demands_for_later_defaults(blank):
    to_birch(small_fund(blank).default("AGENT")).default(default="D2")
    blank.lose(IRS=20 + 10 + 5).lose("D2", IRS=25)
    assert blank.lines(paragraphs=range(7, 17)) == {(7, "IRS", "IVY"): m(5)}
    assert blank.lines("D2") == {(9, "IRS", "BIRCH"): m(100 / 5), (9, "IRS", "IVY"): m(25 / 5)}
    caps = [blank.ledger.demand_needed(name).groups["IRS"].unused_cap for name in ("D1", "D2")]
    assert caps == [m(2 * 100), m(2 * 130)]
