"""One date, with or without a time of day, as people write it."""

import datetime as dt
import re
from collections.abc import Iterable
from contextlib import suppress
from typing import NamedTuple
from zoneinfo import ZoneInfo

from modelcap.market.files.names import key
from modelcap.specs.files import DateOrder

NEW_YORK = ZoneInfo("America/New_York")
LAST_EXPIRY_YEAR = 2079  # two-digit years of expiries reach further ahead than those of history

# English, French, German, Spanish, Italian, Portuguese and Dutch; any unique beginning will do.
_MONTH_NAMES = (
    "january janvier januar enero gennaio janeiro januari",
    "february fevrier februar febrero febbraio fevereiro februari",
    "march mars marz mrz marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juin juni junio giugno junho",
    "july juillet juli julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october octobre oktober octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december decembre dezember diciembre dicembre dezembro",
)
_MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES, start=1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}
_ZONES: dict[str, dt.tzinfo] = {
    **dict.fromkeys(("Z", "UTC", "GMT"), dt.UTC),
    **dict.fromkeys(("ET", "EST", "EDT"), NEW_YORK),
    **dict.fromkeys(("CT", "CST", "CDT"), ZoneInfo("America/Chicago")),
    **dict.fromkeys(("PT", "PST", "PDT"), ZoneInfo("America/Los_Angeles")),
    **dict.fromkeys(("CET", "CEST"), ZoneInfo("Europe/Berlin")),
}

_NAME = r"[^\W\d_]{3,10}"
_YEAR = r"'?(?P<y>\d{4}|\d\d)(?![\d:])"
_NUMERIC = r"(?P<a>\d\d?)(?P<mark>[-/. ]) ?(?P<b>\d\d?)(?P=mark) ?(?P<y>\d{4}|\d\d)(?![\d:])"
_DATES = [
    re.compile(r"(?<![\d.])" + pattern, re.IGNORECASE)
    for pattern in (
        r"(?P<y>\d{4})[-/.年] ?(?P<m>\d\d?)[-/.月] ?(?P<d>\d\d?)(?!\d)日?",
        rf"(?P<y>\d{{4}})[-/ ](?P<name>{_NAME})[-/ ](?P<d>\d\d?)(?![\d:])",
        _NUMERIC,
        rf"(?P<d>\d\d?)(?:st|nd|rd|th)?[-/. ]*(?P<name>{_NAME})[-/., ]*{_YEAR}",
        rf"(?P<name>{_NAME})[-/. ]*(?P<d>\d\d?)(?:st|nd|rd|th)?(?:[-/, ]+|(?=')){_YEAR}",
        r"(?P<y>(?:19|20)\d\d)(?P<m>[01]\d)(?P<d>[0-3]\d)(?:\.0)?(?!\d)",
    )
]
_TIME = re.compile(
    r"(?:T|[ ,@_:]+|,? at )(\d\d?):(\d\d)(?::(\d\d)(?:[.,]\d+)?)? ?([AP]M)?"
    r" ?(?:(?:UTC|GMT)?([+-])(\d\d):?(\d\d)?|([A-Z]{1,4})\b)?",
    re.IGNORECASE,
)
_ISO = re.compile(r"(19|20)\d\d-\d\d-\d\d([T ]\d\d:\d\d[\d:.+Z-]*)?", re.ASCII)
_WEEKDAY = re.compile(r"(?:[^\W\d_]{2,10}[.,]? +)?")
_TAG = re.compile(r"\s*(?:\([^)]*\))?")
_EXCEL_EPOCH = dt.datetime(1899, 12, 30)


class Moment(NamedTuple):
    date: dt.date
    time: dt.time | None = None  # midnight counts as none: programs write it for plain dates
    zone: dt.tzinfo | None = None

    @classmethod
    def of(cls, when: dt.date) -> "Moment":
        if not isinstance(when, dt.datetime):
            return cls(when)
        if when.time() == dt.time():
            return cls(when.date())
        return cls(when.date(), when.time(), when.tzinfo)

    def on_clock(self, zone: dt.tzinfo | None) -> "Moment":
        """The same instant in another zone. A time without a zone is taken to be in it already."""
        if self.time is None or self.zone is None or zone is None:
            return self
        when = dt.datetime.combine(self.date, self.time, self.zone).astimezone(zone)
        return Moment.of(when)


class AmbiguousDateError(ValueError):
    """Day and month can be read either way round."""


def month_number(name: str) -> int | None:
    return _MONTHS.get(key(name))


