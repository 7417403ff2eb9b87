"""Reads a table of yields, wide or long, into one row for each date and maturity."""

import datetime as dt
import re
from dataclasses import dataclass

import polars as pl

from modelcap.errors import InputError
from modelcap.market.files import dated
from modelcap.market.files.finder import is_date
from modelcap.market.files.moments import LAST_EXPIRY_YEAR
from modelcap.market.files.names import Vocabulary, key, listing, locate, words
from modelcap.market.files.numbers import is_number
from modelcap.market.files.report import Report
from modelcap.market.files.table import Table, translate
from modelcap.market.files.tenors import parse_tenor
from modelcap.specs.base import DAYS_PER_YEAR
from modelcap.specs.curve import CurveOptions

VOCABULARY = Vocabulary(
    {
        "date": dated.DATE_NAMES + " curve_date",
        "maturity": "maturity tenor term years maturity_years time_to_maturity ttm t "
        "maturity_date laufzeit maturite echeance plazo",
        "days": "days days_to_maturity maturity_days",
        "months": "months maturity_months",
        "rate": "zero_rate zero zero_yield spot_rate par_yield par_rate par swap_rate rate yield "
        "interest_rate value obs_value zins rendite taux",
        "discount": "discount_factor discount df",
    }
)
_PER_YEAR = {"maturity": 1.0, "days": DAYS_PER_YEAR, "months": 12.0}
# Series codes that end in their years, or in months with a suffix: DGS10, DGS3MO, SVENY05.
_CODE = re.compile(r"(?:d?gs|sven(?:p?y)|dswp)(\d{1,2})(mo)?")
_LONGEST = 100.0


@dataclass(frozen=True)
class Yields:
    rows: pl.DataFrame  # row, date, time, maturity, value
    name: str
    in_per_cent: bool
    are_discounts: bool
    by_tenor: bool  # labelled 3M, 2Y and so on, as par yields usually are
    words: set[str]  # of the headings and titles


def tenor_in(heading: str) -> float | None:
    """The years that a heading names, alone or among other words."""
    if code := _CODE.fullmatch(key(heading)):
        return int(code[1]) / (12 if code[2] else 1) or None
    parts = re.findall(r"(?i)(?<![\d.,])\d+(?:[.,]\d+)?[-_ ]?[a-z]+", heading)
    tenors = [tenor for part in parts if (tenor := parse_tenor(part))]
    tenor = parse_tenor(heading) or (tenors[0] if len(tenors) == 1 else None)
    return tenor.years if tenor else None


def _has_dates_across(headers: list[str], first_cell: str) -> bool:
    return bool(parse_tenor(first_cell)) and all(
        map(dated.is_written_date, filter(None, headers[1:]))
    )


def header_score(row: list[str], following: list[str], mapping: dict[str, str]) -> int:
    names = [cell for cell in row if cell]
    if any(map(dated.is_written_date, names)):
        return int(_has_dates_across(row, next(filter(None, following), "")))
    roles = set(VOCABULARY.match(row))
    roles |= {role for role, name in mapping.items() if key(name) in map(key, names)}
    if roles & set(_PER_YEAR) and roles & {"rate", "discount"}:
        return 2 * len(roles)
    tenors = sum(tenor_in(name) is not None for name in names)
    if not tenors and not is_number(row[0]) and any(map(is_date, following[:1])):
        tenors = sum(map(is_number, names))
    return tenors + len(roles) if tenors > 1 or (tenors and "date" in roles) else 0


def read_table(
    table: Table, mapping: dict[str, str], options: CurveOptions, report: Report
) -> Yields:
    columns = VOCABULARY.match(table.headers)
    if mapping.keys() & _PER_YEAR.keys():
        columns = {role: column for role, column in columns.items() if role not in _PER_YEAR}
    columns |= {
        role: locate(name, table.headers, "columns") for role, name in mapping.items() if name
    }
    columns = {role: column for role, column in columns.items() if mapping.get(role) != ""}
    length = next((role for role in ("days", "months", "maturity") if role in columns), None)
    figure = next((role for role in ("discount", "rate") if role in columns), None)
    figure = "rate" if "rate" in mapping and "rate" in columns else figure
    titles = [cell for note in table.titles for cell in note.cells]
    if any(map(dated.is_written_date, table.headers)):
        return _dates_across(table, {w for text in table.headers + titles for w in words(text)})
    if length is None or figure is None:
        rows = _stamps(table, columns.get("date", dated.find_date_column(table)), options, report)
        return _wide(
            table, rows, {w for text in table.headers + titles for w in words(text)}, report
        )
    rows = _stamps(table, columns.get("date"), options, report)
    report.columns |= {role: table.heading(columns[role]) for role in (length, figure)}
    years, by_tenor = _maturities(table, columns[length], _PER_YEAR[length], rows["date"])
    rows = rows.with_columns(maturity=years, value=table.numbers(columns[figure]))
    usable = years.is_between(1e-6, _LONGEST).fill_null(False) | rows["value"].is_null()
    cause = f"is not between 0 and {_LONGEST:g} years; for days give columns=days:HEADING"
    table.refuse(columns[length], ~usable, cause)
    heading = table.heading(columns[figure])
    said = {word for text in (heading, *titles) for word in words(text)}
    marked = table.in_per_cent(columns[figure])
    return Yields(rows, f"column {heading!r}", marked, figure == "discount", by_tenor, said)


