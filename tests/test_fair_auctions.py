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


def test_after_a_restoration_a_refund_leaves_the_layer_overfull_until_settlement(blank):
    blank.after("cancel-after-penalty").restore_own_resources()  # To 10 and the penalty's 5.
    blank.cancel_auction(auction="A1", reason="Wrong portfolio")
    # The layer refunds 5, and the default takes 5 less of it.
    assert (blank.charged()["CCP"], blank.ledger.balances().dedicated_amount) == (10, m(15))
    [held] = blank.ledger.status().held
    assert (held.party, held.amount, held.held_by) == ("CCP", m(15 - 10), "D1")
    assert blank.finalise(default="D1").paid_in("CCP") == m(-5)
    assert blank.ledger.balances().dedicated_amount == m(10)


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


@pytest.fixture
def ranked(blank):
    """CEDAR has not bid, and so bears all of the 90 that ALDER and the house leave."""
    blank.after("cancel-after-penalty", leave_out=3).lose(IRS=10 + 10 + 90)
    assert blank.lines(paragraphs=range(7, 17)) == {(7, "IRS", "CEDAR"): m(90)}
    return blank


def test_neither_a_recovery_nor_a_later_termination_keeps_an_auction_from_being_cancelled(ranked):
    ranked.recover(default="D1", amount=m(30)).default("ELM", default="D2")
    ranked.cancel_auction(auction="A1", reason="Wrong portfolio")
    assert ranked.charged(figure="net") == {"ALDER": 10, "CCP": 10} | dict.fromkeys(
        ["BIRCH", "CEDAR", "ELM"], (90 - 30) / 3
    )


def test_no_auction_is_cancelled_once_a_settled_default_rests_on_its_ranks(ranked):
    with refused("default D1 is settled, and rests on the ranks of auction A1"):
        ranked.finalise(default="D1").cancel_auction(auction="A1", reason="Too late")


@pytest.mark.parametrize(("loss", "rests"), [(20, False), (20.01, True)])
def test_nor_once_one_has_used_its_penalty(blank, loss, rests):
    # ALDER's 10 and the house's own 10 cover 20.
    blank.after("cancel-after-penalty", leave_out=2).lose(IRS=loss).finalise(default="D1")
    if rests:
        with refused("rests on the penalties"):
            blank.cancel_auction(auction="A1", reason="Too late")
    else:
        assert blank.cancel_auction(auction="A1", reason="In time").paid_in("CEDAR") == m(-5)


def test_a_settled_defaults_explanation_never_changes(blank):
    def explained():
        return [i for i in blank.ledger.explain("D1").items if i.kind == "realisation"]

    blank.fund().default().dm_auction({"BIRCH": -9}, ["BIRCH"], name="A0")
    blank.dm_auction({"BIRCH": -9}, ["CEDAR"]).lose(IRS=124).finalise(default="D1")
    then = explained()
    blank.pay_contribution(member="CEDAR", amount=1).pay_penalty(member="CEDAR")
    blank.cancel_auction(auction="A0", reason="It changed no rank").recover(default="D1", amount=1)
    blank.determine_loss(default="D1", losses=ms(IRS=130)).default("DOGWOOD", default="D2")
    assert explained() == then != []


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


def test_cancelling_an_auction_that_overcharged_no_one_does_not_realise_a_higher_loss(blank):
    blank.fund().default().dm_auction({"BIRCH": -9}, ["BIRCH"]).lose(IRS=44 + 6)
    blank.determine_loss(default="D1", losses=ms(IRS=44 + 20))
    blank.cancel_auction(auction="A1", reason="Wrong portfolio")
    assert blank.charged() == {"ALDER": 44, "CCP": 6}
    assert blank.realise(default="D1").charged() == {"ALDER": 44, "CCP": 20}


@pytest.mark.parametrize(
    ("first", "penalties"),
    [("determined", ms(CEDAR=2)), ("realised", ms(CEDAR=2)), ("settled", {})],
)
def test_a_penalty_share_leaves_out_only_what_settled_defaults_have_taken(blank, first, penalties):
    blank.open_fund(groups=["IRS"], dedicated_amount=0).admit_member(member="ALDER")
    blank.member("BIRCH", 76, IRS=76).member("CEDAR", 4, IRS=4).member("ELM", 20, IRS=20)
    # As a non-bidder CEDAR loses all of its 4, which was 4% of the slices: 2 of 50.
    blank.default().dm_auction({"BIRCH": -9}, ["CEDAR"])
    blank.determine_loss(default="D1", losses=ms(IRS=4))
    if first != "determined":
        blank.realise(default="D1")
    if first == "settled":
        blank.finalise(default="D1")
    blank.default("ELM", default="D2")
    if first == "realised":
        blank.finalise(default="D1")  # Too late, since the termination fixes the shares.
    blank.dm_auction({"BIRCH": -9}, ["CEDAR"], "A2", "D2")
    assert blank.ledger.auction("A2").penalties == penalties


def test_a_default_that_is_finalised_but_not_settled_still_lets_its_auction_go(blank):
    blank.after("cancel-after-penalty", leave_out=6).default("ELM", default="D2").lose(IRS=10)
    blank.dm_auction({"BIRCH": -9}, ["CEDAR"], default="D2").lose("D2", IRS=100 + 10 + 60)
    assert blank.finalise(default="D2").charged("D2") == {"ELM": 100, "CCP": 10, "CEDAR": 60}
    blank.cancel_auction(auction="A1", reason="Wrong portfolio")
    assert blank.charged("D2") == {"ELM": 100, "CCP": 10, "BIRCH": 30, "CEDAR": 30}
