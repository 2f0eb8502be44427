"""The ledger's money against an independent model, after every command of invented histories.

TAILRACE_REFERENCE_SEEDS=2000 plays that many histories instead of the quick few.
"""

import json
import os
from collections import Counter

import pytest
from reference.commands import COMMANDS
from reference.compare import expected, play, refusal, widest_gap, with_keyed_lines
from reference.model import Model
from reference.scenarios import Scenario
from reference.scenarios.dice import command
from support import CASES

SEEDS = range(int(os.environ.get("TAILRACE_REFERENCE_SEEDS", "11")))
NAMES = sorted(path.name.removesuffix(".expected.json") for path in CASES.glob("*.expected.json"))
RARE_RULES = {
    "ISA Direct money to a defaulted agent",
    "absorbed penalty refunded",
    "agent terminated first",
    "cancellation refused for an ended round",
    "closed unasked",
    "excess kept for replenishment",
    "exemption ended by a trade",
    "finalise refused for an unpaid demand",
    "finalised with a harmless demand unpaid",
    "house money kept for later terminations",
    "house's stake kept",
    "joiner assessed",
    "joiner spared",
    "late indemnity",
    "leaver exempt",
    "leaver spared",
    "limit binds",
    "money comes round again",
    "overflow paid to the house",
    "penalty refunded",
    "proceeds fall after the round",
    "proceeds restated in an open round",
    "proceeds rise after the round",
    "repaid to one that has left",
    "rise undoes a fall",
    "settled leaver matched",
    "settlement voided",
    "surplus to an agent",
    "survivor's stake kept",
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


@pytest.mark.parametrize("seed", SEEDS)
def test_the_ledger_agrees_with_the_model(seed, ledger):
    model = Model()
    outcome = play(Scenario(seed, model), model, ledger)
    assert not outcome.disagreement, outcome.disagreement


def test_the_histories_reach_every_command_and_every_rare_rule():
    accepted, seen = set(), Counter()
    for seed in range(49):
        model = Model()
        accepted |= {c["command"] for c in Scenario(seed, model) if not refusal(model.apply, c)}
        seen += model.fund.seen
    assert accepted >= COMMANDS.keys()
    assert seen.keys() == RARE_RULES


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


def with_an_isa_direct_default(**terms):
    return [
        *three_members("100", dedicated_amount="0"),
        command("admit_member", member="I", kind="isa_direct", agent="A", **terms),
        command("set_requirement", member="I", requirement={"G": "10"}),
        command("terminate", default="D1", member="I", groups=["G"]),
    ]


def test_a_default_can_be_finalised_after_part_of_an_indemnity(ledger):
    history = on(
        "2025-03-03",
        *with_an_isa_direct_default(indemnified=True),
        command("pay_indemnity", default="D1", amount="20"),
        *lose("D1", "50"),
        command("finalise", default="D1"),
    )
    assert_agreed(history, ledger)


def test_a_terminated_agent_has_no_assessment_left_to_pay(ledger):
    history = on(
        "2025-03-03",
        *with_an_isa_direct_default(),
        command("demand_agent_assessment", default="D1", amount="20"),
        command("terminate", default="D2", member="A", groups=["G"]),
        command("pay_agent_assessment", default="D1"),
        *lose("D1", "50"),
    )
    assert_agreed(history, ledger)


def test_the_only_assessed_member_does_not_hold_up_finalising_once_it_has_paid_enough(ledger):
    history = on(
        "2025-03-03",
        *three_members("100", dedicated_amount="0", further_dedicated_amount="200"),
        command("terminate", default="D1", member="A", groups=["G"]),
        command("demand_assessment", default="D1", amounts={"G": "100"}),
        command("pay_assessment", member="C", amount="50"),
        *lose("D1", "140"),
        command("finalise", default="D1"),
    )
    assert_agreed(history, ledger)


def test_a_leaver_that_trades_again_replenishes_after_the_next_period(ledger):
    first = on(
        "2025-03-03",
        *three_members("100", dedicated_amount="0"),
        command("end_licence", member="C", effective="2025-12-31"),
        command("settle_transactions", member="C"),
        command("terminate", default="D1", member="A", groups=["G"]),
        *lose("D1", "0"),
        command("finalise", default="D1"),
        command("close_period"),
    )
    second = on(
        "2025-06-02",
        command("record_trading", member="C", group="G"),
        command("terminate", default="D2", member="B", groups=["G"]),
        *lose("D2", "60"),
        command("finalise", default="D2"),
    )
    assert_agreed(first + second + on("2025-07-01", command("close_period")), ledger)


def test_a_refund_that_the_open_round_gives_back_leaves_a_new_size_full(ledger):
    unit = {"unit": "EUR", "mid": "0", "initial_margin": "1", "mandatory": ["C"]}
    history = on(
        "2025-03-03",
        *three_members("100", dedicated_amount="10"),
        command("terminate", default="D1", member="A", groups=["G"]),
        command("open_auction", auction="A1", default="D1", group="G", units=[unit]),
        command("close_auction", auction="A1"),
        command("pay_penalty", member="C", amount="5"),
        *lose("D1", "50"),
        command("set_own_resources", dedicated_amount="20"),
        command("cancel_auction", auction="A1", reason="Wrong portfolio"),
    )
    assert_agreed(history, ledger)


def test_the_only_assessed_member_does_not_hold_up_finalising_a_later_round(ledger):
    history = on(
        "2025-03-03",
        *three_members("100", dedicated_amount="0", further_dedicated_amount="200"),
        command("terminate", default="D1", member="A", groups=["G"]),
        command("demand_assessment", default="D1", amounts={"G": "100"}),
        command("pay_assessment", member="C", amount="50"),
        *lose("D1", "120"),
        command("terminate", default="D2", member="B", groups=["G"]),
        *lose("D1", "140"),
        command("finalise", default="D1"),
    )
    assert_agreed(history, ledger)


def test_a_late_close_keeps_back_no_more_than_the_current_requirement(ledger):
    history = on(
        "2025-03-03",
        *three_members("100", dedicated_amount="0"),
        command("terminate", default="D1", member="A", groups=["G"]),
        *lose("D1", "60"),
        command("finalise", default="D1"),
        command("set_requirement", member="C", requirement={"G": "10"}),
    )
    release = on("2025-04-07", command("release_excess", member="C", amount="30"))
    assert_agreed(history + release, ledger)
