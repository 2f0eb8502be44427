"""What a member is told that it must do, its notices, and its objections to them."""

from datetime import date

import pytest
from served import client, serving
from support import m, ms, refused

D1 = {"default": "D1"}


def inbox(desk, member):
    return desk.ledger.seen_by(member).inbox(at=desk.now)


def notices(desk, member):
    """Oldest first."""
    return desk.ledger.notices(member).notices[::-1]


def must(desk, kind):
    return {o.party: o.what for o in desk.ledger.status(at=desk.now).obligations if o.kind == kind}


def test_a_member_that_must_bid_is_told_by_when_and_on_pain_of_what(desk):
    """ELM has 3m of the 153m in IRS, which costs it that share of 50m for each unit."""
    desk.member("ELM", 4, IRS=3, EQ=1).default()
    terms = {"mid": m(-10), "initial_margin": m(4)}
    units = [
        {"unit": "EUR", **terms, "mandatory": ["BIRCH", "ELM"]},
        {"unit": "USD", **terms, "mandatory": ["ELM"]},
    ]
    desk.open_auction(auction="A1", **D1, group="IRS", units=units, deadline="2025-03-03T12:00")
    assert must(desk, "bid") == {
        "BIRCH": "bid for unit EUR in auction A1 by 12:00 CET on 3 March",
        "ELM": "bid for units EUR and USD in auction A1 by 12:00 CET on 3 March",
    }
    [own] = desk.ledger.seen_by("ELM").status(at=desk.now).obligations
    assert (own.kind, own.due, own.payable_by, own.overdue) == (
        "bid",
        date(2025, 3, 3),
        "ELM",
        False,
    )
    [ticket] = inbox(desk, "ELM").auctions
    assert (ticket.penalty, ticket.junior) == (m(2), m(3))  # 1.96m, to two digits.

    desk.bid(auction="A1", member="ELM", unit="USD", price=m(-11))
    desk.select_auction_participant(auction="A1", member="BIRCH", participant="CEDAR")
    desk.bid(auction="A1", member="CEDAR", unit="EUR", price=m(-11))
    assert list(must(desk, "bid")) == ["ELM"]
    assert [unit.for_another for unit in inbox(desk, "CEDAR").auctions[0].units] == [True, False]
    [ticket] = inbox(desk, "ELM").auctions
    assert (ticket.penalty, [unit.is_lacking for unit in ticket.units]) == (
        m("0.98"),
        [True, False],
    )
    assert ticket.units[1].bid.prices == [m(-11)]
    assert desk.ledger.seen_by("ELM").status(at="2025-03-03T12:01").obligations[0].overdue
    desk.record_termination_event(member="ELM", ground="Margin call not met")
    assert must(desk, "bid") == {}


@pytest.fixture
def offered(desk):
    """BIRCH wins 2 of 5 units. CEDAR's bid is too wide, so it is offered the other 3."""
    terms = {"units": 5, "minimum_units": 2, "max_spread": m(2), "hedge": "b"}
    desk.default().open_hedging_auction(
        auction="H1", **D1, group="IRS", **terms, invited=["BIRCH", "CEDAR"]
    )
    desk.bid_hedge(auction="H1", member="BIRCH", units=2, price_a=m(2), price_b=m(-3))
    desk.bid_hedge(auction="H1", member="CEDAR", units=2, price_a=m(1), price_b=m(-9))
    assert list(must(desk, "bid")) == ["CEDAR"]
    assert inbox(desk, "CEDAR").auctions[0].junior == m(40)
    return desk.close_auction(auction="H1")


def test_an_offer_is_seen_and_answered_by_that_member_alone(offered):
    [offer] = inbox(offered, "CEDAR").offers
    assert (offer.units, offer.price, offer.portfolio, offer.junior) == (3, m(-3), "b", m(40))
    assert list(must(offered, "residual_offer")) == ["CEDAR"]
    assert inbox(offered, "DOGWOOD").offers == []
    assert offered.ledger.seen_by("DOGWOOD").auction("H1").residual is None
    tokens = {name: offered.ledger.issue_token("member", name)[1] for name in ("BIRCH", "CEDAR")}
    answer = [{"command": "accept_residual", "auction": "H1", "member": "CEDAR"}]
    with serving("tailrace.db") as url:
        assert client(url, tokens["BIRCH"]).post("/api/commands", json=answer).status_code == 403
        cedar = client(url, tokens["CEDAR"])
        shown = cedar.post("/api/commands?dry_run=true", json=answer)
        assert "the house pays CEDAR EUR 9,000,000.00" in shown.json()["summary"][0]
        assert "BIRCH" not in shown.text
        assert cedar.post("/api/commands", json=answer).json()["applied"] == 1
        assert cedar.get("/api/inbox/CEDAR").json()["offers"] == []
        assert cedar.get("/api/auction/H1").json()["residual"]["relieved"] == ["CEDAR"]


