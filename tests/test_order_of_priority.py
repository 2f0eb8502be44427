"""3.2.1 on the small fund. For IRS alone the layers end at 44, 64, 184, 188, 308 and 312m."""

import pytest
from support import CENT, Desk, m, ms, refused


def in_irs(paragraph, **millions):
    return {(paragraph, "IRS", party): amount for party, amount in ms(**millions).items()}


def test_the_defaulters_other_slices_go_before_anyone_elses_money(desk):
    desk.default().lose(IRS=40)
    assert desk.lines() == {(1, "IRS", "ALDER"): m(33), (2, "IRS", "ALDER"): m(7)}


def test_a_defaulter_without_a_requirement_enters_at_paragraph_2(desk):
    desk.admit_member(member="ELM").pay_contribution(member="ELM", amount=m(3))
    assert desk.default("ELM").lose(IRS=2).lines() == {(2, "IRS", "ELM"): m(2)}


def test_survivors_excess_is_not_realised_and_the_rest_is_uncovered(desk):
    desk.default().lose(IRS=400)
    assert desk.ledger.waterfall("D1").uncovered == ms(IRS=400 - 312)
    assert desk.holds("CEDAR") == (0, m(10))


def test_one_groups_surplus_offsets_the_others_pro_rata(desk):
    desk.default(groups=["IRS", "EQ", "FX"])
    desk.determine_loss(default="D1", losses=ms(IRS=100, EQ=30, FX=-4), margin=ms(IRS=10, FX=8))
    # 90 and 30 share a surplus of 12.
    assert desk.ledger.waterfall("D1").claims == ms(IRS=81, EQ=27, FX=0)


def test_a_net_gain_leaves_no_claim(desk):
    desk.default(groups=["IRS", "EQ"]).lose(IRS=5, EQ=-9)
    assert desk.ledger.waterfall("D1").claims == ms(IRS=0, EQ=0)
    assert desk.lines() == {}


@pytest.mark.parametrize(
    ("basis", "expected"),
    [("all_groups", {5: 10, 6: 6}), ("relevant_groups", {5: 16})],
)
def test_the_dedicated_amounts_basis(ledger, basis, expected):
    desk = Desk(ledger).fund(dedicated_amount_basis=basis).default().lose(IRS=60)
    assert desk.lines(paragraphs=(5, 6)) == {(p, "IRS", "CCP"): m(a) for p, a in expected.items()}


def test_without_margin_totals_the_houses_layers_enter_at_their_spill_over(desk):
    desk.set_margins(margins={}).default().lose(IRS=60)
    assert desk.lines(paragraphs=(5, 6)) == {(6, "IRS", "CCP"): m(16)}


def test_a_termination_fixes_requirements_and_margins(desk):
    desk.default()
    desk.set_requirement(member="BIRCH", requirement=ms(EQ=1))
    desk.set_requirement(member="CEDAR", requirement=ms(IRS=70))
    desk.set_margins(margins=ms(FX=1)).member("ELM", 50, IRS=50)
    with refused("excess of BIRCH, EUR 0.00"):
        desk.release_excess(member="BIRCH", amount=1)
    assert desk.lose(IRS=124).lines(paragraphs=range(5, 17)) == {
        (5, "IRS", "CCP"): m(10),
        (6, "IRS", "CCP"): m(10),
        (9, "IRS", "BIRCH"): m(30),
        (9, "IRS", "CEDAR"): m(20),
        (9, "IRS", "DOGWOOD"): m(10),
    }
    # Of the 70 that it has left, the new requirement binds 1.
    assert desk.finalise(default="D1").holds("BIRCH") == (m(1), m(69))


def test_money_paid_in_after_a_draw_is_excess_until_the_period_closes(desk):
    desk.default().lose(IRS=124).pay_contribution(member="BIRCH", amount=m(30))
    assert desk.holds("BIRCH") == (m(70), m(30))


def test_excess_is_released_to_the_cent_and_no_further(desk):
    with refused(r"excess of CEDAR, EUR 10,000,000.00 \[rule: 3.4.1\]"):
        desk.release_excess(member="CEDAR", amount=m(10) + CENT)
    assert desk.release_excess(member="CEDAR", amount=m(10)).holds("CEDAR") == (m(60), 0)


