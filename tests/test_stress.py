from datetime import UTC, date, datetime
from decimal import Decimal
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import m, ms

from tailrace.application.stress import exact, worst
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


@pytest.fixture(params=["realised", "only determined"])
def strained(request, desk):
    """ALDER's unsettled default leaves the SSITG, and 70, 50 and 70 in the survivors' pots."""
    desk.default().determine_loss(default="D1", losses=ms(IRS=124))
    return desk.realise(default="D1") if request.param == "realised" else desk


def test_stress_counts_nothing_that_an_unsettled_default_takes(strained):
    # CEDAR's own 50, and then 40% of the IRS slices of 42 and 17.5.
    report = run(strained, ("Up", "CEDAR", "IRS", 73.8))
    losses = {name: own.loss for name, own in report.members.items()}
    assert losses == ms(BIRCH=16.8, CEDAR=0, DOGWOOD=7)


def test_after_a_cut_in_its_requirement_a_survivor_brings_that_much_to_each_of_a_pair(blank):
    blank.open_fund(groups=["IRS"], dedicated_amount=0, further_dedicated_amount=0)
    for name in ("ALDER", "ASH", "ELM"):
        blank.admit_member(member=name)
    blank.member("BIRCH", 100, IRS=100).default().set_requirement(
        member="BIRCH", requirement=ms(IRS=10)
    )
    rows = ("One", "ASH", "IRS", 35), ("Two", "ASH", "IRS", 30), ("Two", "ELM", "IRS", 10)
    own = run(blank, *rows).members["BIRCH"]
    assert (own.loss, own.scenario) == (m(10 + 20 + 10), "Two")


@pytest.mark.parametrize("small", [True, False])
def test_a_termination_that_changes_a_real_default_counts_in_the_search(blank, monkeypatch, small):
    blank.open_fund(groups=["IRS"], dedicated_amount=0, further_dedicated_amount=m(60))
    blank.admit_member(member="ALDER").admit_member(member="ELM")
    blank.member("ASH", 20, IRS=20).member("BIRCH", 10, IRS=10).default().lose(IRS=1000)
    blank.demand_assessment(default="D1").pay_assessment(member="BIRCH")
    blank.withdraw_demand(default="D1", member="ASH", reason="Invented").on("2025-06-02")
    # D1 takes a third of the house's 60. Without ASH's undelivered cap it takes it all, and then
    # BIRCH bears ASH's 9 alone. Of ELM's 20 it bears 20/100.
    monkeypatch.setattr(worst, "_EXACT_CELLS", 100 * small)
    report = run(blank, ("Ash", "ASH", "IRS", 9), ("Elm", "ELM", "IRS", 20))
    assert report.members["BIRCH"].loss == m(9 if small else 20 * 20 / 100)
    assert any("the search does not" in notice for notice in report.notices) != small


def test_a_threshold_counts_on_no_payment_that_its_loss_would_not_call_for(blank):
    blank.open_fund(groups=["IRS"], dedicated_amount=0, further_dedicated_amount=0)
    blank.admit_member(member="ALDER").member("BIRCH", 100, IRS=100).member("ELM", 100, IRS=100)
    blank.default().lose(IRS=200 + 60).demand_assessment(default="D1", amounts=ms(IRS=120))
    # D1 takes all of BIRCH's 60. It would take only 30 if ELM paid too.
    blank.pay_assessment(member="BIRCH").set_own_resources(dedicated_amount=m(50))
    starts = {n.layer: n.above for n in blank.ledger.thresholds("BIRCH").layers}
    assert starts["dedicated_amount"] == 0


def test_nor_do_the_thresholds(strained):
    starts = {n.layer: n.above for n in strained.ledger.thresholds("CEDAR", {"IRS": 1}).layers}
    prefunded = 50 + 70 + 70 + 8
    for layer in ("assessments", "further_dedicated_amount"):
        assert abs(starts.pop(layer) - m(prefunded)) <= Decimal("0.02")
    uncovered = prefunded + 2 * (60 + 20) + 300 // 2
    assert starts == ms(defaulter=0, standard=50, ssitg=50 + 42 + 17.5, uncovered=uncovered)


@pytest.mark.parametrize(
    ("member", "agent", "beyond"),
    [
        (140, 30, (140 - 10) + 30 - 100 - 10),  # The member's debt joins the agent's loss.
        (50, 40, 0),  # So the agent's 100 meets both.
        (30, 140, (140 - 100 - 10) + (30 - 10)),  # The agent is served first, and has nothing left.
    ],
)
def test_an_indemnified_member_that_fails_with_its_agent(blank, member, agent, beyond):
    blank.open_fund(groups=["IRS"], dedicated_amount=m(10)).set_margins(margins=ms(IRS=1))
    blank.member("BIRCH", 100, IRS=100).member("CEDAR", 60, IRS=60).member("DOGWOOD", 40, IRS=40)
    blank.member("IVY", 10, {"kind": "isa_direct", "agent": "BIRCH", "indemnified": True}, IRS=10)
    report = run(blank, ("Up", "IVY", "IRS", member), ("Up", "BIRCH", "IRS", agent))
    assert report.worst_pair.claims == m(member + agent)
    losses = [report.members[name].loss for name in ("CEDAR", "DOGWOOD")]
    assert losses == [m(beyond) * 6 / 10, m(beyond) * 4 / 10]


def test_an_agent_brings_what_it_owes_in_a_real_default_into_its_own(desk):
    desk.member("IVY", 10, {"kind": "isa_direct", "agent": "BIRCH", "indemnified": True}, IRS=10)
    desk.default("IVY").lose(IRS=10 + 35)
    starts = {n.layer: n.above for n in desk.ledger.thresholds("BIRCH", {"IRS": 1}).layers}
    assert (starts["dedicated_amount"], starts["standard"]) == (m(100 - 35), m(100 - 35 + 20))
    # 9 on IRS slices of 30, 40 and 20.
    assert run(desk, ("Up", "BIRCH", "IRS", 85 + 9)).members["CEDAR"].loss == m(4)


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
    if draw(st.booleans()):  # A real default that is not realised yet.
        real = draw(st.sampled_from(sorted(scenario)))
        losses = {group: Decimal(n).scaleb(-2) for group, n in scenario.pop(real).items()}
        commands += [
            {"command": "terminate", "default": "D1", "member": real, "groups": list(losses)},
            {"command": "determine_loss", "default": "D1", "losses": losses},
        ]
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
