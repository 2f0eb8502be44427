"""A bank's statements and notifications, as banks write them. Each credit is booked once."""

import random
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime
from itertools import permutations
from pathlib import Path

import pytest
from banking import (
    HOUSE,
    IBANS,
    OPENING,
    Ntry,
    Tx,
    book,
    demanded,
    document,
    iban_of,
    notification,
    open_items,
    owes,
    report,
    statement,
)
from support import Desk, m, ms, refused

from tailrace import Ledger, Malformed
from tailrace.adapters.files.text import MAX_BYTES, Upload

OWED = {"BIRCH": 60, "CEDAR": 30, "DOGWOOD": 20}


@pytest.fixture
def rf(desk):
    """Each member's payment reference. Whatever the test books must verify, also in a drill."""
    yield demanded(desk)
    assert desk.ledger.verify().faults == []
    desk.ledger.fork("drill.db")
    with Ledger.open("drill.db") as drill:
        assert open_items(drill) == open_items(desk.ledger)


def payments(ledger):
    entries = ledger.log(command="pay_assessment").entries
    return [(e.command["member"], e.at.isoformat()) for e in entries]


@pytest.mark.parametrize("version", range(2, 15))
def test_each_version_with_a_batch_a_pending_entry_and_a_reference_in_free_text(
    ledger, rf, version
):
    in_text = Tx(m(25), text=[f"Nachschuss {rf['CEDAR'][:9]}", f"{rf['CEDAR'][9:]} 2025"])
    entries = (
        Ntry(Tx(m(60), rf["BIRCH"]), in_text, ref="N1"),
        Ntry(Tx(m(20), rf["DOGWOOD"]), status="PDNG"),
    )
    first = book(ledger, notification(*entries, version=version))
    assert (first.applied, first.unmatched) == (3, [])
    assert "not booked yet: 1" in first.notices[0]
    second = book(ledger, statement(*entries, version=version))
    assert (second.applied, second.skipped) == (1, 2)
    assert owes(ledger) == {"CEDAR": 5, "DOGWOOD": 20}
    assert ledger.reconcile().bank == OPENING + m(85) and ledger.reconcile().reconciled


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: ('<?xml version="1.0" encoding="ISO-8859-1"?>' + text).encode("latin-1"),
        lambda text: ("<?xml version='1.0' encoding='windows-1252'?>" + text).encode("cp1252"),
        lambda text: ('<?xml version="1.0" encoding="UTF-16"?>' + text).encode("utf-16"),
        lambda text: ('<?xml version="1.0" encoding="UTF-16"?>' + text).encode("utf-16-be"),
        lambda text: ('<?xml version="1.0" encoding="UTF-16"?>' + text).encode(),
        lambda text: ('<?xml version="1.0" encoding="IBM273"?>' + text).encode("cp273"),
        lambda text: ('\r\n <?xml version="1.0" encoding="UTF-8"?>' + text).encode("utf-8-sig"),
        lambda text: ('<?xml version="1.0" encoding="UTF-8"?>' + text).encode("cp1252"),
        lambda text: f"<Envelope><AppHdr/>{text}</Envelope>".encode(),
        lambda text: text.replace("</", "<\0").replace("<", "<c:").replace("<c:\0", "</c:")
        .replace("xmlns", "xmlns:c").encode(),
        lambda text: text.replace(">1.00<", ">\n 1.00000 <!-- five decimals --><").encode(),
    ],
)  # fmt: skip
def test_however_it_was_saved(ledger, rf, saved):
    [item] = book(ledger, saved(statement(Tx(m(0.000001), text="Gebühr für März")))).unmatched
    assert item.amount == 1 and "“Gebühr für März”" in item.what


