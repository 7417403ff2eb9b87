"""Result of `/v1/curve-studies`."""

import datetime as dt
from typing import Literal

from modelcap.specs.base import Spec
from modelcap.specs.curve_study_hedger import Instruments, Interpolation
from modelcap.specs.job import Estimate, Result, Section, Summary, figure, model_name


class Bootstrapped(Estimate):
    """A figure from a history, with its 95% block-bootstrap interval."""

    low: float
    high: float


Figure = Bootstrapped | Estimate


class TailLevel(Spec):
    confidence: float
    var: Figure
    es: Figure


class HedgerErrors(Spec):
    """One hedger's whole error: payoff less portfolio, discounted. A loss is positive."""

    name: str
    rms: Figure | None
    """Like `mean`, a fraction of the option's value."""
    mean: Figure | None
    rms_money: Figure
    mean_money: Figure
    levels: list[TailLevel]
    """In money."""


class OptionErrors(Spec):
    """Root mean square errors in fractions of `value`; null where that is too near zero."""

    moneyness: float
    strike: float
    value: float
    """The premium. Like `strike`, for a history the mean over its sales."""
    value_std_error: float | None
    """Where the premium is simulated."""
    discretisation_error: Figure | None
    """Of the hedger who knows the economy. A history has none."""
    specification_error: Figure | None
    """Of the hedger who keeps the first day's model; in `non_markov`, trader A."""
    recalibrated_error: Figure | None
    """Of the hedger who refits; in `non_markov`, trader B."""
    inconsistency_error: Figure | None
    """Of the difference between those two, path by path."""
    refitting_cost: Figure | None
    """The second's whole error less the first's, on the same paths. Negative: refitting helps."""
    hedgers: list[HedgerErrors]


class HedgerUsed(Spec):
    """The hedger's choices, defaults filled in."""

    a: float | None
    """Like `sigma`, null where each sale has its own estimate: see the table `sales`."""
    sigma: float | None
    benchmark_maturities: list[float]
    interpolation: Interpolation
    instruments: Instruments
    recalibrate_every: int
    trade_at: Literal["market", "fitted"]


class CurveUsed(Spec):
    description: str
    expiry_discount: float
    bond_discount: float


class Replay(Spec):
    first_sale: dt.date
    last_sale: dt.date
    block_length: int
    """Consecutive sales that the bootstrap keeps together."""
    dates_dropped: int
    """Their curve is shorter than the bond."""
    sales_dropped: int
    """For a gap in the dates, or too little movement to estimate from."""


class CurveStudyResult(Result):
    economy: str
    right: Literal["call", "put"]
    options: list[OptionErrors]
    net_of_discretisation: bool
    """True for `hull_white`, where `specification_error` and `recalibrated_error` are measured
    from the exact hedge, path by path. Elsewhere they are the hedgers' whole errors."""
    paths: int
    """For a history, the sales."""
    steps: int | None = None
    curve: CurveUsed | None = None
    hedger: HedgerUsed | None = None
    replay: Replay | None = None
    calibration_misses: float | None = None
    """The share of dates on which trader B misses the at-the-money price by over 1%."""

    def summary(self) -> Summary:
        nearest = min(self.options, key=lambda option: abs(option.moneyness - 1))
        title = "Root mean square hedging error, % of the value"
        if self.net_of_discretisation:
            title += "; the last two net of discretisation"
        header = ["Moneyness", "Value", "Discretisation", "Specification", "Recalibrated"]
        rows = [
            [
                f"{option.moneyness * 100:.4g}%",
                figure(option.value),
                _percent(option.discretisation_error),
                _percent(option.specification_error),
                _percent(option.recalibrated_error),
            ]
            for option in self.options
        ]
        sections = [Section(title, header, rows), _money(nearest), self._choices()]
        return Summary(self._headline(nearest), sections)

    def _headline(self, option: OptionErrors) -> str:
        start = f"For the {self.right} at {option.moneyness * 100:.4g}% moneyness"
        kept, refitted = option.hedgers[-2:]
        if not (kept.rms and refitted.rms and (cost := option.refitting_cost)):
            return f"{start}, the value is too near zero to give errors as a share of it."
        if isinstance(cost, Bootstrapped):
            clear = cost.low > 0 or cost.high < 0
        else:
            clear = abs(cost.value) > 2 * cost.std_error
        refit = "the volatility too" if self.economy == "non_markov" else "the curve"
        return (
            f"{start}, refitting {refit} takes the hedging error from {kept.rms.value:.2%} to "
            f"{refitted.rms.value:.2%} of the premium: a change of {_percent(cost)} points"
            f"{'' if clear else ', which may be chance'}."
        )

    def _choices(self) -> Section:
        rows = [
            ["economy", model_name(self.economy)],
            ["sales" if self.replay else "paths", f"{self.paths:,}"],
        ]
        if self.replay:
            rows.append(["sold", f"{self.replay.first_sale} to {self.replay.last_sale}"])
        if self.curve:
            rows += [["steps", f"{self.steps:,}"], ["curve", self.curve.description]]
        for name, choice in self.hedger or ():
            if isinstance(choice, list):
                choice = ", ".join(f"{years:g}" for years in choice)
            elif isinstance(choice, float):
                choice = figure(choice, 5)
            rows.append([name.replace("_", " "), "estimated" if choice is None else str(choice)])
        return Section("Choices", ["Choice", "Used"], rows)


def _percent(fraction: Estimate | None) -> str:
    if fraction is None:
        return "n/a"
    return str(Estimate(value=100 * fraction.value, std_error=100 * fraction.std_error))


def _money(option: OptionErrors) -> Section:
    level = f"{option.hedgers[0].levels[0].confidence * 100:g}%"
    rows = [
        [
            each.name,
            *map(str, (each.rms_money, each.mean_money, each.levels[0].var, each.levels[0].es)),
        ]
        for each in option.hedgers
    ]
    title = f"Whole error in money at {option.moneyness * 100:.4g}% moneyness"
    return Section(title, ["Hedger", "RMS", "Mean", f"VaR {level}", f"ES {level}"], rows)
