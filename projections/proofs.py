"""What a proof has shown, and what the house has published."""

from datetime import datetime
from typing import Any

from pydantic import Field

from tailrace.domain.events.auction import BidPlaced, HedgeBidPlaced
from tailrace.domain.events.base import Event
from tailrace.domain.events.entry import CommandRecorded
from tailrace.domain.events.notice import NoticeIssued
from tailrace.domain.values.money import eur
from tailrace.projections.report import Part, Report
from tailrace.projections.story.words import at_time, counted, on

# Each is one member's alone, and so can be shown to it.
Bid = BidPlaced | HedgeBidPlaced


class ProvenEvent(Part):
    """`stored` is the event's own fields, with amounts in cents."""

    position: int
    topic: str
    says: list[str]
    stored: Any


class CheckedProof(Part):
    """Unless it is `ok`, it has only the `reason`.

    `position` and `root` are the checkpoint's. `since` is the size of the one that it extends.
    """

    ok: bool
    reason: str | None = None
    ledger: str | None = None
    drill: bool = False
    position: int | None = None
    root: str | None = None
    verifier_key: str | None = None
    since: int | None = None
    events: list[ProvenEvent] = Field(default_factory=list)


class Published(Report):
    """A checkpoint that the house has handed to its servers. `position` is how far it covers."""

    note: str
    verifier_key: str
    published_at: datetime
    published_by: str


def in_words(event: Event) -> list[str]:
    """From the event alone. There are words for what members hold, and for an entry's command."""
    match event:
        case BidPlaced():
            what = f"{eur(event.price)} for unit {event.unit}"
            return [f"{event.member} bid {what} in auction {event.auction}."]
        case HedgeBidPlaced():
            what = f"{counted(event.units, 'unit')} in auction {event.auction}"
            said = f"{event.member} bid for {what}, at {eur(event.price_a)} for the first "
            said += f"portfolio and {eur(event.price_b)} for the second."
            return [said] if event.valid else [said, "The bid is not valid."]
        case NoticeIssued():
            return _of_a_notice(event)
        case CommandRecorded():
            what = f"`{event.command.get('command')}`, dated {at_time(event.at)}"
            return [f"{event.actor} booked {what}, at {at_time(event.recorded_at)}."]
    return []


def _of_a_notice(notice: NoticeIssued) -> list[str]:
    said = [
        f"Notice {notice.reference} to {notice.member}, dated {at_time(notice.at)}: "
        f"a {notice.kind} of {eur(notice.amount)} in default {notice.default}."
    ]
    for number, (clause, subject, amount) in enumerate(notice.lines, start=1):
        said.append(
            f"Line {number}: {eur(amount)} under {clause}{f', for {subject}' * bool(subject)}."
        )
    if notice.credit:
        said.append(f"Excess in the fund met {eur(notice.credit)} of it.")
    if notice.due:
        said.append(f"It is due on {on(notice.due)}.")
    if notice.payment_reference:
        said.append(f"Its payment reference is {notice.payment_reference}.")
    return said
