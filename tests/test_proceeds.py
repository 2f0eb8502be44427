"""What a defaulter's securities fetched (3.2.1 (1), (2)). Amounts are EUR m.

ALDER holds a BUND of 40. Behind it stand the house's 10 and BIRCH's 100.
"""

import pytest
from support import CENT, m, ms


@pytest.fixture
def desk(blank):
    return blank.after("defaulters-securities", leave_out=2)


def fetch(desk, **millions):
    desk.revalue_securities(member="ALDER", realised=ms(**millions))
    return desk.ledger.waterfall("D1")


def test_one_figure_stands_for_a_security_that_was_sold_in_two_parts(desk):
    report = fetch(desk.lose(IRS=10).lose(IRS=110), BUND=20)
    assert (report.claims, report.uncovered) == (ms(IRS=110), ms(IRS=0))
    assert desk.charged() == {"ALDER": 20, "CCP": 10, "BIRCH": 110 - 20 - 10}


def test_the_falls_of_several_securities_add_up(desk):
    desk.deliver_securities(member="ALDER", securities=ms(OAT=20)).lose(IRS=110)
    fetch(desk, BUND=35, OAT=18)
    assert desk.charged() == {"ALDER": 35 + 18, "CCP": 10, "BIRCH": 40 + 5 + 2}
    assert fetch(desk.finalise(default="D1"), BUND=32, OAT=17).uncovered == ms(IRS=3 + 1)


def test_a_security_that_was_written_off_can_still_fetch_something(desk):
    fetch(desk.lose(IRS=110), BUND=0)
    fetch(desk, BUND=20)
    assert desk.lines(paragraphs=(1, 9)) == {(1, "IRS", "ALDER"): m(20), (9, "IRS", "BIRCH"): m(80)}


def test_a_fall_that_the_pot_can_no_longer_bear_is_loss(desk):
    desk.lose(IRS=40).lose(IRS=0)  # The BUND is sold, and its 40 comes back as cash.
    desk.adjust_contribution(member="ALDER", amount=m(-36), corrects=2, note="Never came")
    assert (fetch(desk, BUND=30).claims, desk.holds("ALDER")) == (ms(IRS=10 - 4), (0, 0))


def test_a_fall_before_settlement_lowers_each_of_the_defaulters_slices(blank):
    blank.fund().substitute_collateral(member="ALDER", cash_out=m(44), securities_in=ms(BUND=44))
    blank.default(groups=["IRS", "EQ"]).lose(IRS=40, EQ=50)
    assert fetch(blank, BUND=36).uncovered == ms(IRS=0, EQ=0)
    assert blank.lines(paragraphs=[1]) == {(1, "IRS", "ALDER"): m(27), (1, "EQ", "ALDER"): m(9)}


def test_a_fall_after_settlement_goes_to_the_groups_that_the_defaulters_money_covered(blank):
    blank.fund().substitute_collateral(member="ALDER", cash_out=m(44), securities_in=ms(BUND=44))
    blank.default(groups=["IRS", "EQ"]).lose(IRS=40, EQ=50).finalise(default="D1")
    # ALDER covered 33 and 11, so a fall of 8 is 6 and 2.
    assert fetch(blank, BUND=36).uncovered == ms(IRS=6, EQ=2)


def test_falls_after_finalisation_count_once_each(desk):
    fetch(desk.lose(IRS=110).finalise(default="D1"), BUND=35)
    assert fetch(desk, BUND=32).uncovered == ms(IRS=5 + 3)


def test_before_settlement_only_the_last_figure_counts(desk):
    fetch(desk.lose(IRS=110), BUND=35)
    report = fetch(desk, BUND=38)
    assert (report.claims, report.recovered, report.uncovered) == (ms(IRS=110), 0, ms(IRS=0))
    assert desk.charged() == {"ALDER": 38, "CCP": 10, "BIRCH": 110 - 38 - 10}


def test_a_figure_that_changes_nothing_does_not_realise_a_higher_loss(desk):
    desk.lose(IRS=110).determine_loss(default="D1", losses=ms(IRS=120))
    assert fetch(desk, BUND=40).uncovered == ms(IRS=10)


def test_a_rise_of_one_cent_counts_at_every_stage(desk):
    desk.lose(IRS=110).revalue_securities(member="ALDER", realised={"BUND": m(40) + CENT})
    assert desk.lines()[9, "IRS", "BIRCH"] == m(60) - CENT
    desk.finalise(default="D1").revalue_securities(
        member="ALDER", realised={"BUND": m(40) + 2 * CENT}
    )
    assert desk.lines(figure="repaid") == {(9, "IRS", "BIRCH"): CENT}
    fetch(desk, BUND=40)  # This fall of two cents is uncovered, and the next rise undoes one.
    desk.revalue_securities(member="ALDER", realised={"BUND": m(40) + CENT})
    assert desk.ledger.waterfall("D1").uncovered == {"IRS": CENT}