def _both_kinds(rf):
    """One day's transactions in each form that a bank may give them."""
    quoted = [(m(20), rf["BIRCH"]), (m(20), rf["BIRCH"]), (m(20), rf["DOGWOOD"])]

    def txs(prefix=None):
        return [Tx(*one, ref=prefix and f"{prefix}{n}") for n, one in enumerate(quoted)]

    singly = [notification(tx, number=n + 1) for n, tx in enumerate(txs("A"))]
    bare = [Tx(m(20), ref=f"A{n}") for n in range(3)]
    return {
        "the same references": [notification(*txs("A")), statement(*txs("A"))],
        "other references": [notification(*txs("A")), statement(*txs("B"))],
        "no references": [notification(*txs()), statement(*txs())],
        "another day": [notification(*txs("A"), day="2025-03-03"), statement(*txs("A"))],
        "no text in the statement": [notification(*txs("A")), statement(*bare)],
        "no text in the notification": [notification(*bare), statement(*txs("A"))],
        "no text and other references": [*singly, statement(*(Tx(m(20), ref=n) for n in "XYZ"))],
        "a notified lump": [notification(Ntry(*txs(), lump=True)), statement(*txs("A"))],
        "a month": [statement(*txs("A")), statement(*txs("A"), until="2025-03-31")],
        "a lump, its parts and a month": [
            statement(Ntry(*txs(), ref="L", lump=True)),
            notification(Ntry(*txs("A"), ref="L")),
            statement(Ntry(*txs("A"), ref="L"), until="2025-03-31"),
        ],
        "a lump": [
            notification(Ntry(*txs(), ref="L")),
            statement(Ntry(*txs(), ref="L", lump=True)),
        ],
        "a lump of entries": [notification(*txs("A")), statement(Ntry(*txs(), lump=True))],
        "a lump of files": [*singly, statement(Ntry(*txs(), lump=True))],
    }


@pytest.mark.parametrize("is_reversed", [False, True])
@pytest.mark.parametrize("form", _both_kinds(dict.fromkeys(OWED, "RF")))
def test_what_both_kinds_of_file_report_is_booked_once(ledger, rf, form, is_reversed):
    files = _both_kinds(rf)[form][:: -1 if is_reversed else 1]
    book(ledger, *files)
    assert owes(ledger) == {"BIRCH": 20, "CEDAR": 30}
    assert open_items(ledger) == []
    assert ledger.reconcile().bank == OPENING + m(60)
    assert [book(ledger, file).applied for file in files] == [0] * len(files)


@pytest.mark.parametrize("order", [1, -1])
def test_of_two_equal_amounts_the_one_with_the_same_reference_is_the_repeat(ledger, rf, order):
    other, own = Tx(m(10), text="Of someone else", ref="S1"), Tx(m(10), rf["BIRCH"], ref="S2")
    book(ledger, *[notification(Tx(m(10), rf["BIRCH"])), statement(other, own)][::order])
    assert owes(ledger)["BIRCH"] == 50 and open_items(ledger) == [("unmatched", 10)]


def _one_payment(reference):
    """Files that each have the same payment of 10m, and the open items that they leave."""

    def tx(ref, amount=10, e2e="BIRCH-2025-03-04-000123"):
        return Tx(m(amount), reference, ref=ref, e2e=e2e)

    early = Ntry(tx("A"), ref="A", day="2025-03-04")
    return {
        "back-dated": [
            statement(), statement(early, day="2025-03-05"), statement(early, until="2025-03-31")
        ],
        "stated a day later": [
            notification(tx("A")), statement(), statement(tx("B"), day="2025-03-05")
        ],
        "notified twice": [notification(tx("A")), notification(tx("B")), statement(tx("C"))],
        "its id cut short": [notification(tx("A", e2e="BIRCH-2025-03-04")), statement(tx("B"))],
        "issued again with details": [statement(Tx(m(10), ref="A")), statement(tx("A"))],
    }  # fmt: skip


@pytest.mark.parametrize("form", _one_payment("RF"))
def test_one_payment_that_each_file_tells_otherwise(ledger, rf, form):
    book(ledger, *_one_payment(rf["BIRCH"])[form] * 2)
    assert owes(ledger)["BIRCH"] == 50 and open_items(ledger) == []


