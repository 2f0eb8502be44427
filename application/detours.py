"""Ways to put an entry right when later entries depend on it as it was recorded."""

from contextlib import AbstractContextManager, ExitStack, suppress
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, Literal

from tailrace.application.booking import Draft, Terms, drafting
from tailrace.application.journal import Journal
from tailrace.application.log import linked_corrections
from tailrace.application.replay import Progress
from tailrace.application.submission import Submission
from tailrace.application.views import JournalHistory
from tailrace.domain.aggregates.state import State
from tailrace.domain.events.entry import Entry
from tailrace.domain.events.period import AssessmentsReturned
from tailrace.domain.values import accounts
from tailrace.domain.values.errors import Refused
from tailrace.domain.values.money import Cents, euros, parse_cents
from tailrace.domain.values.times import END
from tailrace.projections.obligations import owed_by_party
from tailrace.projections.story.words import exact

Data = dict[str, Any]
Way = Literal["from_now", "unwind"]
MOST_UNWOUND = 1000
_KEPT = "Paid, and no longer owed after a correction"
# How a member's cash can arrive, and the command that records just so much of it.
_PAYMENT_FOR = {
    "collect_assessment": "pay_assessment",
    "collect_contribution": "pay_contribution",
    "pay_agent_assessment": "pay_agent_assessment",
    "pay_assessment": "pay_assessment",
    "pay_penalty": "pay_penalty",
    "replenish": "replenish",
}


@dataclass
class Detour:
    """Commands that can be booked as they are. `warnings` tell of entries that they cannot keep."""

    way: Way
    commands: list[Data] = field(default_factory=list)
    unwound: list[int] = field(default_factory=list)
    booked_again: int = 0
    warnings: list[str] = field(default_factory=list)


def find_detour(
    journal: Journal, correction: Data, way: Way, clock: datetime, progress: Progress | None
) -> Detour | None:
    """For one `reverse` or `restate`. It is tried out, so one that is found works."""
    with ExitStack() as trials, suppress(Refused):
        if mistaken := journal.entry(correction["position"]):
            earlier = linked_corrections(journal, mistaken)
            if any(earlier.values()):
                return None
            # With this id, two people who put it right at once book it once, whichever way.
            correction = {"id": f"corrects-{mistaken.position}-{len(earlier) + 1}"} | correction
            start = trials, Detour(way), journal.head.position
            search = _Search(journal, correction, mistaken, clock, progress, *start)
            (search.from_now if way == "from_now" else search.unwind)()
            return search.found if search.found.commands else None
    return None


