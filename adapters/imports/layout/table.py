"""A table while it is being read."""

from dataclasses import dataclass, field

from tailrace.adapters.imports.cells.sheet import InputCell, Sheet, SheetRow
from tailrace.adapters.imports.kinds import Kind
from tailrace.adapters.imports.layout.findings import Findings, flag
from tailrace.adapters.imports.layout.header import Header
from tailrace.adapters.imports.layout.ids import Ids
from tailrace.adapters.imports.options import TableOptions


@dataclass
class InputTable:
    """Each row of the sheet ends up in one of its lists, or else in the findings."""

    kind: Kind
    header: Header
    ids: Ids
    options: TableOptions
    findings: Findings
    data: list[SheetRow] = field(default_factory=list)
    remarks: list[SheetRow] = field(default_factory=list)  # Words above and below the data.
    sub_headings: list[SheetRow] = field(default_factory=list)  # Words between its rows.
    overruled_dates: list[str] = field(default_factory=list)  # Columns that --at stands in for.

    @property
    def sheet(self) -> Sheet:
        return self.header.sheet

    def column(self, column: int) -> list[InputCell]:
        return [row[column] for row in self.data]

    def refuse_row(self, row: SheetRow, cause: str, otherwise: str = "") -> None:
        way_on = f"To leave the row out: {flag('skip-rows', row.number)}"
        self.findings.refuse(self.sheet.place(row.number), f"{cause}. {otherwise}{way_on}")

    def ignoring(self, column: int) -> str:
        return flag("ignore", self.header.name(column))
