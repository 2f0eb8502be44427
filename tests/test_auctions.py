"""4.2 and 4.3 on the small fund. IRS slices: ALDER 30, BIRCH 60, CEDAR 40, DOGWOOD 20."""

from datetime import timedelta
from decimal import Decimal
from tempfile import TemporaryDirectory

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import CENT, Desk, m, ms, refused

from tailrace import Ledger
from tailrace.domain.rules.parts import ranked_parts
from tailrace.domain.rules.rulebook import RULEBOOKS
from tailrace.domain.values.ranks import Rank

ALL = ["BIRCH", "CEDAR", "DOGWOOD"]


@pytest.fixture
def desk(desk):
    return desk.default()


def unit(name="EUR", mandatory=ALL, **terms):
    return {"unit": name, "mid": m(-10), "initial_margin": m(4), "mandatory": mandatory, **terms}


def hedge(desk, bids, units=4, minimum=4, invited=ALL, name="H1"):
    """Each bid is (units, price of the hedge in millions, spread in millions)."""
    desk.open_hedging_auction(
        auction=name, default="D1", group="IRS", units=units, minimum_units=minimum,
        max_spread=m(1), hedge="b", invited=invited,
    )  # fmt: skip
    for member, (count, price, spread) in bids.items():
        prices = {"price_a": m(-price - spread), "price_b": m(price)}
        desk.bid_hedge(auction=name, member=member, units=count, **prices)
    return desk.close_auction(auction=name).ledger.auction(name)


def ranks(desk, name="H1"):
    return {k: (r.junior, r.standard, r.senior) for k, r in desk.ledger.auction(name).ranks.items()}


@pytest.mark.parametrize(
    ("winning", "margin", "threshold"),
    [(-8, 4, -14), (-8, 1, -13), (50, 4, -14), (-12, 4, -16)],
    ids=["from mid", "the EUR 3m floor", "a winner far above mid", "a winner below mid"],
)
def test_a_bid_exactly_at_the_threshold_is_sufficient(desk, winning, margin, threshold):
    bids = {"BIRCH": winning, "CEDAR": threshold, "DOGWOOD": threshold - CENT / 10**6}
    result = desk.dm_auction(bids, ALL, margin=margin).ledger.auction("A1").units["EUR"]
    assert (result.winner, result.threshold) == ("BIRCH", m(threshold))
    assert list(result.classes.values()) == ["sufficient", "sufficient", "insufficient"]
    assert desk.ledger.auction("A1").penalties == {}


def test_the_earlier_bid_wins_a_tie_and_a_new_bid_takes_its_own_time(desk):
    desk.open_auction(auction="A1", default="D1", group="IRS", units=[unit(), unit("USD")])
    for bid in ["DOGWOOD EUR", "BIRCH EUR", "CEDAR USD", "BIRCH USD", "CEDAR USD"]:
        member, name = bid.split()
        desk.bid(auction="A1", member=member, unit=name, price=m(-9))
    units = desk.close_auction(auction="A1").ledger.auction("A1").units
    assert (units["EUR"].winner, units["USD"].winner) == ("DOGWOOD", "BIRCH")
    assert len(desk.ledger.log(command="bid", member="CEDAR").entries) == 2


def test_a_voluntary_bidder_can_win_and_is_never_classed(desk):
    result = (
        desk.dm_auction({"BIRCH": -9, "CEDAR": -8}, ["BIRCH"]).ledger.auction("A1").units["EUR"]
    )
    assert (result.winner, result.classes) == ("CEDAR", {"BIRCH": "sufficient"})


def test_a_selected_participant_wins_for_itself_and_classes_its_appointer(desk):
    desk.open_auction(auction="A1", default="D1", group="IRS", units=[unit(mandatory=["CEDAR"])])
    desk.select_auction_participant(auction="A1", member="CEDAR", participant="BIRCH")
    desk.bid(auction="A1", member="BIRCH", unit="EUR", price=m(-9)).close_auction(auction="A1")
    result = desk.ledger.auction("A1").units["EUR"]
    assert (result.winner, result.classes) == ("BIRCH", {"CEDAR": "sufficient"})


