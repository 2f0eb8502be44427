"""Following the log as it grows. SQLite cannot notify and a pooler will not, so it polls."""

import time
from collections.abc import Callable, Iterator

from tailrace.application import chain
from tailrace.application.committing import Outage
from tailrace.application.store import Interrupted, Store
from tailrace.domain.values.errors import StoreUnavailable
from tailrace.projections.log import Log, LogEntry

POLL_SECONDS = 0.2


def follow(store: Store, page: Callable[[int], Log], after: int) -> Iterator[LogEntry]:
    outage, given = Outage(), None
    while True:
        try:
            if given and list(map(chain.head_of, store.read(given[0] - 1, given[0]))) != [given]:
                raise StoreUnavailable(
                    f"{store.name} no longer holds the entry that ended at position {given[0]}"
                )
            log = page(after)
        except Interrupted:
            if not outage.wait():
                raise
            continue
        outage, after = Outage(), log.after or after
        for entry in log.entries:
            given = chain.Head(entry.last_position, entry.hash)
            yield entry
        if not log.entries:
            time.sleep(POLL_SECONDS)