def test_a_lower_restatement_realises_at_once(desk):
    desk.default().lose(IRS=124).determine_loss(default="D1", losses=ms(IRS=60))
    assert desk.lines(paragraphs=range(6, 17)) == {(6, "IRS", "CCP"): m(6)}
    assert desk.holds("BIRCH") == (m(100), 0)


def test_a_higher_restatement_waits_for_realise_and_says_so(desk):
    desk.default().lose(IRS=60).determine_loss(default="D1", losses=ms(IRS=70))
    report = desk.ledger.waterfall("D1")
    assert (report.uncovered, report.realisation_due) == (ms(IRS=10), True)
    with refused("would still move money"):
        desk.finalise(default="D1")


def test_realising_again_moves_no_money(desk):
    before = desk.default().lose(IRS=124).position
    assert desk.realise(default="D1").position == before + 1


def test_a_loss_can_be_lowered_after_a_recovery(desk):
    desk.default().lose(IRS=124).recover(default="D1", amount=m(6))
    desk.determine_loss(default="D1", losses=ms(IRS=64 + 48))
    assert desk.lines(paragraphs=range(7, 17)) == in_irs(9, BIRCH=24, CEDAR=16, DOGWOOD=8)
    assert desk.lines(figure="repaid") == in_irs(9, BIRCH=3, CEDAR=2, DOGWOOD=1)


def test_after_a_higher_loss_an_earlier_recovery_repays_the_new_last_paragraph(desk):
    desk.default().lose(IRS=124).recover(default="D1", amount=m(12)).lose(IRS=188 + 12)
    spilled = in_irs(11, BIRCH=4, CEDAR=2, DOGWOOD=6)  # 12 on their other slices, 40:20:60.
    assert desk.lines(paragraphs=range(9, 17)) == (
        in_irs(9, BIRCH=60, CEDAR=40, DOGWOOD=20) | in_irs(10, CCP=4) | spilled
    )
    assert desk.lines(figure="repaid") == spilled


def test_a_recovery_goes_to_uncovered_loss_first_until_finalisation(desk):
    desk.default().lose(IRS=322).recover(default="D1", amount=m(13))
    assert desk.ledger.waterfall("D1").uncovered == ms(IRS=0)
    assert desk.lines(figure="repaid") == {(12, "IRS", "CCP"): m(3)}


def test_after_finalisation_it_repays_first_and_never_the_defaulter(desk):
    desk.default().lose(IRS=322).finalise(default="D1").recover(default="D1", amount=m(270))
    assert desk.ledger.waterfall("D1").uncovered == ms(IRS=8)  # 268 repays paragraphs 5 to 12.
    assert desk.lines(figure="repaid") == desk.lines(paragraphs=range(3, 17))
    assert desk.recover(default="D1", amount=m(9)).ledger.waterfall("D1").surplus == m(1)


@pytest.mark.parametrize("recovered_first", [True, False])
def test_a_recovery_before_any_realisation_counts_as_one_after_it(desk, recovered_first):
    desk.default()
    if not recovered_first:
        desk.lose(IRS=44 + 3)
    desk.recover(default="D1", amount=m(7)).lose(IRS=44 + 3)
    assert desk.lines() == in_irs(1, ALDER=33) | in_irs(2, ALDER=11) | in_irs(5, CCP=3)
    assert desk.lines(figure="repaid") == in_irs(5, CCP=3)
    assert desk.ledger.waterfall("D1").surplus == m(7 - 3)


def test_what_a_defaulter_has_left_at_finalisation_is_surplus(desk):
    desk.default().lose(IRS=10).finalise(default="D1")
    assert desk.ledger.waterfall("D1").surplus == m(34)
    assert desk.holds("ALDER") == (0, 0)