def test_penalties_add_up_over_units_to_the_cap_and_join_the_dedicated_amount(desk):
    shares = {"BIRCH": 93, "CEDAR": 4, "DOGWOOD": 3}
    units = [unit(name, contributions=shares) for name in ("EUR", "USD", "CHF")]
    desk.open_auction(auction="A1", default="D1", group="IRS", units=units)
    for name in ("EUR", "USD"):
        desk.bid(auction="A1", member="BIRCH", unit=name, price=0)
    report = desk.close_auction(auction="A1").ledger.auction("A1")
    # 3 × 4% × 50m is 6m, and 3 × 3% × 50m is 4.5m.
    assert report.penalties == ms(BIRCH=5, CEDAR=5, DOGWOOD=4.5)
    assert (report.units["CHF"].winner, report.units["CHF"].threshold) == (None, None)
    with refused("more than the EUR 4,500,000.00 due"):
        desk.pay_penalty(member="DOGWOOD", amount=m(5))
    desk.pay_penalty(member="DOGWOOD", amount=m(1)).pay_penalty(member="CEDAR")
    assert desk.ledger.balances().dedicated_amount == m(26)
    assert desk.owed("penalty")["DOGWOOD"] == (m(3.5), "2025-03-04", False)


def test_a_penalty_share_counts_slices_without_excess_or_earlier_defaulters(desk):
    desk.member("ELM", 9, IRS=10).member("FIR", 1, {"kind": "isa_direct", "agent": "BIRCH"}, IRS=1)
    desk.default("CEDAR", default="D2").dm_auction({"BIRCH": -9}, ["ELM"], default="D2")
    # 9 of 60 + 40 + 20 + 9.
    assert desk.ledger.auction("A1").penalties == {"ELM": Decimal("3488372.09")}


def test_hedging_units_go_to_the_highest_valid_prices_as_bid(desk):
    report = hedge(desk, {"BIRCH": (3, 2, 1), "CEDAR": (4, 9, 1.5), "DOGWOOD": (4, 2, 0)})
    assert (report.won, report.residual_units) == ({"BIRCH": 3, "DOGWOOD": 1}, 0)
    assert not report.bids["CEDAR"].valid
    assert ranks(desk) == {
        "BIRCH": ("1/4", "0", "3/4"),
        "CEDAR": ("1", "0", "0"),
        "DOGWOOD": ("0", "3/4", "1/4"),
    }
    assert desk.ledger.waterfall("D1").auctions[0].price == m(8)


def test_a_remedy_cannot_exceed_the_ratio_missed(desk):
    hedge(desk, {"BIRCH": (4, 5, 0), "CEDAR": (3, 1, 0)})
    desk.dm_auction({"CEDAR": -9}, ["CEDAR"])
    assert ranks(desk)["CEDAR"] == ("0", "1", "0")
    assert "remedied 1/4" in desk.ledger.auction("A1").ranks["CEDAR"].reason


def test_winning_one_of_two_mandatory_units_remedies_a_half(desk):
    hedge(desk, {"BIRCH": (4, 5, 0), "CEDAR": (1, 1, 0)})
    desk.dm_auction({"CEDAR": -9}, ["CEDAR"]).dm_auction(
        {"BIRCH": -9, "CEDAR": -10}, ["CEDAR"], "A2"
    )
    assert ranks(desk)["CEDAR"] == ("1/4", "3/4", "0")  # Junior by 3/4 missed − 1/2.


def test_residual_units_are_offered_pro_rata_and_taking_them_relieves(desk):
    report = hedge(desk, {"BIRCH": (4, 5, 0), "CEDAR": (2, 3, 0)}, units=10)
    # 4 are left, and 2 and 4 were missed: 4/3 and 8/3, of which the second is rounded up.
    assert (report.residual.price, report.residual.offered) == (m(5), {"DOGWOOD": 3, "CEDAR": 1})
    with refused("is for 3 unit"):
        desk.accept_residual(auction="H1", member="DOGWOOD", units=2)
    desk.accept_residual(auction="H1", member="DOGWOOD").decline_residual(
        auction="H1", member="CEDAR"
    )
    assert (ranks(desk)["DOGWOOD"], ranks(desk)["CEDAR"]) == (("0", "1", "0"), ("1/2", "0", "1/2"))
    desk.offer_residual(auction="H1", price=m(1)).accept_residual(auction="H1", member="CEDAR")
    assert ranks(desk)["CEDAR"] == ("0", "1/2", "1/2")
    assert desk.ledger.auction("H1").residual_units == 0


def test_one_whom_rounding_left_with_none_is_relieved_once_all_accept(desk):
    assert hedge(desk, {"BIRCH": (4, 5, 0)}, units=5).residual.offered == {"CEDAR": 1, "DOGWOOD": 0}
    desk.accept_residual(auction="H1", member="DOGWOOD")
    assert ranks(desk)["DOGWOOD"] == ("1", "0", "0")
    desk.accept_residual(auction="H1", member="CEDAR")
    assert ranks(desk)["DOGWOOD"] == ranks(desk)["CEDAR"] == ("0", "1", "0")


