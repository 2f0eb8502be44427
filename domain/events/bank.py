"""What the house's bank has reported, and what it was told to pay. None of it moves money.

An amount is signed as the house's account sees it, unless it is a transfer's.
"""

from datetime import date
from typing import Literal

from tailrace.domain.events.base import Event, Record
from tailrace.domain.values.money import Cents

ShareKind = Literal["paid_in", "paid_out", "offset"]


class BankEvent(Event):
    pass


class AccountSet(BankEvent):
    topic = "bank.account_set.v1"

    member: str
    iban: str | None
    bic: str | None
    lei: str | None
    holder: str | None


class BankLine(Record):
    """One booked transaction. The lines of a batch share their `entry`, the bank's own.

    A lump stands for several transactions, and a line that is `part_of` it gives one of
    them. `is_undoing` marks a return or a reversal. `why` says why it was not matched.
    """

    line: str
    day: date
    amount: Cents
    entry: int
    is_lump: bool = False
    is_undoing: bool = False
    part_of: str | None = None
    entry_ref: str | None = None
    transaction_ref: str | None = None
    uetr: str | None = None
    end_to_end: str | None = None
    name: str | None = None
    iban: str | None = None
    text: str = ""
    why: str = ""


class Share(Record):
    """What some or all of a line is. `of` is a party, or for an offset the line that cancels it.

    `transfer` is the instructed one that it carries out or returns, and `booked_as` the id of the
    command that was booked for it.
    """

    line: str
    amount: Cents
    kind: ShareKind
    of: str
    transfer: str | None = None
    booked_as: str | None = None


class StatementRecorded(BankEvent):
    """A statement, or without balances a notification.

    `lines` are those that are new. `repeats` are its others, each with the day that it gives.
    """

    topic = "bank.statement_recorded.v1"

    number: int
    account: str
    bank_id: str
    sequence: int | None
    first_day: date
    last_day: date
    opening: Cents | None
    closing: Cents | None
    lines: list[BankLine]
    repeats: dict[str, date]
    shares: list[Share]


class LinesAssigned(BankEvent):
    topic = "bank.lines_assigned.v1"

    shares: list[Share]


class DifferenceExplained(BankEvent):
    topic = "bank.difference_explained.v1"

    item: str
    amount: Cents | None
    reason: str


class Transfer(Record):
    transfer: str
    member: str
    amount: Cents
    holder: str
    iban: str
    bic: str | None
    lei: str | None
    text: str


class PaymentsInstructed(BankEvent):
    """It has all that the file says, so that the same file can be written again."""

    topic = "bank.payments_instructed.v1"

    message: str
    on: date
    holder: str
    iban: str
    bic: str | None
    lei: str | None
    transfers: list[Transfer]


class PaymentsRejected(BankEvent):
    """Without `transfers`, all of the message."""

    topic = "bank.payments_rejected.v1"

    message: str
    transfers: list[str] | None
    reason: str


class PaidByHand(BankEvent):
    topic = "bank.paid_by_hand.v1"

    amounts: dict[str, Cents]
    on: date
    reason: str
