"""A default's steps: which are done, which are open, and why the others are blocked."""

from datetime import timedelta
from itertools import chain

from support import m, ms

D1 = {"default": "D1"}


def at_the_desk(desk):
    shown = desk.ledger.desk("D1", at=desk.now)
    return shown, {step.key: step for step in shown.steps}


def test_the_next_step_leads_from_the_committee_to_the_last_recovery(desk):
    def next_is(key, state="open"):
        shown, steps = at_the_desk(desk)
        assert (shown.next, steps[key].state) == (key, state)
        agenda = desk.ledger.agenda(at=desk.now)
        assert [one.next.key for one in agenda.defaults] == [key]
        return steps[key]

    desk.establish_committee(committee="DMC", groups=["IRS"])
    desk.record_termination_event(member="ALDER", ground="Margin call not met").default()
    assert next_is("committee").actions[0].fields == {"default": "D1", "committee": "DMC"}
    desk.convene_committee(committee="DMC", meeting="M1", **D1)
    assert next_is("committee").actions[0].form == "record_advice"
    desk.record_advice(meeting="M1", advice="V1", matter="auction", in_favour=True, text="Sell.")
    assert next_is("committee").actions[0].form == "record_board_decision"
    desk.record_board_decision(advice="V1", follows=True, text="Agreed.")
    next_is("liquidation")

    bidders = ["BIRCH", "CEDAR", "DOGWOOD"]
    unit = {"unit": "EUR", "mid": m(-10), "initial_margin": m(4), "mandatory": bidders}
    desk.open_auction(auction="A1", **D1, group="IRS", units=[unit], deadline="2025-03-03T12:00")
    for member in bidders[:2]:
        desk.bid(auction="A1", member=member, unit="EUR", price=m(-11))
    bidding = next_is("auction:A1", "blocked")
    assert bidding.why == "Bidding runs until 12:00 CET on 3 March."
    assert bidding.facts == ["2 of 3 have bid.", "Waiting for DOGWOOD."]
    assert at_the_desk(desk)[0].deadlines[0].what == "Bidding ends in auction A1"
    desk.now += timedelta(hours=3)
    assert next_is("auction:A1").actions[0].form == "close_auction"
    desk.close_auction(auction="A1")
    next_is("loss")
    assert at_the_desk(desk)[1]["penalty_payments"].facts[0] == "0 of 1 has paid."

    desk.determine_loss(**D1, losses=ms(IRS=400))
    assert next_is("realisation").facts == ["It would take EUR 312,000,000.00 (312m)."]
    desk.realise(**D1)
    shown, steps = at_the_desk(desk)
    assert (shown.loss, shown.covered, shown.uncovered) == (m(400), m(312), m(88))
    assert "can still be demanded" in steps["equity"].why
    next_is("demand")
    # CEDAR's 20m is half met from its excess.
    desk.demand_assessment(**D1, amounts=ms(IRS=60)).pay_assessment(member="BIRCH")
    assert next_is("assessment_payments").facts == [
        "1 of 3 have paid.",
        "EUR 20,000,000.00 (20m) is still owed.",
    ]
    desk.pay_assessment(member="CEDAR").pay_assessment(member="DOGWOOD")
    next_is("second_realisation")
    desk.realise(**D1)
    next_is("finalisation")
    desk.finalise(**D1)
    assert next_is("restoration").facts == ["They lack EUR 28,000,000.00 (28m)."]
    desk.restore_own_resources()
    assert next_is("period", "blocked").why == "It runs until 28 March."
    desk.on("2025-03-31")
    next_is("period")
    desk.close_period().replenish(member="BIRCH")
    assert next_is("replenishment_payments").facts[0] == "1 of 3 have paid."
    desk.replenish(member="CEDAR").replenish(member="DOGWOOD").recover(**D1, amount=m(100))
    shown, steps = at_the_desk(desk)
    assert (shown.next, steps["recovery"].state) == (None, "open")
    assert desk.ledger.agenda().defaults == []
    desk.recover(**D1, amount=m(256))
    assert at_the_desk(desk)[1]["recovery"].state == "done"

    unused = {key for key, step in steps.items() if not step.done}
    assert unused == {"hedging", "equity", "penalty_payments"}
    assert {one.actor for step in steps.values() for one in step.done} == {"desk"}


def test_each_of_two_defaults_counts_only_its_own_demands(desk):
    desk.release_excess(member="CEDAR", amount=m(10)).default().default("BIRCH", default="D2")
    desk.demand_assessment(**D1, amounts=ms(IRS=30))
    desk.demand_assessment(default="D2", amounts=ms(IRS=6)).pay_assessment(member="CEDAR")
    steps = [desk.ledger.desk(name, at=desk.now).steps for name in ("D1", "D2")]
    # DOGWOOD has a third of the survivors' requirements.
    assert [step.facts for step in chain(*steps) if step.key == "assessment_payments"] == [
        ["1 of 2 have paid.", "EUR 10,000,000.00 (10m) is still owed."],
        ["1 of 2 have paid.", "EUR 2,000,000.00 (2m) is still owed."],
    ]


def test_a_reversed_step_is_open_again(desk, cli):
    desk.default().determine_loss(**D1, losses=ms(IRS=100)).realise(**D1, id="r")
    assert at_the_desk(desk)[1]["realisation"].state == "done"
    desk.reverse(entry_id="r", reason="Too early")
    step = at_the_desk(desk)[1]["realisation"]
    assert (step.state, step.done) == ("open", [])
    assert "Next: Realisation." in cli.ok("desk", "D1")


def test_the_checklist_follows_an_empty_ledger(blank):
    def due():
        return [step.key for step in blank.ledger.agenda().setup if step.is_due]

    blank.ledger.init()
    assert due() == ["fund", "margins", "members", "requirements", "contributions", "approval"]
    blank.open_fund(groups=["IRS"], dedicated_amount=m(1)).admit_member(member="ELM")
    assert due() == ["margins", "requirements", "contributions", "approval"]
    blank.set_margins(margins=ms(IRS=9)).member("FIR", 1, IRS=1).require_approval(
        commands=["realise"]
    )
    assert due() == []


def test_forms_start_from_the_last_figures_the_need_and_a_free_id(desk):
    def values(command, **given):
        return desk.ledger.suggestions(command, given).values

    assert values("terminate", member="CEDAR") == {"default": "D1", "groups": ["IRS", "FX"]}
    clients = {"K1": {"losses": {"IRS": "5.00"}, "margin": {"IRS": "5.00"}}}
    figures = {"losses": {"IRS": "500000000.00"}, "margin": {"IRS": "100000000.00"}}
    desk.default(default="d1").determine_loss(default="d1", **figures, clients=clients)
    assert values("terminate")["default"] == "D2"
    assert values("determine_loss") == {"default": "d1", **figures, "clients": clients}
    assert values("demand_assessment")["amounts"] == {"IRS": "54153846.16"}  # 88m ÷ 1.625
