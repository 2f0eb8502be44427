"""The ledger as an eventsourcing application that others can follow.

Positions have no gaps and are committed in order, so they serve as notification ids as they are.
"""

import time
from collections import deque
from collections.abc import Sequence
from typing import Any, ClassVar

from eventsourcing.application import Application, LocalNotificationLog
from eventsourcing.persistence import (
    AggregateRecorder,
    ApplicationRecorder,
    InfrastructureFactory,
    Notification,
    ProcessRecorder,
    ProgrammingError,
    Subscription,
    TrackingRecorder,
)
from eventsourcing.utils import Environment, register_topic

from tailrace.adapters.stores.choice import open_store
from tailrace.adapters.stores.recorders import NO_LIMIT, StreamRecorder
from tailrace.adapters.stores.sql_store import SqlStore
from tailrace.application.feed import POLL_SECONDS
from tailrace.application.identity import Identity
from tailrace.application.store import APPLICATION, STREAM, Store
from tailrace.domain.events.topics import EVENTS, UPCASTERS

SECTION_SIZE = 1000


class LedgerEvent:
    """What a follower's own, stock mapper makes of a stored event. `event` has its fields."""

    topic: ClassVar[str]
    originator_id: str
    originator_version: int  # Its position.
    hash: str
    event: dict[str, Any]


for _topic in (*EVENTS, *UPCASTERS):
    register_topic(_topic, type("LedgerEvent", (LedgerEvent,), {"topic": _topic}))


class LogRecorder(StreamRecorder, ApplicationRecorder):
    def __init__(self, store: SqlStore) -> None:
        super().__init__(store.database, "events")
        self._store = store

    def select_notifications(
        self,
        start: int | None,
        limit: int,
        stop: int | None = None,
        topics: Sequence[str] = (),
        *,
        inclusive_of_start: bool = True,
    ) -> list[Notification]:
        rows = self._database.read(
            f"SELECT {self._database.event_columns} FROM {{events}} WHERE originator_id = ? "
            "AND originator_version > ? AND originator_version <= ? "
            f"{'AND topic {among}' if topics else ''} ORDER BY 1 LIMIT ?",
            [
                STREAM,
                (start or 0) - inclusive_of_start,
                NO_LIMIT if stop is None else stop,
                *([list(topics)] if topics else []),
                limit,
            ],
        )
        return [Notification(STREAM, n, topic, state, id=n) for n, topic, state in rows]

    def max_notification_id(self) -> int | None:
        return self._store.last_position() or None

    def subscribe(
        self, gt: int | None = None, topics: Sequence[str] = ()
    ) -> Subscription[ApplicationRecorder]:
        return _Polling(self, gt, topics)


class _Polling(Subscription[ApplicationRecorder]):
    def __init__(self, recorder: LogRecorder, gt: int | None, topics: Sequence[str]) -> None:
        super().__init__(recorder, gt, topics)
        self._log, self._after, self._wanted = recorder, gt or 0, topics
        self._fetched: deque[Notification] = deque()
        self._is_over = False

    def stop(self) -> None:
        super().stop()
        self._is_over = True

    def __next__(self) -> Notification:
        while not self._is_over:
            if self._fetched:
                return self._fetched.popleft()
            last = self._log.max_notification_id() or 0
            found = self._log.select_notifications(
                self._after + 1, SECTION_SIZE, last, self._wanted
            )
            self._fetched.extend(found)
            self._after = found[-1].id if len(found) == SECTION_SIZE else max(last, self._after)
            if not found:
                time.sleep(POLL_SECONDS)
        raise StopIteration


def notification_log(store: Store) -> LocalNotificationLog:
    assert isinstance(store, SqlStore)
    return LocalNotificationLog(LogRecorder(store), SECTION_SIZE)


class _Factory(InfrastructureFactory[TrackingRecorder]):
    def __init__(self, env: Environment) -> None:
        super().__init__(Environment())  # A follower's cipher or compressor is not the ledger's.
        self._store = open_store(env.get("TAILRACE_LEDGER") or "tailrace.db", read_only=True)
        Identity(self._store.name, env.get("TAILRACE_EXPECT_LEDGER") or None).require_of(
            self._store
        )

    def application_recorder(self) -> ApplicationRecorder:
        return LogRecorder(self._store)

    def aggregate_recorder(self, purpose: str = "events") -> AggregateRecorder:
        return self.application_recorder()

    def tracking_recorder(
        self, tracking_recorder_class: type[TrackingRecorder] | None = None
    ) -> TrackingRecorder:
        return self._store.view

    def process_recorder(self) -> ProcessRecorder:
        raise ProgrammingError("a ledger can be followed, but follows no other application")

    def close(self) -> None:
        self._store.close()


class LedgerApplication(Application[str]):
    """Read-only, for a ProjectionRunner. TAILRACE_LEDGER in its `env` names the ledger."""

    name = APPLICATION
    log_section_size = SECTION_SIZE

    def construct_factory(self, env: Environment) -> InfrastructureFactory[TrackingRecorder]:
        return _Factory(env)