def _days(rf):
    """Files in which BIRCH pays 10m twice, and that leave nothing open."""

    def paid(ref, day="2025-03-04", name="BIRCH", millions=10):
        return Ntry(Tx(m(millions), rf[name], ref=ref), ref=ref, day=day)

    def batch(ref, *entries, **terms):
        return Ntry(*(one.txs[0] for one in entries), ref=ref, **terms)

    first, second, later = paid("A"), paid("B"), paid("B", "2025-03-05")
    next_day = {"opening": OPENING + m(10), "day": "2025-03-05"}
    halves = paid("C", name="CEDAR", millions=5), paid("D", name="DOGWOOD", millions=5)
    month = statement(first, second, until="2025-03-31")
    return {
        "the days swapped": [
            notification(first), statement(later, **next_day), notification(later), statement(first)
        ],
        "a month, then a page": [month, statement(second, opening=OPENING + m(10))],
        "a month of days": [
            statement(first), statement(later, **next_day),
            statement(paid("X"), paid("Y", "2025-03-05"), until="2025-03-05"),
        ],
        "a lump of the same amount": [
            notification(batch("L", *halves), first, second),
            statement(batch("L", *halves, lump=True)),
            statement(first, second, opening=OPENING + m(10)),
        ],
        "late details": [
            statement(batch("L", first, *halves, lump=True)),
            statement(later, opening=OPENING + m(20), day="2025-03-05"),
            notification(batch("L", first, *halves)),
        ],
    }  # fmt: skip


@pytest.mark.parametrize("form", _days(dict.fromkeys(OWED, "RF")))
def test_two_payments_that_look_alike_stay_two(ledger, rf, form):
    book(ledger, *_days(rf)[form])
    assert owes(ledger)["BIRCH"] == 40 and open_items(ledger) == []


def test_a_statement_that_is_net_of_a_charge_adds_only_the_charge(ledger, rf):
    gross, net = (Tx(m(amount), rf["BIRCH"], ref="A") for amount in (10, 9.5))
    book(ledger, notification(gross), statement(net), statement(net))
    assert owes(ledger)["BIRCH"] == 50 and open_items(ledger) == [("unmatched", -0.5)]


def test_equal_payments_on_two_days_or_two_pages_are_two(ledger, rf):
    tx = Tx(m(10), rf["BIRCH"])
    book(ledger, statement(tx, opening=OPENING + m(10)), statement(tx))
    book(ledger, notification(tx, day="2025-03-05"))
    assert owes(ledger)["BIRCH"] == 30 and open_items(ledger) == []


def test_a_notification_completes_a_lump_that_a_person_has_assigned_in_part(ledger, rf):
    txs = Tx(m(10), rf["BIRCH"]), Tx(m(5), rf["CEDAR"])
    book(ledger, statement(Ntry(*txs, ref="L", lump=True)))
    ledger.apply(ledger.draft_assignment("B1-1", rf["BIRCH"], amount=m(10)))
    book(ledger, notification(Ntry(*txs, ref="L")))
    assert owes(ledger) == OWED | {"BIRCH": 50, "CEDAR": 25} and open_items(ledger) == []


@pytest.mark.parametrize("named", [IBANS["CEDAR"], None])
def test_a_return_is_of_the_member_that_it_names_or_is_listed(ledger, rf, named):
    txs = [Tx(m(10), rf[name], e2e="ASSESSMENT", iban=IBANS[name]) for name in ("BIRCH", "CEDAR")]
    book(ledger, statement(*txs))
    back = Tx(m(-10), e2e="ASSESSMENT", iban=named, back="FOCR")
    book(ledger, statement(back, opening=OPENING + m(20), day="2025-03-05"))
    assert owes(ledger) == OWED | {"BIRCH": 50, "CEDAR": 30 if named else 20}
    assert open_items(ledger) == ([] if named else [("unmatched", -10)])


def test_a_payment_typed_in_just_before_the_first_statement_is_not_booked_again(desk, ledger, rf):
    desk.pay_assessment(member="BIRCH", amount=m(10))
    book(ledger, statement(Tx(m(10), rf["BIRCH"])))
    assert owes(ledger)["BIRCH"] == 50 and open_items(ledger) == []


def test_one_that_is_in_the_opening_balance_or_explained_is_another_payment(desk, ledger, rf):
    desk.pay_assessment(member="BIRCH", amount=m(10))
    book(ledger, statement(Tx(m(10), rf["BIRCH"]), opening=OPENING + m(10)))
    desk.on("2025-03-05").pay_assessment(member="BIRCH", amount=m(10), new="A third instalment")
    desk.explain_difference(item=ledger.reconcile().items[0].item, reason="To another account")
    book(ledger, statement(Tx(m(10), rf["BIRCH"]), opening=OPENING + m(20), day="2025-03-06"))
    assert owes(ledger)["BIRCH"] == 20 and open_items(ledger) == []


