"""A bank's files, as a reader hands them over."""

from dataclasses import dataclass, field
from datetime import date, datetime
from typing import NamedTuple

from tailrace.domain.events.bank import BankLine
from tailrace.domain.values.money import Cents


class Reported(NamedTuple):
    """The line has no id yet. Its day lies within its statement, and `booked` is the bank's own."""

    line: BankLine
    booked: date | datetime
    message: str | None = None  # The payment file that a lump says it carries out.


@dataclass
class Statement:
    """Without balances, it is a notification."""

    account: str
    bank_id: str
    sequence: int | None
    first_day: date
    last_day: date
    opening: Cents | None
    closing: Cents | None
    lines: list[Reported]


class Status(NamedTuple):
    """Of one transfer, or without one of the whole file."""

    message: str
    transfer: str | None
    is_rejected: bool
    is_duplicate: bool  # Then it is a copy that was rejected, and the first still stands.
    reason: str


@dataclass
class BankFile:
    statements: list[Statement] = field(default_factory=list)
    statuses: list[Status] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
