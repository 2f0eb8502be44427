"""Checking a log without writing to it: its chain, every decision, and all that is derived from it.

The log is checked in stretches, side by side. Each starts from a stored snapshot and looks entries
up in the stored index, both on trust, and checks the snapshots and projections of its own part. If
all are right, then so was all that was trusted. If not, the decisions are checked once more, with
a set that is made afresh in a scratch store.
"""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, suppress
from itertools import pairwise
from typing import TYPE_CHECKING

from tailrace.application import cache, chain, merkle
from tailrace.application.chain import NewerFormat
from tailrace.application.journal import Journal
from tailrace.application.replay import Progress
from tailrace.application.store import Store
from tailrace.application.tree import Tree, root_of
from tailrace.application.upkeep import Upkeep
from tailrace.application.verification.derived import UNFOLDABLE, faults_beyond_the_log
from tailrace.application.verification.stretch import Findings, Stretch
from tailrace.domain.values.errors import Damaged
from tailrace.projections.receipts import CORRECTABLE, Checkpoint, Fault, RevisionUsed, Verification

if TYPE_CHECKING:
    from tailrace.application.notes import Note

# Checks stretches, with the snapshots and the index of this store. It gives them back in order.
Checker = Callable[[Store, list[Stretch]], Iterator[Findings]]

_SEGMENTS_A_STRETCH = 8


def verify(
    store: Store,
    scratch: Callable[[], AbstractContextManager[Store]],
    check: Checker,
    checkpoint: "Checkpoint | Note | None" = None,
    progress: Progress | None = None,
    *,
    since: int = 0,
    known_fault: Damaged | None = None,
) -> Verification:
    """Up to `since`, all is taken on trust. `known_fault` is one already found in the input."""
    found = Findings()
    with ExitStack() as stack:
        is_complete = _is_derived_nearly_to_the_end(store)
        if is_complete:
            found = _gathered(check(store, _stretches(store, since)), progress)
        if not is_complete or found.derived:
            basis = stack.enter_context(scratch())
            _derive(store, basis, progress)
            found = _gathered(check(basis, _stretches(basis, since)), progress)
    # The chain needs no knowledge of events, so nothing can excuse a fault in it.
    broken = [known_fault, _fault_in_chain(store, since) if found.stopped_by else None]
    broken.append(None if broken[1] else _fault_against(checkpoint, store, since))
    chain_ok, fatal = not any(broken), list(filter(None, broken))
    if isinstance(found.stopped_by, Damaged):
        fatal.append(found.stopped_by)
    elif found.stopped_by and (chain_ok or not isinstance(found.stopped_by, NewerFormat)):
        raise found.stopped_by
    if not found.stopped_by:
        found.derived += faults_beyond_the_log(store)
    if checkpoint and found.ledger and found.ledger != (checkpoint.ledger, checkpoint.drill):
        fatal.append(
            Damaged(1, "checkpoint", f"it was signed for another ledger, {checkpoint.ledger}")
        )

    faults = _listed(found, fatal)
    fault = next((fault for fault in faults if not fault.reversed_by), None)
    sound = store.head_at(fault.entry - 1) if fault and fault.entry else found.head
    ledger, drill = found.ledger or (None, False)
    return Verification(
        position=sound.position,
        drill=drill,
        ok=fault is None,
        chain_ok=chain_ok,
        ledger=ledger,
        hash=sound.hash,
        commands=found.commands.total(),
        revisions=[
            RevisionUsed(revision=n, commands=count, first=found.first[n], last=found.last[n])
            for n, count in sorted(found.commands.items())
        ],
        snapshots=len(found.snapshots),
        projected=found.projected,
        checkpoint=checkpoint.position if checkpoint and chain_ok else None,
        trusted=since,
        fault=fault,
        faults=faults,
        checked=found.head.position,
    )


