"""A table with a known meaning is changed at random. No other meaning is ever booked.

Some changes keep the meaning, and then the table must be read. Others give it one that a careless
reader would miss, and then it must be refused, or read as it now means.
"""

import csv
import io
import os
import random
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from decimal import Decimal

import pytest
import xlsxwriter
from sheets import commands

from tailrace import Malformed
from tailrace.domain.values.times import BERLIN

SEEDS = int(os.environ.get("TAILRACE_SIMULATIONS", "150"))
MEMBERS, GROUPS = ("BIRCH", "CEDAR", "DOGWOOD"), ("IRS", "EQ")
KINDS = {
    "contributions": ({"member": MEMBERS}, "amount"),
    "assessments": ({"member": MEMBERS}, "amount"),
    "requirements": ({"member": MEMBERS, "group": GROUPS}, "amount"),
    "losses": ({"default": ("D1",), "group": GROUPS}, "loss"),
    "bids": ({"auction": ("A1",), "member": MEMBERS, "unit": ("EUR",)}, "price"),
}
PAYMENTS = ("contributions", "assessments")
GERMAN = {"member": "Mitglied", "amount": "Betrag", "group": "Gruppe", "at": "Buchungstag"}


@dataclass
class Draft:
    """`facts` is what it means: None, if it means something that cannot be booked."""

    chance: random.Random
    kind: str
    amount: str
    rows: list
    facts: list | None
    headings: dict
    as_workbook: bool
    above: list = field(default_factory=list)
    between: dict = field(default_factory=dict)  # By the index of the row that they stand over.
    below: list = field(default_factory=list)
    sheet: str = "March"
    comma: bool = False
    number_format: str = "0.00"
    extras: list = field(default_factory=list)  # Each is given the workbook and the sheet.
    cut: bool = False

    def pick(self, *choices):
        return self.chance.choice(choices)

    def add_column(self, heading, cell):
        self.headings[heading] = heading
        for index, row in enumerate(self.rows):
            row[heading] = cell(index)

    def drop_one(self):
        index = self.chance.randrange(len(self.rows))
        if self.facts and index < len(self.facts):
            self.facts[index] = None
        return index


def draft(chance):
    kind = chance.choice(list(KINDS))
    choices, amount = KINDS[kind]
    subjects = [{}]
    for role, names in choices.items():
        subjects = [subject | {role: name} for subject in subjects for name in names]
    at = datetime(2025, 3, chance.randint(13, 28), chance.randint(3, 20), 30, tzinfo=BERLIN)
    facts = [
        subject | {amount: Decimal(chance.randint(101, 10**11)).scaleb(-2), "at": at}
        for subject in chance.sample(subjects, chance.randint(2, len(subjects)))
    ]
    rows = [fact | {"at": at.replace(tzinfo=None)} for fact in facts]
    return Draft(chance, kind, amount, rows, facts, {k: k for k in rows[0]}, chance.random() < 0.4)


def german(d):
    d.comma = True
    d.headings = {key: GERMAN.get(name, name) for key, name in d.headings.items()}


def shouting(d):
    for row in d.rows:
        row.update({key: f" {row[key].lower()} " for key in KINDS[d.kind][0] if key != "unit"})
    d.headings = {key: name.upper() for key, name in d.headings.items()}


def title(d):
    d.above += [[d.pick("Treasury report", "Default fund, March 2025", "Alle Beträge in EUR")], []]


def footer(d):
    d.below += [[], [d.pick("Prepared by the risk desk", "Source: back office", "Page 1 of 1")]]


def total(d):
    stated = sum(row[d.amount] for row in d.rows)
    d.below.insert(0, {next(iter(KINDS[d.kind][0])): d.pick("Total", "Summe"), d.amount: stated})


def label(d):
    heading = d.pick("Name", "Desk", "Comment", "Account")
    # Among losses, accounts that differ are clients'. Among payments, each must have a note.
    if (d.kind, heading) == ("losses", "Account"):
        return d.add_column(heading, lambda _: "K-1")
    texts = ["North; South", 'The "A" book', "K-7"]
    if heading == "Comment" and d.kind in PAYMENTS:
        return d.add_column(heading, lambda n: f"{texts[n]}, paid by bank draft")
    return d.add_column(heading, lambda _: d.pick(*texts, ""))


