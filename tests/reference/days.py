"""The dates of a capped period (3.3.1)."""

from calendar import monthrange
from datetime import date, timedelta

DAY = timedelta(days=1)


def easter(year):
    golden, (century, rest) = year % 19, divmod(year, 100)
    moon = (19 * golden + century - century // 4 - (8 * century + 13) // 25 + 15) % 30
    week = (32 + 2 * (century % 4) + 2 * (rest // 4) - moon - rest % 4) % 7
    late = (golden + 11 * moon + 22 * week) // 451
    return date(year, 3, 22) + (moon + week - 7 * late) * DAY


def is_business_day(day, holidays):
    return not (
        day.weekday() >= 5
        or (day.month, day.day) in ((1, 1), (5, 1), (12, 25), (12, 26))
        or (day - easter(day.year)).days in (-2, 1)
        or day in holidays
    )


def twentieth_business_day(day, holidays):
    count = is_business_day(day, holidays)
    while count < 20:
        day += DAY
        count += is_business_day(day, holidays)
    return day


def latest_end(start):
    year, month = divmod(start.year * 12 + start.month + 2, 12)
    last = monthrange(year, month + 1)[1]
    if start.day > last:
        return date(year, month + 1, last)
    return date(year, month + 1, start.day) - DAY
