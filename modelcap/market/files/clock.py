"""Times of day that stand in a column of their own, beside the dates."""

import datetime as dt
import re

import polars as pl

from modelcap.market.files.moments import parse_moment
from modelcap.market.files.names import Vocabulary
from modelcap.market.files.table import Table, translate

_VOCABULARY = Vocabulary(
    {
        "clock": "quote_time time time_of_day uhrzeit zeit heure hora",
        "milliseconds": "ms_of_day",
        "hours": "hour",
    }
)
_MILLISECONDS = {"milliseconds": 1, "hours": 3_600_000}
_DAY = 24 * _MILLISECONDS["hours"]


def times_of_day(table: Table) -> pl.Series | None:
    """Each row's time, on the dates' own clock; None unless a column holds only such times."""
    for role, column in _VOCABULARY.match(table.headers).items():
        if not (sample := table.sample(column)) or _time(sample[0], role) is None:
            continue
        text = table.text(column)
        times = {cell: _time(cell, role) for cell in text.drop_nulls().unique()}
        if None not in times.values():
            return translate(text, times, pl.Time)
    return None


def _time(text: str, role: str) -> dt.time | None:
    if role in _MILLISECONDS:
        count = int(text) * _MILLISECONDS[role] if re.fullmatch("[0-9]{1,8}", text) else _DAY
        return (dt.datetime.min + dt.timedelta(milliseconds=count)).time() if count < _DAY else None
    # Spreadsheets put a bare time on their day zero.
    text = re.sub(r"^1899-12-3[01] ", "", text)
    text = re.sub(r"^([0-9]{2})([0-9]{2})([0-9]{2})$", r"\1:\2:\3", text)
    moment = parse_moment(f"2000-01-01 {text}", None) if ":" in text else None
    return moment and (moment.time or dt.time())