def all_stand(d):
    heading, cell = d.pick(("Status", "booked"), ("Ccy", "EUR"), ("Sign", "+"), ("Void", "no"))
    d.add_column(heading, lambda _: cell)


def in_utc(d):
    for row in d.rows:
        row["at"] -= timedelta(hours=1)
    d.pick(
        lambda: d.headings.update(at=d.pick("Time (UTC)", "timestamp_utc", "Date GMT")),
        lambda: d.above.append(["All times in UTC"]),
        lambda: d.add_column("Time zone", lambda _: "UTC"),
    )()


def time_apart(d):
    d.add_column("Uhrzeit", lambda n: d.rows[n]["at"].time())
    for row in d.rows:
        row["at"] = row["at"].date()


def stale_sheet(d):
    def add(book, _):
        old = book.add_worksheet(d.kind)
        old.write_row(0, 0, [*KINDS[d.kind][0], d.amount])
        old.write_row(1, 0, [*(names[0] for names in KINDS[d.kind][0].values()), 1])
        old.hide()

    d.extras.append(add)


def hidden_row(d):
    """Only what is seen is meant, except where each row states a figure of its own."""
    if d.as_workbook and not d.between:
        index = d.drop_one() if d.kind != "requirements" else 0
        hide = {"options": {"hidden": 1}}
        d.extras.append(lambda _, sheet: sheet.set_row(len(d.above) + 1 + index, **hide))


def unknown_note(d):
    if d.kind in PAYMENTS:
        index, note = d.drop_one(), d.pick("never arrived", "jamais reçu", "no llegó", "zurück")
        heading = d.pick("Note", "Remarque", "Uwagi", "")
        d.add_column(heading or " ", lambda n: note if n == index else "")


def unknown_unit(d):
    """The figures are of a real size, and are written in thousands."""
    largest = {"losses": 900e6, "bids": 20e6}.get(d.kind, 60e6)
    for row in d.rows:
        row[d.amount] = Decimal(d.chance.randint(101, int(largest / 10))).scaleb(-2)
    d.above.append([d.pick("Montants en milliers", "Bedragen in duizenden", "Importes en miles")])
    d.below, d.facts = [], None


def one_does_not_stand(d):
    heading, good, bad = d.pick(
        *(("State", "final", bad) for bad in ("cancelled", "storniert", "pending", "X9", "")),
        *(("S/H", "+", "S"), ("Dr/Cr", "+", "DR"), ("Cancelled", "", "x"), ("Af Bij", "Bij", "Af")),
        *(("Note", "", "Cancelled by phone"), ("Cancelled on", "", "2025-03-29")),
    )
    index = d.drop_one()
    d.add_column(heading, lambda n: bad if n == index else good)


def sub_heading(d):
    index = d.chance.randrange(1, len(d.rows))
    d.between[index] = [d.pick("Cancelled", "Stornos", "Annulés", "Next year", "Vervallen")]
    d.facts = d.facts and d.facts[:index]


def other_unit(d):
    unit = d.pick("TEUR", "USD", "thousands", "Mio. EUR", "CHF")
    places = [
        lambda: d.above.append([f"Figures in {unit}"]),
        lambda: (d.above if d.cut else d.below).append([f"All in {unit}"]),
        lambda: d.headings.update({d.amount: f"{d.amount} ({unit})"}),
        lambda: d.add_column(d.pick("Einheit", "Currency", "Basis"), lambda _: unit),
    ]
    in_workbooks = [
        lambda: setattr(d, "sheet", f"in {unit}"),
        lambda: setattr(d, "number_format", f'0.00 "{unit}"'),
        lambda: d.extras.append(lambda _, sheet: sheet.write_comment("A1", f"in {unit}")),
    ]
    d.pick(*places, *in_workbooks * d.as_workbook)()
    d.facts = None


def not_calculated(d):
    row = d.pick(*d.rows)
    row[d.amount] = f"={row[d.amount]}*1"


def stray_delimiter(d):
    d.headings = {"Text": "Text"} | d.headings
    index = d.chance.randrange(len(d.rows))
    d.add_column("Text", lambda n: "Call 17" if d.as_workbook or n != index else "Call 17<>2025")


def cut_off(d):
    d.cut, d.below = True, []


