"""Rows that repeat each other. Only payments add up: any other figure replaces the last."""

from tailrace.adapters.imports.kinds import Kind
from tailrace.adapters.imports.layout.figures import Figure
from tailrace.adapters.imports.layout.findings import Findings
from tailrace.adapters.imports.options import TableOptions


def check_repeats(
    figures: list[Figure], kind: Kind, options: TableOptions, findings: Findings
) -> None:
    if kind.payments:
        _check_equal_payments(figures, options, findings)
        return
    first: dict[object, Figure] = {}
    for figure in figures:
        other = first.setdefault((*figure.ids.values(), figure.at), figure)
        if other is figure or (kind.name == "bids" and other.amounts == figure.amounts):
            continue
        findings.refuse(
            figure.where,
            f"the figure for {', '.join(figure.ids.values())} is already given in {other.where}, "
            "and no time says which is the later. Add them up, or leave out the one that does not "
            f"stand, with --skip-rows {figure.row} or --skip-rows {other.row}",
        )


def _check_equal_payments(figures: list[Figure], options: TableOptions, findings: Findings) -> None:
    """Two equal rows are two payments, but a table that is all there twice was pasted twice."""
    facts = [(*f.ids.values(), *f.amounts.values(), f.at, f.references) for f in figures]
    half, first = len(facts) // 2, dict[object, int]()
    again = [
        f.row
        for f, fact in zip(figures, facts, strict=True)
        if first.setdefault(fact, f.row) != f.row
    ]
    twice = len(first) > 1 and facts[:half] == facts[half:] and options.overlap != "book"
    # Two payments may recur by chance, though hardly after a gap or a header.
    if twice and (half > 2 or figures[half].row > figures[half - 1].row + 1):
        findings.refuse(
            figures[half].where,
            "from here on, all rows come a second time. To leave them out: "
            f"--skip-rows {figures[half].row}-{figures[-1].row}. If they are new: --overlap book",
        )
    findings.name_rows("Equal to an earlier row, and counted as one more payment", again)
