"""Positions, business time, recording time, late facts and corrections."""

import random
from datetime import UTC, datetime

import pytest
from support import Desk, m, ms, refused

from tailrace import Ledger, Malformed, Refused


class Clock:
    now = datetime(2025, 6, 2, 12, tzinfo=UTC)

    def __call__(self):
        return self.now

    def to(self, day):
        self.now = self.now.replace(day=day)


@pytest.fixture
def clock():
    return Clock()


@pytest.fixture(params=["replayed", "snapshots"])
def ledger(request, clock):
    if request.param == "snapshots":
        request.getfixturevalue("short_segments")
    with Ledger.open("tailrace.db", clock=clock) as opened:
        yield opened
        assert opened.verify().fault is None


def held(ledger, member="BIRCH", **moment):
    balance = ledger.balances(**moment).members[member]
    return balance.contribution + balance.excess


def last_entry(desk):
    return desk.ledger.log(limit=1).entries[0].position


def test_a_command_is_seen_whole_or_not_at_all(desk):
    before = desk.position
    after = desk.default().position
    assert after > before + 2
    for position in range(before, after):
        assert desk.ledger.balances(position=position).position == before
    assert desk.ledger.balances(position=after).members["ALDER"].standing == "terminated"
    assert desk.ledger.balances(position=0).members == {}
    with pytest.raises(Malformed, match="beyond"):
        desk.ledger.balances(position=after + 1)


def test_each_bound_includes_its_limit_and_a_date_means_its_end_in_berlin(desk):
    desk.pay_contribution(member="BIRCH", amount=m(1), at="2025-03-04T22:59:59Z")
    desk.pay_contribution(member="BIRCH", amount=m(2), at="2025-03-05")
    assert held(desk.ledger, at="2025-03-04T23:59:58") == m(100)
    assert (
        held(desk.ledger, at="2025-03-04T23:59:59") == held(desk.ledger, at="2025-03-04") == m(101)
    )
    assert held(desk.ledger, at="2025-03-04T23:00:00Z") == m(103)


def test_a_late_fact_takes_its_place_in_business_time(desk, clock):
    desk.on("2025-03-06").set_requirement(member="BIRCH", requirement=ms(IRS=90))
    clock.to(9)
    desk.on("2025-03-04").set_requirement(member="BIRCH", requirement=ms(IRS=50))

    def required(**moment):
        return desk.ledger.balances(**moment).members["BIRCH"].requirement

    assert required() == m(90)
    assert required(at="2025-03-05") == m(50)
    assert required(at="2025-03-05", known_at="2025-06-08") == m(100)
    assert required(at="2025-03-05", known_at=clock.now) == m(50)


def test_a_statement_at_a_business_time_has_no_later_movement(desk):
    desk.on("2025-03-06").pay_contribution(member="BIRCH", amount=m(2))
    desk.on("2025-03-04").pay_contribution(member="BIRCH", amount=m(1))

    def balances(at):
        return [move.balance for move in desk.ledger.statement("BIRCH", at=at).movements]

    assert balances("2025-03-03") == [m(100)]
    assert balances("2025-03-05") == balances(desk.now) == [m(100), m(101)]
    assert balances("2025-03-06") == [m(100), m(101), m(103)]


def test_no_fact_goes_behind_a_decision(desk):
    position = last_entry(desk.on("2025-03-10").default())
    with refused(f"position {position} .default:D1 terminated"):
        desk.on("2025-03-09").pay_contribution(member="BIRCH", amount=1)


def test_a_late_fact_may_not_make_a_later_one_impossible(desk):
    position = last_entry(desk.on("2025-03-06").release_excess(member="CEDAR", amount=m(10)))
    with refused(f"position {position} .release_excess CEDAR.*would have been refused"):
        desk.on("2025-03-05").set_requirement(member="CEDAR", requirement=ms(IRS=65))
    assert desk.holds("CEDAR") == (m(60), 0)


def test_a_fact_must_be_possible_at_its_own_time(desk):
    desk.on("2025-03-06").admit_member(member="ELM")
    with refused("no member 'ELM'"):
        desk.on("2025-03-05").pay_contribution(member="ELM", amount=1)
    with refused("not open at that time"):
        desk.on("1999-01-01").admit_member(member="FIR")


