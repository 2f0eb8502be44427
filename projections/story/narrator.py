"""From an entry to its sentences: for the house, or for one member."""

from collections.abc import Callable
from dataclasses import dataclass

from tailrace.domain.aggregates.state import State
from tailrace.domain.events.base import Event
from tailrace.domain.events.default import Terminated
from tailrace.domain.events.entry import Entry
from tailrace.domain.events.period import AssessmentDelivered
from tailrace.domain.values.money import Cents, eur
from tailrace.domain.values.times import day
from tailrace.projections.concerns import has_duties_of
from tailrace.projections.story.own import own_sentence, public_sentence
from tailrace.projections.story.sentences import Telling, had_to, notices_to, sentence
from tailrace.projections.story.words import in_a_row, quoted, short, some

Money = Callable[[Cents], str]


@dataclass(frozen=True)
class Narrator:
    """With a `listener`, it says only what that member may hear, which is often nothing."""

    state: State
    default: str
    listener: str | None = None

    def tell(self, entry: Entry, money: Money = short) -> str:
        t = Telling(self.state, self.default, day(entry.header.at), money)
        if notices := entry.issued.values():
            heard = [one for one in notices if self.listener in (None, one.member)]
            return f"Issued {notices_to(heard)}." if heard else ""
        events = sorted(entry.outcome, key=lambda event: not isinstance(event, Terminated))
        if name := self.listener:
            return in_a_row(public_sentence(e, t) or own_sentence(e, name, t) for e in events)
        credits = [e for e in events if _is_credit(e)]
        told = in_a_row(sentence(event, t) for event in events if not _is_credit(event))
        if credits:
            amount = t.total(n for event in credits for n in vars(event)["amounts"].values())
            told += f" The excess of {some(vars(e)['member'] for e in credits)} met {amount} of it."
        if told or entry.command is None:
            return told
        return f"Booked {entry.command['command'].replace('_', ' ')}."

    def duties(self, entry: Entry) -> str:
        """Those that it raised. Most are derived, and so in no event."""
        if not has_duties_of(entry, self.default):
            return ""
        raised = (d for d in self.state.duties.by_id.values() if d.position == entry.position)
        heard = (duty for duty in raised if self.listener in (None, duty.party))
        return in_a_row(f"{had_to(duty, self.state, day(entry.header.at))}." for duty in heard)

    def tell_of(self, party: str, entry: Entry) -> str:
        """Only what it means for one party, to the cent."""
        t = Telling(self.state, self.default, day(entry.header.at), eur)
        return in_a_row(own_sentence(event, party, t) for event in entry.outcome)

    def note(self, entry: Entry) -> str | None:
        """Free text may name anyone."""
        given = entry.header.command
        reason = entry.reversal.reason if entry.reversal else None
        return None if self.listener else reason or given.get("note")

    def correction(self, new: Entry, old: Entry) -> str:
        """To the cent, since the two may differ by little."""
        was, now = self.tell(old, eur), self.tell(new, eur)
        if not was or (self.listener and was == now):
            return ""
        reason = f" The reason given: {quoted(note)}" if (note := self.note(new)) else ""
        if new.reversal and not now:
            return f"Took back entry {old.position}, which said: {was}{reason}"
        verb = "Restated" if new.reversal else "Put right"
        then = "It now says" if new.reversal else "From then on"
        return f"{verb} entry {old.position}, which said: {was} {then}: {now}{reason}"


def _is_credit(event: Event) -> bool:
    return isinstance(event, AssessmentDelivered) and event.by == "excess"