KEEP = (german, shouting, title, footer, total, label, all_stand, in_utc, time_apart)
KEEP += (stale_sheet,)
SPOIL = (cut_off, one_does_not_stand, sub_heading, other_unit, not_calculated, stray_delimiter)
SPOIL = (unknown_unit, *SPOIL, unknown_note, hidden_row)


def saved(d):
    if d.cut:
        d.headings[d.amount] = d.headings.pop(d.amount)
    grid = [*d.above, list(d.headings.values())]
    for index, row in enumerate([*d.rows, *d.below]):
        grid += [d.between[index]] if index in d.between else []
        grid.append([row.get(key, "") for key in d.headings] if isinstance(row, dict) else row)
    return as_workbook(d, grid) if d.as_workbook else as_text(d, grid)


def as_workbook(d, grid):
    out = io.BytesIO()
    with xlsxwriter.Workbook(out) as book:
        formats = {"Decimal": d.number_format, "date": "dd.mm.yy", "time": "hh:mm"}
        formats["datetime"] = "dd.mm.yy hh:mm"
        styles = {name: book.add_format({"num_format": code}) for name, code in formats.items()}
        sheet = book.add_worksheet(d.sheet)
        for number, row in enumerate(grid):
            for column, cell in enumerate(row):
                sheet.write(number, column, cell, styles.get(type(cell).__name__))
        for extra in d.extras:
            extra(book, sheet)
    return out.getvalue()


def as_text(d, grid):
    def spelt(cell):
        if isinstance(cell, Decimal):
            return grouping.format(cell).translate(str.maketrans(",.", ".,") if d.comma else {})
        if isinstance(cell, datetime):
            return f"{cell:{day} %H:%M}"
        return f"{cell:{day}}" if hasattr(cell, "year") else str(cell)

    grouping, day = d.pick("{:f}", "{:,f}"), d.pick("%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%d %b %Y")
    out, mark = io.StringIO(), d.pick(";", ",", "\t")
    csv.writer(out, delimiter=mark).writerows([map(spelt, row) for row in grid])
    text = out.getvalue().replace("<>", mark)
    if d.cut:  # Within the last line. A cut between two lines leaves no trace.
        text = text[: -d.chance.randint(3, len(text.splitlines()[-1].lstrip()) + 1)]
    return text.encode(d.pick("utf-8", "utf-8-sig", "utf-16", "cp1252"))


def meaning(d):
    """As a set of ids, amount and time."""
    return {
        (*(fact[role] for role in KINDS[d.kind][0]), fact[d.amount], fact["at"].astimezone(UTC))
        for fact in d.facts
        if fact
    }


def booked(d, given):
    found = set()
    for command in given:
        by_group = command.get("requirement") or command.get("losses") or {"": command[d.amount]}
        for group, amount in by_group.items():
            ids = ((command | {"group": group})[role] for role in KINDS[d.kind][0])
            found.add((*ids, Decimal(amount), datetime.fromisoformat(command["at"])))
    return found


@pytest.fixture
def auction(desk):
    unit = {"unit": "EUR", "mid": -10_000_000, "initial_margin": 40_000_000, "mandatory": []}
    desk.default(groups=GROUPS).open_auction(auction="A1", default="D1", group="IRS", units=[unit])
    return desk


def changed(seed, spoilt):
    chance = random.Random(seed)
    d = draft(chance)
    for change in sorted(chance.sample(KEEP, chance.randint(0, 6)), key=KEEP.index):
        change(d)
    for change in sorted(chance.sample(SPOIL, spoilt), key=SPOIL.index):
        change(d)
    return d


def test_changes_that_keep_the_meaning_book_the_same(auction):
    for seed in range(SEEDS):
        d = changed(seed, spoilt=0)
        assert booked(d, commands(auction, d.kind, saved(d), whole=True)) == meaning(d), seed


def test_changes_that_alter_the_meaning_never_book_another(auction):
    refusals = 0
    for seed in range(SEEDS * 2):
        d = changed(seed, spoilt=1 + seed % 2)
        try:
            given = commands(auction, d.kind, saved(d), whole=True)
        except Malformed:
            refusals += 1
            continue
        assert d.facts is not None, seed
        assert booked(d, given) == meaning(d), seed
    assert SEEDS < refusals < SEEDS * 2
