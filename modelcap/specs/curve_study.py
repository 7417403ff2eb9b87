"""Request of `/v1/curve-studies`. The result is in `curve_study_result`."""

from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from modelcap.specs.base import Confidence, Date, Name, Number, Price, Rate, Spec, Whole, Years
from modelcap.specs.curve_study_hedger import Hedger, MeanReversion, RateVolatility
from modelcap.specs.job import Request

_MOST_ERRORS = 5_000_000  # paths times strikes; each is kept for three hedgers


class LinearCurve(Spec):
    """Instantaneous forward rates f(0, t) = level + slope * t."""

    level: Rate
    slope: Annotated[Number, Field(ge=-0.05, le=0.05)] = 0.0


class HullWhite(Spec):
    """dr = (theta(t) - a r) dt + sigma dW. With a = 0 it is Ho and Lee's model."""

    type: Literal["hull_white"] = "hull_white"
    a: MeanReversion = 0.0506
    sigma: RateVolatility = 0.01


class TwoFactorHullWhite(Spec):
    """dr = (theta(t) + u - a r) dt + sigma dW and du = -b u dt + sigma2 dZ, independent."""

    type: Literal["hull_white_2f"] = "hull_white_2f"
    a: MeanReversion = 0.0506
    sigma: RateVolatility = 0.01
    b: MeanReversion = 0.01
    sigma2: Annotated[Number, Field(ge=0, le=0.05)] = 0.002


class NonMarkov(Spec):
    """A yearly lognormal short rate whose volatility remembers every earlier change."""

    type: Literal["non_markov"] = "non_markov"
    a: Annotated[Number, Field(ge=0, le=1)] = 0.01
    """The share of the log rate's distance from its start that a year undoes."""
    sigma: Annotated[Number, Field(ge=1e-3, le=0.3)] = 0.05
    """The first year's volatility of the log rate."""
    k: Annotated[Number, Field(ge=1e-6, le=1e9)] = 0.01
    """How many years of history `sigma` counts for. A large one makes the rate Markov."""
    rate: Annotated[Number, Field(ge=1e-4, le=0.25)] = 0.03
    """Where the lognormal rate starts. A curve shifts it, below zero if need be."""


class History(Spec):
    """The dates of `curve_id`, replayed."""

    type: Literal["history"] = "history"
    estimation_years: Annotated[Years, Field(ge=0.05)] = 1.0
    """The span before each sale from which the hedger estimates `a` and `sigma`."""
    sell_every: Annotated[Whole, Field(ge=1, le=10_000)] = 5
    """The options are sold anew every so many dates."""


Economy = Annotated[
    HullWhite | TwoFactorHullWhite | NonMarkov | History, Field(discriminator="type")
]
Moneyness = Annotated[Number, Field(ge=0.2, le=5)]


class BondOption(Spec):
    """European options on a zero-coupon bond, sold and then hedged.

    The defaults shown are those of the Hull-White economies. `non_markov` has expiry 20 and bond
    maturity 25, `history` has 1 and 5, and both have five strikes within 2% of the forward.
    """

    right: Literal["call", "put"] = "call"
    expiry: Annotated[Years, Field(ge=0.01)] = 3.0
    bond_maturity: Years = 8.0
    """In years from the sale, not from the expiry."""
    face: Price = 100.0
    moneyness: Annotated[list[Moneyness], Field(min_length=1, max_length=25)] = Field(
        default=[0.8, 0.9, 0.95, 1.0, 1.05, 1.1, 1.2]
    )
    """The bond's forward price over the strike, for puts as for calls."""

    @model_validator(mode="after")
    def _bond_outlives_option(self) -> Self:
        if self.bond_maturity < self.expiry + 0.001:
            raise ValueError(
                f"bond_maturity ({self.bond_maturity:g}) must be after expiry ({self.expiry:g})"
            )
        if any(low == high for low, high in pairwise(sorted(self.moneyness))):
            raise ValueError("moneyness has the same entry twice")
        return self


