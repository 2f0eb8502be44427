"""Which of a statement's lines the ledger has already, so that none is booked twice.

A transaction may come in a notification, in a statement, and in a copy of either. Banks give it
the same reference each time, or another, or none. A statement may also show as one lump what a
notification lists in detail. In doubt a line is taken for a repeat: if it was not, the day's
statement has both, and the second is booked then.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date

from tailrace.application.bank.files import Statement
from tailrace.domain.events.bank import BankLine, StatementRecorded
from tailrace.domain.values.money import Cents
from tailrace.domain.values.payment_references import references_in
from tailrace.projections.bank.book import BankBook, days_in

# A notification and a statement may date one transaction so far apart.
_DAYS_APART = 5


class Recogniser:
    """It adds what is new to the book, so that a file may also repeat itself."""

    def __init__(self, book: BankBook) -> None:
        self._book = book
        self._by_amount: dict[Cents, list[BankLine]] = defaultdict(list)
        self._by_day: dict[date, list[BankLine]] = defaultdict(list)
        self._index(book.lines.values())

    def record(self, statement: Statement) -> tuple[StatementRecorded, dict[str, int]] | None:
        """None if it has nothing new. The numbers say where in the statement each new line is."""
        book, has_balances = self._book, statement.closing is not None
        if has_balances and any(_is_copy(statement, one) for one in book.statements):
            return None
        lines = dict(enumerate(reported.line for reported in statement.lines))
        pairing = _Pairing(book, statement, lines, self._by_amount, self._by_day)
        if not (pairing.new or has_balances):
            return None
        book.last_number += 1
        places = {f"B{book.last_number}-{index + 1}": index for index in pairing.new}
        terms = {name: value for name, value in vars(statement).items() if name != "lines"}
        recorded = StatementRecorded(
            **terms,
            number=book.last_number,
            lines=[pairing.new[n].model_copy(update={"line": name}) for name, n in places.items()],
            repeats=pairing.repeats if has_balances else {},
            shares=[],
        )
        book.add_statement(recorded)
        self._index(recorded.lines)
        return recorded, places

    def _index(self, lines: Iterable[BankLine]) -> None:
        for line in lines:
            self._by_amount[line.amount].append(line)
            self._by_day[line.day].append(line)


def _is_copy(new: Statement, old: StatementRecorded) -> bool:
    terms = "account", "bank_id", "first_day", "last_day", "opening", "closing"
    return all(vars(new)[term] == vars(old)[term] for term in terms)


class _Pairing:
    """Of one statement's lines with the book's. Each of those is paired at most once."""

    def __init__(
        self,
        book: BankBook,
        statement: Statement,
        lines: dict[int, BankLine],
        by_amount: dict[Cents, list[BankLine]],
        by_day: dict[date, list[BankLine]],
    ) -> None:
        self._book, self._statement, self._by_day = book, statement, by_day
        self._has_balances = statement.closing is not None
        self.new, self.repeats = lines, dict[str, date]()
        # A statement that opens where another closed has none of that one's lines.
        self._earlier = {
            name
            for one in (book.statements if self._has_balances else [])
            if one.last_day == statement.first_day
            and one.closing == statement.opening != statement.closing
            for name in days_in(one)
        }
        in_parts = {}
        for is_same in self._is_surely, self._is_likely:
            for index, line in list(lines.items()):
                free = (old for old in by_amount[line.amount] if self._is_free(old))
                if old := next((old for old in free if is_same(line, old)), None):
                    self.repeats[old.line] = lines.pop(index).day
                    if self._says_more(line, old):
                        in_parts[index] = line.model_copy(update={"part_of": old.line})
        (self._find_details if self._has_balances else self._find_lumps)()
        self.new = dict(sorted((self.new | in_parts).items()))

    def _is_free(self, old: BankLine) -> bool:
        book = self._book
        return (
            old.line not in self.repeats
            and old.line not in self._earlier
            and book.source[old.line].account == self._statement.account
            # A statement has the lump, and a notification the parts.
            and (book.is_counted(old) if self._has_balances else not book.parts.get(old.line))
        )

    def _is_of_other_kind(self, old: BankLine) -> bool:
        return (self._book.source[old.line].closing is not None) != self._has_balances

    def _is_near(self, new: BankLine, old: BankLine) -> bool:
        if self._has_balances and old.line in self._book.stated_on:
            return new.day == self._book.day_of(old)
        return abs((new.day - old.day).days) <= _DAYS_APART * self._is_of_other_kind(old)

    def _is_surely(self, new: BankLine, old: BankLine) -> bool:
        return self._is_near(new, old) and share_a_bank_id(new, old) and not differ(new, old)

    def _is_likely(self, new: BankLine, old: BankLine) -> bool:
        if not self._is_near(new, old) or differ(new, old):
            return False
        both_have_ids = bool(_bank_ids(new) and _bank_ids(old))
        if not self._is_of_other_kind(old):
            return not both_have_ids
        if new.day == self._book.day_of(old):
            return True
        return not both_have_ids and bool({*quoted_in(new)} & {*quoted_in(old)})

    def _says_more(self, new: BankLine, old: BankLine) -> bool:
        """A notification may have the reference that the statement left out."""
        is_open = self._book.unassigned(old) == old.amount and not self._book.parts.get(old.line)
        return is_open and not self._has_balances and bool(quoted_in(new)) and not quoted_in(old)

    def _find_details(self) -> None:
        """A statement's lump, whose transactions have been notified."""
        for index, lump in list(self.new.items()):
            if not _is_bare(lump):
                continue
            notified = [
                old
                for old in self._by_day[lump.day]
                if self._is_free(old) and old.line not in self._book.stated_on
            ]
            for group in self._groups(lump, notified):
                if len(group) > 1 and sum(old.amount for old in group) == lump.amount:
                    self.repeats |= {old.line: lump.day for old in group}
                    del self.new[index]
                    break

    def _groups(self, lump: BankLine, notified: list[BankLine]) -> Iterator[list[BankLine]]:
        groups: dict[object, list[BankLine]] = defaultdict(list)
        for old in sorted(notified, key=lambda old: old.entry_ref != lump.entry_ref):
            number = self._book.source[old.line].number
            for key in (number, old.entry), number, "credits" if old.amount > 0 else "debits":
                groups[key].append(old)
        yield from groups.values()

    def _find_lumps(self) -> None:
        """A notification's transactions, which a statement has shown as a lump."""
        book, totals = self._book, defaultdict[object, Cents](int)
        for line in self.new.values():
            totals[line.entry] += line.amount
            totals[line.day] += line.amount
        room: dict[str, Cents] = {}
        for index, line in list(self.new.items()):
            for lump in self._by_day[line.day]:
                if lump.line in self.repeats or lump.line not in book.stated_on:
                    continue
                is_whole = lump.amount in (totals[line.entry], totals[line.day])
                same_entry = line.entry_ref and line.entry_ref == lump.entry_ref
                if not (_is_bare(lump) and (is_whole or same_entry or lump.is_lump)):
                    continue
                left = room.setdefault(lump.line, book.unassigned(lump))
                if book.shares.get(lump.line) and (is_whole or same_entry):
                    del self.new[index]  # A person, or a payment file, has said what it is.
                elif left * line.amount > 0 and abs(line.amount) <= abs(left):
                    self.new[index] = line.model_copy(update={"part_of": lump.line})
                    room[lump.line] -= line.amount
                else:
                    continue
                break


def quoted_in(line: BankLine) -> list[str]:
    return references_in(f"{line.text} {line.end_to_end or ''}")


def _is_bare(line: BankLine) -> bool:
    return line.is_lump or not (line.iban or line.end_to_end or quoted_in(line))


def _bank_ids(line: BankLine) -> set[str]:
    return {name for name in (line.entry_ref, line.transaction_ref, line.uetr) if name}


def share_a_bank_id(one: BankLine, other: BankLine) -> bool:
    if one.transaction_ref and other.transaction_ref and not (one.uetr and other.uetr):
        return one.transaction_ref == other.transaction_ref
    return bool(_bank_ids(one) & _bank_ids(other))


def differ(one: BankLine, other: BankLine) -> bool:
    """Whether what both say shows them to be two transactions."""
    if one.uetr and other.uetr:
        return one.uetr.casefold() != other.uetr.casefold()
    for ours, theirs in (one.iban, other.iban), (one.end_to_end, other.end_to_end):
        if ours and theirs and ours.casefold() != theirs.casefold():
            return True
    quoted, quoted_too = {*quoted_in(one)}, {*quoted_in(other)}
    return bool(quoted and quoted_too and not quoted & quoted_too)
