"""`issue_notices` commits the house to each notice, and `verify` compares it with the ledger."""

import json

import pytest
from support import DEMO, m, refused
from tampering import fault, rewrite

from tailrace import Ledger
from tailrace.adapters.files import keys
from tailrace.application import issuing

D1 = {"default": "D1"}
ISSUED = "notice.issued.v1"


def issued(ledger):
    """The events of the last entry."""
    [entry] = ledger.log(limit=1, stored=True).entries
    return [event.stored for event in entry.events if event.topic == ISSUED]


def amounts(ledger):
    return sorted((one["member"], one["kind"], one["amount"]) for one in issued(ledger))


@pytest.fixture
def realised(blank):
    """Of 88m, ALDER pays its 44m and the house its 20m. 24m fall on IRS's 60:40:20."""
    return blank.fund(dedicated_amount_basis="relevant_groups").default().lose(IRS=88)


def test_each_notice_is_issued_once_with_its_own_figures_and_salt(realised):
    ledger, entry = realised.ledger, realised.ledger.log(limit=1).entries[0].position
    assert ledger.desk("D1").notices_to_issue == 4
    assert ledger.preview({"command": "issue_notices", **D1}).summary[0] == (
        "Issues 4 notices to ALDER, BIRCH, CEDAR and DOGWOOD."
    )
    first = issued(realised.issue_notices(**D1).ledger)
    birch = next(one for one in first if one["member"] == "BIRCH")
    assert amounts(ledger) == [
        (name, "realisation", m(millions) * 100)
        for name, millions in {"ALDER": 44, "BIRCH": 12, "CEDAR": 8, "DOGWOOD": 4}.items()
    ]
    assert birch["reference"] == f"realisation-D1-{entry}-BIRCH"
    assert sum(cents for *_, cents in birch["lines"]) == birch["amount"]
    salts = [one["salt"] for one in first]
    assert salts == sorted(set(salts))  # So their order tells nothing.
    assert ledger.desk("D1").notices_to_issue == 0
    assert "had nothing to change" in realised.issue_notices(**D1).notices

    realised.finalise(**D1).recover(**D1, amount=m(6)).issue_notices(**D1)
    assert [kind for _, kind, _ in amounts(ledger)] == ["repayment"] * 3
    assert ledger.seen_by("BIRCH").story("D1").steps[-1].text == "Issued 1 notice to BIRCH."


def test_what_is_issued_is_what_members_are_shown_for_every_kind_of_notice(ledger):
    ledger.apply(DEMO)
    events = []
    for default in ("D1", "D2"):
        ledger.apply({"command": "issue_notices", "default": default})
        events += issued(ledger)
    told = {
        one.reference: (
            one.member,
            one.amount * 100,
            [(n.clause, n.amount * 100) for n in one.lines],
        )
        for member in ledger.known_ids()["member"]
        for one in ledger.notices(member).notices
    }
    assert len(events) == len(told)
    assert told == {
        one["reference"]: (one["member"], one["amount"], [(c, n) for c, _, n in one["lines"]])
        for one in events
    }
    kinds = {"demand", "penalty", "realisation", "repayment", "replenishment"}
    assert {one["kind"] for one in events} == kinds
    assert ledger.verify().fault is None


FORGED = {
    "amount": 1,
    "lines": [["6.2.1 (1)", "IRS", 1]],
    "member": "CEDAR",
    "due": "2025-03-04",
    "reference": "realisation-D1-2-BIRCH",
}


@pytest.mark.parametrize("field", FORGED)
def test_verify_finds_a_notice_that_says_other_than_the_ledger(desk, field):
    desk.default().lose(IRS=88).issue_notices(**D1)

    def change(topic, body):
        if topic == ISSUED and (one := json.loads(body))["member"] == "BIRCH":
            return topic, json.dumps(one | {field: FORGED[field]}).encode()
        return topic, body

    [position] = rewrite("tailrace.db", change)
    assert fault("tailrace.db") == (position, "decision")
    with Ledger.open("tailrace.db") as ledger:
        assert field in ledger.verify().fault.detail
        ledger.apply({"command": "reverse", "position": position, "reason": "It was wrong"})
        ledger.apply({"command": "issue_notices", **D1})
        assert (len(issued(ledger)), ledger.verify().ok) == (4, True)


