from pathlib import Path

import pytest
from support import case, refused

PAYMENT = {"command": "pay_contribution", "member": "BIRCH", "amount": "5", "at": "2025-03-04"}


def counts(result):
    return result.applied, result.skipped


def test_a_file_is_applied_whole_or_not_at_all(desk):
    with refused("command 2 .realise"):
        desk.ledger.apply([PAYMENT, {"command": "realise", "default": "D1"}])
    assert desk.ledger.balances().position == desk.position
    assert desk.holds("BIRCH")[1] == 0


def test_neither_a_refusal_nor_a_dry_run_creates_a_ledger(ledger):
    with refused("not open"):
        ledger.apply([PAYMENT])
    assert counts(ledger.apply(case("restated-loss"), dry_run=True)) == (19, 0)
    assert list(Path().iterdir()) == []


def test_a_known_id_with_the_same_content_is_skipped_however_it_is_spelt(desk):
    desk.ledger.apply([PAYMENT | {"id": "w1"}])
    respelt = PAYMENT | {"id": "w1", "amount": "5.00", "at": "2025-03-03T23:00Z"}
    assert counts(desk.ledger.apply([respelt, PAYMENT | {"id": "w2"}, PAYMENT | {"id": "w2"}])) == (
        1,
        2,
    )
    assert desk.holds("BIRCH")[1] == 10


def test_a_reused_id_names_the_field_that_differs(desk):
    desk.ledger.apply([PAYMENT | {"id": "w1"}])
    with refused("another `amount`.*6.00.*5.00"):
        desk.ledger.apply([PAYMENT | {"id": "w1", "amount": 6}])


@pytest.mark.usefixtures("short_segments")
def test_a_dated_file_that_is_all_in_the_log_is_skipped_and_says_so(ledger):
    first = ledger.apply(case("auctions"))
    again = ledger.apply(case("auctions"))
    assert (counts(again), again.position) == ((0, first.applied), first.position)
    assert "already in the log" in again.notices[0]


def test_a_file_that_is_only_partly_in_the_log_is_refused_with_a_request_for_ids(desk):
    desk.ledger.apply([PAYMENT])
    for second in (PAYMENT | {"amount": 6}, PAYMENT):
        with refused("already in the log.*`id`"):
            desk.ledger.apply([PAYMENT, second])


def test_equal_commands_in_a_new_file_are_both_booked_with_a_notice(desk):
    result = desk.ledger.apply([PAYMENT, PAYMENT])
    assert (counts(result), len(result.notices)) == ((2, 0), 1)
    assert counts(desk.ledger.apply([PAYMENT, PAYMENT])) == (0, 2)


def test_a_preview_is_confirmed_only_while_its_outcome_stands(desk):
    recovery = [{"command": "recover", "default": "D1", "amount": 600, "id": "r"}]
    shown = desk.default().lose(IRS=124).ledger.preview(recovery)
    desk.lose(IRS=200)
    with refused("moved on"):
        desk.ledger.apply(recovery, expect=shown.fingerprint)
    shown = desk.ledger.preview(recovery)
    desk.pay_contribution(member="BIRCH", amount=1)
    assert desk.ledger.apply(recovery, expect=shown.fingerprint).applied == 1
