"""What all reports share."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import Any, Protocol, TypedDict

from pydantic import BaseModel, ConfigDict

from tailrace.domain.aggregates.approvals import Approvals
from tailrace.domain.aggregates.state import State
from tailrace.domain.events.entry import CommandRecorded, Entry
from tailrace.domain.values.money import Cents, euros
from tailrace.domain.values.times import day

Euros = Decimal


class Part(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True)

    def to_json(self) -> dict[str, Any]:
        """As `--json` prints it: amounts are strings with two decimals."""
        return self.model_dump(mode="json")


class Report(Part):
    """`report.ssitg` is a typed value, and `report["ssitg"]` is the same field as JSON."""

    position: int
    drill: bool

    def __getitem__(self, field: str) -> Any:
        return self.model_dump(mode="json", include={field})[field]


class Change(Part):
    before: Euros
    after: Euros
    change: Euros


class Heading(TypedDict):
    position: int
    drill: bool


class Past(Protocol):
    """The entries of a view's moment. Unless a method says otherwise, those that stand."""

    def entry(self, position: int) -> Entry | None: ...

    def state_after(self, entry: Entry) -> State:
        """As it was known when the entry had been booked, at the entry's business time."""

    def state_before(self, entry: Entry) -> State:
        """As it is known now, just before the entry."""

    def entries(self, positions: Collection[int]) -> list[Entry]:
        """Those that begin there, in the order of the log."""

    def of_aggregate(self, aggregate: str) -> list[Entry]:
        """In business order."""

    def of_party(self, party: str) -> list[Entry]:
        """Those that move a party's money, in business order."""

    def with_postings(self) -> list[Entry]:
        """In business order."""

    def recorded(self, aggregates: Collection[str]) -> list[Entry]:
        """With those that were reversed. This and the next five are in the order of the log."""

    def closings(self, periods: Collection[str]) -> list[Entry]:
        """The entries that closed these capped periods."""

    def commands(self, name: str, after: int, until: datetime) -> list[Entry]:
        """Those of one name, after a position and up to a business time."""

    def concerning(self, member: str, kind: str) -> list[Entry]:
        """Those that name a member, and have an event of one kind of aggregate."""

    def corrections(self) -> list[Entry]:
        """Those that reverse or restate another, or are linked to it by `corrects`."""

    def late_facts(self, after: int, until: datetime) -> list[Entry]:
        """Those after a position and up to a business time that were booked out of order."""

    def reversals(self, positions: Collection[int]) -> dict[int, int]:
        """For those of these entries that are reversed: the entry that does it."""

    def decisions(self) -> dict[int, CommandRecorded]:
        """By position, and without their events, which are large."""

    def approvals(self) -> Approvals:
        """These go by the order of booking, so a business time is read as a recording time."""

    def on_proposals(self) -> list[Entry]:
        """Those that make or end a proposal, up to the same point, in the order of the log."""

    def last_movements(
        self, parties: Collection[str], before: Entry, count: int
    ) -> dict[str, list[int]]:
        """For each party, the last few that were booked before an entry, and dated before it."""


@dataclass(frozen=True)
class View:
    """The ledger at one moment."""

    state: State
    history: Past
    position: int
    drill: bool
    now: datetime

    @property
    def today(self) -> date:
        return day(self.now)

    @property
    def heading(self) -> Heading:
        return {"position": self.position, "drill": self.drill}


def in_euros(amounts: Mapping[str, Cents]) -> dict[str, Euros]:
    return {key: euros(amount) for key, amount in amounts.items()}


def maybe_euros(amount: Cents | None) -> Euros | None:
    return None if amount is None else euros(amount)


def change(before: Cents, after: Cents) -> Change:
    return Change(before=euros(before), after=euros(after), change=euros(after - before))