def test_a_termination_recorded_late_fixes_the_requirements_of_its_own_time(desk):
    desk.on("2025-03-11").set_requirement(member="BIRCH", requirement=ms(EQ=100))
    desk.on("2025-03-10").default().on("2025-03-12").lose(IRS=76)
    assert desk.lines()[9, "IRS", "BIRCH"] == m(6)


def test_a_live_ledger_refuses_the_future(desk):
    with refused("in the future"):
        desk.pay_contribution(member="BIRCH", amount=1, at="2025-06-02T12:00:01Z")


def test_recording_time_does_not_run_backwards_with_the_clock(desk, clock):
    clock.to(1)
    desk.ledger.apply({"command": "pay_contribution", "member": "BIRCH", "amount": 1})
    assert desk.ledger.log(limit=1).entries[0].recorded_at.day == 2


def test_a_reversal_changes_the_past_but_not_what_was_known(desk, clock):
    mistake = last_entry(desk.on("2025-03-04").pay_contribution(member="BIRCH", amount=m(5)))
    desk.on("2025-03-10").default().lose(IRS=124)
    clock.to(9)
    desk.reverse(position=mistake, reason="It was CEDAR's")
    assert held(desk.ledger, at="2025-03-04") == m(100)
    assert held(desk.ledger, at="2025-03-04", known_at="2025-06-08") == m(105)
    entries = {entry.position: entry for entry in desk.ledger.log().entries}
    assert entries[entries[mistake].reversed_by].reverses == mistake
    assert desk.ledger.statement("BIRCH").movements[-1].balance == m(70)
    with refused("already corrected"):
        desk.reverse(position=mistake, reason="Again")


def test_an_entry_stands_at_every_moment_before_its_reversal_was_recorded(desk, clock):
    mistake = last_entry(desk.on("2025-03-04").pay_contribution(member="BIRCH", amount=m(5)))
    clock.to(9)
    reversal = last_entry(desk.reverse(position=mistake, reason="It was CEDAR's"))

    def seen(**moment):
        logged = {entry.position: entry for entry in desk.ledger.log(**moment).entries}
        return (
            [move.balance for move in desk.ledger.statement("BIRCH", **moment).movements],
            logged[mistake].reversed_by,
            desk.ledger.entry(mistake, **moment).reversed_by,
        )

    standing = ([m(100), m(105)], None, None)
    assert seen(known_at="2025-06-08") == seen(position=desk.position - 1) == standing
    assert seen(position=desk.position) == ([m(100)], reversal, reversal)


def test_a_restatement_keeps_its_place_among_entries_of_the_same_time(desk):
    same = {"member": "BIRCH", "at": "2025-03-04"}
    desk.pay_contribution(amount=m(50), id="wire", **same).release_excess(amount=m(5), **same)
    replacement = {"command": "pay_contribution", "member": "BIRCH", "amount": m(5)}
    desk.restate(entry_id="wire", reason="A zero too many", replacement=replacement)
    assert held(desk.ledger) == m(100)
    with refused("release_excess BIRCH"):
        desk.restate(
            position=last_entry(desk), reason="Less", replacement=replacement | {"amount": 1}
        )


def test_a_restatement_can_move_an_entry_to_another_day(desk):
    mistake = last_entry(desk.on("2025-03-04").pay_contribution(member="BIRCH", amount=m(5)))
    moved = {"command": "pay_contribution", "member": "BIRCH", "amount": m(5), "at": "2025-03-07"}
    desk.restate(position=mistake, reason="Value date", replacement=moved)
    assert [held(desk.ledger, at=day) for day in ("2025-03-06", "2025-03-07")] == [m(100), m(105)]


def test_what_a_decision_rests_on_is_corrected_only_after_that_decision(desk):
    loss = last_entry(desk.default().determine_loss(default="D1", losses=ms(IRS=124)))
    realisation = last_entry(desk.realise(default="D1"))
    with refused(f"position {realisation} .realise D1"):
        desk.reverse(position=loss, reason="Wrong default")
    desk.reverse(position=realisation, reason="Wrong loss").reverse(position=loss, reason="Wrong")
    assert (desk.lines(), held(desk.ledger)) == ({}, m(100))


def test_a_payment_behind_a_decision_is_adjusted_from_now_on(desk):
    payment = desk.ledger.log(member="BIRCH", command="pay_contribution").entries[0].position
    desk.default().lose(IRS=124)
    desk.adjust_contribution(member="BIRCH", amount=m(-10), corrects=payment, note="Only 90m came")
    assert desk.owed("contribution")["BIRCH"][0] == m(10)
    with refused("no entry at position 9999"):
        desk.adjust_contribution(member="BIRCH", amount=1, corrects=9999, note="Lost")


