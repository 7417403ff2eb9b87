"""Request of `/v1/market-model-risks`."""

import itertools
import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from modelcap.specs.base import Confidence, Date, Name, Quantity, Spec, Whole
from modelcap.specs.job import Request
from modelcap.specs.market_model_risk_result import MarketModelRiskResult, ModelName

__all__ = ["MarketModelRiskRequest", "MarketModelRiskResult"]

_TAIL_PATHS = 20
_MOST_CONFIDENCE = 0.99999

Horizon = Annotated[Whole, Field(ge=1, le=260)]
Paths = Annotated[Whole, Field(ge=1_000, le=2_000_000)]


class Estimation(Spec):
    """Days are observations of the series."""

    start: Date | None = None
    """Earlier prices are ignored. By default none are."""
    window: Literal["expanding", "rolling"] = "expanding"
    window_days: Annotated[Whole, Field(ge=100, le=50_000)] | None = None
    """Returns in the first window. By default half of those that select the model, or 250 if
    rolling."""
    refit_every: Annotated[Whole, Field(ge=1, le=5_000)] | None = None
    """Days between estimates. By default 1 for Models 0 and I, and for the others 1 for every 125
    returns that select the model."""
    estimator: Literal["likelihood", "rank_shock"] = "likelihood"
    """`rank_shock` is the paper's least squares, and applies to Model 0 alone."""


class BacktestPeriod(Spec):
    start: Date | None = None
    """The first day whose return is tested. By default the last 504 days up to `end` are, or the
    last third of a shorter history."""
    end: Date | None = None
    """By default `as_of`."""
    paths: Paths = 10_000
    """For each day's forecast."""


class HistorySimulation(Spec):
    paths: Paths = 200_000
    seed: Annotated[Whole, Field(ge=0, le=2**53)] = 1


class MarketModelRiskRequest(Request):
    """The market risk of a holding, and what doubt about the parameters adds, from prices alone."""

    series_id: Name
    rate_series_id: Name | None = None
    """A short rate, without which Models II and V are left out."""
    model: Literal["auto", ModelName] = "auto"
    """`auto` takes the lowest BIC, on the returns before any backtest."""
    quantity: Quantity = 1.0
    """Units held; negative if short."""
    confidence: list[Confidence] = Field(default=[0.95, 0.99], min_length=1, max_length=10)
    horizon_days: list[Horizon] = Field(default=[1, 5], min_length=1, max_length=10)
    as_of: Date | None = None
    """Later prices are ignored. By default none are."""
    percentiles: Literal["whole_vector", "per_parameter"] = "whole_vector"
    """The joint figure is a percentile of the estimates' figures, or, as in the paper, the figure
    with each parameter at its own adverse percentile."""
    estimation: Estimation = Estimation()
    backtest: BacktestPeriod | None = None
    simulation: HistorySimulation = HistorySimulation()

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.quantity == 0:
            raise ValueError("quantity: is zero; give units held, negative if short")
        for name in ("confidence", "horizon_days"):
            if len(set(getattr(self, name))) < len(getattr(self, name)):
                raise ValueError(f"{name}: has the same entry twice")
        if max(self.confidence) > _MOST_CONFIDENCE:
            raise ValueError(f"confidence: at most {_MOST_CONFIDENCE}")
        if self.model in ("II", "V") and self.rate_series_id is None:
            raise ValueError(f"rate_series_id: Model {self.model} needs a rate series")
        if self.estimation.estimator == "rank_shock" and self.model not in ("auto", "0"):
            raise ValueError(
                f"estimation.estimator: rank shocks do not recover Model {self.model}'s "
                "parameters; they serve for Model 0"
            )
        period = self.backtest or BacktestPeriod()
        dates = {
            "estimation.start": self.estimation.start,
            "backtest.start": period.start,
            "backtest.end": period.end,
            "as_of": self.as_of,
        }
        given = [(name, date) for name, date in dates.items() if date]
        for (name, date), (later_name, later) in itertools.pairwise(given):
            if date > later:
                raise ValueError(f"{name}: {date} is after {later_name}, {later}")
        return self

    def enough_paths(self, paths: int) -> int:
        """Those asked for, or more if the highest confidence would leave too few in the tail."""
        return max(paths, math.ceil(_TAIL_PATHS / (1 - max(self.confidence)) - 1e-3))

    def work(self) -> float:
        """For about seven years of prices."""
        if self.model in ("0", "I"):
            return 1.0
        estimates = 1_000 / (self.estimation.refit_every or 10)
        paths = self.enough_paths(self.simulation.paths)
        if period := self.backtest:
            days = (period.end - period.start).days * 0.7 if period.start and period.end else 504
            paths += round(days) * self.enough_paths(period.paths)
        nanoseconds = 0.6 * max(self.horizon_days) + 2 * len(self.horizon_days)
        return 1.0 + estimates * (0.05 + paths * nanoseconds * 1e-9)
