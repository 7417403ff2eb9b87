"""Tests of a user's own VaR forecasts."""

import numpy as np
import polars as pl

from modelcap.measures.backtests import backtest, kuiper, power_warning
from modelcap.specs.backtest import BacktestRequest, BacktestResult
from modelcap.studies.study import Data, Outcome, Progress


def run(request: BacktestRequest, data: Data, progress: Progress) -> Outcome:
    failed = -np.array(request.pnl) > np.array(request.var)
    result = BacktestResult(
        **dict(backtest(failed, request.confidence)),
        kuiper=kuiper(np.array(request.probabilities)) if request.probabilities else None,
    )
    warnings = []
    if request.dates and (days := len(set(request.dates))) < len(failed):
        warnings.append(
            f"the {len(failed):,} observations fall on {days:,} days; the tests assume "
            "independence, and reject too often when observations share a day's move"
        )
        result = result.model_copy(update={"multipliers": None})  # they count days
    if weak := power_warning(len(failed), request.confidence):
        warnings.append(weak)
    if gains := sum(var < 0 for var in request.var):
        warnings.append(
            f"var is negative in {gains:,} of {len(failed):,} entries, which forecasts a gain; "
            "a loss is positive"
        )
    table = pl.DataFrame(
        {
            "observation": np.arange(1, len(failed) + 1),
            "date": pl.Series(request.dates or [None] * len(failed), dtype=pl.Date),
            "pnl": request.pnl,
            "var": request.var,
            "failed": failed,
        }
    )
    return Outcome(result, {"observations": table}, warnings)