def test_verify_finds_a_member_that_was_left_out(desk, monkeypatch):
    desk.default().lose(IRS=88)
    with monkeypatch.context() as patch:
        honest = issuing.not_yet_issued
        patch.setattr(issuing, "not_yet_issued", lambda *given: honest(*given)[1:])
        desk.issue_notices(**D1)
    assert "gives 4 events, not 3" in desk.ledger.verify().fault.detail


def test_issued_notices_do_not_stand_in_the_way_of_a_correction(realised):
    ledger, realisation = realised.ledger, realised.position
    realised.issue_notices(**D1)
    ledger.apply({"command": "reverse", "position": realisation, "reason": "The loss was wrong"})
    realised.lose(IRS=76).issue_notices(**D1)
    assert amounts(ledger)[1] == ("BIRCH", "realisation", int(m(6) * 100))  # 60 / 120 of 12m.
    new, old = ledger.proofs("BIRCH").items
    assert (new.taken_back, old.taken_back, old.state) == (False, True, "awaits_checkpoint")
    replacement = {"command": "issue_notices", **D1}
    with refused("cannot be issued in the past"):
        ledger.apply(
            {
                "command": "restate",
                "position": realised.position,
                "reason": "No",
                "replacement": replacement,
            }
        )


def test_a_notice_that_was_taken_back_first_is_not_issued_and_even_its_default_can_go(realised):
    ledger = realised.ledger
    steps = [entry.position for entry in ledger.log(limit=3).entries]
    ledger.apply({"command": "reverse", "position": steps.pop(), "reason": "Wrong"})
    assert issued(realised.issue_notices(**D1).ledger) == []
    assert [one.state for one in ledger.proofs("BIRCH").items] == ["never_issued"]
    ledger.apply([{"command": "reverse", "position": n, "reason": "Wrong"} for n in steps[::-1]])
    with refused("there is no default"):
        realised.issue_notices(**D1)


def test_only_the_notices_that_were_shown_are_confirmed_or_approved(realised):
    ledger, command = realised.ledger, {"command": "issue_notices", **D1}
    shown, proposal = ledger.preview(command), ledger.propose(command).proposal
    ledger.apply([{"command": "finalise", **D1}, {"command": "recover", **D1, "amount": m(6)}])
    with refused("no longer book what was shown"):
        ledger.apply(command, expect=shown.fingerprint)
    with refused("notices to BIRCH in D1 was EUR 12,000,000.00 .*, and would be EUR 15,000,000.00"):
        ledger.approve(proposal, actor="second")


def test_a_preview_of_a_realisation_with_its_notices_outlasts_an_unrelated_booking(desk):
    desk.default().determine_loss(**D1, losses={"IRS": m(88)})
    both = [{"command": name, **D1} for name in ("realise", "issue_notices")]
    shown = desk.ledger.preview(both)
    assert desk.admit_member(member="ELM").ledger.apply(both, expect=shown.fingerprint).applied == 2


def test_notices_are_issued_within_a_file_of_late_facts_and_by_two_people(realised, short_segments):
    ledger, then = realised.ledger, realised.now
    realised.on("2025-03-05").pay_contribution(member="BIRCH", amount=1)
    late = {"command": "pay_contribution", "member": "CEDAR", "amount": 1, "at": then}
    ledger.apply([late, {"command": "issue_notices", **D1, "at": then}, late | {"amount": 2}])
    realised.finalise(**D1).recover(**D1, amount=m(6))
    realised.require_approval(commands=["issue_notices"])
    proposal = ledger.propose({"command": "issue_notices", **D1}).proposal
    ledger.approve(proposal, actor="second")
    assert len(issued(ledger)) == 3


def test_an_agent_gets_the_proofs_of_its_isa_direct_members_notices(blank):
    blank.fund().member("FERN", 10, {"kind": "isa_direct", "agent": "BIRCH"}, IRS=10)
    ledger = blank.default().lose(IRS=100).issue_notices(**D1).ledger
    private, _ = keys.generate("house")
    [ferns] = ledger.proofs("FERN").items
    assert ferns.position in [one.position for one in ledger.proofs("BIRCH").items]
    assert ledger.prove(ferns.position, private, seen_by="BIRCH") == ledger.prove(
        ferns.position, private, seen_by="FERN"
    )
    with refused("no bid or notice of CEDAR"):
        ledger.prove(ferns.position, private, seen_by="CEDAR")
