"""Who proposes and who approves."""

from typing import NamedTuple
from unicodedata import normalize


def folded(name: str) -> str:
    """Case and spacing do not make a second person."""
    return "".join(normalize("NFKC", name).casefold().split())


class Person(NamedTuple):
    """`aliases` are others who could act under this name, such as whoever issued its token."""

    name: str
    aliases: tuple[str, ...] = ()

    def may_be(self, other: "Person") -> bool:
        return not self._names.isdisjoint(other._names)

    @property
    def _names(self) -> set[str]:
        return set(map(folded, (self.name, *self.aliases)))