def test_nothing_is_offered_when_no_unit_sold(desk):
    assert hedge(desk, {}).residual is None
    with refused("no residual units on offer"):
        desk.accept_residual(auction="H1", member="CEDAR")


def test_an_auction_after_a_realisation_is_trued_up_and_a_cancelled_one_ranks_no_one(desk):
    standard = desk.lose(IRS=76).lines()
    desk.dm_auction({"BIRCH": -9, "DOGWOOD": -30}, ["BIRCH", "DOGWOOD"])
    assert desk.ledger.waterfall("D1").realisation_due
    assert desk.realise(default="D1").lines(paragraphs=range(7, 17)) == {
        (7, "IRS", "DOGWOOD"): m(12)
    }
    assert (
        desk.cancel_auction(auction="A1", reason="Wrong book").realise(default="D1").lines()
        == standard
    )


def test_a_deadline_stops_late_bids_and_an_early_close(desk):
    deadline = desk.now + timedelta(minutes=3)
    desk.open_auction(auction="A1", default="D1", group="IRS", units=[unit()], deadline=deadline)
    with refused("runs until"):
        desk.close_auction(auction="A1")
    desk.bid(auction="A1", member="BIRCH", unit="EUR", price=0)  # On the deadline itself.
    with refused("ended at"):
        desk.bid(auction="A1", member="CEDAR", unit="EUR", price=1)
    with refused("A1 is open"):
        desk.lose(IRS=0).finalise(default="D1")
    assert desk.close_auction(auction="A1").ledger.auction("A1").units["EUR"].winner == "BIRCH"


def test_bad_bids_are_refused_with_the_reason(desk):
    desk.open_auction(auction="A1", default="D1", group="IRS", units=[unit()])
    hedge(desk, {}, invited=["BIRCH"], name="H0")
    desk.open_hedging_auction(
        auction="H1", default="D1", group="IRS", units=1, minimum_units=1, max_spread=0,
        hedge="a", invited=["BIRCH"],
    )  # fmt: skip
    position, two_way = desk.position, {"units": 1, "price_a": 0, "price_b": 0}
    for book, fields, reason in [
        (
            desk.bid,
            {"auction": "A1", "member": "YEW", "unit": "EUR", "price": 0},
            "no member 'YEW'",
        ),
        (desk.bid, {"auction": "A1", "member": "ALDER", "unit": "EUR", "price": 0}, "terminated"),
        (desk.bid, {"auction": "A1", "member": "BIRCH", "unit": "USD", "price": 0}, "no unit"),
        (desk.bid, {"auction": "H1", "member": "BIRCH", "unit": "EUR", "price": 0}, "bid_hedge"),
        (desk.bid_hedge, {"auction": "H1", "member": "CEDAR", **two_way}, "not invited"),
        (desk.bid_hedge, {"auction": "H0", "member": "BIRCH", **two_way}, "H0 is closed"),
    ]:
        with refused(reason):
            book(**fields)
    assert desk.ledger.balances().position == position


def test_who_is_mandatory_follows_from_licence_account_and_last_trade(desk):
    with refused("cannot be derived"):
        desk.open_auction(auction="A0", default="D1", group="IRS", units=[unit(mandatory=None)])
    desk.member("ELM", 1, IRS=1).member("FIR", 1, IRS=1)
    for member, licences, accounts, traded in [
        ("BIRCH", ["EUR"], ["EUR"], "2024-12-03"),
        ("CEDAR", ["USD"], ["EUR"], "2025-03-01"),
        ("DOGWOOD", ["EUR"], [], "2025-03-01"),
        ("ELM", ["EUR"], ["EUR"], "2024-12-02"),
    ]:
        desk.set_auction_access(member=member, group="IRS", licences=licences, accounts=accounts)
        desk.record_trading(member=member, group="IRS", on=traded)
    # Trading after the termination neither obliges ELM nor hides BIRCH's earlier trade.
    desk.on("2025-03-05").record_trading(member="ELM", group="IRS").record_trading(
        member="BIRCH", group="IRS"
    )
    desk.open_auction(auction="A1", default="D1", group="IRS", units=[unit(mandatory=None)])
    derived = desk.ledger.auction("A1").units["EUR"]
    assert derived.mandatory == ["BIRCH"]
    assert {member: why.partition(":")[0] for member, why in derived.reasons.items()} == {
        "ALDER": "out", "BIRCH": "in", "CEDAR": "out (i)", "DOGWOOD": "out (ii)",
        "ELM": "out (iii)", "FIR": "out (i)",
    }  # fmt: skip