def _listed(found: Findings, fatal: list[Damaged]) -> list[Fault]:
    """The log's faults, then the first of each kind in what is derived: one rebuild cures all."""
    wrong = [
        # A reversal takes a decision back. It cannot mend a time, or make postings balance.
        _fault(fault, entry, found.reversed_by.get(entry) if fault.kind in CORRECTABLE else None)
        for entry, fault in found.wrong.items()
    ]
    # One break in the log may be found twice, with another word for it each time.
    breaks = {fault.position: _fault(fault) for fault in reversed(fatal)}
    derived = sorted(found.derived, key=lambda fault: fault.position, reverse=True)
    by_kind = {fault.kind: _fault(fault) for fault in derived}
    return [
        *sorted([*wrong, *breaks.values()], key=lambda fault: fault.position),
        *sorted(by_kind.values(), key=lambda fault: (fault.kind != "truncation", fault.position)),
    ]


def _fault(damage: Damaged, entry: int | None = None, reversed_by: int | None = None) -> Fault:
    return Fault(
        position=damage.position,
        kind=damage.kind,
        detail=damage.detail,
        entry=entry,
        reversed_by=reversed_by,
    )


def _segment_ends(store: Store) -> list[int]:
    snapshots = cache.Cache(store)
    for first in store.select("snapshots", cache.SEGMENTS, limit=1):
        with suppress(ValueError):
            snapshots.load(cache.summary_in(first).start)
    return [segment.end for segment in snapshots.segments]


def _is_derived_nearly_to_the_end(store: Store) -> bool:
    reach = min(store.view.head().position, max(_segment_ends(store), default=0))
    return store.last_position() - reach <= _SEGMENTS_A_STRETCH * cache.SEGMENT_EVENTS


def _derive(store: Store, scratch: Store, progress: Progress | None) -> None:
    """As far as the log can be read and applied. The check then says what is wrong there."""
    journal = Journal(store, scratch)
    with suppress(Damaged, NewerFormat, *UNFOLDABLE):
        journal.catch_up(progress)
    with suppress(Damaged, *UNFOLDABLE):
        journal.cache.save()
        Upkeep(scratch).complete(journal, progress)


def _stretches(basis: Store, since: int) -> list[Stretch]:
    ends = [end for end in _segment_ends(basis) if end > since]
    starts = [since, *ends[_SEGMENTS_A_STRETCH - 1 :: _SEGMENTS_A_STRETCH]]
    return [*(Stretch(*pair) for pair in pairwise(starts)), Stretch(starts[-1], None)]


def _gathered(parts: Iterator[Findings], progress: Progress | None) -> Findings:
    whole = Findings()
    for part in parts:
        whole.ledger, whole.stopped_by = whole.ledger or part.ledger, part.stopped_by
        whole.head, whole.projected = (
            max(whole.head, part.head),
            max(whole.projected, part.projected),
        )
        whole.commands += part.commands
        whole.first, whole.last = part.first | whole.first, whole.last | part.last
        whole.wrong |= part.wrong
        whole.reversed_by |= part.reversed_by
        whole.snapshots |= part.snapshots
        whole.derived += part.derived
        if part.stopped_by:
            break
        if progress:
            progress(whole.head.position)
    return whole


def _fault_in_chain(store: Store, since: int) -> Damaged | None:
    start = store.head_at(since)
    try:
        for _ in chain.checked(store.read(start.position), start):
            pass
    except Damaged as fault:
        return fault
    return None


def _fault_against(signed: "Checkpoint | Note | None", store: Store, since: int) -> Damaged | None:
    if signed is None:
        return None
    if (last := store.last_position()) < signed.position:
        detail = f"the log ends at {last}, but the checkpoint covers {signed.position} events"
        return Damaged(last + 1, "truncation", detail)
    if _fits(signed, store, since):
        return None
    detail = "the log was rewritten at or before this position, after it was signed"
    return Damaged(signed.position, "checkpoint", detail)


def _fits(signed: "Checkpoint | Note", store: Store, since: int) -> bool:
    size = signed.position
    if isinstance(signed, Checkpoint):
        return store.head_at(size) == (size, signed.hash)
    with suppress(Damaged, ValueError):
        if since:  # Then the last event stands for all, and its path is enough to show it signed.
            leaf = bytes.fromhex(store.head_at(size).hash)
            path = Tree(store).inclusion(size, size)
            if merkle.includes(signed.root, size, size - 1, leaf, path):
                return True
        return root_of(store.read(0, size)) == signed.root
    return False
