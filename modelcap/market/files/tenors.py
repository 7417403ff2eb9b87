"""Lengths of time such as 3M, 1 Yr or 10-year."""

import datetime as dt
import re
from calendar import monthrange
from typing import NamedTuple

from modelcap.market.files.names import words
from modelcap.specs.base import DAYS_PER_YEAR

# A bare J is left out: it is days in French and years in German.
_UNITS = {
    "days": "d day days jour jours t tag tage",
    "weeks": "w wk wks week weeks woche wochen",
    "months": "m mo mos mth mths month months mois monat monate",
    "years": "y yr yrs year years a an ans jahr jahre",
}
_UNIT_OF = {word: unit for unit, names in _UNITS.items() for word in names.split()}
PER_YEAR = {"days": DAYS_PER_YEAR, "weeks": DAYS_PER_YEAR / 7, "months": 12.0, "years": 1.0}
_LENGTH = re.compile(r"([0-9]{1,5}(?:[.,][0-9]+)?)[-_ ]?([a-z]+)")


class Tenor(NamedTuple):
    months: float = 0.0
    days: float = 0.0

    @property
    def years(self) -> float:
        return self.months / 12 + self.days / DAYS_PER_YEAR

    def after(self, date: dt.date) -> dt.date:
        """Whole months keep the day of the month, or end on the month's last."""
        whole, part = divmod(self.months, 1)
        year, month = divmod(date.year * 12 + date.month - 1 + int(whole), 12)
        day = min(date.day, monthrange(year, month + 1)[1])
        return dt.date(year, month + 1, day) + dt.timedelta(round(self.days + 30 * part))


def unit_in(heading: str) -> str | None:
    """The one unit of time that a heading spells out, as a key of `PER_YEAR`."""
    units = {_UNIT_OF[word] for word in words(heading) if len(word) > 2 and word in _UNIT_OF}
    units |= {unit for unit in PER_YEAR if unit in heading.lower()}
    return units.pop() if len(units) == 1 else None


def parse_tenor(text: str) -> Tenor | None:
    """The whole text as a tenor of at most a century; 1Y6M is a sum."""
    text = text.strip().lower()
    if text in ("on", "o/n", "overnight"):
        return Tenor(days=1)
    parts = _LENGTH.findall(text)
    if not parts or _LENGTH.sub("", text).strip() or any(w not in _UNIT_OF for _, w in parts):
        return None
    total = dict.fromkeys(_UNITS, 0.0)
    for number, word in parts:
        total[_UNIT_OF[word]] += float(number.replace(",", "."))
    tenor = Tenor(total["months"] + 12 * total["years"], total["days"] + 7 * total["weeks"])
    return tenor if 0 < tenor.years <= 100 else None
