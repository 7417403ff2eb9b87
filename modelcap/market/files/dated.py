"""What tables of dated values share: the date column, and one value for each date."""

import datetime as dt
import re

import polars as pl

from modelcap.errors import InputError
from modelcap.market.files.clock import times_of_day
from modelcap.market.files.finder import is_date
from modelcap.market.files.numbers import is_number
from modelcap.market.files.report import Report
from modelcap.market.files.table import Table, translate

DATE_NAMES = (
    "date observation_date trade_date quote_date as_of as_of_date effective_date time_period "
    "new_date caldt datum fecha data day datetime timestamp open_time time period"
)


def is_written_date(text: str) -> bool:
    """A date that could not be an ordinary number."""
    return is_date(text) and (not is_number(text) or text.count(".") == 2 or _is_compact(text))


def _is_compact(text: str) -> bool:
    return len(text) == len("YYYYMMDD") and text.isdigit()


def find_date_column(table: Table) -> int | None:
    """For a table whose headings name none."""
    columns = range(len(table.headers))
    for test in (is_written_date, _is_unix_time):
        if found := [column for column in columns if table.share(column, test) > 0.5]:
            return found[0]
    return None


def _is_unix_time(text: str) -> bool:
    """In seconds or finer, from 2001 to 2033: a volume seldom stays within such bounds."""
    return bool(re.fullmatch(r"1[0-9]{9}([0-9]{3}){0,3}", text))


def stamps(table: Table, column: int) -> dict[str, pl.Series]:
    """Each row's date, and its time of day where it has one."""
    moments, text = table.moments(column), table.text(column)
    times = translate(text, {k: moment.time for k, moment in moments.items()}, pl.Time)
    if not times.count() and (beside := times_of_day(table)) is not None:
        times = beside
    return {
        "row": table.rows,
        "date": translate(text, {k: moment.date for k, moment in moments.items()}, pl.Date),
        "time": times.fill_null(dt.time()),
    }


def one_each(rows: pl.DataFrame, keys: list[str], report: Report, advice: str = "") -> pl.DataFrame:
    """Sorted, with the latest `value` of each key. Two that differ at one time are refused."""
    rows = report.drop(rows, "missing", pl.col("value").is_null())
    if rows.is_empty():
        raise InputError("every value in the file is missing")
    rows = rows.sort(*keys, "time", maintain_order=True)
    as_next = pl.all_horizontal(pl.col(name) == pl.col(name).shift(-1) for name in keys)
    same_time = as_next & (pl.col("time") == pl.col("time").shift(-1))
    clashes = rows.with_columns(next=pl.col("row").shift(-1)).filter(
        same_time & (pl.col("value") != pl.col("value").shift(-1))
    )
    if clashes.height:
        first, second, date = clashes.select("row", "next", "date").row(0)
        raise InputError(f"rows {first} and {second} give different values for {date}{advice}")
    return report.drop(report.drop(rows, "duplicate", same_time), "superseded", as_next)
