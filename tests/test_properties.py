"""What must hold for any fund and any loss."""

from contextlib import contextmanager
from datetime import UTC, datetime
from decimal import Decimal

from hypothesis import given
from hypothesis import strategies as st

from tailrace import Ledger
from tailrace.adapters.stores.choice import scratch_store
from tailrace.domain.rules.allocation import allocate
from tailrace.domain.rules.rulebook import RULEBOOKS
from tailrace.domain.values.priority import Layer
from tailrace.domain.values.stakes import UNSLICED

GROUPS = ["G1", "G2", "G3"]
cents = st.integers(0, 10**11) | st.integers(0, 50)
euros = cents.map(lambda amount: Decimal(amount).scaleb(-2))
per_group = st.dictionaries(st.sampled_from(GROUPS), euros)


@st.composite
def funds(draw):
    """The commands that open a fund, and a list of commands for each member. M0 will default."""
    opening = [
        {
            "command": "open_fund",
            "groups": GROUPS,
            "dedicated_amount": draw(euros),
            "ssitg": draw(euros),
        },
        {"command": "set_margins", "margins": draw(per_group)},
    ]
    members = [
        [
            {"command": "admit_member", "member": f"M{n}"},
            {"command": "set_requirement", "member": f"M{n}", "requirement": draw(per_group)},
            {"command": "pay_contribution", "member": f"M{n}", "amount": 2 * draw(euros)},
        ]
        for n in range(draw(st.integers(2, 6)))
    ]
    return opening, members


losses = st.dictionaries(st.sampled_from(GROUPS), euros.map(lambda amount: 3 * amount))


@contextmanager
def defaulted(fund, groups=GROUPS):
    opening, members = fund
    with scratch_store() as store:
        ledger = Ledger(store, "test", lambda: datetime(2025, 3, 10, tzinfo=UTC))
        ledger.apply([*opening, *(command for member in members for command in member)])
        ledger.apply({"command": "terminate", "default": "D", "member": "M0", "groups": groups})
        yield ledger


def lose(ledger, losses):
    ledger.apply({"command": "determine_loss", "default": "D", "losses": losses})
    ledger.apply({"command": "realise", "default": "D"})
    return ledger.waterfall("D")


def recover(ledger, amount):
    ledger.apply({"command": "recover", "default": "D", "amount": amount})


@given(funds(), losses, euros.filter(bool))
def test_claims_and_recoveries_are_accounted_for_to_the_cent(fund, losses, recovery):
    with defaulted(fund) as ledger:
        lose(ledger, losses)
        recover(ledger, recovery)
        report = ledger.waterfall("D")
    for group in GROUPS:
        realised = sum(line.realised for line in report.lines if line.group == group)
        assert realised + report.set_off[group] + report.uncovered[group] == losses.get(group, 0)
        assert report.uncovered[group] >= 0
    repaid = sum(line.repaid for line in report.lines)
    assert repaid + sum(report.set_off.values()) + report.surplus == recovery


@given(funds(), losses, st.randoms(use_true_random=False))
def test_the_order_of_admission_changes_nothing(fund, losses, random):
    opening, members = fund
    with (
        defaulted(fund) as one,
        defaulted((opening, random.sample(members, len(members)))) as other,
    ):
        assert lose(one, losses).lines == lose(other, losses).lines


@given(funds(), losses, losses)
def test_restating_a_loss_gives_the_same_lines_as_stating_it_once(fund, first, second):
    with defaulted(fund) as restated, defaulted(fund) as once:
        lose(restated, first)
        assert lose(restated, second).lines == lose(once, second).lines
        assert restated.balances().members == once.balances().members


@given(funds(), losses.filter(lambda losses: any(losses.values())))
def test_a_full_recovery_restores_every_survivor_exactly(fund, losses):
    with defaulted(fund) as ledger:
        before = ledger.balances()
        lose(ledger, losses)
        recover(ledger, sum(losses.values()))
        after = ledger.balances()
    assert (after.dedicated_amount, after.ssitg) == (before.dedicated_amount, before.ssitg)
    assert {**after.members, "M0": None} == {**before.members, "M0": None}


@given(funds(), euros, euros)
def test_a_recovery_between_realisations_moves_no_line(fund, first, more):
    with defaulted(fund, ["G1"]) as twice, defaulted(fund, ["G1"]) as once:
        lose(twice, {"G1": first})
        recover(twice, "0.01")
        found, expected = (
            {
                (n.paragraph, n.party): n.realised
                for n in lose(ledger, {"G1": first + 3 * more}).lines
            }
            for ledger in (twice, once)
        )
    assert found == expected


slices = st.dictionaries(st.sampled_from([*GROUPS, UNSLICED]), cents)
layers = st.dictionaries(st.sampled_from(Layer), st.dictionaries(st.sampled_from("ABC"), slices))


@given(layers, st.fixed_dictionaries({"G1": cents.map(lambda c: 9 * c), "G2": cents}))
def test_no_paragraph_pays_while_an_earlier_one_has_money_for_that_group(layers, claims):
    steps = RULEBOOKS["2024"].steps
    result = allocate(steps, claims, layers)

    def paid(paragraphs, party, groups=GROUPS):
        return sum(
            line.amount
            for line in result.lines
            if line.paragraph in paragraphs and line.party == party and line.group in groups
        )

    for group in claims:
        last = max((line.paragraph for line in result.lines if line.group == group), default=0)
        for step in steps:
            same_layer = [other.paragraph for other in steps if other.layer is step.layer]
            for party, own in layers.get(step.layer, {}).items():
                if step.spills:
                    used, had = paid(same_layer, party), sum(own.values())
                else:
                    used, had = paid([step.paragraph], party, [group]), own.get(group, 0)
                assert used <= had
                if step.paragraph < last or result.uncovered[group]:
                    assert used == had
