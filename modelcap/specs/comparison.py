"""Request and result of `/v1/model-comparisons`."""

import datetime as dt
from typing import Annotated, Any, Self

from pydantic import Field, StrictBool, field_validator, model_validator

from modelcap.specs.backtest import BACKTEST_HEADER, Backtest, Kuiper
from modelcap.specs.base import Confidence, Name, Number, Seed, Spec, Volatility, Whole
from modelcap.specs.claims import Position
from modelcap.specs.job import Request, Result, Section, Summary, figure, model_name
from modelcap.specs.market import QuoteFilter
from modelcap.specs.models import Family

_MOST_CONFIDENCE = 0.999  # leaves 20 of a day's scenarios in the tail


class ComparisonFilter(QuoteFilter):
    """By default, that of Lehar, Scheicher and Schittenkopf."""

    min_days: Annotated[Number, Field(ge=0)] = 14.0
    min_price: Annotated[Number, Field(ge=0)] | None = None
    """By default 5, scaled down for a spot below the paper's lowest, 2,700."""
    max_moneyness: Annotated[Number, Field(gt=0)] = 0.1
    """Of |spot - strike| / strike."""
    min_vol: Volatility = 0.05
    max_vol: Volatility = 0.5
    in_the_money: StrictBool = False
    """Whether to use both the call and the put of a strike, as the paper does."""


class ComparisonRequest(Request):
    """Models fitted on each window of a history, and tested on the next for prices and VaR."""

    chain_id: Name
    families: list[Family] = Field(
        default=["black_scholes", "hull_white", "ngarch"], min_length=1, max_length=10
    )
    window_days: Annotated[Whole, Field(ge=1, le=260)] = 10
    """Dates of the chain in each window."""
    confidence: list[Confidence] = Field(default=[0.95, 0.99], min_length=1, max_length=5)
    filter: ComparisonFilter = ComparisonFilter()
    positions: list[Position] = Field(default=[], max_length=1_000)
    """A book of listed European options, given by `expiry`, whose unhedged VaR is also tested."""
    seed: Seed = 1

    @field_validator("confidence", mode="before")
    @classmethod
    def _one_level_is_a_list(cls, value: Any) -> Any:
        return [value] if isinstance(value, float) else value

    @model_validator(mode="after")
    def _can_be_tested(self) -> Self:
        for name in ("families", "confidence"):
            if len(set(getattr(self, name))) < len(getattr(self, name)):
                raise ValueError(f"{name}: has the same entry twice")
        if max(self.confidence) > _MOST_CONFIDENCE:
            raise ValueError(
                f"confidence: at most {_MOST_CONFIDENCE}, or too few scenarios pass it"
            )
        for index, position in enumerate(self.positions):
            if position.claim.type != "european" or position.claim.expiry is None:
                raise ValueError(
                    f"positions[{index}]: only a european option with an expiry date has real "
                    "prices on the chain to be tested against"
                )
        return self

    def work(self) -> float:
        return sum(60.0 if family == "ngarch" else 15.0 for family in self.families)


class Statistics(Spec):
    median: float
    mean: float
    std: float


class Coefficient(Spec):
    value: float
    t_statistic: float | None
    """Null for a perfect fit."""


class Regression(Spec):
    """Of ARPE on these terms (the paper's eq. 17). A term that does not vary is null."""

    intercept: Coefficient
    maturity: Coefficient | None
    moneyness: Coefficient | None
    call: Coefficient | None
    r_squared: float


class VarTests(Spec):
    backtests: list[Backtest]
    """One for each confidence level; none if no option is quoted on two days running."""
    kuiper: Kuiper | None


class ModelFigures(VarTests):
    """Out of sample. The VaR tests are of each option sold alone."""

    family: Family
    rank: int
    """By median ARPE; 1 is the best."""
    rpe: Statistics
    """Relative pricing error: model less mid, over mid."""
    arpe: Statistics
    """Its absolute value."""
    regression: Regression
    windows_not_converged: int
    portfolio: VarTests | None
    """Of the request's positions, one observation a day."""


class ComparisonResult(Result):
    models: list[ModelFigures]
    windows: int
    quotes_tested: int
    quotes_left_out: dict[str, int]
    """Over the whole history, by the first test that each failed."""
    days_skipped: list[dt.date]
    """Dates with no VaR test, as the next weekday is not in the history."""

    def summary(self) -> Summary:
        best = min(self.models, key=lambda model: model.rank)
        headline = (
            f"{model_name(best.family)} prices best out of sample, with a median error of "
            f"{best.arpe.median:.1%} on {self.quotes_tested:,} quotes."
        )
        if best.backtests:
            nearest = min(self.models, key=lambda model: model.backtests[-1].kupiec.statistic)
            test = nearest.backtests[-1]
            headline += (
                f" The {test.confidence * 100:g}% VaR of {model_name(nearest.family)} is "
                f"nearest its level, failing {test.failure_rate:.1%} of the time."
            )
        errors = [
            [
                model_name(m.family),
                str(m.rank),
                *(f"{x:.1%}" for x in (m.rpe.median, m.arpe.median, m.arpe.mean)),
            ]
            for m in self.models
        ]
        header = ["Family", "Rank", "Median RPE", "Median ARPE", "Mean ARPE"]
        sections = [Section("Pricing errors", header, errors)]
        for title, each in (
            ("One-day VaR of single options", self.models),
            ("One-day VaR of the positions", [model.portfolio for model in self.models]),
        ):
            rows = [
                [model_name(model.family), *test.row(), figure(tests.kuiper.p_value, 2)]
                for model, tests in zip(self.models, each, strict=True)
                if tests and tests.kuiper
                for test in tests.backtests
            ]
            if rows:
                sections.append(Section(title, ["Family", *BACKTEST_HEADER, "Kuiper p"], rows))
        return Summary(headline, sections)
