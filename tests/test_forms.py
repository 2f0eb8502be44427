"""The console's forms, as a browser without script posts them."""

import html
import re
from decimal import Decimal
from html.parser import HTMLParser

import pytest
from hypothesis import given
from hypothesis import strategies as st
from player import Player
from served import client, hidden, serving
from support import Desk, m, ms

from tailrace import Malformed
from tailrace.adapters.web.forms.amounts import typed_cents
from tailrace.adapters.web.forms.boxes import Reading, as_read, boxes_of, in_words
from tailrace.adapters.web.forms.fields import fields_of
from tailrace.application.submission import Given
from tailrace.domain.commands.catalogue import COMMANDS, parse_command
from tailrace.domain.values.money import LIMIT
from tailrace.projections.story.words import exact

D1 = {"default": "D1"}


@pytest.mark.parametrize(
    ("text", "amount"),
    [
        ("575,513,488.09", "575513488.09"),
        ("575.513.488,09 €", "575513488.09"),
        ("EUR 1 250 000", "1250000"),
        ("1'250'000.50", "1250000.50"),
        ("1_250_000", "1250000"),
        ("12,5", "12.50"),
        ("5.2bn", "5200000000"),
        ("5,2 Mrd.", "5200000000"),
        ("EUR -8.5m", "-8500000"),
        ("−750K", "-750000"),
        ("(1,250.00)", "-1250"),
        ("4.0840bn", "4084000000"),
        ("0.125m", "125000"),
    ],
)
def test_an_amount_as_people_write_it(text, amount):
    assert typed_cents(text) == Decimal(amount) * 100


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("1,500", "Write 1500 or 1.50"),
        ("1.500", "ambiguous"),
        ("4,084m", "Write 4084m or 4.0840m"),
        ("5 billion", "expected an amount"),
        ("$5m", "only EUR"),
        ("1,25,000", "expected an amount"),
        ("0.001", "two decimals"),
        ("1.2345678k", "two decimals"),
        ("99999bn", "less than"),
        ("m", "expected an amount"),
    ],
)
def test_an_amount_that_is_ambiguous_or_none_is_refused(text, says):
    with pytest.raises(ValueError, match=says):
        typed_cents(text)


@given(st.integers(1 - LIMIT, LIMIT - 1))
def test_whatever_the_console_prints_can_be_pasted_back(cents):
    assert typed_cents(exact(cents)) == typed_cents(exact(cents).split()[1]) == cents


def test_every_command_comes_through_its_form_unchanged(desk):
    """That is what lets a correction start from the original."""
    with desk.default().ledger._reader.reading() as journal:
        state, player = journal.state(), Player(1)
    for name in sorted(COMMANDS.keys() - {"restate", "reverse"}) * 8:
        fields = fields_of(name)
        command = parse_command(player.fill(name, state, 9) | {"at": player.now})
        data = command.as_given()
        reading = Reading(boxes_of(fields, data))
        assert parse_command({"command": name} | reading.fields(fields)) == command
        assert reading.problems == []
        assert "investment_loss" not in name or "pay" in name or "EUR" not in str(in_words(data))
        assert all(label and text for label, text in as_read(fields, data))


def test_a_fault_is_named_by_its_box_although_empty_rows_are_left_out():
    form = {"auction": "A", **D1, "group": "G", "units.3.unit": "EUR", "units.3.mid": "1,500"}
    reading = Reading(form | {"units.0.unit": " "})
    data = {"command": "open_auction"} | reading.fields(fields_of("open_auction"))
    with pytest.raises(Malformed) as raised:
        reading.submission(Given(data, ""))
    assert [p.field for p in raised.value.problems] == ["units.3.mid", "units.3.initial_margin"]


class Boxes(HTMLParser):
    """Those that a person sees, and that have a value."""

    def __init__(self):
        super().__init__()
        self.filled, self._select = {}, None

    def handle_starttag(self, tag, attributes):
        has = dict(attributes)
        if tag == "select":
            self._select = has["name"]
        elif tag == "option" and "selected" in has:
            self.filled[self._select] = has["value"]
        elif tag == "input" and has.get("value") and has.get("type") not in ("hidden", "checkbox"):
            self.filled[has["name"]] = has["value"]


class Console:
    def __init__(self, desk, web):
        self.desk, self.web = desk, web

    def prefilled(self, path):
        boxes = Boxes()
        boxes.feed(self.web.get(path).text)
        return boxes.filled

    def preview(self, path, form):
        self.path, self.page = path, self.web.post(path, data=form)
        return html.unescape(re.sub("<[^>]*>", "", self.page.text))

    def confirm(self, **more):
        return self.web.post(self.path, data=hidden(self.page.text) | {"confirm": "yes"} | more)


@pytest.fixture
def console(ledger):
    desk = Desk(ledger).fund().default(groups=["IRS", "EQ"])
    token = ledger.issue_token("operator")[1]
    with serving("tailrace.db") as url:
        yield Console(desk, client(url, token))
    assert ledger.verify().fault is None


