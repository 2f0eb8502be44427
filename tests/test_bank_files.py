"""Files as banks really send them, on a fund of two invented members. They are in tests/bank."""

import gzip
import io
import re
import zipfile
from itertools import permutations
from pathlib import Path

import pytest
from banking import HOUSE, IBANS, Ntry, Tx, book, notification, statement
from served import client, serving
from support import ROOT, refused

from tailrace import Malformed
from tailrace.adapters.files.text import MAX_BYTES

FILES = ROOT / "tests" / "bank"
BIRCH, CEDAR = "RF5858727452665796858047", "RF9770690411968720858047"


@pytest.fixture
def owing(ledger):
    """Each member owes 900."""
    ledger.apply(FILES / "owing.yaml")
    yield ledger
    assert ledger.verify().faults == []


def read(name):
    return (FILES / f"{name}.xml").read_text()


def paid(ledger):
    members = ledger.balances().members.items()
    return {name: held for name, one in members if (held := one.contribution + one.excess)}


def listed(ledger):
    found = ledger.reconcile()
    assert found.bank is None or found.difference == found.open + found.explained
    return sorted((item.kind, item.amount) for item in found.items)


def typed(ledger, amount=900, at="2025-03-04", **more):
    payment = {"command": "pay_contribution", "member": "BIRCH", "amount": amount, "at": at}
    return ledger.apply(payment | more)


@pytest.mark.parametrize("order", list(permutations(["advice-4", "statement-5", "statement-4"])))
def test_two_credits_with_one_senders_id_are_two_in_any_order(owing, order):
    book(owing, *map(read, order))
    assert paid(owing) == {"BIRCH": 600} and listed(owing) == []


def test_a_credit_that_may_be_a_notified_one_waits_for_the_statement_that_tells(owing):
    [item] = book(owing, read("advice-4"), read("statement-5")).unmatched
    assert "may be B1-1 again. The statement of 4 March 2025 will tell" in item.what
    assert paid(owing) == {"BIRCH": 300}
    book(owing, statement(opening=300))  # It lacks the notified one, so the two are one.
    assert paid(owing) == {"BIRCH": 300} and listed(owing) == [("opening", 300)]


def test_a_person_can_say_that_two_lines_are_one(owing):
    book(owing, read("advice-4"), statement(Tx(300), opening=0, day="2025-03-05"))
    with refused("B1-1 is assigned"):
        owing.apply(owing.draft_assignment("B1-1", "B2-1"))
    owing.apply(owing.draft_assignment("B2-1", "B1-1"))
    assert paid(owing) == {"BIRCH": 300} and owing.reconcile().reconciled


def test_two_notifications_with_the_banks_own_ids_are_two_payments(owing):
    book(owing, read("advice-4"), read("advice-4b"))
    assert paid(owing) == {"BIRCH": 600}


@pytest.mark.parametrize("stated", [1, 2])
def test_of_two_notifications_without_ids_the_second_is_listed_until_the_statement(owing, stated):
    tx = Tx(300, BIRCH)
    receipt = book(owing, notification(tx, number=1), notification(tx, number=2))
    assert paid(owing) == {"BIRCH": 300} and [item.line for item in receipt.unmatched] == ["B2-1"]
    book(owing, statement(*[tx] * stated, opening=0))
    assert paid(owing) == {"BIRCH": 300 * stated} and listed(owing) == []


@pytest.mark.parametrize("order", list(permutations(["statement", "table", "typed"])))
def test_one_payment_by_three_ways_in_any_order_is_booked_once(owing, cli, order):
    ways = {
        "statement": ("import", "statement", FILES / "paid-900.xml"),
        "table": ("import", "contributions", FILES / "paid-900.csv"),
        "typed": ("book", "pay_contribution", "member=BIRCH", "amount=900", "at=2025-03-04"),
    }
    results = {way: cli(*ways[way]) for way in order}
    assert paid(owing) == {"BIRCH": 900} and listed(owing) == []
    assert results["statement"].status == 0
    if order[0] == "statement":
        assert "may be the payment at position" in results["typed"].err
    # The table has the line's own id, so that needs no person.
    assert results["table"].status == (order[0] == "typed")


