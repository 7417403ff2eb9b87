"""The result of `/v1/capital-charges`. Money is in the quotes' currency, discounted to today."""

import datetime as dt
from typing import Literal

from modelcap.specs.base import Spec
from modelcap.specs.claims import BenchmarkSpec, in_words
from modelcap.specs.job import Estimate, Result, RiskFigures, Section, Summary, figure, model_name
from modelcap.specs.pricing_models import PricingModelSpec
from modelcap.specs.prudent_valuation import PrudentValuation


class Optimum(Estimate):
    """A measure at its best static hedge: chosen on one set of paths, measured on another."""

    static_hedge: list[float]
    """Holdings of the benchmarks, in place of those the desk has; positive is long."""
    upfront_cost: float
    """What the hedge costs in the market beyond its value in the pricing model."""
    spread_cost: float
    """What crossing from mid to bid or ask adds, for benchmarks quoted on the chain."""


class Optima(Spec):
    """The five measures of Detering and Packham's Definition 13."""

    sqe: Optimum
    """Mean squared loss."""
    mu_var: Optimum
    """VaR of the absolute loss."""
    mu_es: Optimum
    """ES of the absolute loss."""
    rho_var: Optimum
    """VaR of the loss, at least zero."""
    rho_es: Optimum
    """ES of the loss, at least zero."""


class Level(Spec):
    confidence: float
    as_hedged: RiskFigures
    """With the static hedge that the desk holds."""
    optimal: Optima
    rebalancing_floor: RiskFigures
    """`as_hedged` if the pricing model were right: the error of discrete rebalancing alone."""


class PriceRange(Spec):
    """The least and the greatest of the models' values for the premium."""

    low: float
    high: float


class FamilyFigures(Spec):
    """What one family of the model set says, at the first confidence level."""

    family: str
    weight: float
    effective_models: float
    rmse: float | None
    """Of its best model, in price; null where there were no prices to compare with."""
    converged: bool | None
    """Null for given models."""
    price_range: PriceRange
    as_hedged: RiskFigures
    capital_charge: Optimum
    """If the market were known to follow this family."""
    with_optimal_hedge: Estimate
    """The same measure under the static hedge of the whole set's charge."""


class Benchmark(Spec):
    claim: BenchmarkSpec
    """With its maturity in years."""
    expiry: dt.date | None = None
    """The date, if that maturity is listed on the chain."""
    model_price: float
    market_price: float

    def __str__(self) -> str:
        return str(self.claim.model_copy(update={"expiry": self.expiry}))


class PricingModelFigures(Spec):
    pricing_model: PricingModelSpec
    """With any parameters that were fitted to the chain."""
    pricing_model_rmse: float | None
    """Of that fit, in price."""
    premium: float
    """The positions' value in the pricing model; positive when short."""
    capital_charge: Estimate
    """`rho_es` or `rho_var` at the first confidence level."""
    levels: list[Level]
    prudent_valuation: PrudentValuation


class CapitalChargeResult(Result, PricingModelFigures):
    """Of several pricing models, everything but `pricing_models` is for the worst."""

    capital_charge_floor: Estimate
    """The same figure under the same static hedge if the pricing model were right. That is the
    error of rebalancing on dates, and no lower bound: what is sold dearly can be charged less."""
    measure: Literal["es", "var"]
    date: dt.date | None
    """The chain's; null with a flat market."""
    horizon: float
    steps: int
    price_range: PriceRange
    families: list[FamilyFigures]
    worst_family: str
    """The family with the greatest charge of its own."""
    effective_models: float
    """How many equally weighted models would be as concentrated as the set."""
    benchmarks: list[Benchmark]
    pricing_models: list[PricingModelFigures]
    """Each one's figures, where the request lists several."""

    def summary(self) -> Summary:
        first, measure = self.levels[0], self.measure.upper().replace("VAR", "VaR")
        best: Optimum = getattr(first.optimal, f"rho_{self.measure}")
        share = self.capital_charge.value / abs(self.premium) if self.premium else None
        headline = (
            f"Capital charge {self.capital_charge}"
            + (f", {share:.0%} of the premium" if share is not None else "")
            + f": the {first.confidence * 100:g}% {measure} of the hedging loss over "
            + in_words(self.horizon)
            + (", after the best static hedge." if self.benchmarks else ".")
        )
        sections = [self._key_figures(best), self._levels(), self._families(measure)]
        if self.benchmarks:
            sections.append(self._hedge(best))
        if self.pricing_models:
            sections.append(self._pricing_models())
        return Summary(headline, [*sections, self._prudent_valuation()])

    def _pricing_models(self) -> Section:
        rows = [
            [model_name(one.pricing_model.type), figure(one.premium), str(one.capital_charge)]
            for one in self.pricing_models
        ]
        return Section("By pricing model", ["Model", "Premium", "Capital charge"], rows)

    def _prudent_valuation(self) -> Section:
        book = self.prudent_valuation.book
        amounts = book.fair_value, book.prudent_value, book.ava, book.method_1, book.method_2
        names = ["Fair value", "Prudent value", "AVA", "AVA by Method 1", "AVA by Method 2"]
        rows = [[name, figure(amount)] for name, amount in zip(names, amounts, strict=True)]
        title = "Prudent valuation (no part of the charge)"
        return Section(title, ["Figure", "Amount"], rows)

    def _key_figures(self, best: Optimum) -> Section:
        prices = f"{figure(self.price_range.low)} to {figure(self.price_range.high)}"
        rows = [
            ["Premium in the pricing model", figure(self.premium)],
            ["Premium across the model set", prices],
            ["Capital charge", str(self.capital_charge)],
            ["Rebalancing error, were the pricing model right", str(self.capital_charge_floor)],
            ["Upfront cost of the static hedge", figure(best.upfront_cost)],
            ["Cost of crossing its spreads", figure(best.spread_cost)],
            ["Mean loss as hedged", str(self.levels[0].as_hedged.mean)],
        ]
        return Section("Key figures (± one standard error)", ["Figure", "Amount"], rows)

    def _levels(self) -> Section:
        header = ["Confidence", "VaR as hedged", "ES as hedged", "Least VaR", "Least ES"]
        rows = [
            [
                f"{level.confidence * 100:g}%",
                *map(str, (level.as_hedged.var, level.as_hedged.es)),
                *map(str, (level.optimal.rho_var, level.optimal.rho_es)),
            ]
            for level in self.levels
        ]
        return Section("Hedging loss", header, rows)

    def _families(self, measure: str) -> Section:
        rows = [
            [
                model_name(family.family)
                + (" (worst)" if family.family == self.worst_family else ""),
                f"{family.weight:.1%}",
                "" if family.rmse is None else figure(family.rmse),
                str(getattr(family.as_hedged, self.measure)),
                str(family.capital_charge),
            ]
            for family in self.families
        ]
        header = ["Family", "Weight", "RMSE", f"{measure} as hedged", "Its own charge"]
        return Section("If the market follows one family", header, rows)

    def _hedge(self, best: Optimum) -> Section:
        rows = [
            [str(benchmark), figure(benchmark.market_price), figure(holding)]
            for benchmark, holding in zip(self.benchmarks, best.static_hedge, strict=True)
        ]
        return Section("The static hedge", ["Benchmark", "Price", "Holding (+ is long)"], rows)
