"""The house's duties to its supervisors, and the day on which a demand arrives."""

import pytest
from support import DEMO, m, ms, refused

SENT = {"evidence": "Sent"}


def due(desk, begins="", at=None):
    found = desk.ledger.status(at=at or desk.now).obligations
    return {
        o.reference: o.due and str(o.due)
        for o in found
        if o.kind == "duty" and o.reference.startswith(begins)
    }


def only(desk, begins):
    [name] = due(desk, begins)
    return name


def late(desk):
    return [one.text for one in desk.ledger.story("D1").exceptions if one.kind == "late_duty"]


def test_the_authority_is_informed_before_the_termination(desk):
    desk.record_termination_event(member="ALDER", ground="Margin call not met")
    assert due(desk) == {"inform-authority-ALDER-2025-03-03-101500": None}
    desk.on("2025-03-05").default()
    assert due(desk) == dict.fromkeys(
        ["inform-authority-ALDER-2025-03-03-101500", "notify-cftc-D1", "publish-notice-D1"],
        "2025-03-05",
    )
    assert (
        "had to notify the CFTC of default D1 by 5 March in New York"
        in desk.ledger.story("D1").steps[-1].duties
    )
    desk.discharge_duty(duty=only(desk, "inform"), **SENT).discharge_duty(
        duty="notify-cftc-D1", **SENT
    )
    assert [text.partition("(EMIR")[2] for text in late(desk)] == [
        " Article 48 (3)), and did after the termination, on 5 March."
    ]
    assert "publish a notice of default D1" in desk.ledger.report("D1")


def test_a_duty_that_was_met_in_time_can_be_recorded_after_later_decisions(desk):
    desk.record_termination_event(member="ALDER", ground="Margin call not met")
    desk.on("2025-03-05").default().lose(IRS=44 + 1).on("2025-03-07")
    for done_at, says in (("2025-03-04", "only arose at"), ("2025-03-08", "after the entry's own")):
        with refused(says):
            desk.discharge_duty(duty="notify-cftc-D1", done_at=done_at, **SENT)
    desk.discharge_duty(duty=only(desk, "notify-d"), done_at="2025-03-05T23:00", **SENT)
    desk.discharge_duty(duty=only(desk, "inform"), done_at="2025-03-04T08:00", **SENT)
    assert (late(desk), list(due(desk, "restore").values())) == ([], ["2025-04-05"])
    assert desk.ledger.story("D1").steps[-1].text.startswith("At 08:00 on 4 March, had met")


def test_a_termination_without_an_event_raises_that_duty_itself(desk):
    assert due(desk.default(), "inform") == {"inform-authority-D1": "2025-03-03"}


def test_a_default_does_not_inherit_the_duties_of_the_one_that_closes_its_period(desk):
    desk.default().lose(IRS=1).finalise(default="D1").on("2025-09-01").default(
        "CEDAR", default="D2"
    )
    desk.discharge_duty(duty="notify-cftc-D2", **SENT)
    first, second = (str(desk.ledger.story(name).to_json()) for name in ("D1", "D2"))
    for duty in ("CFTC of default D2", "notice of default D2", "authority about CEDAR"):
        assert (duty in first, duty in second) == (False, True)


@pytest.mark.parametrize(
    ("terminated", "cftc", "authority"),
    [
        ("2025-03-10T16:44-04:00", "2025-03-10", "2025-03-10"),
        ("2025-03-10T16:46-04:00", "2025-03-11", "2025-03-10"),
        ("2025-03-10T22:00-04:00", "2025-03-11", "2025-03-11"),
        ("2025-03-14T16:46-04:00", "2025-03-17", "2025-03-14"),  # A Friday.
        ("2025-12-01T16:44-05:00", "2025-12-01", "2025-12-01"),
    ],
)
def test_the_cftcs_day_ends_at_a_quarter_to_five_in_new_york(desk, terminated, cftc, authority):
    desk.default(at=terminated)
    assert due(desk, "notify-cftc", terminated) == {"notify-cftc-D1": cftc}
    assert due(desk, "inform", terminated) == {"inform-authority-D1": authority}