def test_statements_of_one_day_that_follow_each_other_share_no_line(ledger, rf):
    tx = Tx(m(20), rf["BIRCH"])
    book(ledger, statement(tx), statement(tx, opening=OPENING + m(20)))
    book(ledger, statement(tx, tx, number=7))  # The whole day again.
    assert owes(ledger)["BIRCH"] == 20 and open_items(ledger) == []


def test_two_imports_at_once_book_it_once(address):
    with Ledger.open(address) as ledger, Ledger.open(address) as other:
        tx = Tx(m(20), demanded(Desk(ledger).fund())["BIRCH"], ref="A")
        files = [Upload("f", text.encode()) for text in (notification(tx), statement(tx))]
        drafts = [
            one.read_statement(file) for one, file in zip((ledger, other), files, strict=True)
        ]
        with ThreadPoolExecutor() as pool:
            list(pool.map(Ledger.apply, (ledger, other), drafts))
        assert owes(ledger)["BIRCH"] == 40 and open_items(ledger) == []


def test_nothing_is_matched_by_its_amount_and_an_overpayment_is_kept(ledger, rf, cli):
    mistyped = rf["DOGWOOD"][:-1] + str((int(rf["DOGWOOD"][-1]) + 1) % 10)
    txs = Tx(m(60), iban=IBANS["BIRCH"]), Tx(m(35), rf["CEDAR"]), Tx(m(20), mistyped), Tx(-12)
    Path("s.xml").write_text(statement(*txs))
    listed = cli.json("import", "statement", "s.xml")["unmatched"]
    assert [(one["line"], one["amount"]) for one in listed] == [
        ("B1-1", "60000000.00"), ("B1-2", "5000000.00"), ("B1-3", "20000000.00"), ("B1-4", "-12.00")
    ]  # fmt: skip
    for one, said in zip(
        listed, ("that of BIRCH", "more than", "mistyped", "none of"), strict=True
    ):
        assert said in one["what"]
    assert owes(ledger) == {"BIRCH": 60, "DOGWOOD": 20}
    assert [item["item"] for item in cli.json("reconcile")["items"]] == [o["item"] for o in listed]

    cli.ok("assign", "B1-1", rf["BIRCH"], "--amount", m(50))
    assert "only EUR 10,000,000.00" in cli("assign", "B1-1", rf["BIRCH"], "--amount", m(11)).err
    cli.ok("assign", "B1-1", "D1", "--as", "recovery")
    assert "nothing is due" in cli("assign", "B1-2", rf["CEDAR"]).err
    before = ledger.balances().members["CEDAR"].excess
    cli.ok("assign", "B1-2", "CEDAR", "--as", "contribution")
    cli.ok("assign", "B1-3", rf["DOGWOOD"])
    cli.ok("book", "explain_difference", "item=B1-4", "reason=The bank's fee")
    assert owes(ledger) == {"BIRCH": 10}
    assert ledger.balances().members["CEDAR"].excess == before + m(5)
    found = ledger.reconcile()
    assert (found.reconciled, found.difference, found.explained) == (True, -12, -12)
    assert "no open item" in cli("book", "explain_difference", "item=B1-4", "reason=Again").err


def test_one_credit_may_pay_several_debts_of_several_kinds(desk, ledger):
    desk.default().dm_auction({"BIRCH": -10}, ["BIRCH", "DOGWOOD"]).lose(IRS=400)
    desk.demand_assessment(default="D1", amounts=ms(IRS=120))
    desk.set_requirement(member="DOGWOOD", requirement=ms(IRS=25, EQ=60))
    debts = ledger.seen_by("DOGWOOD").inbox().debts
    assert sorted(debt.kind for debt in debts) == ["assessment", "contribution", "penalty"]
    credit = Tx(sum(d.amount for d in debts), text=[d.payment_reference for d in debts])
    assert book(ledger, statement(credit)).unmatched == []
    assert ledger.seen_by("DOGWOOD").inbox().debts == [] and open_items(ledger) == []


def test_a_payment_that_was_typed_in_is_not_booked_again(desk, ledger, rf):
    desk.on("2025-03-04").pay_assessment(member="BIRCH", amount=m(25))
    desk.pay_assessment(member="DOGWOOD")
    halves = [Tx(m(10), rf["DOGWOOD"], ref=name) for name in "AB"]
    book(ledger, statement(Tx(m(25), rf["BIRCH"]), *halves))
    assert owes(ledger) == {"BIRCH": 35, "CEDAR": 30}
    assert open_items(ledger) == [("not_at_bank", -20), ("unmatched", 10), ("unmatched", 10)]
    for line in "B1-2", "B1-3":
        ledger.apply(ledger.draft_assignment(line, "DOGWOOD"))
    assert open_items(ledger) == []


