"""Taking over a default that revision 1 or 2 left open. All members are invented."""

from contextlib import contextmanager
from datetime import timedelta
from decimal import Decimal

import pytest
from stored_histories import stored_histories
from support import m, ms, refused
from test_reckoning import WORKED, borne, fund

from tailrace import Ledger

INDEMNIFIED = {"kind": "isa_direct", "agent": "A", "indemnified": True}
BY_NAME = {worked["name"]: worked for worked in WORKED}


@pytest.fixture
def under_revision_2(monkeypatch):
    """The stored histories show that the retired rules book as that release did."""

    @contextmanager
    def booking():
        with monkeypatch.context() as earlier:
            earlier.setattr("tailrace.application.booking.NEWEST", 2)
            yield

    return booking


@pytest.fixture
def begun(blank, under_revision_2):
    def begin(name, leave_out=0):
        commands = BY_NAME[name]["commands"]
        with under_revision_2():
            blank.ledger.apply(commands[: len(commands) - leave_out])
        blank.now = blank.ledger.log(limit=1).entries[0].at
        return blank

    return begin


def position_of(desk, command):
    return desk.ledger.log(command=command, limit=1).entries[0].position


@pytest.mark.parametrize(
    ("name", "leave_out"),
    [
        ("overlap-earlier-realised-first", 0),
        ("overlap-later-realised-first", 0),
        ("later-defaulter-shares", 2),
        ("revaluation-before-first-realise", 0),
        ("equity-before-a-late-payment", 0),
    ],
)
def test_one_realise_brings_it_to_the_reckoning(begun, name, leave_out):
    desk, right = begun(name, leave_out), BY_NAME[name]["right"]
    right = {d: {party: Decimal(n) for party, n in its.items()} for d, its in right.items()}
    assert borne(desk, "D1") != right["D1"]
    assert desk.ledger.status().defaults[0].realisation_due
    desk.realise(default="D1")
    assert {default: borne(desk, default) for default in right} == right
    assert {item.revision for item in desk.ledger.explain("D1").items if item.party} == {3}


def test_nothing_moves_by_itself_and_no_other_command_posts_it(begun):
    desk = begun("overlap-earlier-realised-first")
    desk.pay_contribution(member="A", amount=1).determine_loss(default="D2", losses=ms(G=61))
    assert borne(desk, "D1") == ms(X=10, CCP=10, A=50, B=50)
    assert desk.ledger.status().defaults[0].would_move == ms(A=-10, B=-10, Y=20)
    with refused("earlier revision.*`realise` first"):
        desk.recover(default="D1", amount=m(5))
    with refused("earlier revision.*`realise` first"):
        desk.determine_loss(default="D1", losses=ms(G=100))
    desk.realise(default="D2").recover(default="D1", amount=m(5))
    assert borne(desk, "D1") == ms(X=10, CCP=10, A=38, B=38, Y=19)


def test_with_no_difference_it_simply_goes_on(blank, under_revision_2):
    with under_revision_2():
        fund(blank, X=10, A=100).default("X", ["G"]).lose(G=60)
    blank.recover(default="D1", amount=m(15)).finalise(default="D1")
    assert borne(blank, "D1") == ms(X=10, CCP=10, A=40 - 15)


def test_a_finalised_default_is_served_first_and_its_defaulter_keeps_its_stake(
    begun, under_revision_2
):
    desk = begun("later-defaulter-shares", leave_out=2)
    with under_revision_2():
        desk.finalise(default="D2")  # The 20 that Y had left became its estate's surplus.
    assert desk.ledger.waterfall("D2").settled
    # Its share of 100 would be 20, but it has nothing, so the others go on bearing that.
    assert desk.ledger.status().defaults[0].would_move == {}
    desk.realise(default="D1")
    assert "Those who cannot pay their share pay 0.00" in str(desk.ledger.explain("D1").items)


def test_a_finalised_default_took_what_the_house_restored_for_it(blank, under_revision_2):
    with under_revision_2():
        fund(blank, X=10, A=100).admit_member(member="Y").default("X", ["G"]).lose(G=10 + 10)
        blank.restore_own_resources().default("Y", ["G"], "D2").lose("D2", G=10)
        blank.finalise(default="D2")
    blank.realise(default="D1")
    assert (borne(blank, "D1"), borne(blank, "D2")) == (ms(X=10, CCP=10), ms(CCP=10))


def test_what_was_paid_out_to_the_house_before_a_termination_counts_for_it(blank, under_revision_2):
    with under_revision_2():
        fund(blank, X=10, A=100).admit_member(member="Y").default("X", ["G"]).lose(G=10 + 10)
        blank.restore_own_resources().recover(default="D1", amount=m(10))
        blank.default("Y", ["G"], "D2").lose("D2", G=10)
    blank.lose(G=10 + 10 + 10).restore_own_resources().realise(default="D2")
    assert (borne(blank, "D1"), borne(blank, "D2")) == (ms(X=10, CCP=10), ms(CCP=10))


def test_a_released_leaver_is_not_called_back(begun):
    desk = begun("leaver-released-before-first-realise")
    assert borne(desk.realise(default="D1"), "D1") == ms(X=10, CCP=10, A=80)
    assert not [owed for owed in desk.ledger.status().obligations if owed.party == "B"]


