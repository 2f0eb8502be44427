"""What each step of a default is worked out from, and how a step is put together."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from tailrace.domain.aggregates.default_case import DefaultCase
from tailrace.domain.aggregates.state import State
from tailrace.domain.commands.catalogue import parse_command
from tailrace.domain.commands.deciding import carry_out
from tailrace.domain.events.entry import Entry
from tailrace.domain.rules.posting import realisation_due
from tailrace.domain.rules.revisions import NEWEST
from tailrace.domain.values.errors import Refused
from tailrace.domain.values.stamp import Stamp
from tailrace.projections.desk.model import Action, DeskStep, Done
from tailrace.projections.obligations import Obligation
from tailrace.projections.report import View
from tailrace.projections.story.narrator import Narrator

MOST_LISTED = 4  # Of a step's entries. The story has them all.


def step(
    key: str,
    title: str,
    clause: str = "",
    *,
    is_done: bool = False,
    is_due: bool = False,
    why: str | None = None,
    done: Sequence[Done] = (),
    facts: Sequence[str] = (),
    actions: Sequence[Action] = (),
    auction: str | None = None,
) -> DeskStep:
    """It is done if it has been taken and is not due again."""
    is_done = (is_done or bool(done)) and not is_due
    return DeskStep(
        key=key,
        title=title,
        clause=clause,
        state="done" if is_done else "blocked" if why else "open",
        is_due=is_due,
        why=None if is_done or not why else why[0].upper() + why[1:].rstrip(".") + ".",
        facts=[fact for fact in facts if fact],
        auction=auction,
        done=list(done),
        actions=list(actions),
    )


def action(label: str, form: str, *, is_ready: bool = False, **fields: str) -> Action:
    return Action(label=label, form=form, fields=fields, is_ready=is_ready)


def have(count: int, of: int, verb: str) -> str:
    return f"{count} of {of} {'has' if of == 1 else 'have'} {verb}."


@dataclass
class Situation:
    """`entries` are the default's that stand. Without them, no step says who took it."""

    view: View
    case: DefaultCase
    owed: list[Obligation]
    entries: Sequence[Entry] = ()

    @property
    def state(self) -> State:
        return self.view.state

    @property
    def realisation_due(self) -> bool:
        return realisation_due(self.state, self.case)

    @property
    def closed(self) -> str | None:
        return "the default is settled" if self.case.settled_on else None

    @property
    def has_no_loss(self) -> bool:
        return self.case.loss_position is None and not self.case.finalised_on

    def action(self, label: str, form: str, *, is_ready: bool = False, **more: str) -> Action:
        return action(label, form, is_ready=is_ready, default=self.case.id, **more)

    def refusal(self, command: str) -> str | None:
        return self.refusal_of({"command": command, "default": self.case.id})

    def refusal_of(self, command: dict[str, object]) -> str | None:
        """It decides the command on trial, so the desk cannot disagree with booking."""
        state = self.state
        stamp = Stamp(self.view.position + 1, max(self.view.now, state.at), NEWEST)
        try:
            with state.on_trial():
                carry_out(state, parse_command(command), stamp)
        except Refused as refusal:
            return refusal.reason
        return None

    def entries_of(self, *commands: str) -> list[Entry]:
        return [
            entry
            for entry in self.entries
            if (given := entry.command or {}).get("command") in commands
            and given.get("default", self.case.id) == self.case.id
        ]

    def done(self, *commands: str, only: Callable[[Entry], bool] = bool) -> list[Done]:
        narrator = Narrator(self.state, self.case.id)
        return [
            Done(
                position=e.position,
                at=e.header.at,
                actor=e.header.actor,
                approved_by=e.approver,
                text=narrator.tell(e),
            )
            for e in [*filter(only, self.entries_of(*commands))][-MOST_LISTED:]
        ]