def test_a_warning_must_be_ticked_and_what_was_previewed_cannot_be_edited(console):
    ledger = console.desk.ledger
    said = console.preview("/book/determine_loss", D1 | {"losses.IRS": "52bn"})
    assert "Confirm and book EUR 52,000,000,000.00 (52bn)" in said
    assert not re.search('<select|<textarea|<input (?!type="(hidden|checkbox)")', console.page.text)
    assert console.confirm().status_code == 400
    assert console.confirm(**{"seen.1": "on", "losses.IRS": "5.2bn"}).status_code == 409
    assert ledger.desk("D1").loss is None
    again = console.web.post(console.path, data=hidden(console.page.text) | {"change": "yes"})
    assert 'name="losses.IRS" value="52bn"' in again.text
    assert console.confirm(**{"seen.1": "on"}).headers["location"].startswith("/desk/D1?booked=")
    assert ledger.desk("D1").loss == m(52_000)


def test_a_fault_marks_its_box_and_speaks_no_code(console):
    for path, form, box in (
        ("/book/recover", D1 | {"amount": "1,500"}, "amount"),
        ("/book/recover", {"default": "D9", "amount": "5"}, "default"),
        ("/book/release_excess", {"member": "BIRCH", "amount": "5m"}, "(amount|member)"),
        ("/book/finalise", D1, "default"),
    ):
        said = console.preview(path, form)
        assert re.search(f'name="{box}"[^>]*aria-invalid="true" autofocus', console.page.text)
        assert not re.search(r"`|\[rule|determine_loss", said)
    unit = {"unit": "EUR", "mid": 0, "initial_margin": 1, "mandatory": []}
    terms = {"auction": "A1", "group": "IRS", "deadline": "2025-07-01T12:00", "units": [unit]}
    console.desk.open_auction(**D1, **terms)
    assert "Deadline: 12:00 CEST on 1 July 2025" in console.web.get("/log").text
    pages = [
        "/",
        "/log",
        "/book",
        "/desk/D1",
        "/default/D1",
        *(f"/book/{name}" for name in COMMANDS),
    ]
    for path in pages:
        shown = re.sub("<[^>]*>", " ", console.web.get(path).text)
        assert not re.search(r"`|\bcm\b|Ssitg|[a-z]_[a-z]|YAML", shown), path


def test_payments_are_booked_together_once_or_not_at_all(console):
    desk = console.desk.lose(IRS=400).demand_assessment(**D1, amounts=ms(IRS=60))
    form = console.prefilled("/book/payments?kind=assessment")
    assert list(form.values()) == ["30,000,000.00", "10,000,000.00", "10,000,000.00"]
    birch, cedar, _ = (box.removeprefix("amount.") for box in form)
    form |= {f"paid.{birch}": "on", f"paid.{cedar}": "on"}
    assert "CEDAR (pay" in console.preview("/book/payments", form | {f"amount.{cedar}": "11m"})
    assert console.page.status_code == 409
    said = console.preview("/book/payments", form | {f"amount.{cedar}": "4m"})
    assert "Confirm and book EUR 34,000,000.00 (34m)" in said
    assert [console.confirm().status_code for _ in range(2)] == [303, 303]
    owed = desk.owed("assessment", at="2099-01-01")
    assert {name: debt[0] for name, debt in owed.items()} == ms(CEDAR=6, DOGWOOD=10)


def position_of(desk, command):
    return desk.ledger.log(command=command).entries[0].position


def test_a_correction_starts_from_the_original_and_shows_old_against_new(console):
    desk = console.desk.determine_loss(**D1, losses=ms(IRS=3000, EQ=50), margin=ms(IRS=100))
    path = f"/book/correct/{position_of(desk, 'determine_loss')}"
    form = console.prefilled(path) | {"why": "A zero too many"}
    assert form == D1 | {
        "losses.IRS": "3,000,000,000.00",
        "losses.EQ": "50,000,000.00",
        "margin.IRS": "100,000,000.00",
        "why": "A zero too many",
    }
    assert "Nothing is changed yet" in console.preview(path, form)
    said = console.preview(path, form | {"losses.IRS": "300m"})
    assert "IRSEUR 3,000,000,000.00 (3bn)EUR 300,000,000.00 (300m)" in said
    assert [console.confirm().status_code for _ in range(2)] == [303, 303]
    assert desk.ledger.desk("D1", at=desk.now).loss == m(250)
    assert "already corrected" in console.web.get(path).text