_OPTION_DEFAULTS = {
    "non_markov": {
        "expiry": 20.0,
        "bond_maturity": 25.0,
        "moneyness": [1 / strike for strike in (1.02, 1.01, 1.0, 0.99, 0.98)],
    },
    "history": {"expiry": 1.0, "bond_maturity": 5.0, "moneyness": [0.98, 0.99, 1.0, 1.01, 1.02]},
}


class CurveSimulation(Spec):
    paths: Annotated[Whole, Field(ge=100, le=1_000_000)] | None = None
    """By default 20,000, or 8,000 for `non_markov`."""
    steps: Annotated[Whole, Field(ge=1, le=20_000)] | None = None
    """Rebalancing dates up to expiry in the Hull-White economies; by default 252 a year."""
    seed: Annotated[Whole, Field(ge=0, le=2**53)] = 1


class CurveStudyRequest(Request):
    """What refitting the yield curve costs, or saves, the hedger of bond options."""

    curve_id: Name | None = None
    date: Date | None = None
    """The date of `curve_id` on which a simulated economy starts; by default the last."""
    curve: LinearCurve | None = None
    """With neither this nor `curve_id`, the curve of Buraschi and Corielli's experiment."""
    economy: Economy = TwoFactorHullWhite()
    option: BondOption = BondOption()
    hedger: Hedger = Hedger()
    confidence: Annotated[list[Confidence], Field(min_length=1, max_length=4)] = Field(
        default=[0.975, 0.99]
    )
    simulation: CurveSimulation = CurveSimulation()

    @model_validator(mode="before")
    @classmethod
    def _options_suit_economy(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        economy, option = given.get("economy"), given.get("option", {})
        kind = economy.get("type") if isinstance(economy, dict) else getattr(economy, "type", None)
        if isinstance(kind, str) and kind in _OPTION_DEFAULTS and isinstance(option, dict):
            return given | {"option": _OPTION_DEFAULTS[kind] | option}
        return given

    @model_validator(mode="after")
    def _parts_agree(self) -> Self:
        option, benchmarks = self.option, self.hedger.benchmark_maturities
        if len(set(self.confidence)) < len(self.confidence):
            raise ValueError("confidence: has the same entry twice")
        if self.curve and self.curve_id:
            raise ValueError("give curve or curve_id, not both")
        if self.date and not self.curve_id:
            raise ValueError("date: picks a date of curve_id, and there is none")
        if benchmarks and benchmarks[-1] < option.bond_maturity:
            raise ValueError(
                f"hedger.benchmark_maturities: end at {benchmarks[-1]:g} years, short of the "
                f"bond's {option.bond_maturity:g}"
            )
        if isinstance(self.economy, History):
            if not self.curve_id:
                raise ValueError("curve_id: the history economy needs a history of curves")
            if self.date:
                raise ValueError("date: the history economy replays every date")
        elif self.paths * len(option.moneyness) > _MOST_ERRORS:
            raise ValueError(f"simulation.paths: times the strikes, at most {_MOST_ERRORS:,}")
        if isinstance(self.economy, NonMarkov):
            if option.expiry % 1 or option.bond_maturity % 1:
                raise ValueError("option: non_markov needs expiry and bond_maturity in whole years")
            if self.hedger != Hedger():
                raise ValueError("hedger: non_markov has its own three traders; leave this out")
        return self

    @property
    def paths(self) -> int:
        return self.simulation.paths or (8_000 if isinstance(self.economy, NonMarkov) else 20_000)

    @property
    def steps(self) -> int:
        if isinstance(self.economy, NonMarkov):
            return round(self.option.expiry)
        return self.simulation.steps or round(252 * self.option.expiry)

    def work(self) -> float:
        option = self.option
        if isinstance(self.economy, History):
            return 1 + 10 * option.expiry / self.economy.sell_every
        if isinstance(self.economy, NonMarkov):
            years_simulated = option.expiry * (option.bond_maturity - option.expiry / 2)
            return 1 + self.paths * years_simulated * 5e-6
        benchmarks = len(self.hedger.maturities_for(option.bond_maturity))
        return self.paths * self.steps * (50 + 8 * benchmarks + 15 * len(option.moneyness)) * 1e-9
