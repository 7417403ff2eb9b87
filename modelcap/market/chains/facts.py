"""Fills in what a table's columns lack, from the options and then from its titles."""

import datetime as dt

import polars as pl

from modelcap.errors import InputError
from modelcap.market import holidays
from modelcap.market.chains import timing
from modelcap.market.chains.rows import style_named
from modelcap.market.chains.titles import Titles
from modelcap.market.files.moments import Moment
from modelcap.market.files.report import Report
from modelcap.market.files.table import Table
from modelcap.market.files.tenors import Tenor
from modelcap.market.files.units import rates_in_decimals
from modelcap.specs.base import DAYS_PER_YEAR
from modelcap.specs.chain import ChainOptions


def with_facts(
    rows: pl.DataFrame, table: Table, options: ChainOptions, report: Report
) -> pl.DataFrame:
    titles = Titles(table)
    rows = _with_dates(rows, table, titles, options, report)
    style = style_named(titles.text("exercise") or "")
    rows = rows.with_columns(pl.col("american").fill_null(pl.lit(style, pl.Boolean)))
    if _lacks(rows, "underlying") and _lacks(rows, "root") and (name := titles.underlying()):
        rows = rows.with_columns(underlying=pl.lit(name.upper()))
    if rows["date"].n_unique() > 1:
        return rows  # one figure in a title cannot stand for a history
    if _lacks(rows, "spot") and 1e-12 < (spot := titles.number("spot") or 0) < 1e12:
        report.columns["spot"] = "(title)"
        rows = rows.with_columns(spot=pl.lit(spot))
    for role in ("rate", "dividend_yield"):
        value = titles.number(role)
        if _lacks(rows, role) and value is not None and getattr(options, role) is None:
            report.columns[role] = "(title)"
            rate = rates_in_decimals(
                pl.Series([value]),
                f"the title's {role}",
                marked="percent" if "%" in (titles.text(role) or "") else None,
                unit=options.rate_unit,
                report=report,
            )
            rows = rows.with_columns(pl.lit(rate[0]).alias(role))
    return rows


def _lacks(rows: pl.DataFrame, column: str) -> bool:
    return rows[column].null_count() == rows.height


def _with_dates(
    rows: pl.DataFrame, table: Table, titles: Titles, options: ChainOptions, report: Report
) -> pl.DataFrame:
    missing = []
    if _lacks(rows, "date"):
        if moment := _quote_moment(rows, titles, options, report):
            time = pl.lit(timing.hours(moment), pl.Float64)
            rows = rows.with_columns(date=pl.lit(moment.date), time=time)
        else:
            missing.append(("when the quotes were taken", "as_of=YYYY-MM-DD"))
    elif options.as_of is None or Moment.of(options.as_of).date not in rows["date"]:
        rows = _off_the_weekend(rows, report)
    if _lacks(rows, "expiry") and _lacks(rows, "years"):
        if expiry := (Moment(options.expiry) if options.expiry else titles.expiry()):
            rows = rows.with_columns(expiry=pl.lit(expiry.date))
        else:
            missing.append(("when the options expire", "expiry=YYYY-MM-DD"))
    if missing:
        facts, remedies = zip(*missing, strict=True)
        raise InputError(
            f"{table.place}the file does not say {' or '.join(facts)}; give "
            f"{' and '.join(remedies)}, or name the column with the columns option"
        )
    rows = _expiries_from_lengths(rows)
    undated = rows.filter(pl.col("expiry").is_null() & (pl.col("ask") > 0) & (pl.col("strike") > 0))
    if undated.height:
        raise InputError(f"{table.place}row {undated['row'][0]} has a price but no expiry")
    return rows


def _off_the_weekend(rows: pl.DataFrame, report: Report) -> pl.DataFrame:
    """A snapshot of US options that is stamped with its download on a day with no trading."""
    date = rows["date"][0]
    if rows["market"][0] != "us" or rows["time"].has_nulls() or rows["date"].n_unique() > 1:
        return rows
    if not holidays.is_closed(date):
        return rows
    moment = _last_trading(Moment(date, dt.time(12)), "us", report)
    return rows.with_columns(date=pl.lit(moment.date), time=pl.lit(None, pl.Float64))


def _last_trading(stamp: Moment, market: str | None, report: Report) -> Moment:
    moment = timing.last_trading(stamp, market)
    if moment.date != stamp.date:
        report.state(
            f"The file is stamped {stamp.date}, with the market shut, so its quotes are those of "
            f"{moment.date}; as_of overrides this."
        )
    return moment


def _quote_moment(
    rows: pl.DataFrame, titles: Titles, options: ChainOptions, report: Report
) -> Moment | None:
    market = rows["market"][0]
    zone = timing.ZONES.get(market)
    if options.as_of is not None:
        return Moment.of(options.as_of).on_clock(zone)
    if stamp := titles.quoted():
        report.columns["date"] = "(title)"
        return _last_trading(stamp.on_clock(zone), market, report)
    latest = rows["last_trade"].max()
    if not isinstance(latest, dt.date):
        return None
    report.columns["date"] = "(latest trade)"
    report.warn(
        f"The file has no quote date, so that of its latest trade, {latest}, is used; as_of "
        "overrides this."
    )
    return Moment(latest)


def _expiries_from_lengths(rows: pl.DataFrame) -> pl.DataFrame:
    """A tenor such as 3M ends on a date; a number of years is kept as it is."""
    if _lacks(rows, "years"):
        return rows
    keys = ["date", "years", "months"]
    ends = []
    for date, years, months in rows.select(keys).drop_nulls(keys[:2]).unique().rows():
        days = (years - (months or 0) / 12) * DAYS_PER_YEAR
        ends.append((date, years, months, Tenor(months or 0, days).after(date)))
    schema = pl.Schema({**rows.select(keys).schema, "expiry": pl.Date()})
    found = pl.DataFrame(ends, schema=schema, orient="row")
    dated = rows.drop("expiry").join(
        found, on=keys, how="left", nulls_equal=True, maintain_order="left"
    )
    years = pl.when(pl.col("months").is_null()).then("years")
    return dated.with_columns(years=years).select(rows.columns)