def test_a_second_payment_is_booked_once_a_person_says_so(owing, cli):
    book(owing, read("paid-900"))
    with refused("which was booked from the bank's file"):
        typed(owing, at=None)  # Its day is unknown, and the statement has only just come.
    assert owing.preview({"command": "pay_contribution", "member": "BIRCH", "amount": 900}).doubts
    typed(owing, at="2025-03-05", new="BIRCH confirms a second wire")
    assert owing.log(limit=1).entries[0].command["new"] == "BIRCH confirms a second wire"
    Path("more.csv").write_text("date,member,amount\n2025-03-06,BIRCH,900\n2025-03-06,CEDAR,900\n")
    assert "--overlap" in cli("import", "contributions", "more.csv").err
    cli.ok("import", "contributions", "more.csv", "--overlap", "skip")
    assert paid(owing) == {"BIRCH": 1800, "CEDAR": 900}


@pytest.mark.parametrize("command", ["pay_contribution", "pay_interest"])
def test_a_file_that_was_booked_before_is_refused_until_it_is_said_to_be_new(owing, cli, command):
    Path("one.yaml").write_text(f"{{command: {command}, member: BIRCH, amount: 5}}")
    cli.ok("apply", "one.yaml")
    again = cli("apply", "one.yaml")
    assert again.status == 1 and "very file was booked before" in again.err
    assert "would be refused" in cli.ok("apply", "one.yaml", "--dry-run")
    assert cli.json("apply", "one.yaml", "--new", "It is monthly")["applied"] == 1


def test_a_request_that_is_sent_again_books_its_payment_once(owing):
    body = {"command": "pay_contribution", "member": "BIRCH", "amount": 5}
    secret = owing.issue_token("operator")[1]
    with serving("tailrace.db") as url:
        web = client(url, secret)
        first, again = (web.post("/api/commands", json=body) for _ in range(2))
        assert first.is_success and "booked before" in again.json()["detail"]
        assert paid(owing) == {"BIRCH": 5}
        for key in "wire-1", "wire-2", "wire-2":
            assert web.post("/api/commands", json=body, headers={"Idempotency-Key": key}).is_success
    assert paid(owing) == {"BIRCH": 15}


def test_a_second_instalment_weeks_after_a_typed_one_is_in_doubt(owing):
    book(owing, statement(opening=0, day="2025-03-03"))
    typed(owing, 300)
    [item] = book(owing, statement(Tx(300, BIRCH), opening=300, day="2025-03-25")).unmatched
    assert paid(owing) == {"BIRCH": 300} and "which the bank has not shown" in item.what
    book(owing, statement(Tx(300, BIRCH), opening=0, until="2025-03-24"))
    assert paid(owing) == {"BIRCH": 600} and listed(owing) == []


def test_a_line_that_may_be_a_part_of_a_typed_payment_is_in_doubt(owing):
    typed(owing, 400)
    book(owing, statement(Tx(395, BIRCH), opening=0))
    assert paid(owing) == {"BIRCH": 400}
    assert listed(owing) == [("not_at_bank", -400), ("unmatched", 395)]


def test_each_reference_gets_the_amount_that_is_stated_for_it(owing):
    book(owing, read("stated-amounts"))
    assert paid(owing) == {"BIRCH": 100, "CEDAR": 900}


def test_stated_amounts_that_do_not_add_up_are_listed(owing):
    [item] = book(owing, read("stated-amounts").replace(">100.00<", ">150.00<")).unmatched
    assert paid(owing) == {} and "come to EUR 1,050.00" in item.what


@pytest.mark.parametrize("order", [1, -1])
def test_a_statement_that_is_issued_again_with_another_amount_lists_the_difference(owing, order):
    book(owing, *map(read, ["first-issue", "second-issue"][::order] * 2))
    assert paid(owing) == {"BIRCH": (300, 330)[order < 0]}
    assert listed(owing) == [("unmatched", 30 * order)]
    # The next statement says which issue holds.
    book(owing, statement(opening=300, day="2025-03-05"))
    assert listed(owing) == ([] if order > 0 else [("unmatched", -30)])


@pytest.mark.parametrize("right", [Tx(330, BIRCH), Tx(300, CEDAR)])
def test_an_issue_that_corrects_a_line_without_ids_books_nothing_more(owing, right):
    book(owing, statement(Tx(300, BIRCH), opening=0), statement(right, opening=0))
    assert paid(owing) == {"BIRCH": 300}
    assert listed(owing) == [("not_on_statement", -300), ("unmatched", right.amount)]


