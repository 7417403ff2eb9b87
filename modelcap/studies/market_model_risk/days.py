"""The prices that a request uses, and which days select the model, estimate it and test it."""

import datetime as dt
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from modelcap.arrays import Floats
from modelcap.errors import InputError, naming
from modelcap.history.sample import LEAST_STDEV, Sample
from modelcap.market import Series
from modelcap.specs.market_model_risk import MarketModelRiskRequest
from modelcap.studies.study import Data

_LEAST_RETURNS = 250
_MOST_RETURNS = 50_000
_TEST_DAYS = 504
_LONG_GAP = 10  # calendar days


@dataclass(frozen=True)
class History:
    """Day `t` is the close after `t` returns."""

    dates: NDArray[np.datetime64]
    prices: Floats
    sample: Sample
    without_rates: str | None
    """Why there are no rates."""
    selection_day: int
    """The last that the choice of model sees, and the first from which a backtest forecasts."""
    last_tested_day: int
    warnings: list[str]

    @property
    def last_day(self) -> int:
        return len(self.dates) - 1

    def date(self, day: int) -> dt.date:
        return self.dates[day].item()


def read_history(request: MarketModelRiskRequest, data: Data) -> History:
    if data.series is None:
        raise InputError("the request has a series_id, but no series was given")
    if request.rate_series_id and data.rate_series is None:
        raise InputError("the request has a rate_series_id, but no rate series was given")
    with naming("series_id"):
        dates, prices = data.series.dates, data.series.prices()
    used = slice(_before(dates, request.estimation.start), _through(dates, request.as_of))
    dates, prices = dates[used], prices[used]
    if not _LEAST_RETURNS < len(dates) <= _MOST_RETURNS + 1:
        raise InputError(
            f"series_id: {len(dates):,} prices lie between estimation.start and as_of; "
            f"{_LEAST_RETURNS + 1} to {_MOST_RETURNS + 1:,} are needed"
        )
    selection_day, last_tested_day = _backtest_days(request, dates)
    rates, without_rates, warnings = _rates(data.rate_series, dates)
    sample = Sample(np.log(prices), rates)
    if sample.returns[:selection_day].std() <= LEAST_STDEV:
        raise InputError(f"series_id: the returns do not vary up to {dates[selection_day]}")
    warnings += _check_days(dates, sample.returns)
    if request.as_of and (request.as_of - dates[-1].item()).days > _LONG_GAP:
        warnings.append(f"the last price by as_of is of {dates[-1]}, and the risk is as of then")
    return History(dates, prices, sample, without_rates, selection_day, last_tested_day, warnings)


def _before(dates: NDArray[np.datetime64], date: dt.date | None) -> int:
    return int(np.searchsorted(dates, np.datetime64(date))) if date else 0


def _through(dates: NDArray[np.datetime64], date: dt.date | None) -> int:
    return int(np.searchsorted(dates, np.datetime64(date), side="right")) if date else len(dates)


def _backtest_days(
    request: MarketModelRiskRequest, dates: NDArray[np.datetime64]
) -> tuple[int, int]:
    if not (period := request.backtest):
        return len(dates) - 1, len(dates) - 1
    last = _through(dates, period.end) - 1
    eve = max(last - min(_TEST_DAYS, last // 3), min(_LEAST_RETURNS, last))
    if period.start:
        eve = _before(dates, period.start) - 1
    if eve < _LEAST_RETURNS:
        raise InputError(
            f"backtest: only {max(eve, 0)} returns come before it, and {_LEAST_RETURNS} are needed "
            f"to estimate from; it can start after {dates[_LEAST_RETURNS]}"
        )
    if last - eve < (needed := 2 * max(request.horizon_days)):
        raise InputError(
            f"backtest: the series has {max(last - eve, 0)} days in it, and twice the longest "
            f"horizon, {needed}, are needed"
        )
    return eve, last


def _rates(
    series: Series | None, dates: NDArray[np.datetime64]
) -> tuple[Floats, str | None, list[str]]:
    none = np.zeros(len(dates))
    if series is None:
        return none, "no rate series was given", []
    with naming("rate_series_id"):
        series.rates()
    if series.dates[0] > dates[0]:
        why = f"the rates start on {series.dates[0]}, after the prices; set estimation.start"
        return none, why, []
    if series.dates[-1] < dates[0]:
        return none, f"the rates end on {series.dates[-1]}, before the prices start", []
    warnings = []
    if dates[-1] - series.dates[-1] > np.timedelta64(_LONG_GAP, "D"):
        warnings.append(f"the rates end on {series.dates[-1]}; the last is used from then on")
    return series.rates(on=dates), None, warnings


def _check_days(dates: NDArray[np.datetime64], returns: Floats) -> list[str]:
    gaps = np.diff(dates).astype(np.int64)
    if (usual := np.median(gaps)) > 4:
        raise InputError(f"series_id: daily prices are needed, and these are {usual:g} days apart")
    warnings = []
    if not 220 < (yearly := 365.25 / gaps.mean()) < 290:
        warnings.append(
            f"the series has {yearly:.0f} prices a year; a day is one observation, and annual "
            "parameters are per 252 of them"
        )
    if long_gaps := int((gaps > _LONG_GAP).sum()):
        warnings.append(
            f"returns over more than {_LONG_GAP} calendar days count as one day's: there are "
            f"{long_gaps}, the longest over {gaps.max()} days to {dates[gaps.argmax() + 1]}"
        )
    if (stale := np.mean(returns == 0)) > 0.1:
        warnings.append(
            f"the price is unchanged on {stale:.0%} of days, which none of the models allows for"
        )
    if (largest := np.abs(returns).max()) > np.log(2):
        warnings.append(
            f"the price moves {np.exp(largest):.3g}-fold on {dates[np.abs(returns).argmax() + 1]}; "
            "if that is an error, set estimation.start after it"
        )
    return warnings