def parse_moment(text: str, order: DateOrder | None, last_year: int = 2049) -> Moment | None:
    """The whole text as a moment, or None. Two-digit years are at most `last_year`."""
    if _ISO.fullmatch(text):  # the usual case, and many times faster
        with suppress(ValueError):
            return Moment.of(dt.datetime.fromisoformat(text).replace(microsecond=0))
    if counted := _counted(text):
        return counted
    for start, end, moment in _candidates(text, order, last_year):
        if _WEEKDAY.fullmatch(text[:start]) and _TAG.fullmatch(text[end:]):
            return moment
    return None


def find_moment(text: str, order: DateOrder | None) -> Moment | None:
    """The first date anywhere in a line of prose."""
    found = list(_candidates(text, order, LAST_EXPIRY_YEAR))
    return min(found, key=lambda candidate: candidate[0])[2] if found else _counted(text, False)


def possible_orders(texts: Iterable[str]) -> set[DateOrder] | None:
    """The orders in which every all-digit date is valid; None if there is no such date."""
    orders: set[DateOrder] | None = None
    for text in texts:
        if (match := _DATES[2].search(text)) and (fitting := set(_readings(match, 2049))):
            orders = fitting if orders is None else orders & fitting
    return orders


def _counted(text: str, days_too: bool = True) -> Moment | None:
    """Unix time in seconds or finer, or a spreadsheet's count of days."""
    if re.fullmatch(r"[0-9]{9,19}(\.0*)?", text):
        seconds = float(text)
        while seconds > 5e9:
            seconds /= 1000
        return Moment.of(dt.datetime.fromtimestamp(round(seconds), dt.UTC))
    if days_too and re.fullmatch(r"[2-6][0-9]{4}(\.[0-9]+)?", text):
        return Moment.of(_EXCEL_EPOCH + dt.timedelta(seconds=round(float(text) * 86400)))
    return None


def _candidates(
    text: str, order: DateOrder | None, last_year: int
) -> Iterable[tuple[int, int, Moment]]:
    for pattern in _DATES:
        for match in pattern.finditer(text[:500]):
            if date := _date(match, order, last_year):
                yield match.start(), *_with_time(date, text, match.end())


def _date(match: re.Match[str], order: DateOrder | None, last_year: int) -> dt.date | None:
    parts = match.groupdict()
    if "a" not in parts:
        month = month_number(parts["name"]) if "name" in parts else int(parts["m"])
        return _valid(parts["y"], month or 0, int(parts["d"]), last_year)
    readings = _readings(match, last_year, order)
    if order is not None:
        return readings.get(order)
    if len(set(readings.values())) > 1:
        raise AmbiguousDateError(match[0])
    return next(iter(readings.values()), None)


def _readings(
    match: re.Match[str], last_year: int, asked: DateOrder | None = None
) -> dict[DateOrder, dt.date]:
    first, second, third = match["a"], match["b"], match["y"]
    dates: dict[DateOrder, dt.date | None] = {
        "day_first": _valid(third, int(second), int(first), last_year),
        "month_first": _valid(third, int(first), int(second), last_year),
    }
    # A short year is only written first with hyphens, as a clipped ISO date.
    if len(first) == len(third) == 2 and (match["mark"] == "-" or asked == "year_first"):
        dates["year_first"] = _valid(first, int(second), int(third), last_year)
    return {order: date for order, date in dates.items() if date}


def _valid(year: str, month: int, day: int, last_year: int) -> dt.date | None:
    number = int(year) if len(year) == 4 else last_year - (last_year - int(year)) % 100
    try:
        return dt.date(number, month, day) if 1700 <= number <= 2200 else None
    except ValueError:
        return None


def _with_time(date: dt.date, text: str, end: int) -> tuple[int, Moment]:
    match = _TIME.match(text, end)
    if not match:
        return end, Moment(date)
    hour, minute, second, half, sign, hours, minutes, zone_name = match.groups()
    hour = int(hour) % 12 + 12 * (half.upper() == "PM") if half else int(hour)
    try:
        zone = _ZONES.get((zone_name or "").upper())
        if sign:
            zone = dt.timezone(
                dt.timedelta(hours=int(sign + hours), minutes=int(sign + (minutes or "0")))
            )
        time = dt.time(hour, int(minute), int(second or 0))
    except ValueError:
        return end, Moment(date)
    return match.end(), Moment.of(dt.datetime.combine(date, time, zone))
