"""Tables that only the printed report has, and how its first page is kept to one."""

from __future__ import annotations

from collections import Counter, defaultdict
from decimal import Decimal
from math import ceil
from typing import TYPE_CHECKING

from tailrace.adapters.tables.model import Row, Table, by, listed
from tailrace.adapters.tables.story import story

if TYPE_CHECKING:
    from tailrace.projections.dossier import Dossier
    from tailrace.projections.seen.reasons import SeenStory
    from tailrace.projections.story.story import Story

_PARTIES_IN_FRONT = 8
# What A4 has left for the exceptions, when the rest of the first page is at its longest.
_LINES, _CHARACTERS_A_LINE = 27, 90


def who_bore_what(dossier: Dossier) -> list[Table]:
    """By layer, and by party with the largest first."""
    costs = story(dossier.story).tables[-1]
    if dossier.story.party:
        return [costs]
    layers = [(one.title, one.used, one.repaid) for one in dossier.waterfall.layers if one.used]
    parties = [(str(row[0]), Decimal(str(row[-1]))) for row in costs.rows]
    if len(rest := parties[_PARTIES_IN_FRONT:]) > 1:
        others = f"{len(rest)} others", sum((net for _, net in rest), Decimal(0))
        parties = [*parties[:_PARTIES_IN_FRONT], others]
    return [
        Table("By layer", ("Layer", "Realised", "Repaid"), layers, costs.totals),
        Table("By party", ("Party", "Net, with penalties"), parties, ["Net, with penalties"]),
    ]


def room_for_exceptions(told: Story | SeenStory) -> tuple[int | None, int | None]:
    """How many of each kind fit, and at what length. None is no limit."""
    for most, length in ((None, None), (6, 600), (4, 500), (3, 400), (2, 400), (2, 200)):
        seen: Counter[str] = Counter()
        lines = 0
        for one in told.exceptions:
            seen[one.kind] += 1
            if most is None or seen[one.kind] <= most:
                lines += ceil((len(one.text[:length]) + 15) / _CHARACTERS_A_LINE)
        if lines + len(seen) <= _LINES:
            return most, length
    return 1, 300


def by_reason(table: Table) -> Table:
    """In a large fund, most members are out of an auction for the same few reasons."""
    if list(table.columns) != ["Unit", "Member", "Reason"]:
        return table
    members = defaultdict(list)
    for unit, member, reason in table.rows:
        members[unit, reason].append(member)
    rows = [(*key, listed(names)) for key, names in sorted(members.items(), key=str)]
    return Table(table.title, ("Unit", "Reason", "Members"), rows)


def routine_entries(told: Story | SeenStory) -> Table:
    rows: list[Row] = [
        (part.position, part.at, by(part), f"{part.text} {part.note or ''}".strip())
        for step in told.steps
        for part in vars(step).get("parts", [])
    ]
    return Table("Routine entries", ("Position", "Business time", "By", "What"), rows)
