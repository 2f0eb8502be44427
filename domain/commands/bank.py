"""Accounts, statements and payment files.

Years of statements would swell the state, so it holds none of them. What these commands say of
each other is checked once, on booking. That also keeps a file that has left the house from
standing in the way of a correction.
"""

from datetime import datetime
from typing import Self

from pydantic import Field, model_validator

from tailrace.domain.aggregates.state import State
from tailrace.domain.commands.base import Command, Fields
from tailrace.domain.commands.fields import (
    Bic,
    Count,
    Day,
    Iban,
    Id,
    Key,
    Lei,
    Payment,
    Per,
    Reason,
    Signed,
    Text,
)
from tailrace.domain.events.bank import (
    AccountSet,
    BankLine,
    DifferenceExplained,
    LinesAssigned,
    PaidByHand,
    PaymentsInstructed,
    PaymentsRejected,
    Share,
    ShareKind,
    StatementRecorded,
    Transfer,
)
from tailrace.domain.events.base import Effects
from tailrace.domain.values.accounts import HOUSE
from tailrace.domain.values.times import day


class SetAccount(Command):
    """State the bank account and the LEI of a member, or of CCP, replacing all that was stated."""

    command = "set_account"

    member: Id
    iban: Iban | None = None
    bic: Bic | None = None
    lei: Lei | None = None
    holder: Key | None = None

    def decide(self, state: State, at: datetime) -> Effects:
        if self.member != HOUSE:
            state.member(self.member)
        yield AccountSet(**self.own_fields())


class LineFields(Fields):
    line: Id
    day: Day
    amount: Signed
    entry: Count
    is_lump: bool = False
    is_undoing: bool = False
    part_of: Id | None = None
    entry_ref: Text | None = None
    transaction_ref: Text | None = None
    uetr: Text | None = None
    end_to_end: Text | None = None
    name: Text | None = None
    iban: Text | None = None
    text: Text = ""
    why: Text = ""


class ShareFields(Fields):
    line: Id
    amount: Signed
    kind: ShareKind
    of: Id
    transfer: Id | None = None
    booked_as: Key | None = None


class RecordStatement(Command):
    """Record a bank's statement or notification. `import statement` makes this command."""

    command = "record_statement"

    number: Count
    account: Id
    bank_id: Key
    sequence: Count | None = None
    first_day: Day
    last_day: Day
    opening: Signed | None = None
    closing: Signed | None = None
    lines: list[LineFields] | None = None
    repeats: Per[Day] | None = None
    shares: list[ShareFields] | None = None

    @model_validator(mode="after")
    def _has_both_balances_or_none(self) -> Self:
        if (self.opening is None) != (self.closing is None):
            raise ValueError("expected both `opening` and `closing`, or neither")
        return self

    def decide(self, state: State, at: datetime) -> Effects:
        parts = {
            "lines": [BankLine(**dict(line)) for line in self.lines or []],
            "repeats": self.repeats or {},
            "shares": [Share(**dict(share)) for share in self.shares or []],
        }
        yield StatementRecorded.model_validate(self.own_fields() | parts)


class AssignLines(Command):
    """Record whose money a bank's line is. `tailrace assign` makes this command."""

    command = "assign_lines"

    shares: list[ShareFields] = Field(min_length=1)

    def decide(self, state: State, at: datetime) -> Effects:
        yield LinesAssigned(shares=[Share(**dict(share)) for share in self.shares])


class ExplainDifference(Command):
    """Say why an item of `reconcile` is rightly there, such as a bank's fee. It is then closed."""

    command = "explain_difference"

    item: Key
    amount: Signed | None = None
    reason: Reason

    def decide(self, state: State, at: datetime) -> Effects:
        yield DifferenceExplained(**self.own_fields())


class TransferFields(Fields):
    transfer: Id
    member: Id
    amount: Payment
    holder: Key
    iban: Iban
    bic: Bic | None = None
    lei: Lei | None = None
    text: Reason


class InstructPayments(Command):
    """Record a payment file for the bank. `tailrace payments` makes this command."""

    command = "instruct_payments"

    message: Id
    on: Day
    holder: Key
    iban: Iban
    bic: Bic | None = None
    lei: Lei | None = None
    transfers: list[TransferFields] = Field(min_length=1)

    def decide(self, state: State, at: datetime) -> Effects:
        transfers = [Transfer(**dict(transfer)) for transfer in self.transfers]
        yield PaymentsInstructed.model_validate(self.own_fields() | {"transfers": transfers})


class RecordRejection(Command):
    """Record that a payment file, or some of it, was rejected or never sent. It is due again."""

    command = "record_rejection"

    message: Id
    transfers: list[Id] | None = Field(None, min_length=1)
    reason: Reason

    def decide(self, state: State, at: datetime) -> Effects:
        yield PaymentsRejected(**self.own_fields())


class RecordPaidByHand(Command):
    """Record that money which the ledger paid out was sent in another way, and needs no file."""

    command = "record_paid_by_hand"

    amounts: Per[Signed]
    on: Day | None = None
    reason: Reason

    def decide(self, state: State, at: datetime) -> Effects:
        yield PaidByHand(amounts=self.amounts, on=self.on or day(at), reason=self.reason)


# They decide nothing, so no change to an earlier entry can change their outcome.
RECORDS = (
    RecordStatement,
    AssignLines,
    ExplainDifference,
    InstructPayments,
    RecordRejection,
    RecordPaidByHand,
)
