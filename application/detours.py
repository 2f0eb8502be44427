"""Ways to put an entry right when later entries depend on it as it was recorded."""

from contextlib import ExitStack
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, Literal

from tailrace.application.booking import drafting
from tailrace.application.journal import Journal
from tailrace.application.replay import Progress
from tailrace.application.submission import Submission
from tailrace.domain.events.entry import Entry
from tailrace.domain.events.period import AssessmentsReturned
from tailrace.domain.values.errors import Refused
from tailrace.domain.values.money import euros, parse_cents

Data = dict[str, Any]
Way = Literal["from_now", "unwind"]

# Each of these replaces the last figures of its subject, so a new one puts a wrong one right.
_REPLACING = {
    "determine_loss": ["default"],
    "set_requirement": ["member"],
    "set_margins": [],
    "set_own_resources": [],
    "revalue_securities": ["member"],
}
MOST_UNWOUND = 300


@dataclass
class Detour:
    """Commands that can be booked as they are. `dropped` are entries that it cannot book again."""

    way: Way
    commands: list[Data]
    unwound: list[int] = field(default_factory=list)
    dropped: list[str] = field(default_factory=list)


@dataclass
class Detours:
    """For one `reverse` or `restate`. Each way is tried out, so one that is offered works."""

    journal: Journal
    correction: Data
    clock: datetime
    progress: Progress | None = None

    def find(self, way: Way) -> Detour | None:
        mistaken = self.journal.entry(self.correction["position"])
        if mistaken is None:
            return None
        with ExitStack() as trials:
            try:
                return (
                    self._from_now(trials, mistaken) if way == "from_now" else self._unwind(trials)
                )
            except Refused:
                return None

    def _from_now(self, trials: ExitStack, mistaken: Entry) -> Detour | None:
        """The past stands, because money has moved on it."""
        old, new = mistaken.command or {}, dict(self.correction.get("replacement") or {})
        name, link = old.get("command"), {"corrects": mistaken.position}
        link["note"] = self.correction["reason"]
        if name in _REPLACING and new and all(new.get(k) == old[k] for k in _REPLACING[name]):
            command = {key: value for key, value in new.items() if key != "at"} | link
        elif name == "pay_contribution" and new.get("member", old["member"]) == old["member"]:
            change = parse_cents(new.get("amount", 0)) - parse_cents(old["amount"])
            terms = {"member": old["member"], "amount": str(euros(change))}
            command = {"command": "adjust_contribution", **terms, **link}
        else:
            return None
        self._book(trials, command)
        return Detour("from_now", [command])

    def _unwind(self, trials: ExitStack) -> Detour:
        """Take back what is in the way, latest first. Correct, and book all of that again."""
        detour, waiting, reason = Detour("unwind", []), [self.correction], self.correction["reason"]
        while waiting:
            try:
                self._book(trials, waiting[-1])
                detour.commands.append(waiting.pop())
            except Refused as refusal:
                blocker = refusal.in_the_way
                if blocker is None or blocker in detour.unwound or len(waiting) > MOST_UNWOUND:
                    raise
                detour.unwound.append(blocker)
                why = f"To correct entry {self.correction['position']}: {reason}"
                waiting.append({"command": "reverse", "position": blocker, "reason": why})
        unwound = self.journal.entries_at(detour.unwound)
        for entry in sorted(unwound, key=lambda entry: entry.order):
            self._book_again(trials, entry, detour)
        return detour

    def _book_again(self, trials: ExitStack, entry: Entry, detour: Detour) -> None:
        """At its own time, or else now."""
        given = {k: v for k, v in (entry.command or {}).items() if k not in ("id", "at")}
        given["corrects"] = entry.position
        if given["command"].startswith(("pay_", "replenish")):
            # Without an amount it would pay whatever is due now, and not what was really paid.
            paid = (event for event in entry.outcome if not isinstance(event, AssessmentsReturned))
            amount = sum(n for event in paid for n in event.moved.values() if n > 0)
            given.setdefault("amount", str(euros(amount)))
        for command in (given | {"at": entry.header.at.isoformat()}, given):
            try:
                self._book(trials, command)
                return detour.commands.append(command)
            except Refused as refusal:
                reason = refusal.reason
        what = given["command"].replace("_", " ")
        return detour.dropped.append(
            f"Entry {entry.position} ({what}) cannot be booked again: {reason}."
        )

    def _book(self, trials: ExitStack, command: Data) -> None:
        """It counts until the trials end."""
        submission = Submission.of(command)
        trials.enter_context(
            drafting(self.journal, submission, "trial", self.clock, progress=self.progress)
        )
