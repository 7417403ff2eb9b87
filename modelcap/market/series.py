"""Daily series of prices or interest rates."""

import datetime as dt
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from modelcap.arrays import Floats
from modelcap.errors import InputError
from modelcap.market import stored
from modelcap.market.files.containers import load
from modelcap.market.observations import read_observations
from modelcap.specs.base import DAYS_PER_YEAR
from modelcap.specs.series import SeriesOptions, SeriesSummary


@dataclass(frozen=True, eq=False)
class Series(stored.Dataset[SeriesSummary]):
    """`table` has a `date` and a `value` for each observation, oldest first. Gaps stay gaps."""

    _kind, _summary_type = "series", SeriesSummary

    @property
    def dates(self) -> NDArray[np.datetime64]:
        return self.table["date"].to_numpy()

    def prices(self) -> Floats:
        """One for each date, all positive."""
        self._require("price")
        return self.table["value"].to_numpy(writable=True)

    def rates(self, on: NDArray[np.datetime64] | list[dt.date] | None = None) -> Floats:
        """Decimals: one for each date, or the latest known on each of the dates `on`.

        A bill's discount rate becomes continuously compounded; other rates stay as quoted.
        """
        self._require("rate")
        rates = self.table["value"].to_numpy(writable=True)
        if days := self.summary.bill_days:
            rates = -np.log1p(-rates * days / 360) * DAYS_PER_YEAR / days
        if on is None:
            return rates
        wanted = np.asarray(on, dtype="datetime64[D]")
        latest = np.searchsorted(self.dates, wanted, side="right") - 1
        if (latest < 0).any():
            raise InputError(
                f"the rate series starts on {self.summary.first_date}, after {wanted.min()}"
            )
        return rates[latest]

    def _require(self, kind: str) -> None:
        if self.summary.kind != kind:
            raise InputError(
                f"the series was read as {self.summary.kind}s, and {kind}s are needed; if it "
                f"holds {kind}s, read it again with kind={kind}"
            )


def read_series(source: bytes | str | Path, **options: Any) -> Series:
    """Read prices or rates from a file's content or path. `options`: see `SeriesOptions`."""
    parsed = stored.parse_options(SeriesOptions, options)
    data = load(source)
    return Series(*read_observations(data, parsed, stored.content_id("series", data, parsed)))
