"""What the desk is made of."""

from datetime import date, datetime
from typing import Literal

from tailrace.projections.obligations import Obligation
from tailrace.projections.proposals import Pending
from tailrace.projections.report import Euros, Part, Report
from tailrace.projections.waterfall import Ground, Stage


class Action(Part):
    """`form` is a command, or one of the console's: `payments`, `members`, `ticket` or `upload`.

    `fields` are those that the step settles. If it `is_ready`, the command needs no others. If it
    has been proposed, that `proposal` awaits a second person.
    """

    label: str
    form: str
    fields: dict[str, str]
    is_ready: bool = False
    is_early: bool = False  # It is allowed, but would cut others short.
    proposal: str | None = None


class Done(Part):
    position: int
    at: datetime
    actor: str
    approved_by: str | None
    text: str


class DeskStep(Part):
    """`why` says what blocks it. One that `is_due` has yet to be taken for the default to end."""

    key: str
    title: str
    clause: str
    state: Literal["done", "open", "blocked"]
    is_due: bool
    why: str | None
    facts: list[str]
    auction: str | None
    done: list[Done]
    actions: list[Action]


class Deadline(Part):
    """`at` is there if it ends at a time of day."""

    on: date
    at: datetime | None
    what: str
    has_passed: bool


class OpenObjection(Part):
    member: str
    notice: str
    line: int
    reason: str
    raised_at: datetime


class Desk(Report):
    """`loss` is the claim on the fund, after margin. `next` is the key of the first due step."""

    default: str
    member: str
    stage: Stage
    loss: Euros | None
    covered: Euros
    uncovered: Euros
    recovered: Euros
    next: str | None
    steps: list[DeskStep]
    deadlines: list[Deadline]
    duties: list[Obligation]
    objections: list[OpenObjection]
    proposals: list[Pending]
    notices_to_issue: int


class UnderWay(Part):
    default: str
    member: str
    stage: Stage
    loss: Euros | None
    uncovered: Euros
    next: DeskStep | None
    objections: int


class Agenda(Report):
    """`setup` has the steps that make a new fund ready for a default."""

    setup: list[DeskStep]
    termination_events: dict[str, list[Ground]]
    defaults: list[UnderWay]
    proposals: list[Pending]
