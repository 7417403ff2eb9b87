"""Yield curves."""

import datetime as dt
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from modelcap.arrays import Floats
from modelcap.errors import InputError
from modelcap.market import stored
from modelcap.market.curves.reader import read_yields
from modelcap.market.files.containers import load
from modelcap.specs.curve import CurveOptions, CurveSummary


@dataclass(frozen=True)
class CurveDay:
    """One date's zero curve. Forward rates are flat between maturities, and zero rates outside."""

    date: dt.date
    maturities: Floats  # years, positive and increasing
    zero_rates: Floats  # continuously compounded decimals

    def zero_rate(self, maturity: ArrayLike) -> Floats:
        years = np.clip(np.asarray(maturity, dtype=np.float64), *self.maturities[[0, -1]])
        return np.interp(years, self.maturities, self.maturities * self.zero_rates) / years

    def discount(self, maturity: ArrayLike) -> Floats:
        return np.exp(-self.zero_rate(maturity) * np.asarray(maturity, dtype=np.float64))


@dataclass(frozen=True, eq=False)
class Curve(stored.Dataset[CurveSummary]):
    """Zero curves for one date or many.

    `table` has `date`, `maturity`, `zero_rate` and the file's own `quoted` figure as a decimal,
    sorted by date and maturity. Dates may differ in their maturities.
    """

    _kind, _summary_type = "curve", CurveSummary

    @property
    def dates(self) -> list[dt.date]:
        return list(self._days)

    def day(self, date: dt.date | None = None) -> CurveDay:
        """One date's curve; by default the last date's."""
        first, last = self.summary.first_date, self.summary.last_date
        if (found := self._days.get(date or last)) is None:
            raise InputError(f"date: there is no curve on {date}; they run from {first} to {last}")
        return found

    def zero_rates(self, maturities: ArrayLike) -> Floats:
        """A row for each of `dates` and a column for each maturity."""
        return np.array([day.zero_rate(maturities) for day in self._days.values()])

    @cached_property
    def _days(self) -> dict[dt.date, CurveDay]:
        starts = self.table["date"].is_first_distinct().arg_true()
        maturities, rates = (
            np.split(self.table[name].to_numpy(), starts[1:].to_list())
            for name in ("maturity", "zero_rate")
        )
        days = map(CurveDay, self.table["date"].gather(starts), maturities, rates)
        return {day.date: day for day in days}


def read_curve(source: bytes | str | Path, **options: Any) -> Curve:
    """Read yield curves from a file's content or path. `options`: see `CurveOptions`."""
    parsed = stored.parse_options(CurveOptions, options)
    data = load(source)
    return Curve(*read_yields(data, parsed, stored.content_id("curve", data, parsed)))