def test_a_duty_to_the_cftc_is_overdue_from_then_on(desk):
    def overdue(time):
        found = desk.ledger.status(at=f"2025-03-10T{time}-04:00").obligations
        return {o.reference: o.overdue for o in found}["notify-cftc-D1"]

    desk.on("2025-03-10").default()
    assert [overdue("16:44"), overdue("16:46")] == [False, True]
    desk.discharge_duty(duty="notify-cftc-D1", at="2025-03-10T16:46-04:00", **SENT)
    assert ["notify the CFTC" in text for text in late(desk)] == [True]


TRADE = {"group": "IRS", "description": "Swaps", "price": 0}
UNIT = {"unit": "EUR", "mid": 0, "initial_margin": 1, "mandatory": ["BIRCH"]}
HEDGE = {"units": 1, "minimum_units": 1, "max_spread": 1, "hedge": "a", "invited": ["BIRCH"]}


@pytest.mark.parametrize(
    ("command", "fields"),
    [
        ("open_auction", {"auction": "A1", "group": "IRS", "units": [UNIT]}),
        ("open_hedging_auction", {"auction": "H1", "group": "IRS", **HEDGE}),
        ("record_hedging_trade", TRADE),
        ("record_independent_trade", TRADE | {"terms_fixed": True}),
        ("record_porting", {"account": "REED", "to": "BIRCH"}),
    ],
)
def test_the_first_step_to_liquidate_or_transfer_is_notified_that_day(desk, command, fields):
    assert due(desk.default().lose(IRS=1), "notify-liq") == {}
    getattr(desk.on("2025-03-05"), command)(default="D1", **fields)
    desk.on("2025-03-06").record_hedging_trade(default="D1", **TRADE)
    assert due(desk, "notify-liq") == {"notify-liquidation-D1": "2025-03-05"}
    desk.discharge_duty(duty="notify-liquidation-D1", **SENT)
    assert due(desk.record_hedging_trade(default="D1", **TRADE), "notify-liq") == {}


def test_an_earlier_trade_that_is_recorded_late_moves_that_duty_and_keeps_its_discharge(desk):
    desk.default().on("2025-03-06").record_hedging_trade(default="D1", **TRADE)
    assert late(desk.discharge_duty(duty="notify-liquidation-D1", **SENT)) == []
    desk.record_hedging_trade(default="D1", at="2025-03-04T12:00", **TRADE)
    assert due(desk, "notify-liq") == {}
    assert ["by 4 March 2025 in New York" in text for text in late(desk)] == [True]


def falls(desk, day):
    """Each release takes more than a quarter of what is left."""
    desk.open_fund(groups=["IRS"], dedicated_amount=0).member("BIRCH", 100)
    return desk.on(day).release_excess(member="BIRCH", amount=m(30))


def test_a_fall_is_reported_in_one_us_business_day(blank):
    # Good Friday closes TARGET and not Washington. Juneteenth does the opposite.
    falls(blank, "2025-04-17").on("2025-06-18").release_excess(member="BIRCH", amount=m(30))
    assert due(blank) == {
        "resources-fall-2025-04-17": "2025-04-18",
        "resources-fall-2025-06-18": "2025-06-20",
    }


def test_further_falls_on_that_day_add_to_the_same_duty(blank):
    def said():
        return [o.what for o in blank.ledger.status().obligations]

    falls(blank, "2025-03-20").release_excess(member="BIRCH", amount=m(5))
    assert said() == ["report a fall of 35% in the fund's resources"]
    blank.release_excess(member="BIRCH", amount=m(25)).discharge_duty(
        duty="resources-fall-1", **SENT
    )
    # A program written for revision 1 knows two duties here.
    assert "one duty" in blank.discharge_duty(duty="resources-fall-2", **SENT).notices
    with refused("was discharged on 2025-03-20"):
        blank.discharge_duty(duty="resources-fall-2025-03-20", **SENT)
    assert blank.release_excess(member="BIRCH", amount=m(1)) and said() == []
    assert blank.release_excess(member="BIRCH", amount=m(19))
    assert said() == ["report a fall of 80% in the fund's resources"]


