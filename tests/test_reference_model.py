"""The ledger's money against an independent model, after every command of invented histories.

TAILRACE_REFERENCE_SEEDS=2000 plays that many histories instead of the quick few.
"""

import json
import os

import pytest
from reference.compare import expected, play, widest_gap, with_keyed_lines
from reference.model import Model
from reference.scenarios import Scenario, command
from support import CASES

SEEDS = range(int(os.environ.get("TAILRACE_REFERENCE_SEEDS", "16")))
NAMES = sorted(path.name.removesuffix(".expected.json") for path in CASES.glob("*.expected.json"))


@pytest.mark.parametrize("name", NAMES)
def test_the_model_gives_the_worked_figures(name):
    model = Model()
    for each in json.loads((CASES / f"{name}.json").read_text()):
        model.apply(each)
    worked = json.loads((CASES / f"{name}.expected.json").read_text())
    worked["waterfall"] = {d: with_keyed_lines(report) for d, report in worked["waterfall"].items()}

    path, cents, *_ = widest_gap(expected(model.fund), worked)
    assert cents <= 0.5, path


@pytest.mark.parametrize("seed", SEEDS)
def test_the_ledger_agrees_with_the_model(seed, ledger):
    model = Model()
    outcome = play(Scenario(seed, model), model, ledger)
    assert not outcome.disagreement, outcome.disagreement


def on(day, *commands):
    return [each | {"at": f"{day}T09:{minute:02}:00+00:00"} for minute, each in enumerate(commands)]


def three_members(paid, **house):
    return [
        command("open_fund", groups=["G"], **house),
        command("set_margins", margins={"G": "1"}),
        *(command("admit_member", member=name) for name in "ABC"),
        command("set_requirement", member="C", requirement={"G": "100"}),
        command("pay_contribution", member="C", amount=paid),
    ]


def lose(default, amount):
    return [
        command("determine_loss", default=default, losses={"G": amount}),
        command("realise", default=default),
    ]


def assert_agreed(history, ledger):
    outcome = play(history, Model(), ledger)
    assert not outcome.disagreement, outcome.disagreement
    assert outcome.accepted == history


def test_a_2016_default_that_outlives_its_period_takes_no_more_when_realised_again(ledger):
    first = on(
        "2016-07-04",
        *three_members("160", dedicated_amount="0"),
        command("terminate", default="D1", member="A", groups=["G"], rulebook="2016"),
    )
    second = on(
        "2016-08-15",
        command("close_period"),
        command("terminate", default="D2", member="B", groups=["G"], rulebook="2016"),
        *lose("D2", "60"),
        *lose("D1", "100"),
        command("realise", default="D1"),
    )
    assert_agreed(first + second, ledger)


def test_a_round_that_is_restated_to_nothing_leaves_the_order_of_repayment_alone(ledger):
    history = on(
        "2025-03-03",
        *three_members("100", dedicated_amount="10", ssitg="10"),
        command("terminate", default="D1", member="A", groups=["G"]),
        *lose("D1", "115"),
        command("terminate", default="D2", member="B", groups=["G"]),
        command("advance_ssitg", default="D1", before_paragraph=5, indicators=["own"]),
        *lose("D1", "116"),
        *lose("D1", "115"),
        command("recover", default="D1", amount="5"),
    )
    assert_agreed(history, ledger)
