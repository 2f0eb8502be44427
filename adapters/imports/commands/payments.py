"""Which of a table's payments the ledger already has. Payments add up, so none may be booked twice.

The evidence is tried from the strongest to the weakest:

    1. its reference;
    2. its member, amount and time, or without a time, the same table as a whole;
    3. that this file is one that was imported before, perhaps with lines added;
    4. that the table holds the members and amounts of an earlier import.

The last only raises a doubt, since members do pay the same amount again. So does a match of the
second kind where one side has a reference. `--overlap` settles doubts, and else they are refused.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from datetime import timedelta
from hashlib import sha256

from tailrace.adapters.files.text import Upload
from tailrace.adapters.imports.commands.making import RowCommand, digest_of, give_ids, id_from
from tailrace.adapters.imports.layout import Content
from tailrace.adapters.imports.layout.findings import spans
from tailrace.application import index
from tailrace.application.journal import Journal
from tailrace.application.repeats import RULE
from tailrace.domain.events.entry import Entry
from tailrace.domain.values.errors import Refused
from tailrace.domain.values.times import day, local

# How many earlier imports are looked at for a payment that recurs.
_LOOK_BACK = 3
_SETTLE = "If they are the same payments, give --overlap skip. If all are new, give --overlap book."

Pairs = dict[RowCommand, Entry]


def recognise_payments(
    rows: list[RowCommand], content: Content, upload: Upload, journal: Journal, overlap: str | None
) -> list[str]:
    """Give each row its id, and its entry if it has one. It returns notices."""
    search = _Search(rows, journal, overlap)
    search.by_reference()
    search.by_id()
    search.by_file(upload)
    notices = search.by_earlier_imports(content.times_as_first_release)
    search.settle_doubts()
    if overlap != "book":
        _require_distinct_references(rows)
    _name_new_rows(rows, search.doubts, search.digest)
    return [*notices, _how_it_may_grow(rows)]


class _Search:
    def __init__(self, rows: list[RowCommand], journal: Journal, overlap: str | None) -> None:
        self._rows, self._journal, self._overlap = rows, journal, overlap
        self._taken: set[int] = set()  # An entry books one row only.
        self.digest = digest_of(rows)
        self.doubts: Pairs = {}

    def by_reference(self) -> None:
        """Many members may quote one reference, such as a call's, so it is each member's own."""
        keys = {r: index.by_reference(r.figure.reference) for r in self._rows if r.figure.reference}
        of_member, of_amount = defaultdict(list), defaultdict(list)
        for key, entries in self._journal.find_each(set(keys.values())).items():
            for entry in entries:
                of_member[key, entry.header.command["member"]].append(entry)
                of_amount[key, entry.header.command["amount"]].append(entry)
        for on_its_day in (True, False):
            for row, key in keys.items():
                same = (e for e in of_member[key, row.fields["member"]] if _same_payment(row, e))
                if self._is_open(row):
                    fitting = (e for e in same if not on_its_day or _on_its_day(row, e))
                    self._pair(row, fitting, sure=on_its_day)
        here = {(key, row.fields["member"]) for row, key in keys.items()}
        for row, key in keys.items() if self._overlap != "book" else ():
            if self._is_open(row):
                strangers = of_amount[key, row.fields["amount"]]
                # Where the table itself shows the reference as shared, it names no one payment.
                if any((key, e.header.command["member"]) in here for e in strangers[:1]):
                    strangers = []
                self._require_no_other(row, of_member[key, row.fields["member"]] + strangers)

    def _require_no_other(self, row: RowCommand, entries: list[Entry]) -> None:
        for entry in entries:
            corrections = self._journal.find(index.by_position(entry.position))
            standing = corrections[0].command if corrections else entry.header.command
            if standing and index.by_payment(standing) == index.by_payment(row.fields):
                self._pair(row, [entry], sure=True)
                return
            if standing:
                raise Refused(
                    RULE,
                    f"{row.where} has the reference {row.figure.reference!r}, as {entry} has, "
                    f"which is for EUR {standing.get('amount')}",
                    "If that entry is wrong, `restate` it. If this is another payment, give "
                    f"--overlap book. To leave it out: --skip-rows {row.figure.row}",
                )

    def by_id(self) -> None:
        give_ids(rows := self._open(), self.digest)
        known = self._journal.find_each({index.by_id(row.id) for row in rows})
        # A table that is booked as a whole is a repeat, even if all new rows are said to be new.
        trusted = self._overlap != "book" or len(known) == len(rows)
        for row in rows:
            sure = trusted and not row.figure.reference
            self._pair(row, known.get(index.by_id(row.id), []), sure=sure)

    def by_file(self, upload: Upload) -> None:
        """Only for rows that mean one payment whatever --at says, as an undated row does not."""
        rows = [r for r in self._rows if not r.booked and (r.figure.at or r.figure.reference)]
        if not rows:
            return
        found = self._journal.find(*map(index.by_source, _hashes_of_beginnings(upload.content)))
        positions = {entry.position for entry in found}
        for row, entry in list(self.doubts.items()):
            if entry.position in positions and (row.figure.at or row.figure.reference):
                row.booked = self.doubts.pop(row)
        entries = _by_payment(entry for entry in found if entry.position not in self._taken)
        for row in sorted(filter(self._is_open, rows), key=lambda row: row.figure.row):
            same = entries[index.by_payment(row.fields)]
            self._pair(row, (e for e in same if not _both_have_references(row, e)), sure=True)

    def by_earlier_imports(self, times_as_first_release: bool) -> list[str]:
        waiting: dict[str, list[RowCommand]] = defaultdict(list)
        for row in self._open():
            waiting[index.by_payment(row.fields)].append(row)
        latest = (
            position
            for key, positions in self._journal.positions(waiting).items()
            for position in positions[-len(waiting[key]) * (1 + _LOOK_BACK) :]
        )
        imports = defaultdict(list)
        for entry in self._journal.entries_at(set(latest) - self._taken):
            imports[index.by_batch(entry.header.batch)].append(entry)
        sizes = {k: len(set(p) - self._taken) for k, p in self._journal.positions(imports).items()}
        found: Pairs = {}
        whole = True
        for batch, entries in reversed(imports.items()):
            pairs = _pairs(waiting, entries, found, times_as_first_release)
            if len(pairs) == sizes[batch] or len(pairs) > max(1, sizes[batch] / 2):
                whole &= len(pairs) == sizes[batch]
                found |= pairs
            else:
                found |= {row: e for row, e in pairs.items() if row.figure.at == e.header.at}
        if found and self._overlap is None:
            undone = self._journal.find(*(index.by_position(e.position) for e in found.values()))
            if sum(entry.command is None for entry in undone) == len(found):
                return []  # All of it was reversed, to be imported anew.
            if whole and self._recurs(found):
                first = min(found.values(), key=lambda entry: entry.position)
                return [
                    f"Take care: the same payments were imported for {local(first.header.at)}, at "
                    f"position {first.position}. They are booked again, as payments that recur. "
                    "--overlap skip would have left them out."
                ]
        self.doubts |= found
        return []

    def _recurs(self, found: Pairs) -> bool:
        """The very same undated table under another time is how a recurring payment is booked."""
        return (
            len(found) == len(self._rows)
            and len({entry.header.at for entry in found.values()}) == 1
            and not any(row.figure.at or row.figure.reference for row in found)
        )

    def settle_doubts(self) -> None:
        if self.doubts and self._overlap is None:
            rows = spans(row.figure.row for row in self.doubts)
            positions = spans((entry.position for entry in self.doubts.values()), 5)
            raise Refused(
                RULE,
                f"the members and amounts of row(s) {rows} were already imported, at position(s) "
                f"{positions}. This table may have grown from that one",
                _SETTLE,
            )
        for row, entry in self.doubts.items() if self._overlap == "skip" else ():
            row.booked = entry

    def _open(self) -> list[RowCommand]:
        return list(filter(self._is_open, self._rows))

    def _is_open(self, row: RowCommand) -> bool:
        return row.booked is None and row not in self.doubts

    def _pair(self, row: RowCommand, entries: Iterable[Entry], *, sure: bool) -> None:
        if entry := next((entry for entry in entries if entry.position not in self._taken), None):
            self._taken.add(entry.position)
            if sure:
                row.booked = entry
            else:
                self.doubts[row] = entry


def _pairs(
    waiting: dict[str, list[RowCommand]],
    entries: list[Entry],
    paired: Pairs,
    times_as_first_release: bool,
) -> Pairs:
    """Rows that could be those of one earlier import."""
    pairs: Pairs = {}
    for key, same in _by_payment(entries).items():
        for row in waiting[key]:
            if same and row not in paired and _could_be(row, same[0], times_as_first_release):
                pairs[row] = same.pop(0)
    return pairs


def _could_be(row: RowCommand, entry: Entry, times_as_first_release: bool) -> bool:
    """A reference tells two payments apart. So does a date, if the entry took its own from it."""
    if _both_have_references(row, entry):
        return False
    if (at := row.figure.at) is None or at == entry.header.at:
        return True
    misdated = entry.header.rules == 1 and not times_as_first_release
    known_then = at - timedelta(days=1) <= entry.header.recorded_at
    return known_then and (misdated or "at" not in entry.header.command)


def _by_payment(entries: Iterable[Entry]) -> dict[str, list[Entry]]:
    found = defaultdict(list)
    for entry in entries:
        found[index.by_payment(entry.header.command)].append(entry)
    return found


def _same_payment(row: RowCommand, entry: Entry) -> bool:
    return index.by_payment(row.fields) == index.by_payment(entry.header.command)


def _on_its_day(row: RowCommand, entry: Entry) -> bool:
    """A standing order quotes the same reference every time, so another date raises a doubt."""
    return row.figure.at is None or day(row.figure.at) == day(entry.header.at)


def _both_have_references(row: RowCommand, entry: Entry) -> bool:
    return bool(row.figure.reference and index.reference_in(entry.header.command.get("id", "")))


def _hashes_of_beginnings(content: bytes) -> Iterator[str]:
    """Of the file, and of each earlier one that it would be with lines added."""
    so_far = sha256()
    for line in content.splitlines(keepends=True):
        so_far.update(text := line.rstrip(b"\r\n"))
        yield so_far.hexdigest()
        so_far.update(line[len(text) :])
        yield so_far.hexdigest()


def _require_distinct_references(rows: list[RowCommand]) -> None:
    first: dict[object, RowCommand] = {}
    for row in (row for row in rows if row.figure.reference):
        other = first.setdefault(
            (index.by_reference(row.figure.reference), row.fields["member"]), row
        )
        if other is not row and not (row.booked and other.booked):
            raise Refused(
                RULE,
                f"{row.where} has the member and the reference {row.figure.reference!r} of "
                f"{other.where}",
                f"If it is one payment, give --skip-rows {row.figure.row}. "
                "If they are two, give --overlap book.",
            )


def _name_new_rows(rows: list[RowCommand], doubts: Pairs, table: str) -> None:
    """A reference goes into the id, where the log shows it and the index finds it."""
    seen: Counter[str] = Counter()
    for row in rows:
        reference = row.figure.reference
        seen[text := f"{index.by_payment(row.fields)} {reference}"] += 1
        if reference and not row.booked:
            # Without the time, so that two who import it at once cannot both book it.
            row.id = id_from(f"{text} {seen[text]} {row.figure.at} {table * (row in doubts)}")
            row.id += f":{reference}"
        elif row in doubts and index.by_id(row.id) in index.keys(doubts[row]):
            row.id = id_from(f"{row.id} {table}")


def _how_it_may_grow(rows: list[RowCommand]) -> str:
    if all(row.figure.reference for row in rows):
        return "A payment is known by its reference: if the table grows, only new ones are booked."
    if rows[0].figure.at:
        return (
            "A payment without a reference is known by its member, amount and time: "
            "if the table grows, only new ones are booked."
        )
    return (
        "These payments have no date or reference of their own. If the table grows, it is refused "
        "until --overlap says whether its old rows are to be skipped, unless --at stays the same."
    )
