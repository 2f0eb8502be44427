"""The entries after the last segment of the cache. They are held in memory, and indexed there."""

from bisect import bisect_left
from collections.abc import Iterable

from tailrace.application import index
from tailrace.domain.events.entry import Entry

Keys = dict[str, list[int]]  # Positions.


class Tail:
    def __init__(self, entries: Iterable[Entry] = ()) -> None:
        self.entries = list(entries)
        self._keys: Keys = {}
        self._indexed = 0  # Most processes never look a key up, so entries are indexed on demand.

    def keys(self) -> Keys:
        for entry in self.entries[self._indexed :]:
            for key in index.keys(entry):
                self._keys.setdefault(key, []).append(entry.position)
        self._indexed = len(self.entries)
        return self._keys

    def count_before(self, position: int) -> int:
        """How many entries end before a position. The next one holds it."""
        return bisect_left(self.entries, position, key=lambda entry: entry.end)

    def truncate(self, length: int) -> None:
        for entry in self.entries[length : self._indexed]:
            for key in index.keys(entry):
                self._keys[key].pop()
        del self.entries[length:]
        self._indexed = min(self._indexed, length)