def test_a_member_that_has_left_has_no_offer_to_answer(offered):
    offered.end_licence(member="CEDAR").settle_transactions(member="CEDAR")
    offered.lose(IRS=0).finalise(default="D1")
    offered.on("2025-09-01").release_contribution(member="CEDAR")
    assert inbox(offered, "CEDAR").offers == [] and not must(offered, "residual_offer")


def test_a_notice_for_each_penalty_realisation_demand_replenishment_and_repayment(desk):
    """DOGWOOD does not bid, so its 20m in IRS are junior, as is its sixth of the 60m demanded."""
    desk.default().dm_auction({"BIRCH": -11}, ["BIRCH", "DOGWOOD"]).lose(IRS=400)
    desk.demand_assessment(**D1, amounts=ms(IRS=60))
    assert (inbox(desk, "DOGWOOD").owes, inbox(desk, "DOGWOOD").due) == (m(15), date(2025, 3, 4))
    for member in ("BIRCH", "CEDAR", "DOGWOOD"):
        desk.pay_assessment(member=member)
    desk.realise(**D1).finalise(**D1).on("2025-03-31").close_period().replenish(member="DOGWOOD")
    desk.recover(**D1, amount=m(88))
    found = notices(desk, "DOGWOOD")
    assert [(n.kind, n.amount, n.due, n.clause) for n in found] == [
        ("penalty", m(5), date(2025, 3, 4), "4.3.3 (5) (a)"),
        ("realisation", m(80), None, "3.2.1"),
        ("demand", m(10), date(2025, 3, 4), "3.3.1"),
        ("realisation", m(10), None, "3.2.1"),
        ("replenishment", m(80), date(2025, 3, 29), "3.3.1"),
        ("repayment", m(10), None, "3.2.3"),
    ]
    assert [(line.clause, line.amount) for line in found[3].lines] == [
        ("3.2.1 (7)", m(20)),
        ("3.2.1 (11)", m(60)),
        ("3.2.1 (15)", m(10)),
        ("3.2.1", m(-80)),
    ]
    assert len({n.reference for n in found}) == 6


def test_a_notice_says_what_is_left_to_pay_and_what_has_become_of_it(desk):
    def last(member, kind="demand"):
        return [notice for notice in notices(desk, member) if notice.kind == kind][-1]

    desk.default().dm_auction({"BIRCH": -11}, ["BIRCH", "DOGWOOD"]).pay_penalty(member="DOGWOOD")
    assert (last("DOGWOOD", "penalty").is_open, last("DOGWOOD", "penalty").taken_back) == (
        False,
        False,
    )
    desk.cancel_auction(auction="A1", reason="A fault in the system")
    assert last("DOGWOOD", "penalty").remarks == [
        "The auction was cancelled on 3 March 2025. The EUR 5,000,000.00 (5m) that had been paid "
        "is refunded."
    ]
    desk.lose(IRS=400).demand_assessment(**D1, amounts=ms(IRS=60)).on("2025-03-05")
    assert (last("CEDAR").amount, last("CEDAR").credit, last("CEDAR").is_open) == (
        m(20),
        m(10),
        True,
    )
    desk.record_demand_receipt(**D1, member="CEDAR").pay_assessment(member="BIRCH", amount=m(1))
    desk.withdraw_demand(**D1, member="BIRCH", reason="Agreed")
    assert (last("CEDAR").due, last("DOGWOOD").due) == (date(2025, 3, 6), date(2025, 3, 4))
    assert "withdrew the EUR 29,000,000.00 (29m)" in last("BIRCH").remarks[0]
    assert [last(name).is_open for name in ("BIRCH", "CEDAR")] == [False, True]


