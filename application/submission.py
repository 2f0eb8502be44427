"""Commands as they were handed in, with where each came from."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property
from typing import Any

from tailrace.domain.commands.base import Command
from tailrace.domain.commands.catalogue import parse_command
from tailrace.domain.events.entry import SourceFile
from tailrace.domain.values.errors import Malformed, Problem
from tailrace.projections.bank.model import Item
from tailrace.projections.holdings import TableRead


@dataclass(frozen=True)
class Given:
    """One command's data. `place_of` gives the place of a field, by its dotted path."""

    data: object
    where: str
    place_of: Callable[[str], str] | None = None
    booked: int | None = None  # The entry that its reader has found to have booked it already.

    def place(self, path: str) -> str:
        return self.place_of(path) if self.place_of else self.where


@dataclass(frozen=True)
class WorkedOut:
    """Of commands that were worked out from the ledger, as it stood at `position`.

    `asked` is the request that they answer. If that is repeated, the commands come out otherwise.
    """

    position: int = 0
    asked: str = ""
    again: "Callable[[], Submission] | None" = None
    known: int = 0  # How much of the input the ledger had already.
    unmatched: list[Item] | None = None
    payment_file: str | None = None


@dataclass(frozen=True)
class Submission:
    """What is booked whole or not at all. `problems` are those its reader has already found."""

    given: list[Given]
    source: SourceFile | None = None
    problems: list[Problem] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    key: str | None = None  # An idempotency key for the whole of it.
    table: TableRead | None = None  # If it was read from one.
    is_named: bool = False  # Its sender's key tells it from an earlier one with the same bytes.
    received_at: datetime | None = None  # By a server. Commands without a time are dated then,
    exactly: bool = False  # even if the log has a later entry by now.
    worked_out: WorkedOut | None = None
    warnings: list[str] = field(default_factory=list)
    at_a_server: bool = False
    member: str | None = None  # Who hands it in, if a member does. It is told only of itself.

    @classmethod
    def of(cls, commands: Iterable[object] | Mapping[str, object]) -> "Submission":
        if isinstance(commands, str | bytes) or not isinstance(commands, Iterable):
            raise Malformed("expected a list of commands, each a mapping of its fields")
        items = [commands] if isinstance(commands, Mapping) else commands
        return cls([Given(data, f"command {n}") for n, data in enumerate(items, start=1)])

    def but(self, **changes: Any) -> "Submission":
        """With other terms for the same commands, which are not read again."""
        other = replace(self, **changes)
        vars(other)["commands"] = self.commands
        return other

    def said_to_be_new(self, why: str | None) -> "Submission":
        """With a person's word, in each command, that it repeats no earlier payment."""
        if not why:
            return self
        given = [
            replace(one, data={**one.data, "new": why}) if isinstance(one.data, Mapping) else one
            for one in self.given
        ]
        return replace(self, given=given)

    @cached_property
    def commands(self) -> list[tuple[str, Command]]:
        """Each command with its place. Raises Malformed with all faults of all of them."""
        parsed, problems = [], list(self.problems)
        for given in self.given:
            try:
                command = parse_command(given.data)
                parsed.append(
                    (f"{given.where} ({command.command})" if given.where else "", command)
                )
            except Malformed as error:
                problems += [replace(p, where=given.place(p.field)) for p in error.problems]
        if problems:
            raise Malformed(problems)
        return parsed
