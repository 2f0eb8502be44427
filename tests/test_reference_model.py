"""The ledger's money against an independent model, after every command of invented histories.

TAILRACE_REFERENCE_SEEDS=2000 plays that many histories instead of the quick few.
"""

import json
import os
from collections import Counter
from fractions import Fraction

import pytest
from reference.books import charges
from reference.commands import COMMANDS
from reference.compare import expected, play, refusal, widest_gap, with_keyed_lines
from reference.model import Model
from reference.scenarios import Scenario
from reference.scenarios.dice import command
from support import CASES, HISTORIES

SEEDS = range(int(os.environ.get("TAILRACE_REFERENCE_SEEDS", "11")))
NAMES = sorted(path.name.removesuffix(".expected.json") for path in CASES.glob("*.expected.json"))
RECKONINGS = json.loads((HISTORIES / "reckoning.json").read_text())
RARE_RULES = {
    "ISA Direct money to a defaulted agent",
    "SSITG kept from another loss",
    "absorbed penalty refunded",
    "agent terminated first",
    "an unpaid demand would move a line",
    "cancellation refused for a settled default",
    "closed unasked",
    "demand leaves a member out",
    "equity no longer needed",
    "excess kept for replenishment",
    "exemption ended by a trade",
    "fall after settlement recovered",
    "finalised before an earlier default",
    "further amount by requirements",
    "harmless demand unpaid",
    "indemnity passed on",
    "joiner assessed",
    "joiner spared",
    "late indemnity",
    "late indemnity repays equity",
    "later defaulter shares",
    "leaver exempt",
    "leaver has no stake",
    "leaver spared",
    "leaver's pot held",
    "limit binds",
    "money returns to a default that it left",
    "not yet realised",
    "overcharge posted at once",
    "overflow held",
    "overflow paid to the house",
    "paid back to a member that paid itself",
    "penalty refunded",
    "proceeds fall after settlement",
    "proceeds restated",
    "proceeds rise after settlement",
    "recovery before any line",
    "repaid to a leaver",
    "rise after settlement met by surplus",
    "same instant",
    "settled indemnity passed on",
    "settled recovery during another default",
    "settlement voided",
    "several settled at once",
    "surplus to an agent",
}


@pytest.mark.parametrize("name", NAMES)
def test_the_model_gives_the_worked_figures(name):
    model = Model()
    for each in json.loads((CASES / f"{name}.json").read_text()):
        model.apply(each)
    worked = json.loads((CASES / f"{name}.expected.json").read_text())
    worked["waterfall"] = {d: with_keyed_lines(report) for d, report in worked["waterfall"].items()}

    path, cents, *_ = widest_gap(expected(model.fund), worked)
    assert cents <= 0.5, path


@pytest.mark.parametrize("case", RECKONINGS, ids=lambda case: case["name"])
def test_the_model_gives_the_worked_reckonings(case):
    model = Model()
    refused = [n for n, each in enumerate(case["commands"]) if refusal(model.apply, each)]

    assert refused == ([case["refused_command"]] if "refused_command" in case else [])
    for name, right in case["right"].items():
        borne = {party: x for party, x in charges(model.fund.defaults[name].booked).items() if x}
        assert borne == {party: Fraction(amount) for party, amount in right.items()}


@pytest.mark.parametrize("seed", SEEDS)
def test_the_ledger_agrees_with_the_model(seed, ledger):
    model = Model()
    outcome = play(Scenario(seed, model), model, ledger)
    assert not outcome.disagreement, outcome.disagreement


def test_the_histories_reach_every_command_and_every_rare_rule():
    accepted, seen = set(), Counter()
    for seed in [*range(49), 55, 79]:
        model = Model()
        accepted |= {c["command"] for c in Scenario(seed, model) if not refusal(model.apply, c)}
        seen += model.fund.seen
    assert accepted >= COMMANDS.keys()
    assert seen.keys() == RARE_RULES


def on(day, *commands):
    return [each | {"at": f"{day}T09:{minute:02}:00+00:00"} for minute, each in enumerate(commands)]


def fund(dedicated_amount="0", **requirements):
    house = {"dedicated_amount": dedicated_amount, "further_dedicated_amount": "0"}
    return [
        command("open_fund", groups=["G"], **house),
        command("set_margins", margins={"G": "1"}),
        *(each for name, amount in requirements.items() for each in member(name, amount)),
    ]


def member(name, requirement, paid=None, **terms):
    return [
        command("admit_member", member=name, **terms),
        command("set_requirement", member=name, requirement={"G": requirement}),
        command("pay_contribution", member=name, amount=paid or requirement),
    ]


def terminate(default, name, **terms):
    return command("terminate", default=default, member=name, groups=["G"], **terms)


def lose(default, amount):
    return [
        command("determine_loss", default=default, losses={"G": amount}),
        command("realise", default=default),
    ]


def each_of(kind, key, *names):
    return [command(kind, **{key: name}) for name in names]


def agreed(history, ledger, refused=0):
    """Returns the model's fund. Only the last commands, as many as given, may be refused."""
    model = Model()
    outcome = play(history, model, ledger, statements_every=1)
    assert not outcome.disagreement, outcome.disagreement
    assert outcome.commands == len(history)
    assert outcome.accepted == history[: len(history) - refused]
    return model.fund


def borne(fund, default):
    return {party: x for party, x in charges(fund.defaults[default].booked).items() if x}