def test_what_is_at_stake_follows_the_members_record_and_its_isa_direct_members(offered):
    """BIRCH is senior by its hedge. CEDAR is junior already, and a missed bid would keep it so."""
    desk = offered.member("ISA", 30, {"kind": "isa_direct", "agent": "DOGWOOD"}, IRS=30)
    desk.member("ELM", 1, IRS=1).default("ELM", default="D2")
    unit = {
        "unit": "EUR",
        "mid": 0,
        "initial_margin": 1,
        "mandatory": ["BIRCH", "CEDAR", "DOGWOOD"],
    }
    for name, default in (("A1", "D1"), ("A2", "D2")):
        desk.open_auction(auction=name, default=default, group="IRS", units=[unit])
    at_stake = {
        member: [desk.ledger.seen_by(member).ticket(name).junior for name in ("A1", "A2")]
        for member in unit["mandatory"]
    }
    assert at_stake == {"BIRCH": [0, m(60)], "CEDAR": [0, m(40)], "DOGWOOD": [m(20), m(50)]}
    desk.bid(auction="A1", member="BIRCH", unit="EUR", price=m(-1)).close_auction(auction="A1")
    assert inbox(desk, "CEDAR").offers[0].junior == 0
    assert desk.ledger.seen_by("BIRCH").ticket("A1").outcome == [
        "BIRCH won unit EUR, and the house pays BIRCH EUR 1,000,000.00 (1m)."
    ]


def test_a_member_is_told_that_its_bid_made_it_junior(desk):
    desk.default().dm_auction({"BIRCH": -10, "CEDAR": -110}, ["BIRCH", "CEDAR"])
    assert (
        inbox(desk, "CEDAR")
        .auctions[0]
        .outcome[-1]
        .startswith("All of its contribution for IRS is ranked junior")
    )
    assert "junior" not in " ".join(inbox(desk, "BIRCH").auctions[0].outcome)


def test_a_replenishment_that_closes_the_period_itself_has_its_whole_notice(desk):
    desk.default().lose(IRS=100).finalise(**D1).on("2025-03-31").replenish(member="BIRCH")
    assert [(n.kind, n.amount) for n in notices(desk, "BIRCH")][-1] == ("replenishment", m(18))


def test_an_agent_gets_the_notices_of_its_isa_direct_member(desk):
    desk.member("ISA", 30, {"kind": "isa_direct", "agent": "BIRCH"}, IRS=30).default().lose(IRS=114)
    # 50m are shared 60:40:20:30.
    assert {n.member: n.amount for n in notices(desk, "BIRCH")} == ms(BIRCH=20, ISA=10)
    assert [n.member for n in notices(desk, "ISA")] == ["ISA"]


def test_an_objection_is_on_the_desk_until_it_is_answered_and_blocks_no_correction(desk, cli):
    desk.default().determine_loss(**D1, losses=ms(IRS=100)).realise(**D1, id="r")
    [notice] = notices(desk, "BIRCH")
    line = {"notice": notice.reference, "line": 1}
    objection = {**D1, "member": "BIRCH", **line, "reason": "Our share is too high."}
    for wrong, says in (
        ({"line": 2}, "has no line 2"),
        ({"member": "CEDAR"}, "no notice to CEDAR"),
        ({"default": "D2"}, "a notice in default D1"),
    ):
        with refused(says):
            desk.raise_objection(**objection | wrong)
    with refused("no objection"):
        desk.answer_objection(**line, answer="No.")
    desk.raise_objection(**objection)
    with refused("still awaits"):
        desk.raise_objection(**objection)
    assert [(o.member, o.reason) for o in desk.ledger.desk("D1").objections] == [
        ("BIRCH", "Our share is too high.")
    ]
    assert list(must(desk, "objection")) == ["CCP"]
    assert "Our share" not in desk.ledger.seen_by("CEDAR").story("D1").model_dump_json()

    desk.reverse(entry_id="r", reason="BIRCH is right").answer_objection(**line, answer="Upheld.")
    assert (desk.ledger.desk("D1").objections, must(desk, "objection")) == ([], {})
    [after] = notices(desk, "BIRCH")
    assert (after.amount, after.taken_back) == (notice.amount, True)
    assert [one.answer for one in after.lines[0].objections] == ["Upheld."]
    assert notice.reference in cli.ok("notices", "BIRCH")
    assert "BIRCH objected to line 1" in cli.ok("story", "D1")
    assert desk.ledger.verify().fault is None
