"""Request and result of `/v1/backtests`, and the figures that other studies share with it."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from modelcap.specs.base import Confidence, Date, Number, Spec
from modelcap.specs.job import Request, Result, Section, Summary, figure

Amounts = Annotated[list[Number], Field(min_length=1, max_length=1_000_000, fail_fast=True)]


class BacktestRequest(Request):
    """Tests of a series of VaR forecasts against the P&L that followed, oldest first."""

    pnl: Amounts
    """Profit is positive."""
    var: Amounts
    """Each forecast as a positive loss. A loss greater than it is a failure."""
    confidence: Confidence = 0.99
    dates: list[Date] | None = None
    probabilities: list[Annotated[Number, Field(ge=0, le=1)]] | None = None
    """The forecast chance of a P&L no higher than each one seen, for Kuiper's test."""

    @model_validator(mode="after")
    def _series_match(self) -> Self:
        for name in ("var", "dates", "probabilities"):
            given = getattr(self, name)
            if given is not None and len(given) != len(self.pnl):
                raise ValueError(f"{name}: has {len(given)} entries, and pnl has {len(self.pnl)}")
        if max(self.var) <= 0 > min(self.var):
            raise ValueError("var: is a loss, so positive; these are all zero or negative")
        if self.dates and self.dates != sorted(self.dates):
            raise ValueError("dates: must run from the oldest to the newest")
        return self


class Verdict(Spec):
    statistic: float
    p_value: float
    """The upper tail: a small one rejects the forecasts."""


class Multipliers(Spec):
    """Basel's, which exist only for 250 days at 99%."""

    basel_1996: float
    frtb: float


class Backtest(Spec):
    confidence: float
    observations: int
    failures: int
    failure_rate: float
    kupiec: Verdict
    """Whether failures come at the right rate."""
    christoffersen: Verdict
    """Whether a failure is independent of the one before."""
    conditional_coverage: Verdict
    """Both together."""
    traffic_light: Literal["green", "amber", "red"]
    multipliers: Multipliers | None

    def row(self) -> list[str]:
        """For a summary, under `BACKTEST_HEADER`."""
        return [
            f"{self.confidence * 100:g}%",
            f"{self.failures:,} of {self.observations:,} ({self.failure_rate:.2%})",
            figure(self.kupiec.p_value, 2),
            figure(self.christoffersen.p_value, 2),
            self.traffic_light,
        ]


BACKTEST_HEADER = ["Confidence", "Failures", "Kupiec p", "Christoffersen p", "Traffic light"]


class Kuiper(Verdict):
    """Whether the whole forecast distribution is right."""

    histogram: list[int]
    """Counts of the forecast probabilities in equal bins from 0 to 1; even if it is right."""


class BacktestResult(Result, Backtest):
    kuiper: Kuiper | None

    def summary(self) -> Summary:
        expected = self.observations * (1 - self.confidence)
        headline = (
            f"The {self.confidence * 100:g}% VaR failed {self.failures:,} times in "
            f"{self.observations:,}, against {figure(expected, 3)} expected: {self.traffic_light}."
        )
        return Summary(headline, [Section("Tests", BACKTEST_HEADER, [self.row()])])