@pytest.mark.parametrize(
    ("day", "duties"),
    [
        ("2026-04-02", {"resources-fall-2026-04-02": "2026-04-03"}),
        ("2026-04-23", {"resources-fall-2026-04-23": "2026-04-24"}),
        ("2026-04-24", {}),
    ],
)
def test_the_peak_carries_over_a_quarters_end_until_its_report_is_due(blank, day, duties):
    # 70 is 30% below 100, but only 12.5% below 80. The 17th US business day is 23 April.
    blank.on("2025-12-01").open_fund(groups=["IRS"], dedicated_amount=0).member("BIRCH", 100)
    blank.on("2026-03-30").release_excess(member="BIRCH", amount=m(20))
    assert due(blank.on(day).release_excess(member="BIRCH", amount=m(10))) == duties


def test_a_late_fall_does_not_take_over_the_report_of_another(blank):
    falls(blank, "2025-03-20").discharge_duty(duty="resources-fall-2025-03-20", **SENT)
    blank.release_excess(member="BIRCH", amount=m(30), at="2025-03-05T12:00")
    assert list(due(blank)) == ["resources-fall-2025-03-05"]


def test_the_dedicated_amount_is_restored_within_a_month_of_the_notice(desk):
    desk.default().lose(IRS=44 + 1).lose(IRS=44 + 2)
    assert [*due(desk, "notify-d").values(), *due(desk, "restore").values()] == [
        "2025-03-03",
        "2025-04-03",
    ]
    desk.on("2025-03-05").discharge_duty(duty=only(desk, "notify-d"), **SENT)
    assert list(due(desk, "restore").values()) == ["2025-04-05"]
    assert due(desk.on("2025-04-07").restore_own_resources(), "restore") == {}
    assert "restore the Dedicated Amount by 5 April 2025" in late(desk)[-1]


def test_each_fall_of_the_ssitg_is_notified_and_the_first_notice_starts_the_time(desk):
    desk.on("2025-04-01").record_non_default_loss(amount=m(1), reason="Outage")
    first = only(desk, "notify-ssitg")
    desk.on("2025-04-02").record_non_default_loss(amount=m(1), reason="Outage")
    assert list(due(desk, "notify").values()) == ["2025-04-01", "2025-04-02"]
    desk.discharge_duty(duty=first, **SENT).on("2025-04-09")
    desk.discharge_duty(duty=only(desk, "notify"), **SENT)
    # Twenty days from 2 April, without Good Friday, Easter Monday and 1 May.
    assert list(due(desk).values()) == ["2025-05-05"]
    assert due(desk.set_own_resources(ssitg=m(6))) == {}


def test_restoring_one_layer_discharges_only_its_own_duty(desk):
    desk.default().lose(IRS=300).set_own_resources(ssitg=m(8))
    assert only(desk, "restore").startswith("restore-dedicated-amount")
    assert len(due(desk, "notify-ssitg")) == 1


def test_a_duty_was_not_done_before_a_fall_that_it_includes(desk):
    desk.default().lose(IRS=44 + 1).on("2025-03-10").lose(IRS=44 + 2)
    with refused("includes the fall of 2025-03-10"):
        desk.discharge_duty(duty=only(desk, "restore"), done_at="2025-03-05", **SENT)


def test_a_restoration_that_was_only_reported_hides_no_later_fall(desk):
    desk.default().lose(IRS=44 + 1).discharge_duty(duty=only(desk, "restore"), **SENT)
    assert list(due(desk.on("2025-03-10").lose(IRS=44 + 2), "restore").values()) == ["2025-04-10"]


def test_the_minima_are_the_houses_figures(desk):
    desk.set_minima(dedicated_amount=m(15)).default().lose(IRS=44 + 5)
    assert due(desk, "restore") == {}
    assert len(due(desk.lose(IRS=44 + 6), "restore")) == 1
    assert due(desk.lose(IRS=44 + 5), "restore") == {}  # The true-up has put it back.
    assert len(due(desk.set_minima(ssitg=m(9)), "restore-ssitg")) == 1
    assert (
        "still below its minimum" in desk.discharge_duty(duty=only(desk, "restore"), **SENT).notices
    )


def test_a_late_fall_of_the_ssitg_does_not_take_over_the_notice_of_another(desk):
    desk.set_minima(ssitg=m(7)).on("2025-03-10").record_non_default_loss(
        amount=m(2), reason="Outage"
    )
    notified = only(desk, "notify")
    desk.discharge_duty(duty=notified, **SENT)
    desk.record_non_default_loss(amount=m(2), reason="Earlier", at="2025-03-05")
    assert only(desk, "notify") == "notify-ssitg-2025-03-05-000000" != notified


