"""The payments that earlier imports booked, as far as they could be rows of this table."""

from collections import Counter

from tailrace.adapters.imports.commands.making import OWN_DATE, RowCommand
from tailrace.application import index
from tailrace.application.journal import Journal
from tailrace.domain.events.entry import Entry

# A member may pay the same amount every day for years. Beyond those with a row's reference or time,
# only the latest are compared.
_LOOK_BACK = 10


class Earlier:
    """A payment as it was imported, or as it was restated since. `chain` has all its versions."""

    __slots__ = ("at", "entry", "first", "id", "payment", "references", "reversed", "stands")

    def __init__(self, chain: list[Entry], entry: Entry) -> None:
        self.first, self.entry, self.at = chain[0], entry, entry.header.at
        self.stands, self.reversed = entry is chain[-1], chain[-1].command is None
        self.id: str = self.first.header.command.get("id", "")
        self.payment = index.by_payment(entry.command or {})
        self.references = [index.by_reference(one) for one in index.references_in(self.id)]

    @property
    def has_own_date(self) -> bool:
        """Its table dated it, and not --at or the clock. Revisions 1 and 2 did not record that."""
        return self.id.startswith(OWN_DATE)


def earlier_payments(journal: Journal, rows: list[RowCommand]) -> list[Earlier]:
    """Those that stand come first, and among them the latest."""
    wanted, keys = Counter(row.payment for row in rows), set()
    equal = journal.positions(wanted)
    positions = {p for key, found in equal.items() for p in found[-wanted[key] - _LOOK_BACK :]}
    for row in rows:
        keys.update(row.references[:1])
        if len(equal.get(row.payment, ())) > wanted[row.payment] + _LOOK_BACK:
            keys.update([index.by_id(row.id), index.by_content(row.fields)])
    positions.update(*journal.positions(keys).values())
    firsts = {e.position: e for e in (_first(journal, e) for e in journal.entries_at(positions))}
    chains = [[entry] for entry in firsts.values()]
    growing = {index.by_position(chain[0].position): chain for chain in chains}
    while growing:
        corrected = journal.find_each(growing)
        for key, (correction, *_) in corrected.items():
            growing[key].append(correction)
        growing = {index.by_position(growing[k][-1].position): growing[k] for k in corrected}
    versions = (Earlier(chain, entry) for chain in chains for entry in chain if entry.command)
    return sorted(versions, key=lambda one: (one.reversed, -one.first.position))


def _first(journal: Journal, entry: Entry) -> Entry:
    while entry.reversal and (mistaken := journal.entry(entry.reversal.position)):
        entry = mistaken
    return entry
