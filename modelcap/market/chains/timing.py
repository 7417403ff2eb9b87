"""When quotes were taken, when they expire, and the years between."""

import datetime as dt

import polars as pl

from modelcap.market import holidays
from modelcap.market.files.moments import NEW_YORK, Moment
from modelcap.market.files.report import Report
from modelcap.specs.base import DAYS_PER_YEAR

# Times of day are hours on the market's own clock.
OPEN, CLOSE = 9.5, 16.0
CRYPTO_EXPIRY = 8.0
_EARLIEST_OPEN = 8.0  # of an exchange that is not known
ZONES: dict[str | None, dt.tzinfo] = {"us": NEW_YORK, "crypto": dt.UTC}


def hours(moment: Moment) -> float | None:
    time = moment.time
    return None if time is None else time.hour + time.minute / 60 + time.second / 3600


def last_trading(stamp: Moment, market: str | None) -> Moment:
    """The moment whose quotes a download shows: while the market is shut, the last close."""
    time = hours(stamp)
    if time is None or market == "crypto":
        return stamp
    date = stamp.date
    if time < (OPEN if market == "us" else _EARLIEST_OPEN):
        date -= holidays.DAY
    while holidays.is_closed(date) if market == "us" else date.weekday() >= holidays.SATURDAY:
        date -= holidays.DAY
    return stamp if date == stamp.date else Moment(date)


def move_saturday_expiries(rows: pl.DataFrame, report: Report) -> pl.DataFrame:
    """Until 2015, US options were dated the Saturday after they last traded."""
    listed = rows.filter(pl.col("years").is_null() & pl.col("market").ne_missing("crypto"))
    weekend = [day for day in listed["expiry"].unique() if day.weekday() >= holidays.SATURDAY]
    if not weekend or any(day - holidays.DAY != holidays.third_friday(day) for day in weekend):
        return rows
    report.state("Saturday expiries are moved to the trading day before.")
    moved = {day: holidays.last_open_day(day) for day in weekend}
    return rows.with_columns(pl.col("expiry").replace(moved))


def with_maturities(rows: pl.DataFrame, report: Report) -> pl.DataFrame:
    """Add `maturity`, in years ACT/365, from the day's latest time stamp."""
    crypto = pl.col("market").eq_missing("crypto")
    usual_end = pl.when(crypto).then(CRYPTO_EXPIRY).when("am").then(OPEN).otherwise(CLOSE)
    taken = pl.col("time").max().over("date")
    exact = taken.is_not_null() & (crypto | pl.col("expiry_time").is_not_null())
    extra_hours = (
        pl.when(exact)
        .then(pl.coalesce("expiry_time", usual_end) - taken)
        .when(crypto)
        .then(0.0)
        # Quotes stand still after the close.
        .otherwise(usual_end - taken.fill_null(CLOSE).clip(upper_bound=CLOSE))
    )
    days = (pl.col("expiry") - pl.col("date")).dt.total_days() + extra_hours / 24
    if rows["am"].any():
        report.state("AM-settled options expire at 09:30, six and a half hours before the others.")
    # numpy's division is correctly rounded; polars multiplies by the reciprocal.
    years = pl.Series(rows.select(days).to_series().to_numpy() / DAYS_PER_YEAR)
    return rows.with_columns(maturity=pl.coalesce("years", years))