def test_a_payment_counts_from_its_value_date_in_a_statement_as_in_a_table(owing, cli):
    book(owing, read("value-date"))
    cli.ok("import", "contributions", FILES / "value-date.csv")
    assert owing.balances(at="2025-03-04").contributions == 1800


def test_a_later_value_date_counts_too(owing):
    book(owing, read("value-later"))
    assert [owing.balances(at=f"2025-03-{n}").contributions for n in (10, 11)] == [0, 900]


def test_a_reversal_that_keeps_its_sign_is_named(owing):
    with pytest.raises(Malformed, match=r"the reversal in entry 1 \(K2\) had the other sign"):
        book(owing, read("reversal-keeps-sign"))


def test_assigning_a_members_credit_to_another_warns_and_as_booked_is_refused(owing):
    book(owing, statement(Tx(900, iban=IBANS["BIRCH"]), opening=0))
    with refused("the ledger has EUR 0.00 of BIRCH that no line has shown"):
        owing.apply(owing.draft_assignment("B1-1", "BIRCH"))
    [warning] = owing.apply(owing.draft_assignment("B1-1", CEDAR)).warnings
    assert "account of BIRCH, and this gives it to CEDAR" in warning


@pytest.mark.parametrize("by_two", [False, True])
def test_reversing_an_assignment_takes_its_payment_back_too(owing, by_two):
    book(owing, statement(Tx(900), opening=0))
    done = owing.apply(owing.draft_assignment("B1-1", "BIRCH", purpose="contribution"))
    reversal = {"command": "reverse", "position": done.position, "reason": "It is CEDAR's"}
    if by_two:
        owing.approve(owing.propose(reversal).proposal, actor="second")
    else:
        owing.apply(reversal)
    assert paid(owing) == {} and listed(owing) == [("unmatched", 900)]


def test_a_stated_charge_is_listed_and_the_payments_beside_it_are_matched(owing):
    book(owing, read("batch"))
    assert paid(owing) == {"BIRCH": 900, "CEDAR": 900} and listed(owing) == [("unmatched", -5)]


def test_a_return_with_a_charge_takes_the_payment_back(owing):
    book(owing, read("credit"), read("return"))
    assert paid(owing) == {} and listed(owing) == [("unmatched", -3)]


@pytest.mark.parametrize("name", ["number", "no-currency", "header", "report"])
def test_it_is_read_and_is_the_same_payment_as_on_the_usual_statement(owing, name):
    book(owing, read(name))
    assert paid(owing) == {"BIRCH": 900}
    assert (owing.reconcile().bank is None) == (name == "report")
    book(owing, read("paid-900"))
    assert paid(owing) == {"BIRCH": 900} and owing.reconcile().reconciled


def test_the_banks_own_number_for_the_account_can_be_stated(owing):
    file = read("number").replace("MOCK0000000100", "7001-42")
    with pytest.raises(Malformed, match="state it as `other_id` in `set_account`"):
        book(owing, file)
    owing.apply({"command": "set_account", "member": "CCP", "iban": HOUSE, "other_id": "7001-42"})
    book(owing, file)
    assert paid(owing) == {"BIRCH": 900}


def test_numbers_that_begin_with_the_year_make_no_gap(owing):
    assert book(owing, read("old-year"), read("new-year")).notices == []
    assert listed(owing) == []


def zipped(files, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(content := io.BytesIO(), "w", method) as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return content.getvalue()


def test_a_zip_of_statements_is_read(owing):
    files = {f"c53/{name}.xml": read(name) for name in ("statement-5", "advice-4", "statement-4")}
    book(owing, zipped(files | {"__MACOSX/._statement-4.xml": "\0"}))
    assert paid(owing) == {"BIRCH": 600} and listed(owing) == []


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (lambda: (FILES / "day.sta").read_bytes(), "an MT940 or MT942. Ask the bank for camt.053"),
        (lambda: zipped({"a.xml": read("credit"), "b.pdf": "%PDF"}), "b.pdf is not XML"),
        (lambda: zipped({"a.xml": " " * MAX_BYTES, "b.xml": " "}), "limit of 32 MiB"),
        (lambda: zipped({"a.xml": read("credit")}, zipfile.ZIP_BZIP2), "in an unusual way"),
        (lambda: zipped(dict.fromkeys(map(str, range(10_001)), "")), "limit of 10,000 files"),
        (lambda: zipped({"a.xml": read("credit")})[:-30], "cut off or damaged"),
        (lambda: gzip.compress(read("credit").encode()), "Unpack it"),
    ],
)
def test_what_cannot_be_read_is_refused_by_name(owing, content, said):
    with pytest.raises(Malformed, match=said):
        book(owing, content())
    assert paid(owing) == {}