def test_hedging_participants_are_appointed_by_volume_and_never_during_a_default(desk):
    desk.record_trading(member="BIRCH", group="IRS", own_volume=m(900))
    with refused("process of D1 has begun"):
        desk.appoint_hedging_participants(group="IRS", needed=1)
    desk.lose(IRS=0).finalise(default="D1").on("2025-06-04").member("ELM", 1, IRS=1)
    for member, volume in [("BIRCH", 1), ("CEDAR", 2), ("DOGWOOD", 3), ("CEDAR", 2)]:
        desk.record_trading(member=member, group="IRS", own_volume=m(volume))
    desk.sign_hedging_agreement(member="ELM", group="IRS")
    desk.appoint_hedging_participants(group="IRS", needed=2)
    participants = desk.ledger.committees().hedging_participants
    assert participants == {"IRS": {"CEDAR": "appointed", "ELM": "voluntary"}}


def test_trades_are_shown_beside_the_loss_and_not_added_to_it(desk):
    desk.record_hedging_trade(
        default="D1", group="IRS", description="Swaps", price=m(-2), cost=m(1)
    )
    report = desk.lose(IRS=5).ledger.waterfall("D1")
    assert [(t.kind, t.price, t.cost) for t in report.trades] == [("hedging", m(-2), m(1))]
    assert report.claims == ms(IRS=5)


count = st.integers(0, 9)
any_rank = st.builds(Rank, st.fractions(0, 1), st.just(9), count, count, st.just(9), count)


@given(st.integers(0, 10**12), any_rank)
def test_a_slices_three_parts_always_sum_to_it(amount, rank):
    parts = ranked_parts(RULEBOOKS["2023"], {"G": amount}, {"G": rank})
    assert sum(own["G"] for own in parts.values()) == amount
    for layer, own in parts.items():
        assert abs(own["G"] - amount * getattr(rank, layer)) < 1


@settings(max_examples=15)
@given(
    st.dictionaries(st.sampled_from(ALL[1:]), st.integers(-40, 0)),
    st.dictionaries(
        st.sampled_from(ALL[1:]), st.tuples(st.integers(1, 5), count, st.integers(0, 2))
    ),
)
def test_conduct_in_one_default_never_ranks_a_member_in_another(bids, hedges):
    with TemporaryDirectory() as folder, Ledger.open(f"{folder}/ledger.db") as ledger:
        desk = Desk(ledger).fund().default().dm_auction(bids, ALL)
        hedge(desk, hedges)
        desk.default("BIRCH", default="D2").lose("D2", IRS=150)
        assert desk.lines("D2", paragraphs=range(7, 17)) == {
            (9, "IRS", "CEDAR"): m(20),
            (9, "IRS", "DOGWOOD"): m(10),
        }


def test_a_later_default_does_not_rewrite_the_ranks_of_a_finalised_one(desk):
    desk.dm_auction({"BIRCH": -9}, ["CEDAR"]).lose(IRS=0).finalise(default="D1")
    desk.on("2025-06-02").default("CEDAR", default="D2")
    assert ranks(desk, "A1")["CEDAR"] == ("1", "0", "0")


def test_one_left_with_none_is_relieved_also_if_it_is_the_last_to_accept(desk):
    hedge(desk, {"BIRCH": (4, 5, 0)}, units=5)  # The one unit left is offered to CEDAR.
    for member in ("CEDAR", "DOGWOOD"):
        desk.accept_residual(auction="H1", member=member)
    assert ranks(desk)["DOGWOOD"] == ("0", "1", "0")


def test_cancelling_a_hedging_auction_trues_up_at_once(desk):
    hedge(desk, {"BIRCH": (4, 5, 0), "CEDAR": (4, 1, 0)})
    # ALDER's 44 and the house's 20 leave 12: first for the non-bidder, then shared 60:40:20.
    assert desk.lose(IRS=76).lines(paragraphs=range(7, 17)) == {(7, "IRS", "DOGWOOD"): m(12)}
    assert desk.cancel_auction(auction="H1", reason="Wrong book").lines(
        paragraphs=range(7, 17)
    ) == {
        (9, "IRS", "BIRCH"): m(6),
        (9, "IRS", "CEDAR"): m(4),
        (9, "IRS", "DOGWOOD"): m(2),
    }
