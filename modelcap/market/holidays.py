"""The days on which US exchanges are closed by rule."""

import datetime as dt
from functools import cache

MONDAY, THURSDAY, FRIDAY, SATURDAY, SUNDAY = 0, 3, 4, 5, 6
DAY = dt.timedelta(days=1)


def nth_weekday(year: int, month: int, weekday: int, count: int) -> dt.date:
    first = dt.date(year, month, 1)
    return first + DAY * ((weekday - first.weekday()) % 7 + 7 * (count - 1))


def third_friday(date: dt.date) -> dt.date:
    """The standard expiry of the date's month."""
    return nth_weekday(date.year, date.month, FRIDAY, 3)


def is_closed(date: dt.date) -> bool:
    return date.weekday() >= SATURDAY or date in _holidays(date.year)


def last_open_day(date: dt.date) -> dt.date:
    """The date itself if it is open."""
    while is_closed(date):
        date -= DAY
    return date


@cache
def _holidays(year: int) -> set[dt.date]:
    fixed = [dt.date(year, 1, 1), dt.date(year, 7, 4), dt.date(year, 12, 25)]
    if year >= 2022:
        fixed.append(dt.date(year, 6, 19))
    # Kept on the nearest weekday, except that New Year's Day never moves into the year before.
    days = {day + DAY * {SATURDAY: -1, SUNDAY: 1}.get(day.weekday(), 0) for day in fixed}
    if year >= 1998:
        days.add(nth_weekday(year, 1, MONDAY, 3))
    return days | {
        nth_weekday(year, 2, MONDAY, 3),
        _easter(year) - 2 * DAY,
        nth_weekday(year, 6, MONDAY, 1) - 7 * DAY,  # the last Monday of May
        nth_weekday(year, 9, MONDAY, 1),
        nth_weekday(year, 11, THURSDAY, 4),
    }


def _easter(year: int) -> dt.date:
    """Gregorian Easter: the Sunday after the first ecclesiastical full moon of spring."""
    century, cycle = year // 100, year % 19
    days = (19 * cycle + 15 + century - century // 4 - (8 * century + 13) // 25) % 30
    days -= days == 29 or (days == 28 and cycle > 10)
    full_moon = dt.date(year, 3, 21) + DAY * days
    return full_moon + DAY * (7 - (full_moon.weekday() + 1) % 7)
