"""What the ledger answers when it has written, or checked, something."""

from tailrace.projections.holdings import TableReceipt
from tailrace.projections.log import LogEntry
from tailrace.projections.report import Part, Report


class Applied(Report):
    """In a dry run, `position` is where the ledger would stand. An import fills in `table`."""

    applied: int
    skipped: int
    dry_run: bool
    notices: list[str]
    table: TableReceipt | None = None


class Preview(Applied):
    """`fingerprint` stands for the outcome. Given as `expect`, it books only that outcome."""

    entries: list[LogEntry]
    fingerprint: str


class LedgerHead(Report):
    ledger: str
    hash: str


class Fault(Part):
    position: int
    kind: str
    detail: str


class RevisionUsed(Part):
    """How many commands one revision decided, and the positions of the first and the last."""

    revision: int
    commands: int
    first: int
    last: int

    def __str__(self) -> str:
        where = f"from position {self.first:,} to {self.last:,}"
        return f"Revision {self.revision} of the rules decided {self.commands:,}, {where}."


class Verification(Report):
    """`position` and `hash` are as far as the record was found sound."""

    ok: bool
    chain_ok: bool  # The whole chain, and the checkpoint if one was given.
    ledger: str | None
    hash: str
    commands: int
    revisions: list[RevisionUsed]
    snapshots: int
    checkpoint: int | None
    fault: Fault | None


class Checkpoint(LedgerHead):
    """`signature` is Ed25519 over all other fields, in hexadecimal."""

    signed_at: str
    signature: str
