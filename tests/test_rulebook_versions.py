import pytest
from support import Desk, m, ms, refused

from tailrace import Ledger


@pytest.fixture
def desk(ledger):
    return Desk(ledger, "2016-01-04").fund()


@pytest.mark.parametrize(
    ("at", "named", "version"),
    [
        ("2016-06-15T00:00", "2016", "2016"),
        ("2021-08-16T23:59", "2016", "2016"),
        ("2021-08-16T23:59", "2022", "2022"),
        ("2021-08-17T00:00", None, "2022"),
        ("2023-02-11T23:59", None, "2022"),
        ("2023-02-11T23:59", "2022", "2022"),
        ("2023-02-12T00:00", None, "2023"),
        ("2024-06-30T23:59", None, "2023"),
        ("2024-06-30T22:00Z", None, "2024"),
    ],
)
def test_the_terminations_date_picks_the_version(desk, at, named, version):
    assert desk.default(at=at, rulebook=named).ledger.waterfall("D1").rulebook == version


@pytest.mark.parametrize(
    ("at", "named", "reason"),
    [
        ("2016-06-14T23:59", "2016", "no known rulebook"),
        ("2021-08-16T23:59", None, "must name its rulebook, 2016 or 2022"),
        ("2021-08-17T00:00", "2016", "not in force on 2021-08-17, but 2022"),
        ("2023-02-12T00:00", "2022", "not in force on 2023-02-12, but 2023"),
        ("2024-06-30T23:59", "2024", "not in force"),
    ],
)
def test_a_version_that_was_not_in_force_is_refused(desk, at, named, reason):
    with refused(reason):
        desk.default(at=at, rulebook=named)


def test_2022_has_no_ssitg_and_renumbers_what_follows(desk):
    desk.on("2022-03-01").default(rulebook="2022").lose(IRS=184 + 12)
    assert desk.lines(paragraphs=range(10, 17)) == {
        (10, "IRS", "BIRCH"): m(4),
        (10, "IRS", "CEDAR"): m(2),
        (10, "IRS", "DOGWOOD"): m(6),
    }
    with refused("has no SSITG"):
        desk.advance_ssitg(default="D1", before_paragraph=5, indicators=["Liquidity"])


@pytest.mark.parametrize(
    ("bid", "bid_class", "junior"),
    [
        (-10, "sufficient", "0"),
        (-11, "medium", "1/4"),
        (-14, "medium", "1"),
        (-14.01, "insufficient", "1"),
    ],
)
def test_bids_had_three_classes_before_july_2024(desk, bid, bid_class, junior):
    desk.on("2024-06-28").default().on("2024-07-02").dm_auction(
        {"BIRCH": -8, "CEDAR": bid}, ["CEDAR"]
    )
    report = desk.ledger.auction("A1")
    assert (report.units["EUR"].classes["CEDAR"], report.ranks["CEDAR"].junior) == (
        bid_class,
        junior,
    )


def test_2016_takes_any_remainder_of_a_non_bidder(desk):
    desk.on("2016-07-04").default(rulebook="2016").dm_auction(
        {"BIRCH": -8, "DOGWOOD": -12}, ["DOGWOOD"]
    )
    # Half junior: 10 of its IRS slice, then half of its EQ slice of 60.
    assert desk.lose(IRS=64 + 40 + 11).lines(paragraphs=range(5, 11)) == {
        (5, "IRS", "DOGWOOD"): m(10),
        (6, "IRS", "DOGWOOD"): m(30),
        (7, "IRS", "BIRCH"): m(6),
        (7, "IRS", "CEDAR"): m(4),
        (7, "IRS", "DOGWOOD"): m(1),
    }


def test_2016_shares_a_spill_over_again_when_a_group_cannot_use_its_part(desk):
    desk.on("2016-07-04").default(groups=["IRS", "EQ"], rulebook="2016").lose(IRS=60, EQ=19.5)
    # The house's 2m would go 5:4, but EQ needs only 0.5.
    assert desk.lines(paragraphs=[4]) == {(4, "IRS", "CCP"): m(1.5), (4, "EQ", "CCP"): m(0.5)}


