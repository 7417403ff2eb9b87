"""The request of `/v1/capital-charges`."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, StrictBool, model_validator

from modelcap.specs.base import (
    Confidence,
    Date,
    Name,
    Number,
    Quantity,
    Rate,
    Seed,
    Spec,
    Whole,
    Years,
)
from modelcap.specs.claims import BenchmarkSpec, Position
from modelcap.specs.job import Request
from modelcap.specs.market import Market
from modelcap.specs.model_set import CalibratedFamilies, GivenModels, ModelSetSpec
from modelcap.specs.pricing_models import (
    HestonPricing,
    ImpliedVol,
    PricingModels,
    PricingModelSpec,
    check_handles,
)
from modelcap.specs.prudent_valuation import PrudentSettings

MIN_PATHS_PER_MODEL = 4
_JUMP_FAMILIES = {"merton", "bates"}


class Simulation(Spec):
    paths: Annotated[Whole, Field(ge=100, le=20_000_000)] = 100_000
    """The total over the model set. Static hedges are chosen on further paths."""
    steps: Annotated[Whole, Field(ge=1, le=100_000)] | None = None
    """Rebalancing dates up to the horizon; by default 252 a year."""
    seed: Seed = 1
    rebalancing: Literal["discrete", "continuous"] = "discrete"
    """`continuous` integrates the paper's eq. 7 over the steps; for markets without jumps."""
    importance_sampling: StrictBool = True
    """From 50,000 paths, spends more of them on the charge's tail, at some cost to the mean."""


class HoldingLimits(Spec):
    """Bounds on the holding of a benchmark; positive is long."""

    lower: Quantity | None = None
    upper: Quantity | None = None

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.lower is not None and self.upper is not None and self.lower > self.upper:
            raise ValueError("lower is above upper")
        return self


