"""Running a verification: its keys, its scratch store, and a process for each core."""

import gc
import os
import signal
from collections.abc import Iterator
from functools import cache, partial
from threading import Thread

from tailrace.adapters.ledger.base import Address, as_upload
from tailrace.adapters.stores.choice import open_store, scratch_store
from tailrace.application import cache as snapshots
from tailrace.application import verification
from tailrace.application.replay import Progress
from tailrace.application.store import Store
from tailrace.application.verification.stretch import Findings, Stretch, check_stretch
from tailrace.domain.values.errors import Damaged, Malformed, StoreUnavailable
from tailrace.projections.receipts import Checkpoint, Verification

# Starting a process costs about as much as checking so many.
EVENTS_WORTH_A_PROCESS = 10_000
MOST_PROCESSES = 16


def verify(
    store: Store,
    checkpoint: Checkpoint | Address | None,
    since: Checkpoint | Address | None,
    key: Address | None,
    progress: Progress | None,
    fault: Damaged | None = None,
) -> Verification:
    if since is not None and checkpoint is not None:
        raise Malformed("give one checkpoint: either to check against, or to start from")
    if since is None and (checkpoint is None) != (key is None):
        raise Malformed("a checkpoint is checked with the house's public key: give both or neither")
    signed = None
    if (given := since or checkpoint) is not None:
        from tailrace.adapters.files import keys
        from tailrace.application.checkpoint import is_signed

        signed = given if isinstance(given, Checkpoint) else keys.checkpoint(as_upload(given))
        if key is not None and not is_signed(signed, keys.public_key(as_upload(key))):
            detail = "the checkpoint was altered, or signed with another key"
            fault, signed = fault or Damaged(signed.position, "signature", detail), None
    return verification.verify(
        store,
        scratch_store,
        partial(_check, store),
        signed,
        progress,
        since=signed.position if signed and since else 0,
        known_fault=fault,
    )


def _check(store: Store, basis: Store, stretches: list[Stretch]) -> Iterator[Findings]:
    events = store.last_position() - stretches[0].after
    count = min(_cores(), MOST_PROCESSES, len(stretches), events // EVENTS_WORTH_A_PROCESS)
    if count < 2:
        yield from (check_stretch(store, basis, stretch) for stretch in stretches)
        return
    from loky import BrokenProcessPool, ProcessPoolExecutor  # It imports no caller's main module.

    check = partial(check_in_this_process, store.address, basis.address)
    pool = ProcessPoolExecutor(count, initializer=_start, initargs=[snapshots.SEGMENT_EVENTS])
    try:
        # Not `map`: it cancels its tasks when it is left, and `shutdown` fails over those.
        yield from (task.result() for task in [pool.submit(check, one) for one in stretches])
    except BrokenProcessPool:
        raise StoreUnavailable("a working process was ended before it had finished") from None
    finally:
        pool.shutdown(kill_workers=True)  # They only read, and a stretch can take seconds.


def _start(segment_events: int) -> None:
    import psutil

    def end_with_the_parent() -> None:
        psutil.Process(os.getppid()).wait()
        os._exit(0)

    Thread(target=end_with_the_parent, daemon=True).start()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to act on.
    gc.set_threshold(100_000)
    snapshots.SEGMENT_EVENTS = segment_events


def check_in_this_process(log: str, basis: str, stretch: Stretch) -> Findings:
    return check_stretch(_opened(log), _opened(basis), stretch)


@cache
def _opened(address: str) -> Store:
    return open_store(address, read_only=True)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
