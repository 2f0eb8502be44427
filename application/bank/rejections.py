"""From the bank's answer to a payment file to commands."""

from collections import defaultdict

from tailrace.application.bank.files import Status
from tailrace.application.submission import Given
from tailrace.projections.bank.book import BankBook


def rejections(
    book: BankBook, statuses: list[Status], notices: list[str]
) -> tuple[list[Given], int]:
    """The commands, and how many transfers were known to be rejected."""
    new: dict[tuple[str, str], list[str]] = defaultdict(list)
    rejected, answered, known = book.rejected(), set[str](), 0
    for status in statuses:
        transfers = book.transfers_in(status.message, filter(None, [status.transfer]))
        names = [status.transfer] if status.transfer else [*transfers - answered]
        answered.update(names)
        if not status.is_rejected:
            if transfers & rejected.keys():
                notices.append(
                    f"Take care: a rejection of {status.message} is recorded. If the bank has "
                    "since taken that file, reverse the `record_rejection`, or it is paid twice."
                )
        elif status.is_duplicate and names:
            notices.append(
                f"The bank rejected {status.transfer or status.message} as a duplicate, so "
                "nothing is due again. If it was no copy, as after a restore, "
                "book `record_rejection`."
            )
        else:
            for name in sorted(names):
                known += name in rejected
                if name not in rejected:
                    rejected[name] = status.reason
                    new[status.message, status.reason].append(name)
    if statuses and not any(status.is_rejected for status in statuses):
        notices.append(f"The bank rejects nothing of {statuses[0].message}.")
    for (message, reason), names in new.items():
        whom = ", ".join(book.transfers[name][0].member for name in names)
        notices.append(f"Of {message}, what went to {whom} is due again. {reason}")
    return [
        Given({"command": "record_rejection", "message": m, "transfers": names, "reason": why}, m)
        for (m, why), names in new.items()
    ], known
