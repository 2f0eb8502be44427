"""Who is obliged, ranked and fined, when steps come in an unusual order. Amounts are EUR m."""

import pytest
from support import m, ms, refused

UNIT = {"unit": "EUR", "mid": 0, "initial_margin": 1}


def test_an_empty_second_offer_relieves_no_one_that_declined(blank):
    blank.after("residual-relief-without-units")
    assert blank.lines(paragraphs=range(7, 17)) == {(7, "IRS", "ELM"): m(90)}


def test_the_houses_own_offer_waits_for_the_answers_or_for_a_business_day(blank):
    with refused("open until 2025-03-12 12:00.*CEDAR, ELM"):
        blank.after("second-offer-erases-first").offer_residual(auction="H1", price=0)
    blank.accept_residual(auction="H1", member="CEDAR", at="2025-03-12T11:00")
    with refused("answer of ELM"):
        blank.offer_residual(auction="H1", price=0, at="2025-03-12T11:59")
    blank.offer_residual(auction="H1", price=0, at="2025-03-12T12:00")
    assert blank.ledger.auction("H1").residual.offered == {"CEDAR": 2, "ELM": 2}


def test_the_first_offer_stays_open_until_it_is_replaced(blank):
    blank.after("second-offer-erases-first").on("2025-03-20")
    assert blank.accept_residual(auction="H1", member="ELM").ledger.auction(
        "H1"
    ).residual.relieved == ["ELM"]


def test_neither_a_leaver_nor_a_trade_after_the_termination_obliges(blank):
    report = blank.after("mandatory-bidders").ledger.auction("A1")
    assert (report.units["EUR"].mandatory, report.penalties) == (["BIRCH"], {})
    assert "after the termination" in report.units["EUR"].reasons["ELM"]
    assert blank.charged() == {"ALDER": 10, "CCP": 10, "BIRCH": 30, "CEDAR": 30, "ELM": 30}


def test_a_later_trade_does_not_hide_an_earlier_one(blank):
    blank.after("mandatory-bidders").record_trading(member="ELM", group="IRS", on="2025-03-07")
    blank.record_trading(member="BIRCH", group="IRS", on="2025-03-10")
    blank.open_auction(auction="A2", default="D1", group="IRS", units=[UNIT])
    assert blank.ledger.auction("A2").units["EUR"].mandatory == ["BIRCH", "ELM"]


@pytest.mark.parametrize("trades_first", [True, False])
def test_at_the_very_time_of_the_termination_the_order_of_booking_decides(blank, trades_first):
    blank.fund().set_auction_access(member="BIRCH", group="IRS", licences=["EUR"], accounts=["EUR"])
    steps = [
        lambda: blank.record_trading(member="BIRCH", group="IRS", at="2025-03-10"),
        lambda: blank.default(at="2025-03-10"),
    ]
    for step in steps if trades_first else reversed(steps):
        step()
    blank.on("2025-03-11").open_auction(auction="A1", default="D1", group="IRS", units=[UNIT])
    assert blank.ledger.auction("A1").units["EUR"].mandatory == ["BIRCH"] * trades_first


def test_the_worse_of_two_bids_counts(blank):
    blank.after("selected-participant-best-of-two")
    assert blank.lines(paragraphs=range(7, 17)) == {(7, "IRS", "FIR"): m(90)}


def test_contributions_must_name_all_who_must_bid(blank):
    unit = UNIT | {"mandatory": ["BIRCH", "CEDAR"], "contributions": ms(BIRCH=1)}
    with refused("leave out CEDAR"):
        blank.fund().default().open_auction(auction="A1", default="D1", group="IRS", units=[unit])


def test_inviting_one_that_is_no_hedging_participant_gets_a_notice(blank):
    assert "no hedging participant in IRS: CEDAR" in blank.after("invited-non-participant").notices


