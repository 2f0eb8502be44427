"""The ledger as programs use it. This is the one place that wires stores, files and use cases."""

from __future__ import annotations

import getpass
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Self, TypedDict, Unpack

from tailrace.adapters.stores.choice import open_store, scratch_store
from tailrace.application.moment import Moment, When
from tailrace.application.reader import Reader
from tailrace.application.views import read_log, view_at
from tailrace.domain.errors import Damaged, Malformed, Refused
from tailrace.projections.log import Log, LogFilter
from tailrace.projections.receipts import Applied, Checkpoint, LedgerHead, Preview, Verification

# Methods import what only they need, so that a query does not wait for the write side to load.
if TYPE_CHECKING:
    from tailrace.application.journal import Progress
    from tailrace.application.store import Store
    from tailrace.application.submission import Submission
    from tailrace.application.writer import Writer
    from tailrace.projections.auction import DmAuctionReport, HedgingAuctionReport
    from tailrace.projections.balances import Balances
    from tailrace.projections.difference import Comparison, Difference
    from tailrace.projections.explanation import Explanation
    from tailrace.projections.governance import Committees
    from tailrace.projections.losses import Losses
    from tailrace.projections.period import DemandNeeded, Period
    from tailrace.projections.report import View
    from tailrace.projections.statement import Statement
    from tailrace.projections.status import Status
    from tailrace.projections.waterfall import Waterfall

    Commands = Iterable[Mapping[str, object]] | Mapping[str, object] | os.PathLike[str] | Submission

Address = str | os.PathLike[str]


class At(TypedDict, total=False):
    """Time travel. The bounds combine, each includes its limit, and a date means its end."""

    position: int | None
    at: When
    known_at: When