class CapitalChargeRequest(Request):
    """The loss from hedging positions in one model while the market follows another."""

    chain_id: Name | None = None
    date: Date | None = None
    """Which day of the chain; by default its last."""
    market: Market | None = None
    """Instead of a chain."""
    positions: Annotated[list[Position], Field(min_length=1, max_length=10_000)]
    pricing_model: PricingModels = ImpliedVol()
    """The model that the desk prices and hedges in. Of a list, the worst gives the charge."""
    model_set: ModelSetSpec = CalibratedFamilies()
    """The models that the market may follow."""
    benchmarks: Annotated[list[BenchmarkSpec], Field(max_length=50)] | None = None
    """Traded options for static hedges; by default a few of the chain's liquid quotes."""
    benchmark_prices: list[Annotated[Number, Field(ge=-1e12, le=1e12)]] | None = None
    """Their market prices; by default the chain's, or else the model set's mean."""
    static_hedge: list[Quantity] | None = None
    """What the desk holds of each benchmark; positive is long."""
    hedge_limits: HoldingLimits | list[HoldingLimits] | None = None
    """Limits on the optimal static hedges: one for all benchmarks, or one for each."""
    confidence: list[Confidence] = Field(default=[0.975, 0.99], min_length=1, max_length=10)
    measure: Literal["es", "var"] = "es"
    horizon: Annotated[Years, Field(ge=1e-6)] | None = None
    """Years; by default the last maturity."""
    drift: Rate | None = None
    """The underlying's expected return, dividends included; by default the risk-free rate."""
    trading_cost: Annotated[Number, Field(ge=0, le=0.1)] = 0.0
    """As a fraction of the value of the underlying bought or sold: 0.0005 is five basis points."""
    prudent_valuation: PrudentSettings = PrudentSettings()
    simulation: Simulation = Simulation()

    @model_validator(mode="before")
    @classmethod
    def _continuous_limit_has_no_jumps(cls, request: Any) -> Any:
        simulation = request.get("simulation") if isinstance(request, dict) else None
        if isinstance(simulation, dict) and simulation.get("rebalancing") == "continuous":
            model_set = request.get("model_set", {})
            if isinstance(model_set, dict) and "models" not in model_set:
                diffusions = {"families": ["black_scholes", "heston"]}
                return request | {"model_set": diffusions | model_set}
        return request

    @model_validator(mode="after")
    def _has_its_market(self) -> Self:
        if (self.chain_id is None) == (self.market is None):
            raise ValueError("give either chain_id or market")
        if self.chain_id is not None:
            return self
        for model in self.pricing_models:
            if model.needs_chain:
                raise ValueError(
                    f"pricing_model: {model.type} needs a chain; with market, give a model and "
                    "its parameters"
                )
        if isinstance(self.model_set, CalibratedFamilies):
            raise ValueError("model_set: families are calibrated to a chain; give models instead")
        if self.date is not None:
            raise ValueError("date: picks a day of a chain, and there is no chain")
        claims = [*(position.claim for position in self.positions), *(self.benchmarks or [])]
        options = [m.hedge_option for m in self.pricing_models if isinstance(m, HestonPricing)]
        if any(claim and claim.has_dates for claim in [*claims, *options]):
            raise ValueError("a claim's date needs a chain; with market, give years instead")
        return self

    @model_validator(mode="after")
    def _can_be_hedged(self) -> Self:
        continuous = self.simulation.rebalancing == "continuous"
        for model in self.pricing_models:
            for index, position in enumerate(self.positions):
                try:
                    check_handles(model, position, continuous)
                except ValueError as error:
                    raise ValueError(f"positions[{index}]: {error}") from None
            if (
                self.trading_cost
                and isinstance(model, HestonPricing)
                and model.hedge == "delta_vega"
            ):
                raise ValueError(
                    "trading_cost: is for the underlying, and delta_vega trades options"
                )
        if self.trading_cost and continuous:
            raise ValueError("trading_cost: continuous rebalancing would cost without limit")
        return self

    @model_validator(mode="after")
    def _lists_match_benchmarks(self) -> Self:
        count = len(self.benchmarks or [])
        for name in ("benchmark_prices", "static_hedge", "hedge_limits"):
            given = getattr(self, name)
            if isinstance(given, list) and given and len(given) != count:
                hint = "" if count else "; name them in benchmarks"
                raise ValueError(
                    f"{name}: has {len(given)} entries for {count} given benchmarks{hint}"
                )
        for index, price in enumerate(self.benchmark_prices or []):
            if price < 0 and (self.benchmarks or [])[index].type != "forward":
                raise ValueError(f"benchmark_prices[{index}]: an option's price is not negative")
        return self

    @model_validator(mode="after")
    def _ids_differ(self) -> Self:
        seen = set()
        for name in self.position_ids:
            if name in seen:
                raise ValueError(f"positions: two have the id {name!r}")
            seen.add(name)
        return self

    @model_validator(mode="after")
    def _simulation_fits_model_set(self) -> Self:
        if isinstance(self.model_set, GivenModels):
            families = {member.model.type for member in self.model_set.models}
            models = len(self.model_set.models)
        else:
            families = set(self.model_set.families)
            models = len(families) * self.model_set.samples
        if self.simulation.rebalancing == "continuous" and (jumps := families & _JUMP_FAMILIES):
            raise ValueError(
                "simulation.rebalancing: the continuous limit holds only without jumps, "
                f"and the model set has {' and '.join(sorted(jumps))}"
            )
        if self.simulation.paths < MIN_PATHS_PER_MODEL * models:
            raise ValueError(
                f"simulation.paths: {models} models need at least {MIN_PATHS_PER_MODEL * models}"
            )
        return self

    def work(self) -> float:
        claims = [position.claim for position in self.positions]
        years = self.horizon or max(claim.maturity or 1.0 for claim in claims)
        # Models step at least weekly, however seldom the hedge trades.
        steps = max(self.simulation.steps or 252 * years, 52 * years, 1)
        nanoseconds = 25 + sum(2 if claim.has_formula else 5 for claim in claims)
        simulating = self.simulation.paths * steps * nanoseconds * 1e-9 * len(self.pricing_models)
        return simulating + (2.0 if isinstance(self.model_set, CalibratedFamilies) else 0.0)

    @property
    def pricing_models(self) -> list[PricingModelSpec]:
        return self.pricing_model if isinstance(self.pricing_model, list) else [self.pricing_model]

    @property
    def position_ids(self) -> list[str]:
        return [position.id or str(number) for number, position in enumerate(self.positions, 1)]