def test_cancelling_refunds_the_penalty_and_trues_up(blank):
    blank.after("cancel-after-penalty").cancel_auction(auction="A1", reason="Wrong portfolio")
    assert blank.charged() == {"ALDER": 10, "CCP": 10, "BIRCH": 31.67, "CEDAR": 31.67, "ELM": 31.67}
    assert blank.paid_in("CEDAR") == m(-5)
    assert [i.amount for i in blank.ledger.explain("D1").items if i.kind == "refund"] == [m(5)]
    assert blank.restore_own_resources().ledger.balances().dedicated_amount == m(10)


def test_a_refund_leaves_the_layer_at_its_size_also_after_a_restoration(blank):
    blank.after("cancel-after-penalty").restore_own_resources()
    blank.cancel_auction(auction="A1", reason="Wrong portfolio")
    assert (blank.charged()["CCP"], blank.ledger.balances().dedicated_amount) == (10, m(10))


def test_a_size_that_was_published_after_the_penalty_stands(blank):
    blank.after("cancel-after-penalty", leave_out=2).set_own_resources(dedicated_amount=m(30))
    blank.default("ELM", default="D2").lose("D2", IRS=110)
    assert blank.cancel_auction(auction="A1", reason="Wrong portfolio").paid_in("CCP") == m(5)
    assert blank.lose("D2", IRS=150).charged("D2")["CCP"] == 30
    assert blank.lose("D2", IRS=100).lose(IRS=100).charged()["CCP"] == 10


def test_a_refund_trues_up_another_default_that_used_the_penalty(blank):
    blank.after("cancel-after-penalty", leave_out=2).default("ELM", default="D2").lose(
        "D2", IRS=135
    )
    blank.cancel_auction(auction="A1", reason="Wrong portfolio")
    assert blank.charged("D2") == {"ELM": 100, "CCP": 10, "BIRCH": 12.5, "CEDAR": 12.5}


def test_no_auction_is_cancelled_under_an_ended_round_that_rests_on_its_ranks(blank):
    with refused("round 1 of default D1 has ended, and rests on the ranks"):
        blank.after("cancel-after-ended-round").cancel_auction(auction="A1", reason="Too late")


@pytest.mark.parametrize(("loss", "rests"), [(20, False), (20.01, True)])
def test_nor_under_one_that_used_its_penalty(blank, loss, rests):
    blank.after("cancel-after-penalty", leave_out=2).lose(IRS=loss).default("ELM", default="D2")
    if rests:
        with refused("rests on the penalties"):
            blank.cancel_auction(auction="A1", reason="Too late")
    else:
        assert blank.cancel_auction(auction="A1", reason="In time").paid_in("CEDAR") == m(-5)


def test_an_ended_rounds_explanation_never_changes(blank):
    def explained():
        return [i for i in blank.ledger.explain("D1").items if i.kind == "realisation"]

    blank.fund().default().dm_auction({"BIRCH": -9}, ["BIRCH"], name="A0")
    blank.open_auction(
        auction="A2", default="D1", group="IRS", units=[UNIT | {"mandatory": ["CEDAR"]}]
    )
    blank.dm_auction({"BIRCH": -9}, ["CEDAR"])
    blank.pay_contribution(member="CEDAR", amount=1, at="2025-03-04", id="later")
    blank.lose(IRS=124).on("2025-03-05").recover(default="D1", amount=1)
    then = explained()
    later = blank.ledger.log(command="pay_contribution", limit=1).entries[0].position
    assert not any(later in item.positions for item in then)
    blank.close_auction(auction="A2").cancel_auction(auction="A0", reason="It changed no rank")
    blank.lose(IRS=124).dm_auction({}, ["DOGWOOD"], name="A3")
    assert explained() == then


def test_without_a_loss_a_trade_against_advice_is_told_to_determine_it(blank):
    with refused("Determine the loss and the margin first"):
        trade(blank.after("trade-test-ignores-margin"), -50)
    blank.determine_loss(default="D1", losses={}, margin=ms(IRS=30))
    assert len(trade(blank, -50).ledger.waterfall("D1").trades) == 1


def test_restating_the_loss_does_not_hide_the_trades_since(blank):
    loss = {"default": "D1", "losses": ms(IRS=10), "margin": ms(IRS=60)}
    trade(blank.after("trade-test-ignores-margin").determine_loss(**loss, id="loss"), -50)
    blank.restate(entry_id="loss", reason="Same", replacement={"command": "determine_loss", **loss})
    with refused("reaches survivors"):
        trade(blank, -40)