def month(*entries):
    return statement(*entries, opening=0, until="2025-03-31")


def credit(amount=300, reference=BIRCH, day=None, **ids):
    return Ntry(Tx(amount, reference, **ids), ref=ids.get("ref"), day=day)


def day_5(*entries, opening=300, **terms):
    return statement(*entries, opening=opening, day="2025-03-05", **terms)


def named(file, name):
    return re.sub("<Stmt>\n<Id>[^<]*", f"<Stmt><Id>{name}", file)


FIRST = statement(credit(ref="a", e2e="E1"), opening=0)
FEE = Tx(-5)
INTRADAY = read("report").replace("<BkTxCd>", "<AcctSvcrRef>a</AcctSvcrRef><BkTxCd>")
# BIRCH pays 300 once, and the files disagree. Each has the bank's last balance.
DISAGREEING = {
    "a month has another amount": ([FIRST, month(credit(330, ref="a"))], 330),
    "a month has another day": ([FIRST, month(credit(day="2025-03-05", ref="b", e2e="E1"))], 300),
    "a month has other ids": ([FIRST, month(credit(ref="b", e2e="E2"))], 300),
    "a month lacks it": ([FIRST, month()], 0),
    "a day has more than its month": (
        [month(credit(ref="a")), statement(credit(ref="a"), credit(7, ref="b"), opening=0)], 300
    ),
    "the day before is corrected too": (
        [named(day_5(credit(), opening=0), "S5"), named(day_5(credit(), FEE, opening=-5), "S5")],
        290,
    ),
    "it is issued under another name": (
        [day_5(credit(), opening=0), day_5(credit(), opening=-5)], 295
    ),
    "it moves to the next day": ([FIRST, day_5(credit(ref="a"), opening=0)], 300),
    "it is stated a week later": (
        [notification(credit(ref="a")), statement(credit(ref="a"), opening=0, day="2025-03-11")],
        300,
    ),
    "it is notified a day later": (
        [FIRST, notification(credit(ref="b", e2e="E1"), day="2025-03-05")], 600
    ),
    "an intraday report has another id": (
        [INTRADAY.replace("900", "300"), notification(credit(ref="b"))], None
    ),
}  # fmt: skip


@pytest.mark.parametrize("form", DISAGREEING)
def test_files_that_disagree_credit_no_one_twice_and_leave_an_item(owing, form):
    files, balance = DISAGREEING[form]
    book(owing, *files)
    assert paid(owing) == {"BIRCH": 300}
    assert bool(listed(owing)) == (form != "it is stated a week later")
    assert owing.reconcile().bank == balance or "gap" in dict(listed(owing))


SWEEP = Tx(-300, text="Sweep")
# BIRCH pays 300 twice, on an account that goes back to zero.
SWEPT = {
    "three pages": [
        statement(credit(ref="a"), opening=0), statement(SWEEP, opening=300),
        statement(credit(ref="c"), opening=0),
    ],
    "two statements a day": [
        statement(credit(ref=ref), SWEEP, opening=0, number=n) for n, ref in enumerate("ab", 1)
    ],
    "an opening dated the day before": [
        statement(credit(), SWEEP, opening=0),
        statement(credit(day="2025-03-05"), opening=0, until="2025-03-05"),
    ],
}  # fmt: skip


@pytest.mark.parametrize("form", SWEPT)
def test_a_statement_that_opens_as_an_earlier_one_did_is_no_copy(owing, form):
    book(owing, *SWEPT[form] * 2)
    assert paid(owing) == {"BIRCH": 600} and set(listed(owing)) == {("unmatched", -300)}


