"""A table while it is being read."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

from tailrace.adapters.imports.cells.sheet import InputCell, Sheet, SheetRow, as_text
from tailrace.adapters.imports.kinds import Kind
from tailrace.adapters.imports.layout.dates import MONTHS
from tailrace.adapters.imports.layout.findings import Findings, flag
from tailrace.adapters.imports.layout.header import Header
from tailrace.adapters.imports.layout.ids import Ids
from tailrace.adapters.imports.layout.vocabulary import PLAIN, words
from tailrace.adapters.imports.layout.zones import zone_mentioned
from tailrace.adapters.imports.options import TableOptions
from tailrace.domain.aggregates.state import State
from tailrace.domain.values.money import Cents

Amounts = dict[int, Cents]  # A row's, by column.
Read = Callable[[SheetRow], Amounts]


@dataclass
class InputTable:
    """Each row of the sheet ends up in one of its lists, or else in the findings."""

    kind: Kind
    state: State
    header: Header
    ids: Ids
    options: TableOptions
    findings: Findings
    data: list[SheetRow] = field(default_factory=list)
    left_out: list[SheetRow] = field(default_factory=list)  # Data that a flag leaves out.
    totals: list[SheetRow] = field(default_factory=list)
    remarks: list[SheetRow] = field(default_factory=list)  # Words above and below the data.
    sub_headings: list[SheetRow] = field(default_factory=list)  # Words between its rows.

    @property
    def sheet(self) -> Sheet:
        return self.header.sheet

    def column(self, column: int) -> list[InputCell]:
        return [row[column] for row in self.data]

    def counts_rows(self, column: int) -> bool:
        """Its numbers all differ, and none is higher than that of the last row."""
        texts, last = set(map(as_text, self.column(column))), self.sheet.rows[-1].number
        return len(texts) == len(self.data) and texts <= set(map(str, range(last + 1)))

    def refuse_row(self, row: SheetRow, cause: str, otherwise: str = "") -> None:
        way_on = f"To leave the row out: {flag('skip-rows', row.number)}"
        self.findings.refuse(self.sheet.place(row.number), f"{cause}. {otherwise}{way_on}")

    def ignoring(self, column: int) -> str:
        return flag("ignore", self.header.name(column))

    def is_plain(self, text: str) -> bool:
        """Whether each word is known to be harmless: a plain one, a month, a zone or an id."""
        return self._plain_words.issuperset({*words(text)} - {*words(zone_mentioned(text))})

    @cached_property
    def _plain_words(self) -> frozenset[str]:
        names = (name for names in self.ids.known.values() for name in names)
        own = (self.kind.name, self.kind.command, *self.kind.required, *MONTHS, *names)
        return PLAIN.union(*map(words, own))
