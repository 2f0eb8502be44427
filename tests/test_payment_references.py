"""Each obligation in money has a reference, which it keeps, and which its notice gives."""

import pytest
from stdnum import iso11649
from support import m, ms

from tailrace.domain.values.payment_references import payment_reference, references_in


def quoted(desk, party, at=None):
    owed = desk.ledger.status(at=at or desk.now).obligations
    return [(o.kind, o.payment_reference) for o in owed if o.party == party and o.amount]


def test_money_has_a_reference_of_its_own_that_is_on_its_notice_and_an_act_has_none(desk):
    desk.default().dm_auction({"BIRCH": -10}, ["BIRCH", "CEDAR", "DOGWOOD"]).lose(IRS=400)
    desk.demand_assessment(default="D1", amounts=ms(IRS=120))
    desk.demand_assessment(default="D1", amounts=ms(IRS=60))
    owed = desk.ledger.status(at=desk.now).obligations
    references = [o.payment_reference for o in owed if o.amount]
    assert len({*references}) == len(references) == 2 + 3 * 2  # Penalties, and two demands each.
    assert all(map(iso11649.is_valid, references))
    assert {o.payment_reference for o in owed if o.amount is None} == {None}
    told = {(n.kind, n.payment_reference) for n in desk.ledger.notices("DOGWOOD").notices}
    kinds = {"assessment": "demand", "penalty": "penalty"}
    assert told == {("realisation", None), *((kinds[k], r) for k, r in quoted(desk, "DOGWOOD"))}


def test_a_reference_outlasts_a_part_payment_and_a_new_due_date(desk):
    desk.default().lose(IRS=400).demand_assessment(default="D1", amounts=ms(IRS=120))
    [first] = quoted(desk, "BIRCH")
    desk.on("2025-03-04").demand_assessment(default="D1", amounts=ms(IRS=60))
    second = quoted(desk, "BIRCH")[1]
    desk.pay_assessment(member="BIRCH", amount=m(1)).on("2025-03-07")
    desk.record_demand_receipt(default="D1", member="BIRCH", was_due="2025-03-04")
    assert quoted(desk, "BIRCH") == [second, first]


def test_a_call_keeps_its_reference_when_it_becomes_replenishment(desk):
    desk.default().lose(IRS=150).finalise(default="D1")
    desk.set_requirement(member="BIRCH", requirement=ms(IRS=70, EQ=40))
    [(kind, reference)] = quoted(desk, "BIRCH")
    desk.on("2025-06-02").close_period()
    old, new = quoted(desk, "BIRCH")
    assert (kind, old) == ("contribution", ("replenishment", reference))
    assert desk.ledger.notices("BIRCH").notices[0].payment_reference == new[1]


REFERENCE = payment_reference({"command": "pay_assessment", "member": "BIRCH"})


@pytest.mark.parametrize(
    "text",
    [
        iso11649.format(REFERENCE).lower(),
        f"SVWZ+Nachschuss{REFERENCE}10.03.2025",
        f"/RFB/{REFERENCE[:9]}\n{REFERENCE[9:]}/",
        f"?20{REFERENCE[:11]}?21{REFERENCE[11:]}",
        "-".join(iso11649.format(REFERENCE).split()),
    ],
)
def test_a_reference_is_found_in_free_text(text):
    assert references_in(text) == [REFERENCE]


def test_one_with_a_wrong_digit_is_not():
    for place in range(2, len(REFERENCE)):
        wrong = REFERENCE[:place] + str((int(REFERENCE[place]) + 1) % 10) + REFERENCE[place + 1 :]
        assert references_in(wrong) == []