def trade(desk, price):
    terms = {"default": "D1", "group": "IRS", "description": "Swaps", "terms_fixed": True}
    return desk.record_independent_trade(price=m(price), **terms)


def test_an_established_committee_can_replace_an_institution(blank):
    blank.after("trade-test-ignores-margin").select_committee_institution(
        committee="C1", member="BIRCH"
    )
    assert blank.ledger.committees().committees["C1"].institutions == ["BIRCH"]
    assert blank.owed("duty")["BIRCH"][1] == "2025-04-10"


def test_a_refunded_penalty_leaves_a_layer_that_held_nothing_else_empty(blank):
    blank.after("cancel-after-penalty", leave_out=2).lose(IRS=20).default("ELM", default="D2")
    # D1 took the house's 10, so only the penalty of 5 is left. Without it, two share 135 - 100.
    assert blank.lose("D2", IRS=135).charged("D2")["CCP"] == 5
    blank.cancel_auction(auction="A1", reason="Wrong portfolio")
    assert blank.charged("D2") == {"ELM": 100, "BIRCH": 17.5, "CEDAR": 17.5}


def test_a_second_round_that_has_ended_keeps_its_auction_too(blank):
    blank.fund().default().lose(IRS=70).recover(default="D1", amount=m(1))
    blank.dm_auction({"BIRCH": -9}, ["CEDAR"]).lose(IRS=90).recover(default="D1", amount=m(1))
    with refused("round 2 of default D1 has ended, and rests on the ranks"):
        blank.cancel_auction(auction="A1", reason="Too late")


def test_one_without_a_slice_of_the_group_pays_no_penalty(blank):
    blank.open_fund(groups=["IRS", "EQ"], dedicated_amount=0).member("ALDER", 1, IRS=1)
    blank.member("BIRCH", 1, EQ=1).default().member("NEW", 1, IRS=1)
    assert blank.dm_auction({}, ["BIRCH", "NEW"]).ledger.auction("A1").penalties == {}


def test_if_nothing_was_paid_in_a_penalty_goes_by_requirements(blank):
    blank.open_fund(groups=["IRS"], dedicated_amount=0)
    for member, required in [("ALDER", 96), ("BIRCH", 4)]:
        blank.admit_member(member=member)
        blank.set_requirement(member=member, requirement=ms(IRS=required))
    blank.default().dm_auction({}, ["BIRCH"])
    assert blank.ledger.auction("A1").penalties == ms(BIRCH=2)  # 4% of 50.


@pytest.mark.parametrize(("ends", "mandatory"), [("2025-03-11", []), ("2025-03-12", ["BIRCH"])])
def test_a_licence_that_ends_on_the_day_of_the_auction_obliges_no_more(blank, ends, mandatory):
    blank.fund().set_auction_access(member="BIRCH", group="IRS", licences=["EUR"], accounts=["EUR"])
    blank.record_trading(member="BIRCH", group="IRS").end_licence(member="BIRCH", effective=ends)
    blank.on("2025-03-11").default()
    blank.open_auction(auction="A1", default="D1", group="IRS", units=[UNIT])
    assert blank.ledger.auction("A1").units["EUR"].mandatory == mandatory


def test_the_house_can_replace_its_own_offer_at_once(blank):
    blank.after("second-offer-erases-first").on("2025-03-13").offer_residual(auction="H1", price=0)
    blank.offer_residual(auction="H1", price=m(-1))
    assert blank.ledger.auction("H1").residual.price == m(-1)


def test_cancelling_an_auction_with_no_penalty_leaves_the_whole_layer_to_be_taken(blank):
    blank.fund().default().dm_auction({"BIRCH": -9}, ["BIRCH"]).lose(IRS=50)
    blank.determine_loss(default="D1", losses=ms(IRS=64))  # ALDER's 44 and the house's 20.
    blank.cancel_auction(auction="A1", reason="Wrong portfolio")
    assert blank.ledger.balances().dedicated_amount == 0
