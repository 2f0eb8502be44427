"""Rows that would undo each other. Only payments add up: any other figure replaces the last."""

from collections import defaultdict

from tailrace.adapters.imports.kinds import Kind
from tailrace.adapters.imports.layout.figures import Figure
from tailrace.adapters.imports.layout.findings import Findings


def check_repeats(figures: list[Figure], kind: Kind, findings: Findings) -> None:
    first: dict[object, Figure] = {}
    for figure in () if kind.payments else figures:
        other = first.setdefault((*figure.ids.values(), figure.at), figure)
        if other is figure or (kind.name == "bids" and other.amounts == figure.amounts):
            continue
        findings.refuse(
            figure.where,
            f"the figure for {', '.join(figure.ids.values())} is already given in {other.where}, "
            "and no time says which is the later. Leave out the one that does not stand, with "
            f"--skip-rows {figure.row} or --skip-rows {other.row}",
        )


def check_groups_stay(figures: list[Figure], findings: Findings) -> None:
    """A time's rows replace all groups at once, but a table dated by group means them to add up."""
    by_subject: dict[object, dict[object, dict[str, Figure]]] = defaultdict(dict)
    dated = (figure for figure in figures if figure.at and "group" in figure.ids)
    for figure in sorted(dated, key=lambda figure: figure.at or 0):
        subject = figure.ids.get("member"), figure.ids.get("default")
        by_subject[subject].setdefault(figure.at, {})[figure.ids["group"]] = figure
    for times in by_subject.values():
        earlier: dict[str, Figure] = {}
        for later in times.values():
            for group, figure in earlier.items():
                if group not in later and any(figure.amounts.values()):
                    findings.refuse(
                        next(iter(later.values())).where,
                        f"its later time has no row for {group}, so the figure in {figure.where} "
                        "would become zero. If both are to stand, give all rows one time with "
                        f"--at. Else add a row for {group} at that time, with 0 if it is gone",
                    )
            earlier = later
