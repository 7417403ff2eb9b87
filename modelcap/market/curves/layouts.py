"""Reads a table of yields, wide or long, into one row for each date and maturity."""

import datetime as dt
import re
from dataclasses import dataclass

import polars as pl

from modelcap.errors import InputError
from modelcap.market.curves.labels import Kind, is_code, kind_in, kind_of, names_tenor, tenors_in
from modelcap.market.files import dated
from modelcap.market.files.finder import is_date
from modelcap.market.files.moments import LAST_EXPIRY_YEAR
from modelcap.market.files.names import Vocabulary, key, listing, locate, words
from modelcap.market.files.numbers import is_number
from modelcap.market.files.report import Report
from modelcap.market.files.table import Table, translate
from modelcap.market.files.tenors import PER_YEAR, parse_tenor, unit_in
from modelcap.market.files.units import Mark, mark_in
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
_LONGEST = 100.0
_COMPOUNDING = re.compile(
    r"(?i)\b(semi-? ?annual|annual|quarterly)(?:ly)?[- ]compound"
    r"|compound\w*\W+(semi-? ?annual|annual|quarterly)"
)


@dataclass(frozen=True)
class Yields:
    rows: pl.DataFrame  # row, date, time, maturity, value, kind if stated, and heading if wide
    name: str
    unit: Mark | None
    by_tenor: bool  # labelled 3M, 2Y and so on, as par yields usually are
    are_discounts: bool = False
    published: bool = False  # headed as a central bank or a treasury heads its own


def compounding_in(table: Table) -> str | None:
    """As the titles or headings state it."""
    text = " ".join([*table.headers, *_titles(table)])
    said = {key(first or second) for first, second in _COMPOUNDING.findall(text)}
    return said.pop() if len(said) == 1 and "continuous" not in text.lower() else None


def _titles(table: Table) -> list[str]:
    return [cell for note in table.titles for cell in note.cells]


def _kind(table: Table, label: str = "") -> Kind | None:
    """A rate's own labels say more than the table's titles."""
    return kind_of(label) or kind_in(" ".join([table.name, table.headers[0], *_titles(table)]))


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
    in_series = any(map(is_date, following[:1]))
    tenors = len(set(tenors_in(names).values()))
    if not tenors and not is_number(row[0]) and (in_series or key(row[0]) in PER_YEAR):
        tenors = len(set(filter(is_number, names)))
    if tenors > 1 or (tenors and "date" in roles):
        return tenors + len(roles) + in_series
    # The tenors may stand in a column of series names.
    return int("rate" in roles and any(names_tenor(c) or kind_of(c) == "other" for c in following))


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
    figure = next((role for role in ("discount", "rate") if role in columns), None)
    figure = "rate" if "rate" in mapping and "rate" in columns else figure
    if any(map(dated.is_written_date, table.headers)):
        return _dates_across(table)
    if figure and not columns.keys() & _PER_YEAR.keys():
        named = [at for at in range(len(table.headers)) if table.share(at, names_tenor) > 0.5]
        if named:
            columns["maturity"] = min(named, key=lambda at: len(table.sample(at)[0]))
    length = next((role for role in ("days", "months", "maturity") if role in columns), None)
    if length is None or figure is None:
        date = columns.get("date", dated.find_date_column(table))
        return _wide(table, _stamps(table, date, options, report), report)
    rows = _stamps(table, columns.get("date"), options, report)
    report.columns |= {role: table.heading(columns[role]) for role in (length, figure)}
    at, heading = columns[length], table.heading(columns[figure])
    kinds = pl.repeat(_kind(table, heading), rows.height, dtype=pl.String, eager=True)
    by_tenor = table.share(at, names_tenor) > 0.5 and not table.share(at, dated.is_written_date)
    if by_tenor:
        years, own_kinds = _labelled_maturities(table, at)
        kinds = own_kinds.fill_null(kinds)
    else:
        years = _maturities(table, at, _PER_YEAR[length], rows["date"])
    rows = rows.with_columns(maturity=years, value=table.numbers(columns[figure]), kind=kinds)
    usable = years.is_between(1e-6, _LONGEST).fill_null(False) | rows["value"].is_null()
    cause = f"is not between 0 and {_LONGEST:g} years; for days give columns=days:HEADING"
    table.refuse(at, ~usable & ~(years.is_null() & kinds.eq_missing("other")), cause)
    unit = table.unit(columns[figure]) or mark_in(_titles(table))
    return Yields(rows, f"column {heading!r}", unit, by_tenor, are_discounts=figure == "discount")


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


def _labelled_maturities(table: Table, column: int) -> tuple[pl.Series, pl.Series]:
    """Each row's years, and the kind of rate where its label gives one."""
    text = table.text(column)
    labels = text.drop_nulls().unique()
    years = translate(text, tenors_in(labels), pl.Float64)
    kinds = translate(text, {label: kind_of(label) for label in labels}, pl.String)
    unknown = years.is_null() & text.is_not_null() & kinds.ne_missing("other")
    table.refuse(column, unknown, "is not a tenor such as 3M")
    return years, kinds


