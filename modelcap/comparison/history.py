"""A chain's dates, filtered, with the moves from each to the next."""

import datetime as dt
from collections import Counter
from dataclasses import dataclass, fields

import numpy as np
import polars as pl

from modelcap.calibration.selection import failed_tests, none_left, sift
from modelcap.market import Chain
from modelcap.market.forwards import ForwardCurve
from modelcap.market.quotes import Quotes
from modelcap.models.smile import implied_vols
from modelcap.specs.base import DAYS_PER_YEAR
from modelcap.specs.comparison import ComparisonFilter

CONTRACT = ["expiry", "am", "strike", "is_call"]
_PAPERS_MIN_PRICE, _PAPERS_LOWEST_INDEX = 5.0, 2700.0


def quotes_of(rows: pl.DataFrame) -> Quotes:
    return Quotes(*(rows[column.name].to_numpy(writable=True) for column in fields(Quotes)))


@dataclass(frozen=True)
class Day:
    date: dt.date
    curve: ForwardCurve
    listed: pl.DataFrame  # every quote, with `mid` and, if the next weekday has it, `next_mid`
    kept: pl.DataFrame  # those that pass the filter, with their `moneyness`
    log_return: float  # of the level, up to the next date
    weekdays: int  # up to the next date; zero on the last


def trades_at_weekends(dates: list[dt.date]) -> bool:
    """If so, every day counts as a weekday. A stray file saved on a Saturday is not enough."""
    return sum(date.weekday() > 4 for date in dates) > len(dates) / 10


def read_history(chain: Chain, wanted: ComparisonFilter) -> tuple[list[Day], dict[str, int]]:
    """The days, and a count of the quotes left out."""
    days, left_out = [], Counter[str]()
    week = "1111111" if trades_at_weekends(chain.dates) else "1111100"
    for date, following in zip(chain.dates, [*chain.dates[1:], None], strict=True):
        curve, log_return, weekdays = chain.day(date).curve, 0.0, 0
        listed = _with_mids(chain.rows(date)).with_columns(next_mid=pl.lit(None, pl.Float64))
        if following:
            tomorrow = _with_mids(chain.rows(following))
            weekdays = 1 + int(np.busday_count(date + dt.timedelta(1), following, week))
            # The average carry: that to the nearest expiry is mostly the spot's timing error.
            carry = np.log(curve.forwards[-1] / curve.spot) / curve.maturities[-1]
            years = (following - date).days / DAYS_PER_YEAR
            log_return = float(np.log(tomorrow["spot"][0] / curve.spot) - carry * years)
            if weekdays == 1:
                next_mids = tomorrow.select(*CONTRACT, next_mid="mid").unique(CONTRACT, keep="last")
                listed = listed.drop("next_mid").join(
                    next_mids, on=CONTRACT, how="left", maintain_order="left"
                )
        kept, counts = _filtered(listed if wanted.in_the_money else listed.filter("used"), wanted)
        left_out.update(counts)
        days.append(Day(date, curve, listed, kept, log_return, weekdays))
    if not any(len(day.kept) for day in days):
        raise none_left(left_out)
    return days, dict(left_out)


def _with_mids(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.with_columns(mid=(pl.col("bid") + pl.col("ask")) / 2)


def _filtered(rows: pl.DataFrame, wanted: ComparisonFilter) -> tuple[pl.DataFrame, dict[str, int]]:
    quotes, spot = quotes_of(rows), rows["spot"][0]
    moneyness = np.where(quotes.is_call, 1, -1) * (spot - quotes.strike) / quotes.strike
    least = wanted.min_price
    if least is None:
        least = _PAPERS_MIN_PRICE * min(spot / _PAPERS_LOWEST_INDEX, 1.0)
    vols, fails = implied_vols(quotes, quotes.mid), failed_tests(quotes, wanted)
    if wanted.in_the_money:
        del fails["wide_in_the_money"]
    fails |= {
        "max_moneyness": np.abs(moneyness) > wanted.max_moneyness,
        "min_price": quotes.mid < least,
        "min_vol": vols < wanted.min_vol,
        "max_vol": vols > wanted.max_vol,
    }
    kept, counts = sift(fails)
    return rows.with_columns(moneyness=moneyness).filter(kept), counts