def _stamps(
    table: Table, column: int | None, options: CurveOptions, report: Report
) -> pl.DataFrame:
    if column is not None:
        report.columns["date"] = table.heading(column)
        rows = pl.DataFrame(dated.stamps(table, column))
        table.refuse(column, rows["date"].is_null(), "gives no date")
        return rows
    date = options.as_of
    for note in table.titles if date is None else ():
        if moment := table.moment_in(", ".join(note.cells)):
            date, report.columns["date"] = moment.date, "(title)"
            break
    if date is None:
        raise InputError(f"{table.place}the file does not date its curve; give as_of=YYYY-MM-DD")
    return pl.select(row=table.rows, date=pl.lit(date), time=pl.lit(dt.time()))


def _maturities(
    table: Table, column: int, per_year: float, dates: pl.Series
) -> tuple[pl.Series, bool]:
    if table.share(column, tenor_in) > 0.5 and not table.share(column, dated.is_written_date):
        years = table.decode(column, tenor_in, "is not a tenor such as 3M")
        return translate(table.text(column), years, pl.Float64), True
    if table.share(column, dated.is_written_date) > 0.5:
        lengths = (table.dates(column, LAST_EXPIRY_YEAR) - dates).dt.total_days()
        per_year = DAYS_PER_YEAR
    else:
        lengths, unit = table.numbers(column), set(words(table.headers[column]))
        per_year = next((_PER_YEAR[word] for word in ("days", "months") if word in unit), per_year)
    return pl.Series(lengths.to_numpy() / per_year, nan_to_null=True), False


def _wide(table: Table, stamps: pl.DataFrame, said: set[str], report: Report) -> Yields:
    tenors = {
        column: years for column, name in enumerate(table.headers) if (years := tenor_in(name))
    }
    by_tenor = bool(tenors)
    if not tenors:
        per_year = next((_PER_YEAR[word] for word in ("days", "months") if word in said), 1.0)
        numbers = {column: table.number_in(name) for column, name in enumerate(table.headers)}
        tenors = {column: number / per_year for column, number in numbers.items() if number}
        report.state(
            "Headings that are bare numbers are "
            + ("years." if per_year == 1 else "days or months, as the title says.")
        )
    if not tenors or not all(0 < years <= _LONGEST for years in tenors.values()):
        raise InputError(
            f"{table.place}the headings must be tenors such as 3M, or years up to {_LONGEST:g}; "
            f"the file has: {listing(table.headers)}"
        )
    seen: dict[float, int] = {}
    for column, years in tenors.items():
        if seen.setdefault(years, column) != column:
            first, second = table.heading(seen[years]), table.heading(column)
            raise InputError(f"{table.place}columns {first!r} and {second!r} have one maturity")
    report.columns["rate"] = listing([table.heading(column) for column in tenors])
    rows = pl.concat(
        stamps.with_columns(maturity=pl.lit(years, pl.Float64), value=table.numbers(column))
        for column, years in tenors.items()
    )
    marked = any(map(table.in_per_cent, tenors))
    return Yields(
        rows, "the table", marked, "discount" in said and "factors" in said, by_tenor, said
    )


def _dates_across(table: Table, said: set[str]) -> Yields:
    """Tenors down the first column, and a curve in each of the others."""
    tenors = table.decode(0, tenor_in, "is not a tenor such as 3M")
    table.refuse(0, table.text(0).is_null(), "gives no tenor")
    years, dates = translate(table.text(0), tenors, pl.Float64), table.moments_across()
    rows = pl.concat(
        pl.select(
            row=table.rows,
            date=pl.lit(moment.date),
            time=pl.lit(dt.time()),
            maturity=years,
            value=table.numbers(column),
        )
        for column, moment in dates.items()
    )
    return Yields(rows, "the table", any(map(table.in_per_cent, dates)), False, True, said)
