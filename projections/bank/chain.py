"""The bank's balance. Each statement must open where the one before it closed."""

from collections.abc import Iterator
from datetime import date
from itertools import groupby
from typing import NamedTuple

from tailrace.domain.events.bank import BankLine, StatementRecorded
from tailrace.domain.values.money import Cents
from tailrace.projections.bank.book import BankBook, days_in


class Gap(NamedTuple):
    """The balance moved by `amount` in statements that are missing. They may add up to nothing."""

    before: StatementRecorded
    after: StatementRecorded
    amount: Cents


class Chain(NamedTuple):
    """Of one account. Without a statement, its `opening` balance is not known."""

    account: str
    first_day: date
    last_day: date | None  # That a statement covers.
    opening: Cents | None
    lines: list[BankLine]
    gaps: list[Gap]
    denied: list[BankLine]  # They were notified for a day whose statement does not have them.


def chains(book: BankBook) -> list[Chain]:
    """There is more than one only if the house has changed its account."""
    found = (_chain(book, name) for name in dict.fromkeys(s.account for s in book.statements))
    return sorted(found, key=lambda chain: chain.first_day)


def _chain(book: BankBook, account: str) -> Chain:
    reports = [one for one in book.statements if one.account == account]
    statements = list(_in_order([one for one in reports if one.closing is not None]))
    stated, notified, denied = [], [], []
    for line in (line for one in reports for line in one.lines if book.is_counted(line)):
        if line.line in book.stated_on:
            stated.append(line)
        elif any(one.first_day <= line.day <= one.last_day for one in statements):
            denied.append(line)
        else:
            notified.append(line)

    counted: set[str] = set()
    opening, gaps, previous = None, [], None
    for statement in statements:
        new = (days_in(statement).keys() & book.lines.keys()) - counted
        if previous and _only_repeats(statement, previous, new):
            continue
        new |= {line.line for line in notified if line.day < statement.first_day} - counted
        counted |= new
        began_at = (statement.closing or 0) - sum(book.lines[name].amount for name in new)
        if previous is None:
            opening = began_at
        elif (gap := began_at - (previous.closing or 0)) or _skips_a_number(previous, statement):
            gaps.append(Gap(previous, statement, gap))
        previous = statement
    days = book.first_day(account) or date.max, previous.last_day if previous else None
    return Chain(account, *days, opening, stated + notified, gaps, denied)


def _only_repeats(statement: StatementRecorded, previous: StatementRecorded, new: set[str]) -> bool:
    """As a day's statement does after the month's."""
    if statement.last_day == previous.last_day:
        return not new and (bool(days_in(statement)) or statement.closing == previous.closing)
    return statement.last_day < previous.last_day


def _skips_a_number(previous: StatementRecorded, statement: StatementRecorded) -> bool:
    """Banks start again each year, so a lower number is no gap."""
    has_days_between = (statement.first_day - previous.last_day).days > 1
    return has_days_between and (statement.sequence or 0) > (previous.sequence or 10**18) + 1


def _in_order(statements: list[StatementRecorded]) -> Iterator[StatementRecorded]:
    """The pages of one day may share their number, so their balances say which comes next."""
    statements.sort(key=lambda one: (one.first_day, -one.last_day.toordinal(), one.sequence or 0))
    balance = None
    for _, same_days in groupby(statements, lambda one: (one.first_day, one.last_day)):
        left = list(same_days)
        while left:
            closings = {one.closing for one in left if one.closing != one.opening}
            first = min(left, key=lambda one: (one.opening != balance, one.opening in closings))
            left.remove(first)
            balance = first.closing
            yield first