def test_a_payment_has_the_banks_date_or_the_earliest_that_the_ledger_allows(desk, ledger, rf):
    desk.on("2025-03-06").realise(default="D1")  # CEDAR's 10m. It is a decision, at 09:01.
    desk.on("2025-03-11").collect_assessment(member="DOGWOOD")
    desk.set_requirement(member="BIRCH", requirement=ms(IRS=60, EQ=40))
    timed = Ntry(Tx(m(1), rf["BIRCH"]), day="2025-03-07T14:30:00+01:00")
    days = [Ntry(Tx(m(2), rf["BIRCH"]), day=f"2025-03-{n:02}") for n in (4, 10, 12)]
    receipt = book(ledger, notification(timed, *days))
    assert [at for _, at in payments(ledger)] == [
        "2025-03-06T09:01:00+00:00",
        "2025-03-07T13:30:00+00:00",
        "2025-03-10T22:59:59.999999+00:00",
        "2025-03-11T23:00:00+00:00",
    ]
    [notice] = receipt.notices
    assert "on 4 March 2025" in notice and "date is 6 March 2025" in notice


def test_a_payment_goes_after_an_entry_that_it_would_change(desk, ledger, rf):
    desk.on("2025-03-10").set_requirement(member="BIRCH", requirement=ms(IRS=61, EQ=40))
    desk.on("2025-03-13").collect_contribution(member="BIRCH")
    desk.on("2025-03-17").set_requirement(member="BIRCH", requirement=ms(IRS=63, EQ=40))
    [call] = [o for o in ledger.status().obligations if o.kind == "contribution"]
    book(ledger, notification(Tx(m(2), call.payment_reference), day="2025-03-11"))
    paid = ledger.log(command="pay_contribution", limit=1).entries[0]
    assert paid.at == datetime(2025, 3, 13, 9, 1, tzinfo=UTC) and not owes(ledger, "contribution")


def test_a_day_in_the_future_becomes_today(ledger, rf):
    receipt = book(ledger, statement(Tx(m(60), rf["BIRCH"]), day="2099-01-05"))
    assert "in the future" in receipt.notices[0] and "BIRCH" not in owes(ledger)
    assert payments(ledger)[0][1] <= datetime.now(UTC).isoformat()


def test_the_reconciliation_of_a_past_day_goes_by_each_sides_own_dates(desk, ledger, rf):
    desk.on("2025-03-06").realise(default="D1")
    book(ledger, statement(Tx(m(60), rf["BIRCH"])))
    assert open_items(ledger, at="2025-03-05") == [("not_in_ledger", 60)]
    assert open_items(ledger, at="2025-03-06") == []
    assert ledger.reconcile(at="2025-03-03").bank is None
    assert ledger.reconcile(position=desk.position).bank is None


@pytest.mark.parametrize("order", ["one file", "in order", "the reversal first"])
def test_a_credit_that_the_bank_reverses_is_owed_again(ledger, rf, order):
    credit = Tx(m(60), rf["BIRCH"], ref="A")
    reversal = Ntry(Tx(m(-60), ref="A"), reversal=True)
    files = [statement(credit), statement(reversal, opening=OPENING + m(60), day="2025-03-05")]
    if order == "one file":
        files = [statement(credit, reversal)]
    book(ledger, *files[:: -1 if order == "the reversal first" else 1])
    assert owes(ledger) == OWED and open_items(ledger) == []
    book(ledger, statement(Tx(m(60), rf["BIRCH"], ref="B"), day="2025-03-06"))
    assert "BIRCH" not in owes(ledger) and open_items(ledger) == []


@pytest.mark.parametrize("obstacle", ["realise", "require_approval"])
def test_a_reversal_that_the_ledger_cannot_follow_is_listed(desk, ledger, rf, obstacle):
    book(ledger, statement(Tx(m(60), rf["BIRCH"], ref="A")))
    terms = {"default": "D1"} if obstacle == "realise" else {"commands": ["reverse"]}
    getattr(desk.on("2025-03-05"), obstacle)(**terms)
    returned = Tx(m(-60), rf["BIRCH"], back="MD06")
    receipt = book(ledger, statement(returned, opening=OPENING + m(60), day="2025-03-06"))
    assert [(one.party, one.amount) for one in receipt.unmatched] == [("BIRCH", m(-60))]
    assert "BIRCH" not in owes(ledger) and open_items(ledger) == [("not_in_ledger", -60)]


