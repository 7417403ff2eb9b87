"""Lengths of time such as 3M, 1 Yr or 10-year."""

import datetime as dt
import re
from calendar import monthrange
from typing import NamedTuple

from modelcap.specs.base import DAYS_PER_YEAR

_UNITS = {
    "days": "d day days j jour jours t tag tage",
    "weeks": "w wk wks week weeks woche wochen",
    "months": "m mo mos mth mths month months mois monat monate",
    "years": "y yr yrs year years a an ans jahr jahre",
}
_UNIT_OF = {word: unit for unit, names in _UNITS.items() for word in names.split()}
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
