"""Which of a statement's lines the ledger has already, so that none is booked twice."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

from tailrace.application.bank.files import Statement
from tailrace.application.bank.overlap import is_copy
from tailrace.application.bank.pairing import ByDay, Pairing, PayerOf
from tailrace.domain.events.bank import BankLine, StatementRecorded
from tailrace.projections.bank.book import BankBook


class Recogniser:
    """It adds what is new to the book, so that a file may also repeat itself."""

    def __init__(self, book: BankBook, payer_of: PayerOf) -> None:
        self._book, self._payer_of = book, payer_of
        self._by_day: ByDay = defaultdict(list)
        self._index(book.lines.values())

    def record(self, statement: Statement) -> tuple[StatementRecorded, dict[str, int]] | None:
        """None if it has nothing new. The numbers say where in the statement each new line is."""
        book, pairing = self._book, Pairing(self._book, statement, self._by_day, self._payer_of)
        new = pairing.new | pairing.parts
        if statement.closing is not None and is_copy(book, statement):
            # All that a copy can add is details, as a notification would.
            statement, new = replace(statement, opening=None, closing=None), pairing.parts
        has_balances = statement.closing is not None
        if not (new or has_balances):
            return None
        book.last_number += 1
        places = {f"B{book.last_number}-{index + 1}": index for index in sorted(new)}
        recorded = StatementRecorded(
            **{name: value for name, value in vars(statement).items() if name != "lines"},
            number=book.last_number,
            lines=[new[n].model_copy(update={"line": name}) for name, n in places.items()],
            repeats=pairing.repeats if has_balances else {},
            shares=[],
        )
        book.add_statement(recorded)
        self._index(recorded.lines)
        return recorded, places

    def _index(self, lines: Iterable[BankLine]) -> None:
        for line in lines:
            self._by_day[line.day.toordinal()].append(line)
