"""What the bank has reported, what it was told to pay, and what people have said of both."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple, Self

from tailrace.domain.events.bank import (
    BankEvent,
    BankLine,
    DifferenceExplained,
    LinesAssigned,
    PaidByHand,
    PaymentsInstructed,
    PaymentsRejected,
    Share,
    StatementRecorded,
    Transfer,
)
from tailrace.domain.events.entry import Entry
from tailrace.domain.values.errors import find
from tailrace.domain.values.money import Cents
from tailrace.domain.values.times import day
from tailrace.projections.report import View


class Instruction(NamedTuple):
    file: PaymentsInstructed
    entry: Entry

    @property
    def day(self) -> date:
        return min(self.file.on, day(self.entry.header.at))


@dataclass
class BankBook:
    """Its parts name each other by id. A part whose entry was reversed is simply not found."""

    statements: list[StatementRecorded] = field(default_factory=list)
    lines: dict[str, BankLine] = field(default_factory=dict)
    # By line: what first reported it, and the day under which a statement has it.
    source: dict[str, StatementRecorded] = field(default_factory=dict)
    stated_on: dict[str, date] = field(default_factory=dict)
    parts: dict[str, list[BankLine]] = field(default_factory=lambda: defaultdict(list))
    shares: dict[str, list[Share]] = field(default_factory=lambda: defaultdict(list))
    instructions: dict[str, Instruction] = field(default_factory=dict)  # By message.
    transfers: dict[str, tuple[Transfer, Instruction]] = field(default_factory=dict)
    # By transfer.
    debited: Counter[str] = field(default_factory=Counter)
    returned: Counter[str] = field(default_factory=Counter)
    rejections: list[tuple[PaymentsRejected, date]] = field(default_factory=list)
    # Payouts without a transfer, and their debits, in the order of booking.
    by_hand: list[PaidByHand | Share] = field(default_factory=list)
    explanations: list[tuple[DifferenceExplained, Entry]] = field(default_factory=list)
    # These two count reversed entries too, so that no id is used again.
    last_number: int = 0
    events: int = 0

    @classmethod
    def of(cls, view: View) -> Self:
        book, entries = cls(), view.history.recorded(["bank"])
        gone = view.history.reversals([entry.position for entry in entries])
        for entry in entries:
            book.take_on(entry, stands=entry.position not in gone)
        return book

    def take_on(self, entry: Entry, *, stands: bool = True) -> None:
        for event in (event for event in entry.outcome if isinstance(event, BankEvent)):
            self.last_number = max(self.last_number, vars(event).get("number", 0))
            self.events += 1
            if stands:
                self._evolve(event, entry)

    def _evolve(self, event: BankEvent, entry: Entry) -> None:
        match event:
            case StatementRecorded():
                self.add_statement(event)
            case LinesAssigned():
                self.add_shares(event.shares)
            case DifferenceExplained():
                self.explanations.append((event, entry))
            case PaymentsInstructed():
                self.instructions[event.message] = instruction = Instruction(event, entry)
                self.transfers |= {one.transfer: (one, instruction) for one in event.transfers}
            case PaymentsRejected():
                self.rejections.append((event, day(entry.header.at)))
            case PaidByHand():
                self.by_hand.append(event)

    def add_statement(self, statement: StatementRecorded) -> None:
        self.statements.append(statement)
        for line in statement.lines:
            self.lines[line.line], self.source[line.line] = line, statement
            if line.part_of:
                self.parts[line.part_of].append(line)
        if statement.closing is not None:
            for name, on in days_in(statement).items():
                self.stated_on.setdefault(name, on)
        self.add_shares(statement.shares)

    def add_shares(self, shares: list[Share]) -> None:
        for share in shares:
            self.shares[share.line].append(share)
            if share.transfer:
                (self.debited if share.amount < 0 else self.returned)[share.transfer] += abs(
                    share.amount
                )
            elif share.kind == "paid_out":
                self.by_hand.append(share)

    def day_of(self, line: BankLine) -> date:
        """A statement's word counts for more than a notification's."""
        return self.stated_on.get(line.line) or self.stated_on.get(line.part_of or "", line.day)

    def is_counted(self, line: BankLine) -> bool:
        """In the bank's balance. That has a lump, and a part only if a statement shows it apart."""
        return line.part_of not in self.lines or line.line in self.stated_on

    def is_covered(self, on: date) -> bool:
        """By a statement with balances."""
        balanced = (one for one in self.statements if one.closing is not None)
        return any(one.first_day <= on <= one.last_day for one in balanced)

    def shares_of(self, line: BankLine, until: date = date.max) -> list[Share]:
        """An offset holds only once both its lines are there."""
        return [
            share
            for share in self.shares.get(line.line, [])
            if share.kind != "offset"
            or (share.of in self.lines and self.day_of(self.lines[share.of]) <= until)
        ]

    def unassigned(self, line: BankLine, until: date = date.max) -> Cents:
        parts = self.parts.get(line.line, [])
        in_parts = sum(part.amount for part in parts if not self.is_counted(part))
        return line.amount - in_parts - sum(one.amount for one in self.shares_of(line, until))

    def rejected(self, until: date = date.max) -> dict[str, str]:
        """The reason, by transfer."""
        return {
            one.transfer: rejection.reason
            for rejection, on in self.rejections
            if on <= until and (instruction := self.instructions.get(rejection.message))
            for one in instruction.file.transfers
            if rejection.transfers is None or one.transfer in rejection.transfers
        }

    def transfers_in(self, message: str, named: Iterable[str] = ()) -> set[str]:
        """All of a payment file. It is refused unless the file, and those `named`, are known."""
        file = find("payment file", message, self.instructions).file
        transfers = {one.transfer: one for one in file.transfers}
        for name in named:
            find(f"transfer in {message} called", name, transfers)
        return {*transfers}

    def explained(self) -> set[str]:
        return {said.item for said, _ in self.explanations}

    def first_day(self, account: str | None = None) -> date | None:
        """What the ledger had before this day must be in the bank's opening balance."""
        reports = [one for one in self.statements if account in (None, one.account)]
        days = [one.first_day for one in reports if one.closing is not None]
        days += (self.day_of(line) for one in reports for line in one.lines)
        return min(days, default=None)


def days_in(statement: StatementRecorded) -> dict[str, date]:
    """Of the lines that make up its balance, by id."""
    own = {line.line: line.day for line in statement.lines if line.part_of is None}
    return own | statement.repeats