@pytest.mark.parametrize(
    ("command", "fields", "reason"),
    [
        (
            "terminate",
            {"default": "D2", "member": "ALDER", "groups": ["IRS"]},
            "terminated in default D1",
        ),
        (
            "terminate",
            {"default": "d1", "member": "BIRCH", "groups": ["IRS"]},
            "'D1' is already in use",
        ),
        (
            "terminate",
            {"default": "D2", "member": "BRICH", "groups": ["IRS"]},
            "Did you mean 'BIRCH'",
        ),
        (
            "terminate",
            {"default": "D2", "member": "BIRCH", "groups": ["IRX"]},
            "no liquidation group",
        ),
        (
            "determine_loss",
            {"default": "D1", "losses": {"EQ": 1}},
            "not a relevant liquidation group",
        ),
        ("realise", {"default": "D1"}, "no loss is determined"),
        ("recover", {"default": "D9", "amount": 1}, "there is no default 'D9'"),
        ("admit_member", {"member": "ccp"}, "reserved for the house"),
        ("admit_member", {"member": "ELM", "kind": "isa_direct"}, "needs an `agent`"),
        ("open_fund", {"groups": ["X"], "dedicated_amount": 1}, "already open"),
        ("release_excess", {"member": "ALDER", "amount": 1}, "terminated"),
        ("set_own_resources", {"ssitg": 1}, "while default D1 is not settled"),
    ],
)
def test_a_refusal_names_its_cause_and_books_nothing(desk, command, fields, reason):
    position = desk.default().position
    with refused(reason):
        getattr(desk, command)(**fields)
    assert desk.ledger.balances().position == position


def test_a_settled_default_takes_a_recovery_and_is_realised_no_more(desk):
    desk.default().lose(IRS=50).finalise(default="D1")
    with refused("on 2025-03-03"):
        desk.realise(default="D1")
    assert desk.recover(default="D1", amount=m(1)).lines(figure="repaid") == in_irs(5, CCP=1)


def test_layers_show_what_was_available_used_and_repaid(desk):
    desk.default().lose(IRS=124).recover(default="D1", amount=m(15))
    layers = {own.layer: own for own in desk.ledger.waterfall("D1").layers}
    standard = layers["standard"]
    assert (standard.available, standard.used, standard.repaid) == (m(240), m(60), m(15))
    assert standard.groups["IRS"].available == m(120)
    assert (layers["ssitg"].available, layers["ssitg"].used) == (m(8), 0)


def test_a_higher_loss_spreads_a_spill_over_anew(blank):
    blank.open_fund(groups=["IRS", "EQ", "FX"], dedicated_amount=0).admit_member(member="ALDER")
    blank.member("BIRCH", 100, IRS=20, EQ=20, FX=60).admit_member(member="CEDAR")
    blank.default(groups=["IRS", "EQ", "FX"]).dm_auction({"CEDAR": -9}, ["BIRCH"], group="FX")
    blank.lose(IRS=10, EQ=10).default("CEDAR", default="D2")
    # BIRCH's FX slice is junior. Its 60 goes to the whole claims, 3:1.
    assert blank.lose(IRS=60, EQ=20).lines() == {
        (8, "IRS", "BIRCH"): m(45),
        (8, "EQ", "BIRCH"): m(15),
        (9, "IRS", "BIRCH"): m(15),
        (9, "EQ", "BIRCH"): m(5),
    }


def test_a_relevant_group_without_a_figure_has_no_claim(desk):
    desk.default(groups=["IRS", "EQ"]).lose(IRS=5)
    assert desk.ledger.waterfall("D1").claims == ms(IRS=5, EQ=0)


def test_a_later_termination_does_not_slice_a_contribution_anew(blank):
    blank.open_fund(groups=["IRS", "FX"], dedicated_amount=0).admit_member(member="ALDER")
    blank.member("BIRCH", 100, IRS=40, FX=60).admit_member(member="ELM").default().lose(IRS=40)
    blank.default("ELM", default="D2").lose(IRS=50)
    assert blank.lines() == {(9, "IRS", "BIRCH"): m(40), (11, "IRS", "BIRCH"): m(10)}


def test_under_2016_members_remainders_spill_by_their_requirements(blank):
    blank.on("2017-03-01").open_fund(groups=["IRS", "EQ", "FX"], dedicated_amount=0)
    blank.set_margins(margins=ms(IRS=1, EQ=1, FX=1)).admit_member(member="ALDER")
    blank.member("BIRCH", 100, IRS=10, EQ=30, FX=60)
    blank.default(groups=["IRS", "EQ"], rulebook="2016").lose(IRS=100, EQ=100)
    # The FX slice goes 10 : 30.
    assert blank.ledger.waterfall("D1").uncovered == ms(IRS=100 - 10 - 15, EQ=100 - 30 - 45)
