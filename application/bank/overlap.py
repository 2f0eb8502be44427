"""Which of the statements in the book share transactions with a new one."""

from collections.abc import Iterator

from tailrace.application.bank.files import Statement
from tailrace.domain.events.bank import StatementRecorded
from tailrace.projections.bank.book import BankBook, days_in


def is_copy(book: BankBook, new: Statement) -> bool:
    """Of one statement, or of all those of its days together."""
    terms = "account", "bank_id", "first_day", "last_day", "opening", "closing"
    if any(all(vars(new)[t] == vars(old)[t] for t in terms) for old in book.statements):
        return True
    days = [old for old in book.statements if old.closing is not None and _holds(new, old)]
    names = {name for old in days for name in days_in(old)} & book.lines.keys()
    had = [book.lines[name].amount for name in names]
    has = [reported.line.amount for reported in new.lines]
    spans = {(new.first_day, new.opening), (new.last_day, new.closing)}
    ends = {
        end for old in days for end in ((old.first_day, old.opening), (old.last_day, old.closing))
    }
    return spans <= ends and (sum(had), sum(map(abs, had))) == (sum(has), sum(map(abs, has)))


def overlapping_with(book: BankBook, new: Statement) -> Iterator[StatementRecorded]:
    """Of those that only touch it, such as a day's other pages, the balances tell which do."""
    touching = []
    for old in book.statements:
        if old.closing is None or old.last_day < new.first_day or new.last_day < old.first_day:
            continue
        share_days = new.first_day < old.last_day and old.first_day < new.last_day
        ends_alike = old.closing == new.closing not in (old.opening, new.opening)
        if share_days or ends_alike or _holds(new, old) or _holds(old, new):
            yield old
        touching.append(old)
    balance = new.opening
    while following := next((old for old in touching if old.opening == balance), None):
        yield following
        touching.remove(following)
        if (balance := following.closing) == new.closing != new.opening:
            return


def _holds(long: Statement | StatementRecorded, short: Statement | StatementRecorded) -> bool:
    """As a month's does a day's. But a day at its edge may be a page before it, or after."""
    if not long.first_day <= short.first_day <= short.last_day <= long.last_day:
        return False
    is_before = short.last_day == long.first_day and short.closing == long.opening
    is_after = short.first_day == long.last_day and short.opening == long.closing
    is_outside = (is_before or is_after) and short.opening != short.closing
    return long.first_day < long.last_day and not is_outside