class Ledger:
    """One fund's ledger. It may be shared between threads, and a store between processes."""

    def __init__(self, store: Store, actor: str | None, clock: Callable[[], datetime]) -> None:
        self._store, self._actor, self._clock = store, actor, clock
        self._reader = Reader(store)

    @classmethod
    def open(
        cls,
        path_or_url: Address,
        *,
        actor: str | None = None,
        read_only: bool = False,
        clock: Callable[[], datetime] = lambda: datetime.now(UTC),
    ) -> Self:
        """Open a SQLite file, which the first `apply` creates, or a postgresql:// URL.

        The actor is recorded with each command: by default TAILRACE_ACTOR, or the user's login.
        """
        return cls(open_store(path_or_url, read_only=read_only), actor, clock)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        with self._reader.lock:
            self._store.close()

    def init(self) -> None:
        """Create the tables and their append-only triggers, unless they are there."""
        self._store.initialise()

    # Writing

    def apply(
        self,
        commands: Commands,
        *,
        dry_run: bool = False,
        actor: str | None = None,
        expect: str | None = None,
    ) -> Applied:
        """Book commands, or the file at a Path, whole or not at all.

        With `expect`, a fingerprint from `preview`, it books only the outcome that was shown.
        """
        if dry_run:
            return self.preview(commands, actor=actor)
        return self._writer().apply(_submission(commands), self._named(actor), expect)

    def preview(self, commands: Commands, *, actor: str | None = None) -> Preview:
        """What `apply` would book."""
        return self._writer().preview(_submission(commands), self._named(actor))

    # Queries

    def balances(self, **moment: Unpack[At]) -> Balances:
        from tailrace.projections.balances import balances

        with self._view(**moment) as view:
            return balances(view)

    def waterfall(self, default: str, **moment: Unpack[At]) -> Waterfall:
        from tailrace.projections.waterfall import waterfall

        with self._view(**moment) as view:
            return waterfall(view, default)

    def statement(self, member: str, **moment: Unpack[At]) -> Statement:
        from tailrace.projections.statement import statement

        with self._view(**moment) as view:
            return statement(view, member)

    def auction(self, auction: str, **moment: Unpack[At]) -> DmAuctionReport | HedgingAuctionReport:
        from tailrace.projections.auction import auction as report

        with self._view(**moment) as view:
            return report(view, auction)

    def period(self, **moment: Unpack[At]) -> Period:
        from tailrace.projections.period import period

        with self._view(**moment) as view:
            return period(view)

    def demand_needed(self, default: str, **moment: Unpack[At]) -> DemandNeeded:
        """The smallest demand for assessments that would cover a default's loss."""
        from tailrace.projections.period import demand_needed

        with self._view(**moment) as view:
            return demand_needed(view, default)

    def status(self, **moment: Unpack[At]) -> Status:
        from tailrace.projections.status import status

        with self._view(**moment) as view:
            return status(view)

    def committees(self, **moment: Unpack[At]) -> Committees:
        from tailrace.projections.governance import committees

        with self._view(**moment) as view:
            return committees(view)

    def losses(self, **moment: Unpack[At]) -> Losses:
        """Investment losses and the letter of comfort."""
        from tailrace.projections.losses import losses

        with self._view(**moment) as view:
            return losses(view)

    def explain(self, default: str, party: str | None = None, **moment: Unpack[At]) -> Explanation:
        from tailrace.projections.explanation import explain

        with self._view(**moment) as view:
            return explain(view, default, party)

    def log(
        self,
        *,
        aggregate: str | None = None,
        member: str | None = None,
        command: str | None = None,
        actor: str | None = None,
        limit: int | None = None,
        before: int | None = None,
        stored: bool = False,
        **moment: Unpack[At],
    ) -> Log:
        """The last `limit` matching entries that end before position `before`."""
        if limit is not None and not 0 < limit < 2**62:
            raise Malformed("the limit must be 1 or more")
        wanted, when = LogFilter(aggregate, member, command, actor), Moment.parse(**moment)
        with self._reader.reading() as journal:
            view = view_at(journal, when, self._clock())
            return read_log(journal, view, when, wanted, limit=limit, before=before, stored=stored)

    def diff(self, since: At, **moment: Unpack[At]) -> Difference:
        """What changed from one moment to another, by default the present."""
        from tailrace.projections.difference import difference

        moments = Moment.parse(**since), Moment.parse(**moment)
        with self._reader.reading() as journal:
            before, after = (view_at(journal, when, self._clock()) for when in moments)
            return difference(before, after)

    def what_if(self, commands: Commands, **moment: Unpack[At]) -> Difference:
        """Each party's difference if these commands were booked. Nothing is written."""
        from tailrace.application.hypothetical import what_if

        submission, when = _submission(commands), Moment.parse(**moment)
        with self._reader.reading() as journal:
            self._reader.forget()
            return what_if(journal, submission, when, self._clock())

    def compare(
        self,
        default: str,
        rulebook: str | None = None,
        *,
        basis: str | None = None,
        **moment: Unpack[At],
    ) -> Comparison:
        """The same facts under another rulebook version or Dedicated Amount basis."""
        from tailrace.application.hypothetical import compare

        when = Moment.parse(**moment)
        with self._reader.reading() as journal:
            return compare(journal, default, rulebook, basis, when, self._clock())

    # Evidence and copies

    def head(self, position: int | None = None) -> LedgerHead:
        """The ledger's identity, and its hash at its last position or an earlier one."""
        from tailrace.application.chain import hash_of

        with self._reader.reading() as journal:
            upto, _ = journal.bounds(Moment.parse(position))
            if journal.opened is None or not upto:
                raise Refused("evidence", "the ledger has no events yet")
            digest = hash_of(next(self._store.read(upto - 1, upto)))
            ledger = journal.opened.ledger
            return LedgerHead(position=upto, drill=journal.is_drill, ledger=ledger, hash=digest)

    def checkpoint(self, key: Address) -> Checkpoint:
        """Sign the head with the private key in a file, after checking the whole chain."""
        from tailrace.adapters.files import keys
        from tailrace.application import chain, checkpoint

        private, head = keys.private_key(Path(key)), self.head()
        for _ in chain.checked(self._store.read(0, head.position), chain.EMPTY):
            pass
        return checkpoint.sign(head, private, self._clock())

    def verify(
        self,
        checkpoint: Checkpoint | Address | None = None,
        key: Address | None = None,
        *,
        progress: Progress | None = None,
    ) -> Verification:
        """Check the chain, the postings, the snapshots and every decision. Nothing is written."""
        with self._reader.lock:
            return _verify(self._store, checkpoint, key, progress)

    @staticmethod
    def verify_export(
        export: Address,
        checkpoint: Checkpoint | Address | None = None,
        key: Address | None = None,
        *,
        progress: Progress | None = None,
    ) -> Verification:
        from tailrace.adapters.files.export import stage

        with scratch_store() as staged:
            return _verify(staged, checkpoint, key, progress, stage(Path(export), staged))

    def export(self, path: Address) -> LedgerHead:
        from tailrace.adapters.files.export import export_lines
        from tailrace.adapters.files.output import whole_file

        head = self.head()
        with self._reader.lock, whole_file(Path(path)) as file:
            file.writelines(export_lines(head, self._store.read(0, head.position)))
        return head

    def restore(self, export: Address, *, progress: Progress | None = None) -> LedgerHead:
        """Fill this empty ledger from an export, whole or not at all."""
        from tailrace.adapters.files.export import stage
        from tailrace.application.copying import fill, require_whole

        with scratch_store() as staged, self._reader.lock:
            if fault := stage(Path(export), staged):
                raise fault
            require_whole(staged)
            fill(self._store, staged.read())
        return self._read_afresh(progress)

    def fork(
        self, target: Address, *, progress: Progress | None = None, **moment: Unpack[At]
    ) -> LedgerHead:
        """Copy the ledger at a moment into an empty one, marked for good as a drill (4.5)."""
        from tailrace.application.copying import drill, fill

        with scratch_store() as staged, closing(Ledger.open(target)) as copy:
            with self._reader.reading() as journal:
                staged.load(drill(journal, Moment.parse(**moment), self._clock()))
            fill(copy._store, staged.read())
            return copy._read_afresh(progress)

    def rebuild(self, *, progress: Progress | None = None) -> LedgerHead:
        """Throw the snapshots and the index away, and make them again from the log."""
        with self._reader.lock:
            next(self._store.read(0, 1), None)  # Fails here if there is no ledger.
            self._store.clear_cache()
            return self._read_afresh(progress)

    def _read_afresh(self, progress: Progress | None) -> LedgerHead:
        self._reader.forget()
        with self._reader.reading(progress):
            return self.head()

    @contextmanager
    def _view(self, **moment: Unpack[At]) -> Iterator[View]:
        when = Moment.parse(**moment)
        with self._reader.reading() as journal:
            yield view_at(journal, when, self._clock())

    def _writer(self) -> Writer:
        from tailrace.application.writer import Writer

        return Writer(self._reader, self._clock)

    def _named(self, actor: str | None) -> str:
        from tailrace.domain.fields import MAX_KEY, parse_id

        try:
            name = actor or self._actor or os.environ.get("TAILRACE_ACTOR") or getpass.getuser()
            return parse_id(name, MAX_KEY)
        except (KeyError, OSError):
            raise Malformed("this user has no name: give --actor or TAILRACE_ACTOR") from None
        except ValueError as error:
            raise Malformed(f"actor: {error}") from None


def _submission(commands: Commands) -> Submission:
    from tailrace.application.submission import Submission

    if isinstance(commands, os.PathLike):
        from tailrace.adapters.files.commands import read_commands
        from tailrace.adapters.files.text import read_file

        return read_commands(read_file(Path(commands)))
    return commands if isinstance(commands, Submission) else Submission.of(commands)


def _verify(
    store: Store,
    checkpoint: Checkpoint | Address | None,
    key: Address | None,
    progress: Progress | None,
    fault: Damaged | None = None,
) -> Verification:
    from tailrace.application.verification import verify

    if (checkpoint is None) != (key is None):
        raise Malformed("a checkpoint is checked with the house's public key: give both or neither")
    signed = None
    if checkpoint is not None and key is not None:
        from tailrace.adapters.files import keys
        from tailrace.application.checkpoint import is_signed

        signed = (
            checkpoint if isinstance(checkpoint, Checkpoint) else keys.checkpoint(Path(checkpoint))
        )
        if not is_signed(signed, keys.public_key(Path(key))):
            detail = "the checkpoint was altered, or signed with another key"
            fault, signed = fault or Damaged(signed.position, "signature", detail), None
    with scratch_store() as scratch:
        return verify(store, scratch, signed, progress, known_fault=fault)
