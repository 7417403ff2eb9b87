"""The walk-forward backtest: each day's forecast from what was known that evening."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import polars as pl

from modelcap.arrays import Floats, Ints
from modelcap.history.coverage import coverage
from modelcap.history.joint import joint_risk
from modelcap.history.recursion import Recursion
from modelcap.history.risk import VAR, Risk
from modelcap.parallel import map_parts
from modelcap.specs.market_model_risk import MarketModelRiskRequest
from modelcap.specs.market_model_risk_result import LevelBacktest
from modelcap.studies.market_model_risk.days import History

_PART_STEPS = 1_000_000  # path steps of one scenario in a part

Level = tuple[float, int]  # confidence and horizon


def walk_forward(
    request: MarketModelRiskRequest,
    history: History,
    recursion: Recursion,
    risk: Risk,
    progress: Callable[[float], None],
) -> tuple[dict[Level, LevelBacktest], pl.DataFrame]:
    def forecast(days: range) -> Floats:
        """By day, market or joint, horizon, confidence, and value or standard error."""
        figures = []
        for day in days:
            # Fresh paths each day, or one sample's luck would tilt the whole backtest.
            todays = replace(risk, stream=history.date(day).toordinal())
            both = joint_risk(
                todays, recursion.scenarios(day), request.percentiles == "per_parameter"
            )
            figures.append([both.market[:, :, VAR], both.joint[:, :, VAR]])
        return np.array(figures)

    days = range(history.selection_day, history.last_tested_day)
    size = max(_PART_STEPS // (risk.paths * risk.horizons[-1]), 1)
    parts = [days[first : first + size] for first in range(0, len(days), size)]
    forecasts = np.concatenate(list(map_parts(forecast, parts, progress)))

    backtests, tables = {}, []
    for level, confidence in enumerate(risk.confidence):
        for index, horizon in enumerate(risk.horizons):
            starts = np.array(days[: len(days) - horizon + 1])
            fractions = forecasts[: len(starts), :, index, level]
            table = _table(history, request.quantity, starts, (confidence, horizon), fractions)
            losses = -table["pnl"].to_numpy()
            value = abs(request.quantity) * float(history.prices[starts + horizon].mean())
            market, joint = (
                coverage(losses, table[name].to_numpy(), confidence, horizon, value)
                for name in ("market_var", "joint_var")
            )
            backtests[confidence, horizon] = LevelBacktest(market=market, joint=joint)
            tables.append(table)
    return backtests, pl.concat(tables)


def _table(
    history: History, quantity: float, starts: Ints, level: Level, fractions: Floats
) -> pl.DataFrame:
    confidence, horizon = level
    before, after = history.prices[starts], history.prices[starts + horizon]
    pnl = quantity * (after - before)
    columns = {
        "date": history.dates[starts + horizon],
        "confidence": confidence,
        "horizon_days": horizon,
        "price": after,
        "forecast_date": history.dates[starts],
        "forecast_price": before,
        "pnl": pnl,
    }
    for index, name in enumerate(("market", "joint")):
        var, error = fractions[:, index].T * abs(quantity) * before
        columns |= {
            f"{name}_var": var,
            f"{name}_var_std_error": error,
            f"{name}_band": before - var / quantity,
            f"{name}_failed": -pnl > var,
        }
    return pl.DataFrame(columns)