def test_the_members_are_told_of_an_early_end(desk):
    desk.default().lose(IRS=10).on("2025-03-06").finalise(default="D1")
    assert due(desk, "notify-m") == {"notify-members-period-1": "2025-03-06"}


def test_a_demand_is_due_a_business_day_after_its_receipt(desk):
    desk.default().lose(IRS=400).demand_assessment(default="D1", amounts=ms(IRS=60))
    receipt = {"default": "D1", "member": "BIRCH"}
    for on, says in (("2025-02-28", "had been sent by"), ("2025-03-09", "after the entry's own")):
        with refused(rf"{says}.*\[rule: 3.3.1"):
            desk.record_demand_receipt(**receipt, on=on)
    desk.on("2025-03-10").pay_assessment(member="DOGWOOD")
    desk.record_demand_receipt(**receipt, on="2025-03-07")
    assert desk.owed("assessment") == {
        "BIRCH": (m(30), "2025-03-10", False),
        "CEDAR": (m(10), "2025-03-04", True),
    }
    with refused("until after 2025-03-10"):
        desk.collect_assessment(member="BIRCH")
    assert len(late(desk)) == 1
    assert late(desk.record_demand_receipt(default="D1", member="DOGWOOD", on="2025-03-07")) == []


def test_of_two_demands_a_receipt_is_of_the_later_unless_it_names_the_other(desk):
    desk.default().lose(IRS=400).demand_assessment(default="D1", amounts=ms(IRS=60))
    desk.on("2025-03-04").demand_assessment(default="D1", amounts=ms(IRS=12)).on("2025-03-12")
    desk.record_demand_receipt(default="D1", member="BIRCH", on="2025-03-10")
    desk.record_demand_receipt(default="D1", member="BIRCH", on="2025-03-06", was_due="2025-03-04")
    owed = desk.ledger.statement("BIRCH").obligations
    assert [(o.amount, str(o.due)) for o in owed] == [(m(30), "2025-03-07"), (m(6), "2025-03-11")]


def test_a_payment_meets_what_is_due_first_after_a_receipt(desk):
    desk.default().lose(IRS=400).demand_assessment(default="D1", amounts=ms(IRS=12))
    desk.on("2025-03-04").demand_assessment(default="D1", amounts=ms(IRS=60)).on("2025-03-12")
    desk.record_demand_receipt(default="D1", member="BIRCH", was_due="2025-03-04")
    desk.collect_assessment(member="BIRCH")
    assert desk.owed("assessment")["BIRCH"] == (m(6), "2025-03-13", False)
    with refused("until after 2025-03-13"):
        desk.collect_assessment(member="BIRCH")


def test_a_story_says_whose_demand_was_received_or_withdrawn(desk):
    desk.default().lose(IRS=400).demand_assessment(default="D1", amounts=ms(IRS=12))
    desk.default("CEDAR", default="D2").on("2025-03-05")
    desk.record_demand_receipt(default="D1", member="BIRCH")
    desk.withdraw_demand(default="D1", member="BIRCH", reason="Waived")
    for name, times in (("D1", 0), ("D2", 2)):
        steps = desk.ledger.story(name).steps[-2:]
        assert sum("for default D1" in step.text for step in steps) == times


def test_an_agents_demand_can_be_received_late_too(desk):
    desk.member("IVY", 9, {"kind": "isa_direct", "agent": "BIRCH"}, IRS=9)
    desk.default("IVY").lose(IRS=25).demand_agent_assessment(default="D1", amount=m(18))
    desk.on("2025-03-05").record_demand_receipt(default="D1", member="IVY")
    assert desk.owed("agent_assessment") == {"BIRCH": (m(18), "2025-03-06", False)}
    with refused("pay_agent_assessment"):
        desk.on("2025-03-10").collect_assessment(member="BIRCH")


def test_the_demo_has_clients_and_ends_with_no_open_obligation(ledger):
    assert ledger.apply(DEMO).notices == []
    assert ledger.status().obligations == []
    assert ledger.waterfall("D2").clients["REED"].paid == m(60)
