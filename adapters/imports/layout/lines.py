"""Telling a table's rows of data from its totals and remarks. No money is dropped unseen."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field

from tailrace.adapters.imports.cells.grids import InputCell, Number, as_text
from tailrace.adapters.imports.layout import dates
from tailrace.adapters.imports.layout.headers import Header, folded
from tailrace.domain.values.errors import Problem, suggestion
from tailrace.domain.values.money import Cents

_TOTAL = r"(?:sub|sub-|grand |zwischen|gesamt|ins)?(?:totals?|sum|summe|gesamt|ergebnis)(?:betrag)?"
_IS_TOTAL, _HAS_TOTAL = re.compile(rf"{_TOTAL}:?"), re.compile(rf"\b{_TOTAL}\b")

InputLine = tuple[str, list[InputCell]]
Amounts = dict[int, Cents]  # By column.


def is_total(heading: str) -> bool:
    return _HAS_TOTAL.search(folded(heading)) is not None


@dataclass
class Sorter:
    header: Header
    ids: Mapping[int, Collection[str]]  # By column: the ledger's ids, folded.
    amount_columns: Collection[int]
    lines: list[InputLine] = field(default_factory=list)
    remarks: list[InputLine] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)

    def set_remarks_apart(self) -> None:
        header, grid = self.header, self.header.grid
        body = grid.rows[header.index + 1 :]
        width = max(len(cells) for _, cells in grid.rows[header.index :])
        usual = Counter(len(cells) for _, cells in body).most_common(1)
        headings = [folded(cell) for cell in header.cells]
        for number, given in body:
            where, cells = header.place(number), given + [""] * (width - len(given))
            beyond = given[len(headings) :]
            if [folded(cell) for cell in given] == headings:
                continue
            if grid.delimiter == "," and beyond and (any(beyond) or len(given) != usual[0][0]):
                self._refuse(
                    where, "has more cells than the header. Put amounts with commas in quotes"
                )
            elif self._swallows_rows(cells):
                self._refuse(where, "a quotation mark opens here and takes in the rows after it")
            elif self._is_remark(cells):
                self.remarks.append((where, cells))
                words = " ".join(as_text(cell) for cell in cells if cell != "")
                self.notices.append(f"{where} is a remark, and was left out: {words[:60]!r}")
            else:
                self.lines.append((where, cells))

    def drop_totals(self, figures: Callable[[list[InputCell]], Amounts]) -> None:
        """A row is a total if it says just that, or if it looks like one and adds up."""
        suspects = [self._may_be_total(cells) for _, cells in self.lines]
        if not any(suspects):
            return
        read = [figures(cells) for _, cells in self.lines]
        kept: list[InputLine] = []
        whole = [amounts for amounts, suspect in zip(read, suspects, strict=True) if not suspect]
        so_far: list[Amounts] = []
        block: list[Amounts] = []
        for (where, cells), amounts, suspect in zip(self.lines, read, suspects, strict=True):
            labelled = suspect and self._says_total(cells)
            # One row and the same amount again may as well be a second payment.
            fewest = 1 if suspect and any(is_total(as_text(cell)) for cell in cells) else 2
            adds_up = suspect and any(
                len(rows) >= fewest and _sums_to(rows, amounts) for rows in (block, so_far, whole)
            )
            if labelled or adds_up:
                block = []
                if not (labelled and adds_up):
                    how = "is the sum of" if adds_up else "says total, but is NOT the sum of"
                    self.notices.append(f"{where} {how} other rows. It was left out.")
            else:
                kept.append((where, cells))
                block.append(amounts)
                so_far.append(amounts)
        self.lines = kept

    def _refuse(self, where: str, message: str) -> None:
        self.problems.append(Problem(message, where))

    def _is_known(self, text: str) -> bool:
        return any(folded(text) in known for known in self.ids.values())

    def _swallows_rows(self, cells: list[InputCell]) -> bool:
        mark = self.header.grid.delimiter
        later = (
            line for c in cells if isinstance(c, str) and "\n" in c for line in c.split("\n")[1:]
        )
        # An empty first line was stripped, as after a lone ditto mark.
        joined = (c for c in cells if isinstance(c, str) and mark and c.endswith(mark))
        return bool(mark) and any(
            mark in line and any(map(self._is_known, line.split(mark)))
            for line in (*later, *joined)
        )

    def _is_remark(self, cells: list[InputCell]) -> bool:
        """No amount, and nothing that is or resembles an id."""
        for column in self.amount_columns:
            cell = cells[column]
            has_digits = isinstance(cell, str) and re.search("[0-9]", cell)
            if isinstance(cell, Number) or (has_digits and not dates.is_date(as_text(cell))):
                return False
        text = " ".join(as_text(cell) for cell in cells)
        if re.search("[0-9]", text) and any(map(self._is_known, re.split(r"[\s;,|]+", text))):
            return False
        return not any(suggestion(as_text(cells[c]), known) for c, known in self.ids.items())

    def _says_total(self, cells: list[InputCell]) -> bool:
        """An id's cell holds the bare word, or the ids are empty and another cell does."""
        names = [as_text(cells[column]) for column in self.ids]
        candidates = names if any(names) else [as_text(cell) for cell in cells]
        return any(_IS_TOTAL.fullmatch(folded(n)) and not self._is_known(n) for n in candidates)

    def _may_be_total(self, cells: list[InputCell]) -> bool:
        texts = [cell for cell in cells if isinstance(cell, str) and cell[:1].isalpha()]
        return all(cells[column] == "" for column in self.ids) or any(
            is_total(text) and not self._is_known(text) for text in texts
        )


def _sums_to(rows: list[Amounts], total: Amounts) -> bool:
    return bool(total) and all(
        sum(row.get(c, 0) for row in rows) == stated for c, stated in total.items()
    )