def swept(amount, name, *others, ref="a", number=7):
    entries = credit(amount, ref=ref, e2e="E1"), *others
    sweep = Tx(-sum(one.amount for one in entries), text="Sweep", ref=f"s{ref}")
    return named(statement(*entries, sweep, opening=0, number=number), name)


def page(amount, opening, number, name):
    reference, ref = (CEDAR, "c") if amount == 100 else (BIRCH, "a")
    return named(
        statement(credit(amount, reference, ref=ref), opening=opening, number=number), name
    )


def numbered(number, amount, **ids):
    return named(statement(credit(amount, **ids), opening=0, number=number), "S")


REISSUED = {
    "with the next number": (
        [numbered(1, 300, ref="a", e2e="E1"), numbered(2, 330, ref="b", e2e="E1")],
        ("unmatched", 330),
    ),
    "with nothing but its reference": (
        [numbered(1, 300, ref="a"), numbered(2, 330, ref="b")],
        ("unmatched", 330),
    ),
    "swept, with the next number": (
        [swept(300, "S"), swept(300, "S", ref="b", number=8)],
        ("unmatched", 300),
    ),
    "with other ids": ([swept(300, "S7"), swept(300, "S7", ref="b")], None),
    "under another name": ([swept(300, "S7"), swept(330, "S7c")], ("unmatched", 30)),
    "without a credit": (
        [swept(300, "S7", credit(200, CEDAR, ref="c")), swept(300, "S7c")],
        ("not_on_statement", -200),
    ),
    "as the day's second": (
        [page(100, 0, 1, "S1"), page(300, 100, 2, "S2"), page(330, 100, 2, "S2c")],
        ("unmatched", 30),
    ),
}


@pytest.mark.parametrize("form", REISSUED)
def test_a_statement_is_known_again_by_its_lines(owing, form):
    files, item = REISSUED[form]
    book(owing, *files)
    assert paid(owing)["BIRCH"] == 300 and (item is None or item in listed(owing))


@pytest.mark.parametrize("has_ids", [True, False])
@pytest.mark.parametrize("order", [*permutations(range(3))])
def test_a_days_pages_under_one_name_come_in_any_order(owing, order, has_ids):
    lines = (300, BIRCH, "a", 0), (100, CEDAR, "b", 300), (300, BIRCH, "c", 400)
    pages = [
        named(statement(credit(amount, to, ref=ref if has_ids else None), opening=opening), "S")
        for amount, to, ref, opening in lines
    ]
    book(owing, *(pages[n] for n in order))
    assert owing.reconcile().bank == 700
    if has_ids or order.index(1) < 2:
        assert paid(owing) == {"BIRCH": 600, "CEDAR": 100} and listed(owing) == []
    else:  # The third was taken for the first, corrected.
        assert paid(owing) == {"BIRCH": 300, "CEDAR": 100} and listed(owing) == [("gap", 300)]


@pytest.mark.parametrize("order", [*permutations(range(3))])
def test_a_swept_days_statements_come_in_any_order(owing, order):
    lines = (credit(ref="a"), 0), (Tx(-300, text="Sweep", ref="s"), 300), (credit(ref="c"), 0)
    book(owing, *(statement(lines[n][0], opening=lines[n][1], number=n + 1) for n in order))
    assert paid(owing) == {"BIRCH": 600} and listed(owing) == [("unmatched", -300)]


def test_a_swept_days_pages_may_share_their_number_and_a_senders_id(owing):
    book(owing, swept(300, "S1"), swept(300, "S2", ref="b"))
    assert paid(owing) == {"BIRCH": 600}


def test_a_page_with_other_payers_is_no_issue_of_the_one_that_opened_alike(owing):
    lines = (credit(), 0), (SWEEP, 300), (credit(100, CEDAR), 0)
    book(owing, *(named(statement(line, opening=opening), "S") for line, opening in lines))
    assert paid(owing) == {"BIRCH": 300, "CEDAR": 100} and owing.reconcile().bank == 100


def test_a_net_entry_is_the_sum_of_its_notified_parts(owing):
    book(owing, notification(credit(), credit(200, CEDAR), FEE), statement(Tx(495), opening=0))
    assert paid(owing) == {"BIRCH": 300, "CEDAR": 200} and listed(owing) == [("unmatched", -5)]