def test_diff_shows_what_changed_between_two_moments(desk):
    middle = desk.on("2025-03-10").default().lose(IRS=124).position
    desk.on("2025-03-20").recover(default="D1", amount=m(6))
    report = desk.ledger.diff({"position": middle})
    assert {party: own["repaid"].change for party, own in report.parties.items()} == ms(
        BIRCH=3, CEDAR=2, DOGWOOD=1
    )
    earlier = desk.ledger.diff({"at": "2025-03-09"}, at="2025-03-10")
    assert earlier.parties["CCP"]["dedicated_amount"].change == m(-20)


def test_the_log_filters_and_pages(desk):
    desk.default().lose(IRS=124)
    log = desk.ledger.log
    assert [e.command["command"] for e in log(aggregate="default:D1").entries] == [
        "terminate", "determine_loss", "realise",
    ]  # fmt: skip
    pages = [log(limit=5)]
    while pages[-1].before:
        pages.append(log(limit=5, before=pages[-1].before))
    assert [entry for page in reversed(pages) for entry in page.entries] == log().entries
    assert len(log().entries) == 17


def test_a_file_with_members_listed_one_after_another_is_booked_by_its_dates(ledger):
    desk = Desk(ledger).fund()
    ledger.apply(
        {"command": "pay_contribution", "member": member, "amount": m(day), "at": f"2025-03-0{day}"}
        for member in ("BIRCH", "CEDAR")
        for day in (4, 5, 6)
    )
    assert [held(desk.ledger, name, at="2025-03-05") for name in ("BIRCH", "CEDAR")] == [
        m(109),
        m(79),
    ]


def test_one_wrong_clock_reading_does_not_date_later_entries(desk, clock):
    right, clock.now = clock.now, clock.now.replace(year=2036)
    desk.ledger.apply({"command": "pay_contribution", "member": "BIRCH", "amount": 1, "id": "odd"})
    clock.now = right
    with refused("in the future"):
        desk.pay_contribution(member="BIRCH", amount=1, at="2035-01-01")
    result = desk.ledger.apply(
        {"command": "terminate", "default": "D1", "member": "ALDER", "groups": ["IRS"]}
    )
    assert "after this machine's clock" in result.notices[0]
    assert desk.ledger.waterfall("D1").terminated_at == right
    assert held(desk.reverse(entry_id="odd", reason="Wrong clock").ledger) == m(100)


def test_each_late_fact_of_a_file_must_leave_the_later_entries_possible(desk):
    desk.on("2025-03-06").release_excess(member="CEDAR", amount=m(10))
    out = {"command": "release_excess", "member": "CEDAR", "amount": m(10), "at": "2025-03-04"}
    back = out | {"command": "pay_contribution", "at": "2025-03-05"}
    with refused("command 1"):
        desk.ledger.apply([out, back])
    assert desk.ledger.apply([back, out]).applied == 2


def test_a_corrected_file_is_known_after_a_restatement(desk):
    right = {"command": "pay_contribution", "member": "BIRCH", "amount": 500}
    mistake = last_entry(desk.pay_contribution(member="BIRCH", amount=5000, at="2025-03-04"))
    desk.restate(position=mistake, reason="A zero too many", replacement=right)
    assert desk.ledger.apply([right | {"at": "2025-03-04"}]).skipped == 1


def test_a_file_goes_on_after_a_correction_but_not_behind_a_decision(desk):
    desk.on("2025-03-10").default().pay_contribution(member="BIRCH", amount=m(5), id="wire")
    undo = {"command": "reverse", "entry_id": "wire", "reason": "Never came"}
    pay = {"command": "pay_contribution", "member": "BIRCH", "amount": m(2)}
    with refused("before a decision"):
        desk.ledger.apply([undo, pay | {"at": "2025-03-09"}])
    desk.ledger.apply([undo, pay | {"at": "2025-03-11"}])
    assert held(desk.ledger) == m(100 + 2)


def test_a_reversal_posts_the_opposite_of_its_entry(desk):
    desk.pay_contribution(member="BIRCH", amount=m(5), id="wire")
    [event] = desk.reverse(entry_id="wire", reason="Never came").ledger.log().entries[-1].events
    assert event.postings == {"pot:BIRCH": m(-5), "outside:party:BIRCH": m(5)}


