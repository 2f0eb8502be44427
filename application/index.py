"""The keys under which an entry can be found without reading the whole log."""

import json
from collections.abc import Mapping
from datetime import date, datetime
from hashlib import blake2b
from typing import Any

from tailrace.domain.events.bank import BankEvent
from tailrace.domain.events.base import Movement
from tailrace.domain.events.entry import CommandRecorded, Entry
from tailrace.domain.events.member import MemberEvent
from tailrace.domain.events.period import PeriodClosed
from tailrace.domain.values import accounts
from tailrace.domain.values.money import Cents
from tailrace.domain.values.times import day
from tailrace.projections.concerns import parties

_CANONICAL = json.JSONEncoder(sort_keys=True, separators=(",", ":"))
IMPORTED = "import-"  # The ids that an import gives begin so, and end in any `:ref|ref`.
CORRECTION, DECISION, LATE = "correction", "decision", "late"
POSTS = "posts"  # Entries that move money, even if it nets to nothing.
BANK_BOOK = "bank book"  # Entries that the bank's book may need.
FROM_THE_BANK = "bank-"  # The ids of what a bank's file books begin so.
_PAYMENTS = ("pay_contribution", "pay_assessment", "replenish", "pay_penalty")
_RECEIPTS = {
    *_PAYMENTS,
    "collect_assessment",
    "collect_contribution",
    "pay_agent_assessment",
    "pay_indemnity",
    "pay_investment_loss",
    "receive_comfort_funding",
    "recover",
}
_NOT_TYPED = (FROM_THE_BANK, IMPORTED)


def by_id(command_id: str) -> str:
    return f"id:{command_id}"


def by_request(key: str) -> str:
    return "request:" + blake2b(key.encode(), digest_size=16).hexdigest()


def by_source(sha256: str) -> str:
    """Payments, in or out, that were booked from a file."""
    return f"source:{sha256}"


def by_payment(command: Mapping[str, Any]) -> str:
    """Imported or restated payments of one kind, member and amount, whenever they were made."""
    return f"payment:{command['command']}:{command.get('amount')}:{command.get('member')}"


def way_of(entry: Entry) -> str:
    """By which a payment came into the ledger."""
    name = entry.header.command.get("id", "")
    way = "bank" if name.startswith(FROM_THE_BANK) else "table"
    return "restated" if entry.reversal else way if name.startswith(_NOT_TYPED) else "typed"


def is_an_imported_payment(entry: Entry) -> bool:
    command = entry.header.command
    return command["command"] in _RECEIPTS and command.get("id", "").startswith(_NOT_TYPED)


def receipt_in(entry: Entry) -> tuple[str, Cents] | None:
    """If it is a payment to the house: for whom or what, and how much."""
    command = entry.command or {}
    if command.get("command") not in _RECEIPTS:
        return None
    subject = next(command[name] for name in ("member", "default", "request") if name in command)
    moved = (pair for event in entry.outcome for pair in event.moved.items())
    return subject, -sum(n for account, n in moved if n < 0 and accounts.is_outside(account))


def by_receipt(way: str, subject: str, amount: Cents, on: date) -> str:
    """It goes by the week, since a member may pay the same amount for years."""
    return f"paid:{way}:{on.toordinal() // 7}:{amount}:{subject}"


def by_figures(command: Mapping[str, Any]) -> str:
    """What was imported other than payments, whatever its time."""
    return by_content({**command, "at": None})


def by_reference(reference: str) -> str:
    """A spreadsheet drops a number's leading zeros, and people change case and spacing."""
    return "reference:" + "".join(reference.casefold().split()).lstrip("0")


def references_in(command_id: str) -> list[str]:
    """The first is the payment's identity."""
    listed = command_id.partition(":")[2] if command_id.startswith(IMPORTED) else ""
    return listed.split("|") if listed else []


