"""What the parts of Ledger share.

Their methods import what only they need, so that a query does not wait for the rest to load.
"""

from __future__ import annotations

import getpass
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, TypedDict, TypeVar, Unpack

from tailrace.adapters.files.text import Upload, read_file
from tailrace.application.identity import Identity
from tailrace.application.line import Line, Place, Turn
from tailrace.application.moment import NOW, Moment, When
from tailrace.application.reader import Reader
from tailrace.application.upkeep import Upkeep
from tailrace.application.views import view_at
from tailrace.domain.values.errors import Malformed, Problem, Unknown

if TYPE_CHECKING:
    from tailrace.application.replay import Progress
    from tailrace.application.store import Store
    from tailrace.application.submission import Submission
    from tailrace.application.writer import Drafter, Writer
    from tailrace.projections.report import View

    Commands = Iterable[Mapping[str, object]] | Mapping[str, object] | os.PathLike[str] | Submission

T = TypeVar("T")
Address = str | os.PathLike[str]


class At(TypedDict, total=False):
    """Time travel. The bounds combine, each includes its limit, and a date means its end."""

    position: int | None
    at: When
    known_at: When


def utc_now() -> datetime:
    return datetime.now(UTC)


def expected_ledger(given: str | None) -> str | None:
    return os.environ.get("TAILRACE_EXPECT_LEDGER") or None if given is None else given


class Base:
    def __init__(
        self,
        store: Store,
        actor: str | None,
        clock: Callable[[], datetime] = utc_now,
        expected: str | None = None,
    ) -> None:
        self._store, self._actor, self._clock = store, actor, clock
        self._identity = Identity(store.name, expected)
        self._reader = Reader(store, self._identity)
        self._upkeep, self._line = Upkeep(store), Line(clock)
        self._view_at = view_at

    @contextmanager
    def _view(self, **moment: Unpack[At]) -> Iterator[View]:
        when = Moment.parse(**moment)
        with self._reader.reading() as journal:
            try:
                yield self._view_at(journal, when, self._clock())
            except Unknown as error:
                error.reason += "" if when == NOW else " at that moment"
                raise

    def _writer(
        self, turn: Turn | None, progress: Progress | None, drafter: Drafter | None = None
    ) -> Writer:
        from tailrace.application.booking import drafting
        from tailrace.application.writer import Writer

        turn = turn or Place(self._line)
        return Writer(self._reader, self._upkeep, turn, self._clock, progress, drafter or drafting)

    def _named(self, actor: str | None) -> str:
        from tailrace.domain.values.parsing import parse_key

        try:
            name = actor or self._actor or os.environ.get("TAILRACE_ACTOR") or getpass.getuser()
            return parse_key(name)
        except (KeyError, OSError):
            raise Malformed("this user has no name: give --actor or TAILRACE_ACTOR") from None
        except ValueError as error:
            raise Malformed(f"actor: {error}") from None


def read_field(parse: Callable[[object], T], given: object, field: str) -> T:
    """An argument that is read as a command's field would be."""
    try:
        return parse(given)
    except ValueError as error:
        raise Malformed([Problem(str(error), field=field)]) from None


def as_upload(file: Address | Upload) -> Upload:
    return file if isinstance(file, Upload) else read_file(Path(file))


def as_submission(commands: Commands) -> Submission:
    from tailrace.application.submission import Submission

    if isinstance(commands, os.PathLike):
        from tailrace.adapters.files.commands import read_commands

        commands = read_commands(read_file(Path(commands)))
    submission = commands if isinstance(commands, Submission) else Submission.of(commands)
    _ = submission.commands  # Malformed input is reported before the store is touched.
    return submission