def test_of_a_duplicate_payment_the_one_that_was_not_booked_goes_back(ledger, rf):
    twice = [Tx(m(60), rf["BIRCH"], ref=name, e2e="P1") for name in "AB"]
    book(ledger, statement(*twice, Tx(m(35), rf["CEDAR"])))
    back = Tx(m(-60), e2e="P1", back="AM05"), Tx(m(-5), text="Refund")
    book(ledger, statement(*back, opening=OPENING + m(155), day="2025-03-05"))
    ledger.apply(ledger.draft_assignment("B2-2", "B1-3"))
    assert owes(ledger) == {"DOGWOOD": 20} and open_items(ledger) == []


def test_a_credit_whose_payment_was_reversed_can_go_to_another_member(ledger, rf):
    book(ledger, statement(Tx(m(20), rf["BIRCH"])))
    [paid] = ledger.log(command="pay_assessment").entries
    ledger.apply({"command": "reverse", "position": paid.position, "reason": "It is DOGWOOD's"})
    assert open_items(ledger) == [("not_in_ledger", 20)]
    ledger.apply(ledger.draft_assignment("B1-1", rf["DOGWOOD"]))
    assert owes(ledger) == {"BIRCH": 60, "CEDAR": 30} and open_items(ledger) == []


def test_a_file_that_was_taken_back_can_be_imported_again(ledger, rf):
    file = statement(Tx(m(20), rf["BIRCH"]))
    position = book(ledger, file).position
    ledger.apply({"command": "reverse", "position": position, "reason": "By mistake"})
    assert ledger.reconcile().bank is None and book(ledger, file).applied == 1
    assert owes(ledger)["BIRCH"] == 40 and open_items(ledger) == []


@pytest.mark.parametrize("order", list(permutations(range(3))))
def test_a_gap_is_reported_until_its_statement_comes(ledger, rf, order):
    days = [
        statement(Tx(m(20), rf["BIRCH"]), opening=OPENING + m(20 * n), day=f"2025-03-0{4 + n}")
        for n in range(3)
    ]
    receipt = book(ledger, days[order[0]], days[order[1]])
    assert (("gap", 20) in open_items(ledger)) == (order[2] == 1)
    assert any("gap" in notice for notice in receipt.notices) == (order[2] == 1)
    book(ledger, days[order[2]])
    assert open_items(ledger) == [] and "BIRCH" not in owes(ledger)


def test_a_missing_number_is_a_gap_even_if_the_balance_is_the_same(ledger, rf):
    book(ledger, statement(number=1), statement(number=2, day="2025-03-10"))
    assert open_items(ledger) == []
    book(ledger, statement(number=4, day="2025-03-12"))
    assert open_items(ledger) == [("gap", 0)]


def test_an_opening_balance_is_explained_for_its_amount_only(desk, ledger, rf):
    book(ledger, statement(opening=OPENING + m(28), day="2025-03-20"))
    explained = {"item": "opening/2025-03-20", "reason": "The house's own layers"}
    with refused("amount=28000000.00"):
        desk.explain_difference(**explained)
    desk.explain_difference(**explained, amount=m(28))
    assert ledger.reconcile().reconciled
    desk.pay_interest(member="BIRCH", amount=m(1))
    desk.record_paid_by_hand(amounts=ms(BIRCH=1), reason="Sent in the bank's portal")
    assert open_items(ledger) == [("opening", 1)]


def test_a_notified_credit_that_its_statement_lacks_is_listed(ledger, rf):
    book(ledger, notification(Tx(m(60), rf["BIRCH"])), statement())
    assert open_items(ledger) == [("not_on_statement", -60)]


