"""A table's spelling of an id, and the ledger's."""

from collections.abc import Collection

from tailrace.adapters.imports.cells.sheet import InputCell, Number, as_text
from tailrace.adapters.imports.layout.vocabulary import folded
from tailrace.domain.aggregates.state import State


class Ids:
    def __init__(self, state: State) -> None:
        defaulters = [case.member for case in state.defaults.values()]
        self.known = state.known_ids() | {"defaulter": defaulters}  # By the role of their column.
        self._spellings = {
            role: {folded(name): name for name in names} | {name: name for name in names}
            for role, names in self.known.items()
        }

    def find(self, role: str, cell: InputCell) -> str | None:
        spellings, text = self._spellings.get(role, {}), shown(cell)
        return (
            spellings.get(text)
            or spellings.get(folded(text))
            # CSV that this program wrote guards a leading = with an apostrophe.
            or spellings.get(folded(cell).removeprefix("'"))
        )

    def has(self, roles: Collection[str], text: str) -> bool:
        return any(self.find(role, text) for role in roles)


def shown(cell: InputCell) -> str:
    """A number in the format 000 is the id 007, and not 7."""
    return cell.as_id if isinstance(cell, Number) and cell.as_id else as_text(cell)