@pytest.mark.parametrize(("way", "then"), [("from_now", 1000), ("unwind", 100)])
def test_a_loss_that_was_realised_is_put_right_from_now_on_or_in_the_past(console, way, then):
    desk = console.desk.lose(IRS=1000)
    path = f"/book/correct/{position_of(desk, 'determine_loss')}"
    form = D1 | {"losses.IRS": "100m", "why": "Revalued"}
    assert "Correct the past instead" in console.preview(path, form)
    console.preview(path, form | {"other": way})
    ticks = {"seen.1": "on"} if "seen.1" in console.page.text else {}
    assert [console.confirm(**ticks).status_code for _ in range(2)] == [303, 303]
    now, past = desk.ledger.desk("D1"), desk.ledger.desk("D1", at=desk.now)
    assert (now.covered, past.loss) == (m(100), m(then))
    assert "already corrected" in console.preview(path, form)


def test_the_loser_of_a_race_to_correct_is_told_so(console):
    path = f"/book/correct/{position_of(console.desk.lose(IRS=100), 'determine_loss')}"
    form, rival = D1 | {"losses.IRS": "110m", "why": "Typo"}, Console(console.desk, console.web)
    console.preview(path, form | {"other": "unwind"})
    rival.preview(path, form)
    assert rival.confirm().status_code == 303
    assert "was already corrected by entry" in console.confirm().text


def test_correcting_figures_that_were_since_replaced_leaves_the_later_ones(console):
    desk = console.desk.lose(IRS=100).lose(IRS=200)
    path = f"/book/correct/{position_of(desk, 'determine_loss')}"
    assert "from now on" not in console.preview(path, D1 | {"losses.IRS": "110m", "why": "Typo"})
    assert console.confirm().status_code == 303
    assert desk.ledger.desk("D1").covered == m(200)


def test_a_payment_that_a_rival_has_booked_meanwhile_is_not_booked_again(console):
    desk = console.desk.set_requirement(member="BIRCH", requirement=ms(IRS=70, EQ=40))
    [box] = form = console.prefilled("/book/payments")
    console.preview("/book/payments", form | {box.replace("amount.", "paid."): "on"})
    desk.pay_contribution(member="BIRCH", amount=m(10))
    assert console.confirm().status_code == 409
    assert desk.holds("BIRCH") == (m(110), 0)


def test_a_bid_under_a_close_and_a_realisation_is_corrected_with_all_that_followed(console):
    """CEDAR's bid was junior by a typo. Without it, the 36m are shared 60:40:20."""
    desk = console.desk.dm_auction({"CEDAR": -110, "BIRCH": -10}, ["BIRCH", "CEDAR"]).lose(IRS=100)
    assert desk.charged()["CEDAR"] == 36
    path = f"/book/correct/{position_of(desk, 'bid')}"
    said = console.preview(path, console.prefilled(path) | {"price": "-11m", "why": "Typo"})
    assert ("takes back the 2 later steps" in said, "instead" in said) == (True, False)
    assert console.confirm().status_code == 303
    assert desk.charged() == {"ALDER": 44, "CCP": 20, "BIRCH": 18, "CEDAR": 12, "DOGWOOD": 6}


def test_a_payment_that_is_booked_again_keeps_what_was_really_paid(console):
    desk = console.desk.lose(IRS=400).demand_assessment(**D1, amounts=ms(IRS=60))
    desk.pay_assessment(member="BIRCH")
    path = f"/book/correct/{position_of(desk, 'demand_assessment')}"
    lower = console.preview(path, D1 | {"amounts.IRS": "48m", "why": "Misread"})
    assert "So EUR 6,000,000.00 (6m) of it is kept as BIRCH's contribution" in lower
    console.preview(path, D1 | {"amounts.IRS": "72m", "why": "Misread"})
    assert console.confirm().status_code == 303
    assert desk.owed("assessment")["BIRCH"][0] == m(6)


def test_a_contribution_that_decisions_rest_on_is_reversed_from_now_on(console):
    desk = console.desk
    paid = desk.ledger.log(command="pay_contribution", member="BIRCH").entries[0].position
    assert "from now on" in console.preview(f"/book/reverse/{paid}", {"why": "It never came"})
    assert console.confirm().status_code == 303
    assert "already corrected" in console.preview(console.path, {"why": "It never came"})
    assert desk.holds("BIRCH") == (0, 0)
    assert desk.ledger.balances(at=desk.now).members["BIRCH"].contribution == m(100)


def test_what_if_and_the_page_for_tokens(console):
    position = console.desk.position
    scenario = {"member": "ALDER", "losses.IRS": "100m"}
    assert "18,000,000.00" in console.web.get("/what-if", params=scenario).text
    scenario = {"member": "BIRCH", "losses.FX": "2bn", "assess": "true"}
    assert "uncovered" in console.web.get("/what-if", params=scenario).text
    assert console.desk.ledger.head().position == position

    issued = console.web.post("/tokens", data={"members.BIRCH": "on", "lifetime": "12 hours"})
    [secret] = re.findall(r"tr_[\w-]+", issued.text)
    birch = client(console.web.base_url, secret)
    assert "Inbox of BIRCH" in birch.get("/").text
    assert secret not in console.web.get("/tokens").text
    console.web.post("/tokens", data={"revoke": "BIRCH-1"})
    assert birch.get("/api/status").status_code == 401