def _maturities(table: Table, column: int, per_year: float, dates: pl.Series) -> pl.Series:
    if table.share(column, dated.is_written_date) > 0.5:
        lengths = (table.dates(column, LAST_EXPIRY_YEAR) - dates).dt.total_days()
        per_year = DAYS_PER_YEAR
    else:
        lengths, unit = table.numbers(column), unit_in(table.headers[column])
        per_year = PER_YEAR[unit] if unit else per_year
    return pl.Series(lengths.to_numpy() / per_year, nan_to_null=True)


def _bare_tenors(table: Table, report: Report) -> dict[int, float]:
    """Headings that are numbers, in the unit that the first heading or else a title names."""
    found = {column: table.number_in(name) for column, name in enumerate(table.headers)}
    numbers = {column: number for column, number in found.items() if number}
    # "Day" may head the dates, and a title may speak of one "year", so only plurals count.
    plurals = (
        PER_YEAR.keys() & words(text) for text in (table.headers[0], " ".join(_titles(table)))
    )
    unit = next((min(named) for named in plurals if len(named) == 1), None)
    lengths = set(numbers.values())
    # Curves in years start short, and do not step from 12 to 24 without a 10 or a 20.
    like_months = {12, 24} <= lengths and not lengths & {10, 20}
    if unit is None and lengths and (like_months or min(lengths) > 10):
        raise InputError(
            f"{table.place}the headings {listing(table.headers[1:], 8)} may be days, months or "
            "years; write them as tenors, such as 3M, or head the dates with the unit"
        )
    unit = unit or "years"
    report.state(f"Headings that are bare numbers are {unit}.")
    return {column: number / PER_YEAR[unit] for column, number in numbers.items()}


def _wide(table: Table, stamps: pl.DataFrame, report: Report) -> Yields:
    named = tenors_in(table.headers)
    tenors = {at: named[name] for at, name in enumerate(table.headers) if name in named}
    tenors = tenors or _bare_tenors(table, report)
    if not tenors or not all(0 < years <= _LONGEST for years in tenors.values()):
        raise InputError(
            f"{table.place}the headings must be tenors such as 3M, or years up to {_LONGEST:g}; "
            f"the file has: {listing(table.headers)}"
        )
    kinds = {column: _kind(table, table.headers[column]) for column in tenors}
    seen: dict[tuple[float, Kind | None], int] = {}
    for column, years in tenors.items():
        if kinds[column] != "other" and seen.setdefault((years, kinds[column]), column) != column:
            first, second = table.heading(seen[years, kinds[column]]), table.heading(column)
            raise InputError(f"{table.place}columns {first!r} and {second!r} have one maturity")
    unread = [
        table.heading(at)
        for at, name in enumerate(table.headers)
        if at and at not in tenors and kind_of(name) != "other" and table.share(at, is_number) > 0.5
    ]
    if unread := [name for name in unread if name != report.columns.get("date")]:
        report.warn(f"These columns name no maturity and were not read: {listing(unread)}.")
    rows = pl.concat(
        stamps.with_columns(
            maturity=pl.lit(years, pl.Float64),
            value=table.numbers(column),
            kind=pl.lit(kinds[column], pl.String),
            heading=pl.lit(table.heading(column)),
        )
        for column, years in tenors.items()
    )
    rates = list(seen.values())
    said = {word for text in table.headers + _titles(table) for word in words(text)}
    return Yields(
        rows,
        "the table",
        next(filter(None, map(table.unit, rates)), None) or mark_in(_titles(table)),
        by_tenor=bool(named),
        are_discounts={"discount", "factors"} <= said,
        published=all(_is_published(table.headers[column]) for column in rates),
    )


def _is_published(heading: str) -> bool:
    """Whether it is a heading of the Federal Reserve or the US Treasury, which use per cent."""
    treasury = re.fullmatch(r"[\d.]+ (Mo|Month|Yr)|BC_\d+(MONTH|YEAR)", heading)
    return bool(treasury) or (is_code(heading) and not key(heading).startswith("zc"))


def _dates_across(table: Table) -> Yields:
    """Tenors down the first column, and a curve in each of the others."""
    table.refuse(0, table.text(0).is_null(), "gives no tenor")
    (years, kinds), dates = _labelled_maturities(table, 0), table.moments_across()
    rows = pl.concat(
        pl.select(
            row=table.rows,
            date=pl.lit(moment.date),
            time=pl.lit(dt.time()),
            maturity=years,
            value=table.numbers(column),
            kind=kinds.fill_null(pl.lit(_kind(table), pl.String)),
        )
        for column, moment in dates.items()
    )
    unit = next(filter(None, map(table.unit, dates)), None) or mark_in(_titles(table))
    return Yields(rows, "the table", unit, by_tenor=True)