def by_content(command: Mapping[str, Any]) -> str:
    content = {field: value for field, value in command.items() if field not in ("id", "new")}
    return "content:" + blake2b(_CANONICAL.encode(content).encode(), digest_size=16).hexdigest()


def by_aggregate(aggregate: str) -> str:
    return f"of:{aggregate}"


def by_party(party: str) -> str:
    """Entries that move this party's money."""
    return f"party:{party}"


def by_name(party: str) -> str:
    """Entries that concern this party, although they move none of its money and are not for it."""
    return f"names:{party}"


def for_member(member: str) -> tuple[str, str, str]:
    """All three ways in which an entry concerns a member, as `Wanted` takes them."""
    return member, by_party(member), by_name(member)


def by_closing(period: str) -> str:
    return f"closes:{period}"


def by_position(position: int) -> str:
    """The entry that reverses the one at this position."""
    return f"reverses:{position}"


def by_subject(name: str) -> str:
    """An aggregate in any spelling that a filter of the log takes. The fund has no key."""
    return f"about:{name}"


ON_PROPOSALS = by_subject("proposal")


def is_for_the_bank_book(entry: Entry) -> bool:
    """A reversal is a movement too."""
    return any(isinstance(event, Movement | BankEvent) for event in entry.events)


def unique_keys(header: CommandRecorded) -> list[str]:
    """Those that no earlier batch may have."""
    found = [by_id(header.command["id"])] if "id" in header.command else []
    return [*found, by_request(header.request.key)] if header.request else found


def keys(entry: Entry, latest: datetime) -> set[str]:
    """`latest` is the latest business time in the log before the entry."""
    command, found = entry.header.command, set(unique_keys(entry.header))
    if entry.position == 2:
        found.add("first")  # While this key is there, the stored index has not been emptied.
    if "at" in command:  # Without it, the same words on another day are another command.
        found.add(by_content(command))
    if source := entry.header.source:
        imported = command.get("id", "").startswith(IMPORTED)
        if imported and command["command"] in _PAYMENTS:
            found.add(by_payment(command))
            found.update(map(by_reference, references_in(command["id"])[:1]))
        elif imported:
            found.add(by_figures(command))
        elif command["command"] in _PAYMENTS or (
            "amount" in command and not command.keys() & {"id", "at"}
        ):
            found.add(by_source(source.sha256))
    if receipt := receipt_in(entry):
        days = day(entry.header.at), day(entry.header.recorded_at)
        found.update(by_receipt(way_of(entry), *receipt, on) for on in days)
    if is_for_the_bank_book(entry):
        found.add(BANK_BOOK)
    if reversal := entry.reversal:
        found.add(by_position(reversal.position))
        if replacement := entry.command:  # So that the corrected file is known too.
            found.add(by_content({**replacement, "at": entry.header.at.isoformat()}))
            if replacement["command"] in _PAYMENTS:
                found.add(by_payment(replacement))
    elif entry.header.at < latest:
        found.add(LATE)
    if entry.corrects:
        found.add(CORRECTION)
    for event in entry.events:
        # Nearly every entry is the fund's, so a key would not narrow the search.
        if not event.topic.startswith("fund."):
            aggregate = event.aggregate
            found.update(map(by_subject, (aggregate, *aggregate.split(":", 1))))
            if not event.topic.startswith("ledger."):
                found.add(by_aggregate(aggregate))
                if default := vars(event).get("default"):
                    found.add(by_aggregate(f"default:{default}"))
                if event.is_decision:
                    found.add(DECISION)
                if isinstance(event, PeriodClosed):
                    found.add(by_closing(str(event.period)))
        if isinstance(event, Movement):
            found.add(POSTS)
        if moved := event.moved:
            found.update(by_party(p) for account in moved if (p := accounts.owner(account)))
    if not all(isinstance(event, MemberEvent) for event in entry.events) or "agent" in (
        entry.command or {}
    ):
        others = parties(entry) - {(entry.command or {}).get("member")}
        found.update(by_name(party) for party in others if by_party(party) not in found)
    return found