def test_of_several_statements_in_a_file_those_of_the_houses_account_are_read(ledger, rf):
    file = document(
        report(Tx(m(30), rf["CEDAR"]), opening=OPENING + m(60), day="2025-03-05"),
        report(Tx(m(20), rf["DOGWOOD"]), opening=0, account=iban_of(7)),
        report(Tx(m(60), rf["BIRCH"]), opening=OPENING),
    )
    assert iban_of(7) in book(ledger, file).notices[0]
    assert owes(ledger) == {"DOGWOOD": 20} and open_items(ledger) == []


def test_without_an_account_of_the_house_the_first_statement_names_it(desk, ledger):
    assert f"taken to be {HOUSE}" in book(ledger, statement()).notices[0]
    with pytest.raises(Malformed, match="not for the house's account"):
        book(ledger, statement(account=iban_of(7)))


GOOD = statement(Tx(m(60), "REFERENCE"))
BOMB = '<!DOCTYPE Document [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;&a;">]>'


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (GOOD[:-30], "not well-formed XML"),
        ("", "is not XML"),
        (":20:STARTUMS\n:25:1234", "is not XML"),
        ("PK\x03\x04", "a ZIP archive that is cut off"),
        ("<html/>", "XML with the root html"),
        (GOOD.replace("BkToCstmrStmt", "PmtRtr").replace("camt.053", "pacs.004"), "a pacs.004"),
        ("<a/>" * 3_000_001, "limit of 3,000,000 tags"),
        (GOOD.replace(HOUSE, iban_of(7)), f"is for {iban_of(7)} in EUR"),
        (GOOD.replace("EUR", "USD"), f"is for {HOUSE} in USD"),
        (GOOD.replace('"EUR">60000000', '"CHF">60000000'), "in CHF"),
        (GOOD.replace(">60000000.00", ">60000000.01"), "does not add up"),
        (GOOD.replace(">60000000.00", ">60000000.001"), "at most two decimals"),
        (GOOD.replace(">60000000.00", ">60.000.000,00"), "expected an amount"),
        (GOOD.replace("<Dt>2025-03-04", "<Dt>04.03.2025"), "expected a date"),
        (GOOD.replace("CRDT", "C"), "CRDT or DBIT"),
        (BOMB + GOOD.replace("REFERENCE", "&b;"), "DOCTYPE"),
        (f"<!-- -->\n{BOMB}{GOOD}".encode("utf-16"), "DOCTYPE"),
        (GOOD.replace("REFERENCE", "&b;"), "not well-formed XML"),
        ('<?xml version="1.0" encoding="klingon"?>' + GOOD, "not a text file in 'klingon'"),
        ("<a>" * 5000, "not well-formed XML"),
        (GOOD + " " * MAX_BYTES, "limit of 32 MiB"),
    ],
    ids=lambda value: value if len(value) < 30 and str(value).isprintable() else "",
)
def test_bad_input_is_refused_with_its_cause(ledger, rf, cli, content, said):
    content = content if isinstance(content, bytes) else content.encode()
    Path("bad.xml").write_bytes(content.replace(b"REFERENCE", rf["BIRCH"].encode()))
    head, result = ledger.head(), cli("import", "statement", "bad.xml")
    assert (result.status, ledger.head()) == (2, head)
    assert said in result.err


@pytest.mark.parametrize("seed", range(12))
def test_in_any_order_of_files_each_member_has_paid_what_the_bank_got(ledger, rf, seed):
    dice, files, balance = random.Random(seed), [], OPENING
    sent = dict.fromkeys(OWED, 0)
    for day in ("2025-03-04", "2025-03-05", "2025-03-06"):
        txs = []
        for n in range(dice.randint(0, 4)):
            name, amount = dice.choice([*OWED]), dice.choice([5, 10])
            sent[name] += amount
            txs.append(Tx(m(amount), rf[name], ref=f"{day}{n}" if seed % 2 else None))
        files += [notification(tx, day=day) for tx in txs if dice.random() < 0.7]
        files.append(statement(*txs, opening=balance, day=day))
        balance += sum(tx.amount for tx in txs)
    files += dice.sample(files, 2)
    for file in dice.sample(files, len(files)):
        book(ledger, file)
        open_items(ledger), open_items(ledger, at="2025-03-05")  # They always add up.
    assert owes(ledger) == {n: OWED[n] - sent[n] for n in OWED if sent[n] < OWED[n]}
    too_much = sum(max(0, sent[name] - OWED[name]) for name in OWED)
    assert (ledger.reconcile().bank, ledger.reconcile().open) == (balance, m(too_much))