def test_in_2016_replenishment_does_not_wait_and_every_leaver_is_exempt(desk):
    desk.on("2016-07-04").default(rulebook="2016").lose(IRS=124).end_licence(member="CEDAR")
    desk.on("2016-08-01").close_period()
    assert {party: owed[0] for party, owed in desk.owed("replenishment").items()} == ms(
        BIRCH=30, DOGWOOD=10
    )


def test_an_advanced_ssitg_keeps_its_numbers_and_is_repaid_in_its_place(desk):
    desk.on("2025-03-10").default()
    desk.advance_ssitg(default="D1", before_paragraph=5, indicators=["Capital"]).lose(IRS=55)
    house = {(10, "IRS", "CCP"): m(4), (12, "IRS", "CCP"): m(4), (5, "IRS", "CCP"): m(3)}
    assert desk.lines(paragraphs=range(3, 17)) == house
    desk.recover(default="D1", amount=m(5))
    assert desk.lines(figure="repaid") == {(5, "IRS", "CCP"): m(3), (12, "IRS", "CCP"): m(2)}


def test_compare_gives_each_partys_difference_and_writes_nothing(desk):
    desk.on("2025-03-10").default().lose(IRS=200).recover(default="D1", amount=m(1))
    before = desk.ledger.head()
    report = desk.ledger.compare("D1", "2022")
    # Without the SSITG's 4m, paragraph 11's 40:20:60 bear it.
    assert {party: own.change for party, own in report.parties.items()} == {
        "ALDER": 0,
        "BIRCH": m(4 / 3),
        "CCP": m(-4),
        "CEDAR": m(2 / 3),
        "DOGWOOD": m(2),
    }
    assert not any(own.change for own in desk.ledger.compare("D1", "2024").parties.values())
    with Ledger.open("tailrace.db") as again:
        assert again.head() == before
        assert desk.ledger.waterfall("D1") == again.waterfall("D1")


def test_compare_classes_the_bids_again_and_knows_the_other_basis(desk):
    desk.on("2025-03-10").default().dm_auction({"BIRCH": -8, "CEDAR": -11}, ["CEDAR"]).lose(IRS=70)
    assert desk.ledger.compare("D1", "2023").parties["CEDAR"].after == m(6)
    lines = desk.ledger.compare("D1", basis="relevant_groups").waterfall.lines
    assert [(n.paragraph, n.realised) for n in lines if n.party == "CCP"] == [(5, m(20))]


@pytest.mark.parametrize(("effective", "owes"), [("2016-07-30", False), ("2016-07-31", True)])
def test_in_2016_a_licence_must_end_by_the_day_that_replenishment_is_owed(desk, effective, owes):
    # The twentieth business day is 29 July, so replenishment is owed from the 30th.
    desk.on("2016-07-04").default(rulebook="2016").lose(IRS=124)
    desk.end_licence(member="BIRCH", effective=effective).on("2016-08-01").close_period()
    assert ("BIRCH" in desk.owed("replenishment")) is owes


def test_in_2016_a_close_calls_for_what_is_reckoned_and_leaves_older_calls_alone(blank):
    blank.on("2016-07-04").open_fund(groups=["IRS"], dedicated_amount=0)
    blank.admit_member(member="ALDER").admit_member(member="ASH").member("BIRCH", 100, IRS=100)
    blank.default(rulebook="2016").lose(IRS=20).on("2016-08-01").member("CEDAR", 20, IRS=80)
    blank.default("ASH", default="D2", rulebook="2016").lose("D2", IRS=50)  # BIRCH pays 40.
    blank.pay_contribution(member="CEDAR", amount=m(60)).on("2016-09-01").close_period()
    owed = blank.ledger.status(at=blank.now).obligations
    calls = [(str(one.due), one.amount) for one in owed if one.party == "BIRCH"]
    assert calls == [("2016-07-30", m(20)), ("2016-08-27", m(25))]
