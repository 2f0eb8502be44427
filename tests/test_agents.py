"""An ISA Direct member's money is its clearing agent's. Amounts are EUR m."""

import pytest
from support import m, ms, refused

ISA = {"kind": "isa_direct", "agent": "AGENT"}


def small_fund(desk):
    """The house matches no assessment. ALDER can default, and has nothing in the fund."""
    desk.open_fund(groups=["IRS"], dedicated_amount=m(10), further_dedicated_amount=0)
    desk.member("AGENT", 20, IRS=20).member("BIRCH", 100, IRS=100).admit_member(member="ALDER")
    return desk.member("IVY", 30, ISA, IRS=30)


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
