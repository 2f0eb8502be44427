"""Which of a table's payments the ledger already has. Payments add up, so none may come twice.

A row with the reference of an earlier payment, or with its member, amount and time, is skipped. An
equal payment that nothing tells apart from it is refused, until --overlap says which it is.
"""

import re
from collections import defaultdict, deque
from collections.abc import Callable, Hashable
from datetime import datetime, time, timedelta
from itertools import islice, product

from tailrace.adapters.imports.commands.earlier import Earlier, earlier_payments
from tailrace.adapters.imports.commands.making import (
    RowCommand,
    came_from,
    digest_of,
    has_digits,
    id_from,
)
from tailrace.adapters.imports.commands.other_ways import recognise_other_ways
from tailrace.adapters.imports.commands.references import require_distinct, require_unused
from tailrace.adapters.imports.layout.findings import named_rows, spans
from tailrace.application.journal import Journal
from tailrace.application.repeats import RULE
from tailrace.application.twins import APART
from tailrace.domain.events.entry import SourceFile
from tailrace.domain.values.errors import Refused
from tailrace.domain.values.times import BERLIN, day

_ZONES_APART = timedelta(hours=2)  # UTC and Berlin, in summer.
_TRIED = 25  # Of many equal payments. Trying all for each row would take rows × payments.
# What a row and a payment of the same member and amount may have in common, the surest first.
_IN_COMMON: list[Callable[[RowCommand | Earlier], Hashable]] = [
    lambda one: (*one.references[:1], one.at),
    lambda one: (one.references or [one.id])[0],
    lambda one: one.at,
    lambda one: one.at and day(one.at),
    lambda _: None,
]


def recognise_payments(
    rows: list[RowCommand], file: SourceFile, journal: Journal, overlap: str | None, now: datetime
) -> None:
    """Give each row the entry that has booked it, if there is one."""
    earlier = earlier_payments(journal, rows)
    pairs, doubts = _paired(rows, earlier, file), {}
    for row, one in pairs.items():
        is_same = _is_same(row, one)
        if overlap == "book" and not (row.figure.at or row.references):
            # They share no more than --at, unless this whole import is being repeated.
            is_same &= len(pairs) == len(rows) and bool(row.at or one.first.header.source == file)
        if is_same or overlap == "skip":
            row.booked = one.entry if one.stands else one.first
        else:
            doubts[row] = one
    if doubts and overlap is None:
        raise _in_doubt(rows, doubts)
    recognise_other_ways(rows, journal, overlap, now)
    if overlap != "book":
        require_distinct(rows)
        require_unused(rows, earlier)
    used = {one.id for one in earlier}
    if clashing := [row for row in rows if not row.booked and row.id in used]:
        table = f"{digest_of(rows)} {file.name} {file.sha256}"
        for row in clashing:  # As a new payment, it needs an id of its own.
            digest, *references = row.id.partition(":")
            row.id = id_from(f"{digest} {table}", row) + "".join(references)
    for row in rows if overlap else ():
        row.fields["new"] = f"--overlap {overlap}"


def _in_doubt(rows: list[RowCommand], doubts: dict[RowCommand, Earlier]) -> Refused:
    """Of equal rows, any one may be the earlier payment."""
    doubted = {(row.payment, row.at, *row.references) for row in doubts}
    named = [
        r.figure.row for r in rows if not r.booked and (r.payment, r.at, *r.references) in doubted
    ]
    undone = ", and reversed" if all(one.reversed for one in doubts.values()) else ""
    return Refused(
        RULE,
        f"{len(doubts)} of the payments in {named_rows(named)} may be already imported{undone}: "
        f"see position {spans((one.first.position for one in doubts.values()), 5)}. "
        "They have the same members and amounts, and nothing surely tells them apart",
        "If they are the same, give --overlap skip. If they are new, give --overlap book, "
        "with --skip-rows for any that is not.",
    )


def _paired(
    rows: list[RowCommand], earlier: list[Earlier], file: SourceFile
) -> dict[RowCommand, Earlier]:
    """Each row with at most one payment that it may be, and each payment with at most one row."""
    pairs: dict[RowCommand, Earlier] = {}
    taken: set[int] = set()
    # The old form of a corrected payment comes second, since the table may have the new one too.
    forms = [[one for one in earlier if one.stands is stands] for stands in (True, False)]
    for in_common, candidates in product(_IN_COMMON, filter(None, forms)):
        if len(pairs) == len(rows):
            break
        queues: dict[Hashable, deque[Earlier]] = defaultdict(deque)
        for one in (one for one in candidates if one.first.position not in taken):
            queues[one.payment, in_common(one)].append(one)
        for row in (row for row in rows if row not in pairs):
            for one in islice(queue := queues[row.payment, in_common(row)], _TRIED):
                if one.first.position not in taken and _may_be(row, one, file):
                    pairs[row] = one
                    taken.add(one.first.position)
                    queue.remove(one)
                    break
    return pairs


def _is_same(row: RowCommand, earlier: Earlier) -> bool:
    if row.references[:1] != earlier.references[:1]:
        return False
    if row.at == earlier.at or (not row.at and row.id == earlier.id):
        return True
    # A standing order quotes one reference on every date. A reversal may have been for the time.
    own = row.figure.at
    is_dated_otherwise = own and (earlier.has_own_date or abs(own - earlier.at) > APART)
    return row.names_one_payment and not is_dated_otherwise and not (earlier.reversed and row.at)


def _may_be(row: RowCommand, earlier: Earlier, file: SourceFile) -> bool:
    """Only a reference, or a date of its own on both sides, tells equal payments apart."""
    ours, theirs, own = row.references, earlier.references, row.figure.at
    # Words such as `to follow` may since have become a reference.
    if ours and theirs and ours[0] != theirs[0] and row.names_one_payment == has_digits(theirs):
        gained_or_lost_a_column = {*ours} < {*theirs} or {*theirs} < {*ours}
        return (
            gained_or_lost_a_column
            or _rounded(ours[0]) == theirs[0]
            or _rounded(theirs[0]) == ours[0]
        )
    if not own or own == earlier.at or (ours[:1] == theirs[:1] and row.names_one_payment):
        return True
    if came_from(earlier.first, file):
        return True
    if not earlier.has_own_date:  # A payment that was made later cannot have been in its table.
        return own - timedelta(days=1) <= max(earlier.first.header.recorded_at, earlier.at)
    # Saved or read again, a table can lose its seconds, its zone or its times of day, or have day
    # and month swapped.
    mine, other = (at.astimezone(BERLIN) for at in (own, earlier.at))
    is_coarser = time.min in (mine.time(), other.time()) and other.date() in row.figure.days
    is_swapped = (mine.year, mine.month, mine.day) == (other.year, other.day, other.month)
    return (
        is_coarser
        or (is_swapped and mine.day != mine.month)
        or abs(own - earlier.at) <= _ZONES_APART
    )


def _rounded(reference: str) -> str:
    """A spreadsheet keeps 15 digits of a long number."""
    return re.sub("(?<=:[0-9]{15})[0-9]+$", lambda rest: "0" * len(rest[0]), reference)
