"""Result of `/v1/market-model-risks`."""

import datetime as dt
from typing import Literal

from modelcap.specs.backtest import Backtest
from modelcap.specs.base import Spec
from modelcap.specs.job import Estimate, Result, Section, Summary, figure

ModelName = Literal["0", "I", "II", "III", "IV", "IV_geometric", "V", "VI"]


class Parameter(Spec):
    value: float
    std_error: float | None
    """The sampling error if the model is true. Null on a bound, or where the likelihood is flat."""
    identified: bool
    reason: str | None
    """Why the sample does not identify it."""


class Candidate(Spec):
    """A model fitted to the returns from `first_date` to `selection_date`."""

    model: ModelName
    description: str
    log_likelihood: float
    bic: float
    r_squared: float | None
    """Of the paper's regression on rank shocks, which is sound for Model 0 alone."""
    converged: bool
    parameters: dict[str, Parameter]


class Exceedances(Spec):
    """The rows of the paper's Tables 6 and 7, over every window, overlapping or not."""

    windows: int
    count: int
    rate: float
    mean_excess: float | None
    """The mean loss beyond the VaR, when beyond it. Null, like the next two, if it never was."""
    excess_to_overestimate: float | None
    """That over the mean margin by which the VaR covered the other losses; null if it never did."""
    excess_to_value: float | None
    """That over the position's mean value."""
    kupiec_p_value: float
    """Bonferroni's bound over the interleaved series of windows that do not overlap."""


class Coverage(Backtest):
    """The tests are on windows that do not overlap, from the first on."""

    exceedances: Exceedances


class LevelBacktest(Spec):
    market: Coverage
    joint: Coverage


class JointLevel(Spec):
    """Losses from `as_of`. A standard error is the simulation's, and zero for a formula."""

    confidence: float
    horizon_days: int
    market_var: Estimate
    market_es: Estimate
    joint_var: Estimate
    joint_es: Estimate
    model_at_risk: Estimate
    """`joint_var` less `market_var`."""
    backtest: LevelBacktest | None

    def names(self) -> list[str]:
        return [f"{self.confidence * 100:g}%", str(self.horizon_days)]


class RecursiveEstimates(Spec):
    """The selected model's repeated estimates; the table `estimates` lists them."""

    count: int
    not_converged: int
    window_days: int
    refit_every: int


class MarketModelRiskResult(Result):
    selected: ModelName
    first_date: dt.date
    selection_date: dt.date
    """The last day that the choice of model saw: the eve of the backtest, or else `as_of`."""
    as_of: dt.date
    price: float
    position_value: float
    """Negative if short."""
    volatility: float
    """A year's, for the day after `as_of`: the mean over the estimates."""
    candidates: list[Candidate]
    """Best first."""
    left_out: dict[ModelName, str]
    """Models that could not be fitted, and why."""
    estimates: RecursiveEstimates
    levels: list[JointLevel]

    def summary(self) -> Summary:
        first, best = self.levels[0], self.candidates[0]
        headline = (
            f"On {self.as_of} the {first.horizon_days}-day {first.confidence * 100:g}% VaR is "
            f"{figure(first.market_var.value)} in Model {self.selected} ({best.description}). "
            f"Model risk adds {figure(first.model_at_risk.value)}, making "
            f"{figure(first.joint_var.value)}."
        )
        sections = [self._risk(), self._backtests(), self._models(), self._parameters()]
        return Summary(headline, [section for section in sections if section.rows])

    def _risk(self) -> Section:
        header = ["Market VaR", "Model at Risk", "Joint VaR", "Market ES", "Joint ES"]
        rows = []
        for at in self.levels:
            figures = (at.market_var, at.model_at_risk, at.joint_var, at.market_es, at.joint_es)
            rows.append(at.names() + [str(f) if f.std_error else figure(f.value) for f in figures])
        return Section("Risk", ["Confidence", "Days", *header], rows)

    def _backtests(self) -> Section:
        header = ["VaR", "Exceeded", "Kupiec p", "Christoffersen p", "Traffic light"]
        rows = []
        for level in self.levels:
            for name, tests in level.backtest or ():
                seen = tests.exceedances
                exceeded = f"{seen.count:,} of {seen.windows:,} ({seen.rate:.2%})"
                rows.append([*level.names(), name, exceeded, *tests.row()[2:]])
        title = "Backtest (the tests are on windows that do not overlap)"
        return Section(title, ["Confidence", "Days", *header], rows)

    def _models(self) -> Section:
        best = self.candidates[0].bic
        rows = [
            [c.model, c.description, f"{c.bic - best:,.1f}", "" if c.converged else "not converged"]
            for c in self.candidates
        ]
        rows += [[model, "", "", f"left out: {why}"] for model, why in self.left_out.items()]
        header = ["Model", "Has", "BIC over the best", "Remark"]
        return Section(f"Models, {self.first_date} to {self.selection_date}", header, rows)

    def _parameters(self) -> Section:
        rows = [
            [name, figure(p.value), figure(p.std_error, 2) if p.std_error else "", p.reason or ""]
            for name, p in self.candidates[0].parameters.items()
        ]
        header = ["Name", "Value", "Standard error", "Not identified"]
        return Section(f"Parameters of Model {self.selected}", header, rows)