@dataclass
class _Search:
    journal: Journal
    correction: Data
    mistaken: Entry
    clock: datetime
    progress: Progress | None
    trials: ExitStack
    found: Detour
    end: int  # Of the log, before the detour.
    _waiting: list[Entry] = field(default_factory=list)  # Taken back, and not yet booked again.

    def from_now(self) -> None:
        """The past stands, because money has moved on it."""
        old, new = self.mistaken.command or {}, self.correction.get("replacement") or {}
        position, whose = self.mistaken.position, ("default", "member")
        if new and any(new.get(name) != old.get(name) for name in whose):
            return
        if new and _latest_figures(self.journal.state(), old) == position:
            command = {name: value for name, value in new.items() if name != "at"}
        elif old["command"] == "pay_contribution":
            change = parse_cents(new.get("amount", 0)) - parse_cents(old["amount"])
            command = _for(old["member"], "adjust_contribution", change)
        else:
            return
        link = {"id": self.correction["id"], "corrects": position}
        self._book(command | link | {"note": self.correction["reason"]})

    def unwind(self) -> None:
        """Take back what is in the way, correct, and book all of that again at its own time."""
        owed, kept = owed_by_party(self.journal.state()), self._kept_earlier()
        self._push_through(self.correction)
        while self._waiting:
            first = min(self._waiting, key=lambda entry: entry.order)
            # Nothing can be dated before a decision, so those that follow it are made again too.
            while (last := self._last_decision()) and last.order > first.order:
                self._push_through(self._reversal(last.position))
            self._waiting.remove(first)
            self._book_again(first)
        for member, owes in owed_by_party(self.journal.state()).items():
            if member in kept and (more := owes - owed.get(member, 0)) > 0:
                self.found.warnings.append(
                    f"{member} would owe {exact(more)} more, although it may have paid that: an "
                    f"earlier correction kept its money as a contribution, in entry {kept[member]}."
                    " If so, correct that entry and record the payment."
                )

    def _kept_earlier(self) -> dict[str, int]:
        """By member, the entry in which `_keep_cash` turned a payment into a contribution."""
        history = JournalHistory(self.journal, self.end, END)
        kept = {
            e.position: e for e in history.corrections() if e.header.command.get("note") == _KEPT
        }
        standing = sorted(kept.keys() - history.reversals(kept).keys())
        return {kept[position].header.command["member"]: position for position in standing}

    def _last_decision(self) -> Entry | None:
        """Unless it is one of this detour's own."""
        last = self.journal.state().last_decision
        return self.journal.entry(last.position) if last and last.position <= self.end else None

    def _push_through(self, command: Data) -> None:
        """Book it, after taking back each entry that is in its way."""
        stack = [command]
        while stack:
            try:
                self._book(stack[-1])
            except Refused as refusal:
                blocker, count = refusal.in_the_way, len(stack) + len(self.found.unwound)
                if blocker is None or blocker > self.end or count > MOST_UNWOUND:
                    raise
                stack.append(self._reversal(blocker))
                continue
            if (booked := stack.pop()) is not self.correction and booked["command"] == "reverse":
                self.found.unwound.append(booked["position"])
                self._waiting += self.journal.entries_at([booked["position"]])

    def _reversal(self, position: int) -> Data:
        reason = f"To correct entry {self.mistaken.position}: {self.correction['reason']}"
        return {"command": "reverse", "position": position, "reason": reason}

    def _book_again(self, entry: Entry) -> None:
        link: Data = {"at": entry.header.at.isoformat(), "corrects": entry.position}
        command = {name: v for name, v in (entry.command or {}).items() if name != "id"} | link
        name, paid = command["command"], _cash_of(entry)
        what = f"Entry {entry.position} ({name.replace('_', ' ')})"
        if _PAYMENT_FOR.get(name, name) != name and self._would_move(command) != paid:
            command["command"] = _PAYMENT_FOR[name]
        if command["command"].startswith(("pay_", "replenish")) and paid:
            # Without an amount it would pay whatever is due now, and not what was really paid.
            command.setdefault("amount", str(euros(paid)))
        try:
            self._push_through(command)
        except Refused as refusal:
            lost = f" The {exact(paid)} that it paid leaves the books." if paid else ""
            if name in _PAYMENT_FOR:
                with suppress(Refused):
                    lost = self._keep_cash(command, entry, link)
            self.found.warnings.append(f"{what} cannot stand as it was: {refusal.reason}.{lost}")
            return
        self.found.booked_again += 1
        again = self.journal.entry(self.journal.head.position)
        if again and (moves := _cash_of(again)) != paid:
            self.found.warnings.append(
                f"{what} would move {exact(moves)} of cash, where it moved {exact(paid)}. "
                "The difference must then be paid for real."
            )

    def _keep_cash(self, payment: Data, entry: Entry, link: Data) -> str:
        """The money did arrive. What is no longer due goes into the payer's pot."""
        paid, state = _cash_of(entry), self.journal.state()
        payer = (
            payment.get("member") or state.member(state.default(payment["default"]).member).provider
        )
        if due := min(paid, self._would_move(payment | {"amount": None})):
            self._push_through(payment | {"amount": str(euros(due))})
        self._push_through(_for(payer, "pay_contribution", paid - due) | link | {"note": _KEPT})
        return f" So {exact(paid - due)} of it is kept as {payer}'s contribution."

    def _would_move(self, command: Data) -> Cents:
        with suppress(Refused), self._trying(command) as (drafted, _):
            return sum(map(_cash_of, drafted.entries))
        return 0

    def _book(self, command: Data) -> None:
        """It counts until the trials end."""
        self.trials.enter_context(self._trying(command))
        self.found.commands.append(command)

    def _trying(self, command: Data) -> AbstractContextManager[tuple[Draft, object]]:
        terms = Terms(is_only_tried=True, progress=self.progress)
        return drafting(self.journal, Submission.of(command), "trial", self.clock, terms)


def _cash_of(entry: Entry) -> Cents:
    """What a payment or a recovery brought from outside the fund, or paid to there."""
    for event in entry.outcome:
        outside = [n for account, n in event.moved.items() if accounts.is_outside(account)]
        if outside and not isinstance(event, AssessmentsReturned):
            alike = (other for other in entry.outcome if other.topic == event.topic)
            return sum(n for other in alike for n in other.moved.values() if n > 0)
    return 0


def _latest_figures(state: State, command: Data) -> int | None:
    """For a command that replaces its subject's last figures: the entry that has those in force."""
    match command["command"]:
        case "determine_loss":
            return state.default(command["default"]).loss_position
        case "set_requirement":
            return state.member(command["member"]).requirement_position
        case "set_margins":
            return state.fund.margins_position
    return None


def _for(member: str, command: str, amount: Cents) -> Data:
    return {"command": command, "member": member, "amount": str(euros(amount))}
