from datetime import UTC, date, datetime
from decimal import Decimal
from pathlib import Path

from hypothesis import given
from hypothesis import strategies as st
from support import m, ms

from tailrace.application.stress import exact
from tailrace.application.stress.sweep import Sweep
from tailrace.domain.aggregates.state import State
from tailrace.domain.commands.catalogue import parse_command
from tailrace.domain.commands.deciding import carry_out
from tailrace.domain.rules.revisions import NEWEST
from tailrace.domain.values.stamp import Stamp

GROUPS = ["G1", "G2", "G3"]


def run(desk, *rows):
    lines = [f"{scenario},{member},{group},{m(loss)}" for scenario, member, group, loss in rows]
    Path("stress.csv").write_text("\n".join(["scenario,member,group,loss", *lines]))
    return desk.ledger.stress("stress.csv")


def test_each_survivors_worst_case_over_singles_and_pairs(desk):
    report = run(
        desk, ("Up", "ALDER", "IRS", 124), ("Up", "CEDAR", "IRS", 78), ("Mild", "BIRCH", "EQ", 1)
    )
    # ALDER alone leaves 60 for slices of 60:40:20. With CEDAR gone too they are 60:20, and
    # CEDAR's own 8 then fall on what is left, sliced anew: 33:16.25.
    assert {
        name: (own.loss, own.scenario, own.defaulters) for name, own in report.members.items()
    } == {
        "ALDER": (0, None, []),
        "BIRCH": (m(45) + Decimal("5360406.09"), "Up", ["ALDER", "CEDAR"]),
        "CEDAR": (m(20), "Up", ["ALDER"]),
        "DOGWOOD": (m(15) + Decimal("2639593.91"), "Up", ["ALDER", "CEDAR"]),
    }
    assert (report.cases, report.deepest_paragraph, report.prefunded_covers_worst_pair) == (
        4,
        9,
        True,
    )


def test_beyond_the_prefunded_layers_the_whole_cap_is_called(desk):
    before = desk.ledger.balances()
    report = run(desk, ("Up", "ALDER", "IRS", 1000), ("Up", "CEDAR", "FX", 0))
    assert {name: own.loss for name, own in report.members.items()} == ms(
        ALDER=0, BIRCH=100 + 120, CEDAR=60 + 80, DOGWOOD=80 + 40
    )
    assert (report.deepest_paragraph, report.prefunded_covers_worst_pair) == (16, False)
    assert report.worst_pair.beyond_prefunded == m(1000 - 44 - 28 - 180)
    assert desk.ledger.balances() == before


def test_the_loss_at_which_each_layer_is_first_touched(desk, cli):
    report = desk.ledger.thresholds("ALDER", {"IRS": 1})
    starts = {layer.layer: layer.above for layer in report.layers}
    # The first cent of paragraph 16 is a member's, and the house's share follows within cents.
    assert abs(starts.pop("further_dedicated_amount") - m(312)) <= Decimal("0.02")
    assert abs(starts.pop("assessments") - m(312)) <= Decimal("0.02")
    assert starts == ms(defaulter=0, dedicated_amount=44, standard=64, ssitg=184, uncovered=702)
    assert "█" in cli.ok("thresholds", "ALDER", "--split", "IRS=3,EQ=1")
    assert cli("thresholds", "ALDER", "--split", "IRS=x").status == 2


cents = st.integers(0, 10**11) | st.integers(0, 10**9)
euros = cents.map(lambda amount: Decimal(amount).scaleb(-2))


@st.composite
def funds_and_scenarios(draw):
    per_group = st.dictionaries(st.sampled_from(GROUPS), euros)
    commands = [
        {
            "command": "open_fund",
            "groups": GROUPS,
            **{
                layer: draw(euros)
                for layer in ("dedicated_amount", "ssitg", "further_dedicated_amount")
            },
            "dedicated_amount_basis": draw(st.sampled_from(["all_groups", "relevant_groups"])),
        },
        {"command": "set_margins", "margins": draw(per_group)},
    ]
    scenario = {}
    for n in range(draw(st.integers(3, 6))):
        name, isa = f"M{n}", n > 1 and draw(st.booleans())
        indemnified = isa and draw(st.booleans())
        terms = (
            {"kind": "isa_direct", "agent": f"M{n % 2}", "indemnified": indemnified} if isa else {}
        )
        commands += [
            {"command": "admit_member", "member": name, **terms},
            {"command": "set_requirement", "member": name, "requirement": draw(per_group)},
            {"command": "pay_contribution", "member": name, "amount": 2 * draw(euros)},
        ]
        losses = cents.map(lambda amount: 9 * amount - 10**9)
        size = {"min_size": 1, "max_size": 1 if indemnified else 3}
        scenario[name] = draw(st.dictionaries(st.sampled_from(GROUPS), losses, **size))
    state = State()
    for command in commands:
        carry_out(state, parse_command(command), Stamp(0, datetime(2025, 3, 3, tzinfo=UTC), NEWEST))
    return exact.fund_of(state, date(2025, 3, 10)), scenario


@given(funds_and_scenarios())
def test_the_sweep_is_within_one_euro_of_the_exact_engine_in_every_case(drawn):
    fund, scenario = drawn
    sweep, cases = Sweep(fund), 0
    for chunk in sweep.chunks(scenario):
        for row, numbers in enumerate(zip(chunk.first, chunk.second, strict=True)):
            outcome = exact.run(fund, scenario, [sweep.names[n] for n in numbers if n >= 0])
            for name, loss in zip(sweep.names, chunk.losses[row], strict=True):
                assert abs(loss - outcome.losses.get(name, 0)) < 100
            assert abs(chunk.beyond_prefunded[row] - outcome.beyond_prefunded) < 100
            cases += 1
    assert cases == len(scenario) * (len(scenario) + 1) // 2
