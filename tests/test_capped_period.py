"""The calendar of 3.3.1."""

from datetime import date

import pytest
from support import Desk, m, ms, refused

from tailrace.domain.rules.capped_period import latest_end


def dates(ledger):
    period = ledger.period()
    return str(period.start), str(period.end)


@pytest.mark.parametrize(
    ("at", "start", "end"),
    [
        ("2025-03-10T12:00", "2025-03-10", "2025-04-04"),
        # Good Friday, Easter Monday and 1 May are closed.
        ("2025-04-14T12:00", "2025-04-14", "2025-05-14"),
        # 24 and 31 December count. 25 and 26 December and 1 January do not.
        ("2025-12-15T12:00", "2025-12-15", "2026-01-14"),
        ("2025-03-08T12:00", "2025-03-08", "2025-04-04"),
        ("2025-03-10T22:59:59Z", "2025-03-10", "2025-04-04"),
        ("2025-03-10T23:00:00Z", "2025-03-11", "2025-04-07"),
        ("2025-07-07T22:00:00Z", "2025-07-08", "2025-08-04"),
    ],
    ids=[
        "plain",
        "Easter",
        "Christmas",
        "weekend",
        "before midnight",
        "midnight",
        "summer midnight",
    ],
)
def test_the_period_is_twenty_business_days(desk, at, start, end):
    desk.default(at=at)
    assert dates(desk.ledger) == (start, end)


def test_extra_holidays_are_skipped(ledger):
    Desk(ledger).fund(holidays=["2025-03-12"]).extend_fund(holidays=["2025-03-13"]).on(
        "2025-03-10"
    ).default()
    assert dates(ledger) == ("2025-03-10", "2025-04-08")


@pytest.mark.parametrize(
    ("start", "last"),
    [
        ("2025-03-10", "2025-06-09"),
        ("2025-03-01", "2025-05-31"),
        ("2025-03-31", "2025-06-30"),
        ("2025-11-28", "2026-02-27"),
        ("2025-11-30", "2026-02-28"),
        ("2023-11-29", "2024-02-28"),
        ("2023-11-30", "2024-02-29"),
    ],
)
def test_the_three_month_limit_at_month_ends(start, last):
    assert str(latest_end(date.fromisoformat(start), 3)) == last


def test_further_defaults_extend_it_up_to_three_months(desk):
    desk.member("ELM", 1, IRS=1)
    for number, (member, day, end) in enumerate(
        [
            ("ALDER", "2025-07-01", "2025-07-28"),
            ("BIRCH", "2025-07-28", "2025-08-22"),
            ("CEDAR", "2025-08-22", "2025-09-18"),
            ("DOGWOOD", "2025-09-18", "2025-09-30"),
        ]
    ):
        desk.on(day).default(member, default=f"D{number}")
        assert dates(desk.ledger) == ("2025-07-01", end)
    desk.on("2025-10-01").default("ELM", default="D9")
    assert dates(desk.ledger) == ("2025-10-01", "2025-10-28")


@pytest.mark.parametrize(("loss", "end"), [(64, "2025-03-12"), (65, "2025-04-04")])
def test_it_ends_at_finalisation_only_if_no_survivor_paid(desk, loss, end):
    desk.on("2025-03-10").default().lose(IRS=loss).on("2025-03-12").finalise(default="D1")
    assert dates(desk.ledger) == ("2025-03-10", end)


def test_after_an_early_end_a_default_on_the_same_day_starts_a_new_period(desk):
    desk.on("2025-03-10").default().lose(IRS=0).finalise(default="D1").default(
        "BIRCH", default="D2"
    )
    assert [p.defaults for p in desk.ledger.period().periods] == [["D1"], ["D2"]]


def test_a_default_is_not_finalised_before_its_loss_is_determined_even_as_zero(desk):
    with refused("no loss is determined.*`determine_loss` first"):
        desk.default().finalise(default="D1")
    assert desk.holds("ALDER") == (m(44), 0)
    desk.determine_loss(default="D1", losses={}).finalise(default="D1")
    assert desk.ledger.waterfall("D1").surplus == m(44)


def test_it_closes_only_when_ended_and_finalised(desk):
    with refused("no capped period"):
        desk.close_period()
    desk.on("2025-03-10").default().lose(IRS=100)
    with refused("can be closed from 2025-04-05"):
        desk.on("2025-04-04").close_period()
    with refused("D1 .* is not finalised"):
        desk.on("2025-04-05").close_period()
    assert desk.finalise(default="D1").close_period().ledger.period().periods[0].phase == "closed"


def test_an_early_end_waits_for_the_last_default_to_be_settled(desk):
    desk.on("2025-03-10").default().default("BIRCH", default="D2").lose(IRS=0).lose("D2", IRS=0)
    desk.on("2025-03-12").finalise(default="D2")
    assert dates(desk.ledger) == ("2025-03-10", "2025-04-04")
    desk.on("2025-03-14").finalise(default="D1")
    assert dates(desk.ledger) == ("2025-03-10", "2025-03-14")


@pytest.mark.parametrize(
    ("requirement", "contribution"), [(120, 40), (100, 40), (60, 40), (40, 40), (30, 30)]
)
def test_what_is_left_of_a_pot_is_excess_only_above_the_requirement(
    blank, requirement, contribution
):
    blank.after("replenishment-waits-for-operator")  # A settled default drew 60 of BIRCH's 100.
    blank.set_requirement(member="BIRCH", requirement=ms(IRS=requirement))
    assert blank.holds("BIRCH") == (m(contribution), m(40 - contribution))


def test_a_top_up_within_the_period_is_excess_and_bears_no_higher_loss(blank):
    blank.after("replenishment-waits-for-operator", leave_out=1)
    assert blank.pay_contribution(member="BIRCH", amount=m(25)).holds("BIRCH") == (m(40), m(25))
    assert (blank.lose(IRS=500).charged()["BIRCH"], blank.holds("BIRCH")) == (100, (0, m(25)))


@pytest.mark.parametrize("realised", [False, True])
def test_a_lower_requirement_frees_nothing_that_an_unsettled_default_has_fixed(blank, realised):
    blank.after("replenishment-waits-for-operator", leave_out=1 if realised else 2)
    blank.set_requirement(member="BIRCH", requirement=ms(IRS=30))
    with refused("excess of BIRCH, EUR 0.00"):
        blank.release_excess(member="BIRCH", amount=1)
    assert blank.realise(default="D1").finalise(default="D1").holds("BIRCH") == (m(30), m(40 - 30))


@pytest.mark.parametrize("realised", [False, True])
def test_excess_is_the_same_before_and_after_a_realisation(blank, realised):
    blank.after("replenishment-waits-for-operator", leave_out=1 if realised else 2)
    # Once the 60 is drawn, it holds 40 + 25, against a bound of 110 − 60.
    blank.set_requirement(member="BIRCH", requirement=ms(IRS=110))
    assert blank.pay_contribution(member="BIRCH", amount=m(25)).holds("BIRCH")[1] == m(65 - 50)
