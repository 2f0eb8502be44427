"""A member's bids and notices, and for which of them it can have a proof."""

from collections.abc import Iterator
from datetime import datetime
from typing import Literal

from tailrace.projections.proofs import Bid, in_words
from tailrace.projections.report import View
from tailrace.projections.seen.base import Seen, SeenReport
from tailrace.projections.seen.notices import notices

ProofState = Literal["ready", "awaits_checkpoint", "awaits_issue", "never_issued"]


class SeenProvable(Seen):
    """`reference` is a bid's auction, or a notice's own. `position` is that of its event."""

    kind: Literal["bid", "notice"]
    reference: str
    at: datetime
    what: str
    position: int | None
    state: ProofState
    taken_back: bool


class SeenProofs(SeenReport):
    """Newest first. `covered` is how many events the last published checkpoint has."""

    member: str
    covered: int | None
    items: list[SeenProvable]


def proofs(view: View, member: str, covered: int | None) -> SeenProofs:
    found = [*_notices(view, member, covered or 0), *_bids(view, member, covered or 0)]
    newest_first = sorted(found, key=lambda one: (one.at, one.position or 0), reverse=True)
    return SeenProofs(**view.heading, member=member, covered=covered, items=newest_first)


def _bids(view: View, member: str, covered: int) -> Iterator[SeenProvable]:
    """Also those that a later bid has replaced."""
    entries = view.history.concerning(member, "auction")
    reversed_by = view.history.reversals([entry.position for entry in entries])
    for entry in entries:
        for position, event in enumerate(entry.events, start=entry.position + 1):
            if isinstance(event, Bid) and event.member == member:
                yield SeenProvable(
                    kind="bid",
                    reference=event.auction,
                    at=entry.header.at,
                    what=" ".join(in_words(event)),
                    position=position,
                    state=_state(position, covered),
                    taken_back=entry.position in reversed_by,
                )


def _notices(view: View, member: str, covered: int) -> Iterator[SeenProvable]:
    told = notices(view, member).notices
    entries = view.history.recorded(["notice"]) if told else []
    reversed_by = view.history.reversals([entry.position for entry in entries])
    issued = {
        event.reference: position
        for entry in entries
        if entry.position not in reversed_by
        for position, event in entry.issued.items()
    }
    was_corrected = view.history.reversals([one.position for one in told])
    for one in told:
        position, whose = issued.get(one.reference), f", for {one.member}" * (one.member != member)
        is_too_late = position is None and one.position in was_corrected
        yield SeenProvable(
            kind="notice",
            reference=one.reference,
            at=one.at,
            what=f"{one.kind.capitalize()} of EUR {one.amount:,f} in {one.default}{whose}.",
            position=position,
            state="never_issued" if is_too_late else _state(position, covered),
            taken_back=one.taken_back,
        )


def _state(position: int | None, covered: int) -> ProofState:
    if position is None:
        return "awaits_issue"
    return "ready" if position <= covered else "awaits_checkpoint"