def test_a_2016_default_that_outlives_its_period_does_not_reach_the_replenishment(ledger):
    first = on("2016-07-04", *fund(A="10", C="100"), terminate("D1", "A", rulebook="2016"))
    second = on(
        "2016-08-15",
        *lose("D1", "70"),
        command("replenish", member="C"),
        *lose("D1", "200"),
    )
    after = agreed(first + second, ledger)

    assert borne(after, "D1") == {"A": 10, "C": 100}
    assert after.members["C"].replenishment_due == 100 - 60


def test_releasing_excess_that_is_booked_as_taken_posts_the_reckoning(ledger):
    first = on(
        "2016-07-04",
        *fund(C="100"),
        *member("B", "100", "25"),
        *each_of("admit_member", "member", "X", "Y"),
        terminate("D1", "X", rulebook="2016"),
        *lose("D1", "100"),
    )
    second = on(
        "2016-08-15",
        command("replenish", member="C"),
        terminate("D2", "Y", rulebook="2016"),
        *lose("D2", "105"),  # C has put in 180, and all of it is booked as taken.
        command("pay_contribution", member="B", amount="75"),
        command("release_excess", member="C", amount="30"),
    )
    after = agreed(first + second, ledger)

    assert (borne(after, "D1"), borne(after, "D2")) == ({"B": 50, "C": 50}, {"B": 35, "C": 70})


def test_a_leaver_is_repaid_what_it_paid_in_place_of_its_agent(ledger):
    first = on(
        "2025-03-03",
        *fund(A="10"),
        *member("I", "100", "40", kind="isa_direct", agent="A"),
        terminate("D1", "A"),
        command("pay_contribution", member="I", amount="60"),
        *lose("D1", "110"),
        command("finalise", default="D1"),
        command("end_licence", member="I"),
        command("settle_transactions", member="I"),
    )
    second = on("2025-06-02", command("recover", default="D1", amount="50"))

    assert agreed(first + second, ledger).paid_in["I"] == 60 - 50


def test_the_assessments_of_a_leaver_serve_no_default_after_its_release_date(ledger):
    earlier = on(
        "2025-01-06",
        *fund(W="10", X="10", Y="10", Z="10", B="100", L="100"),
        terminate("D0", "W"),
        command("end_licence", member="L"),
        *lose("D0", "0"),
        command("finalise", default="D0"),
    )
    assessed = on(
        "2025-03-03",
        terminate("D1", "X"),
        command("demand_assessment", default="D1", amounts={"G": "110"}),
        *each_of("pay_assessment", "member", "B", "L"),
        command("settle_transactions", member="L"),
    )
    extended = on("2025-03-24", terminate("D2", "Y"))
    last = on("2025-04-07", terminate("D3", "Z"), *lose("D3", "150"))

    assert borne(agreed(earlier + assessed + extended + last, ledger), "D3") == {"Z": 10, "B": 140}


def test_what_an_overdue_close_sets_free_is_paid_out_before_the_termination(ledger):
    first = on(
        "2025-03-03",
        *fund(X="10", A="10", B="100"),
        *member("I", "100", kind="isa_direct", agent="A"),
        terminate("D1", "X"),
        *lose("D1", "0"),
        command("demand_assessment", default="D1", amounts={"G": "210"}),
        *each_of("pay_assessment", "member", "A", "B", "I"),
        terminate("D2", "A"),
        *lose("D2", "320"),
        *each_of("finalise", "default", "D1", "D2"),
    )
    after = agreed(first + on("2025-05-05", terminate("D3", "B")), ledger)

    # B's unused 50 comes back, and I's unused 50, which is A's, repays the rest of its assessment.
    assert after.paid_in["B"] == 200 - 50 - 50


@pytest.mark.parametrize(("loss", "refused"), [("20", 0), ("21", 1)])
def test_an_auction_stands_once_a_settled_default_has_used_its_penalty(ledger, loss, refused):
    unit = {"unit": "EUR", "mid": "0", "initial_margin": "1", "mandatory": ["C"]}
    history = on(
        "2025-03-03",
        *fund("10", A="10", B="10", C="100"),
        terminate("D1", "A"),
        terminate("D2", "B"),
        command("open_auction", auction="A1", default="D2", group="G", units=[unit]),
        command("close_auction", auction="A1"),
        command("pay_penalty", member="C", amount="5"),
        *lose("D1", loss),
        command("finalise", default="D1"),
        command("cancel_auction", auction="A1", reason="Wrong portfolio"),
    )
    assert agreed(history, ledger, refused).paid_in["C"] == 100 + 5 * refused


def test_an_agent_that_repays_equity_takes_the_place_of_the_house(ledger):
    history = on(
        "2025-03-03",
        *fund(A="10"),
        *member("I", "10", kind="isa_direct", agent="A", indemnified=True),
        terminate("D1", "I"),
        *lose("D1", "70"),
        command("cover_from_equity", default="D1", amount="40"),
        command("finalise", default="D1"),
        command("pay_indemnity", default="D1", amount="50"),
        command("recover", default="D1", amount="25"),
    )
    after = agreed(history, ledger)

    # The 50 meets the uncovered 20 and 30 of equity. The 25 meets the other 10, and A gets 15.
    assert (after.paid_in["CCP"], after.paid_in["A"]) == (0, 20 + 50 - 15)