def test_a_repayment_that_was_paid_out_is_due_again_if_it_is_needed(begun):
    # D1's 100 of assessments were repaid, and A's and B's 45 each were paid out. D2 needs 25 each.
    desk = begun("recovery-in-d1-while-d2-is-open").realise(default="D2")
    assert desk.ledger.waterfall("D2").uncovered == ms(G=50)
    assert {name: owed[0] for name, owed in desk.owed("assessment").items()} == ms(A=25, B=25)
    for command in (desk.finalise, desk.cover_from_equity):
        with refused("the repayment of A"):
            command(default="D2")
    desk.pay_assessment(member="A").pay_assessment(member="B", amount=m(5)).realise(default="D2")
    assert borne(desk, "D2") == ms(Y=10, A=25, B=5)
    desk.pay_assessment(member="B").realise(default="D2")
    assert (borne(desk, "D2"), desk.owed("assessment")) == (ms(Y=10, A=25, B=25), {})
    assert desk.ledger.period().members["A"].delivered == m(45)


def test_the_house_can_give_up_such_a_repayment(begun):
    desk = begun("recovery-in-d1-while-d2-is-open")
    desk.realise(default="D2").withdraw_demand(default="D2", member="B", reason="It cannot pay")
    # A's 45 is then all that counts as held for the 50 that is open.
    assert {name: owed[0] for name, owed in desk.owed("assessment").items()} == ms(A=45)


def test_only_that_ends_it_for_a_debtor_that_has_been_terminated(begun):
    desk = begun("recovery-in-d1-while-d2-is-open").default("B", ["G"], "D3")
    desk.pay_assessment(member="A").realise(default="D2")
    assert borne(desk, "D2") == ms(Y=10, A=25)
    with refused("the repayment of B"):
        desk.cover_from_equity(default="D2")
    desk.withdraw_demand(default="D2", member="B", reason="It has failed")
    assert {name: owed[0] for name, owed in desk.owed("assessment").items()} == ms(A=45 - 25)


def test_the_smallest_demand_counts_on_such_repayments(begun):
    needed = begun("recovery-in-d1-while-d2-is-open").ledger.demand_needed("D2")
    assert (needed.amounts, needed.groups["G"].outstanding) == ({}, m(25 + 25))


def test_an_agents_loss_is_determined_again_before_its_indemnity_is_passed_on(begun):
    desk = begun("agent-fails-after-its-indemnified-member")
    first, second = (one.next_step for one in desk.ledger.status().defaults)
    assert first.startswith("determine_loss for D2") and second == "determine_loss"
    with refused("`determine_loss` again"):
        desk.realise(default="D1")
    desk.determine_loss(default="D2", losses=ms(G=4)).realise(default="D1")
    assert borne(desk, "D1") == ms(I=70)
    assert borne(desk, "D2") == ms(A=10, CCP=10, B=(4 + 40 - 20) / 2, C=12)


def test_a_finalised_agents_surplus_waits_until_its_loss_is_determined_again(
    blank, under_revision_2
):
    with under_revision_2():
        fund(blank, A=100).member("I", 20, INDEMNIFIED, G=20).default("I", ["G"]).lose(G=50)
        blank.default("A", ["G"], "D2").lose("D2", G=10).finalise(default="D2")
    with refused("A indemnifies default D1.*Settle D1"):
        blank.determine_loss(default="D2", losses=ms(G=10))
    with refused("`determine_loss` for D2 again"):
        blank.finalise(default="D1").pay_surplus(default="D2")
    blank.determine_loss(default="D2", losses=ms(G=10)).pay_surplus(default="D2")
    assert blank.ledger.waterfall("D1").uncovered == ms(G=0)
    assert blank.ledger.waterfall("D2").surplus_paid == m(100 - 10 - 30)


def test_no_correction_posts_lines_before_an_earlier_revisions_entry(blank, under_revision_2):
    with under_revision_2():
        fund(blank, X=10, A=100).default("X", ["G"]).lose(G=60)
        blank.record_hedging_trade(default="D1", group="G", description="Swaps", price=0)
    again = {"command": "realise", "default": "D1"}
    with refused("of an earlier revision, and lines of D1 come before it"):
        blank.restate(position=position_of(blank, "realise"), reason="Again", replacement=again)


def test_every_tenth_stored_history_is_taken_over(tmp_path):
    changed = 0
    for number, (name, export, _) in enumerate(list(stored_histories(tmp_path))[::10]):
        with Ledger.open(f"{number}.db", actor="desk") as ledger:
            ledger.restore(export)
            at = max(entry.at for entry in ledger.log(limit=1000).entries) + timedelta(hours=1)
            changed += any(one.would_move for one in ledger.status().defaults)
            unsettled = [ledger.waterfall(one.default) for one in ledger.status().defaults]
            for one, standing in zip(unsettled, ledger.status().defaults, strict=True):
                figures = {"losses": one.losses, "margin": one.margin, "default": one.default}
                if standing.next_step == "determine_loss" or not any(one.claims.values()):
                    ledger.apply({"command": "determine_loss", "at": at, **figures})
            ledger.apply(
                [{"command": "realise", "default": one.default, "at": at} for one in unsettled]
            )
            for one in (ledger.waterfall(before.default) for before in unsettled):
                met = (
                    sum(line.realised for line in one.lines)
                    + one.equity
                    + sum(one.set_off.values())
                )
                assert met + sum(one.uncovered.values()) == sum(one.claims.values()), name
                assert not one.realisation_due, name
                assert not (one.surplus and any(one.uncovered.values())), name
            assert ledger.verify().ok, name
    assert changed > 10