def test_a_nameless_part_of_just_the_assigned_amount_is_the_assigned_one(owing):
    txs = Tx(200, text="Birch"), Tx(100, text="Rent"), Tx(100, text="Cedar")
    book(owing, statement(Ntry(*txs, ref="L", lump=True), opening=0))
    owing.apply(owing.draft_assignment("B1-1", BIRCH, amount=200))
    book(owing, notification(Ntry(*txs, ref="L")))
    assert listed(owing) == [("unmatched", 100)] * 2


def test_a_strangers_part_of_a_lump_is_not_the_one_that_was_assigned(owing):
    txs = Tx(300, text="Rent"), Tx(300, BIRCH)
    book(owing, statement(Ntry(*txs, ref="L", lump=True), opening=0))
    owing.apply(owing.draft_assignment("B1-1", BIRCH, amount=300))
    book(owing, notification(Ntry(*txs, ref="L")))
    assert paid(owing) == {"BIRCH": 300} and listed(owing) == [("unmatched", 300)]


def test_single_advices_count_against_what_was_assigned_of_their_lump(owing):
    txs = Tx(300, BIRCH, ref="a"), Tx(300, CEDAR, ref="b")
    book(owing, statement(Ntry(*txs, ref="L", lump=True), opening=0))
    owing.apply(owing.draft_assignment("B1-1", BIRCH, amount=300))
    book(owing, *map(notification, txs))
    assert paid(owing) == {"BIRCH": 300, "CEDAR": 300} and listed(owing) == []


def test_a_third_issue_can_bring_the_first_back(owing):
    both = credit(ref="a"), credit(reference=CEDAR, ref="b")
    for hour, entries in enumerate([both, both[:1], both], start=18):
        book(owing, statement(*entries, opening=0, created=f"{hour}:00:00"))
    assert paid(owing) == {"BIRCH": 300, "CEDAR": 300} and listed(owing) == []


def test_a_line_that_an_issue_moves_to_the_next_day_can_be_merged(owing):
    book(owing, FIRST, statement(opening=0), day_5(credit(ref="b"), opening=0))
    owing.apply(owing.draft_assignment("B3-1", "B1-1"))
    assert paid(owing) == {"BIRCH": 300} and listed(owing) == []


@pytest.mark.parametrize("to", [BIRCH, CEDAR])
def test_a_lumps_details_count_against_what_was_assigned_to_their_own_payer(owing, to):
    txs = Tx(100, BIRCH), Tx(200, BIRCH), Tx(300, CEDAR)
    book(owing, statement(Ntry(*txs, ref="L", lump=True), opening=0))
    owing.apply(owing.draft_assignment("B1-1", to, amount=300))
    book(owing, notification(Ntry(*txs, ref="L")))
    assert paid(owing) == {"BIRCH": 300, "CEDAR": 300} and listed(owing) == []


@pytest.mark.parametrize("is_lump", [False, True])
def test_details_that_contradict_an_assignment_are_listed(owing, is_lump):
    txs = [Tx(100, CEDAR), Tx(200, CEDAR)] if is_lump else [Tx(300, CEDAR)]
    bare = Ntry(*txs, ref="L", lump=True) if is_lump else Tx(300, ref="L")
    book(owing, notification(bare))
    owing.apply(owing.draft_assignment("B1-1", BIRCH))
    receipt = book(owing, statement(Ntry(*txs, ref="L"), opening=0))
    assert "which was assigned otherwise" in receipt.unmatched[0].what
    assert paid(owing) == {"BIRCH": 300} and ("unmatched", -300) in listed(owing)


def test_a_line_whose_payment_was_reversed_can_be_booked_again(owing):
    book(owing, FIRST)
    [entry] = owing.log(command="pay_contribution").entries
    owing.apply({"command": "reverse", "position": entry.position, "reason": "Too hasty"})
    owing.apply(owing.draft_assignment("B1-1", BIRCH))
    assert paid(owing) == {"BIRCH": 300} and listed(owing) == []


def test_a_notification_that_a_statement_repeats_cannot_be_taken_back_alone(owing):
    book(owing, notification(credit(ref="a")), FIRST)
    with refused("Reverse the entry bank-B2 first"):
        owing.apply({"command": "reverse", "entry_id": "bank-B1", "reason": "Mistaken"})