def test_a_fork_has_the_standing_entries_up_to_its_position_in_business_order(desk):
    for day in (9, 8, 7, 6, 5, 4):
        desk.on(f"2025-03-0{day}").pay_contribution(member="BIRCH", amount=m(day), id=f"p{day}")
    desk.reverse(entry_id="p9", reason="Never came")
    position = desk.pay_contribution(member="BIRCH", amount=m(1)).position  # On the 4th too.
    desk.pay_contribution(member="BIRCH", amount=m(50)).ledger.fork("fork.db", position=position)
    with Ledger.open("fork.db") as fork:
        paid = fork.log(member="BIRCH", command="pay_contribution").entries
        assert [entry.events[0].postings["pot:BIRCH"] for entry in paid] == [
            m(amount) for amount in (100, 4, 1, 5, 6, 7, 8)
        ]


def test_each_position_but_the_opening_finds_the_entry_that_holds_it(desk):
    for entry in desk.default().ledger.log().entries:
        for position in range(entry.position, entry.last_position + 1):
            assert desk.ledger.entry(position).position == entry.position
    with refused("no entry at position 1"):
        desk.reverse(position=1, reason="Never opened")


def test_a_late_fact_cannot_go_behind_a_decision_of_its_own_file(desk):
    terminate = {"command": "terminate", "default": "D1", "member": "ALDER", "groups": ["IRS"]}
    pay = {"command": "pay_contribution", "member": "BIRCH", "amount": 1}
    with refused("before a decision"):
        desk.ledger.apply([terminate | {"at": "2025-03-10"}, pay | {"at": "2025-03-09"}])


def test_late_facts_go_after_an_entry_of_the_same_instant(desk):
    desk.admit_member(member="ELM", at="2025-03-05").admit_member(member="IVY", at="2025-03-06")
    pay = {"command": "pay_contribution", "amount": 7}
    desk.ledger.apply(
        [pay | {"member": "BIRCH", "at": "2025-03-04"}, pay | {"member": "ELM", "at": "2025-03-05"}]
    )
    assert held(desk.ledger, "ELM") == 7


def test_a_snapshot_after_a_long_run_of_late_facts_is_not_taken_for_their_day(desk):
    desk.on("2025-03-10").pay_contribution(member="BIRCH", amount=m(50)).on("2025-03-04")
    for _ in range(12):
        desk.pay_contribution(member="BIRCH", amount=m(1))
    assert held(desk.ledger, at="2025-03-05") == m(100 + 12)


def test_what_is_recorded_at_an_instant_is_known_at_that_instant(desk, clock):
    for day in (3, 4):
        clock.to(day)
        for _ in range(9):
            desk.pay_contribution(member="BIRCH", amount=m(1))
    assert held(desk.ledger, known_at=clock.now.replace(day=3)) == m(100 + 9)


def test_a_query_at_an_entrys_own_instant_includes_it(desk):
    instants = [desk.pay_contribution(member="BIRCH", amount=m(1)).now for _ in range(9)]
    assert [held(desk.ledger, at=at) for at in instants] == [m(101 + n) for n in range(9)]


@pytest.mark.parametrize("seed", range(15))
def test_a_file_of_late_facts_fares_as_they_would_one_by_one(desk, seed):
    chance = random.Random(seed)
    for day in ("2025-03-08", "2025-03-12"):
        desk.on(day).release_excess(member="CEDAR", amount=m(2))
    desk.ledger.fork("singly.db")
    facts = [
        {"command": chance.choice(["pay_contribution", "release_excess"]), "member": "CEDAR"}
        | {"amount": m(chance.randint(1, 4)), "at": f"2025-03-{day:02}T12:{number:02}"}
        for number, day in enumerate(sorted(chance.choices(range(4, 14), k=8)))
    ]
    with Ledger.open("singly.db") as singly:
        for number, fact in enumerate(facts, start=1):
            try:
                singly.apply([fact])
            except Refused:
                with refused(f"^command {number} "):
                    desk.ledger.apply(facts)
                facts = facts[: number - 1]
                break
        desk.ledger.apply(facts)
        assert desk.holds("CEDAR") == Desk(singly).holds("CEDAR")
    assert desk.ledger.verify().ok
