"""The choices of a curve study's hedger, which its request takes and its result repeats."""

from itertools import pairwise
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from modelcap.specs.base import Number, Spec, Whole, Years

_BENCHMARKS = (0.25, 0.5, 1.0, 2.0, 3.0, 5.0, 7.0, 10.0)
_LONG_BENCHMARKS = (15.0, 20.0, 30.0, 50.0)
MOST_MEAN_REVERSION = 3.0


def _rate_volatility(value: float) -> float:
    if value > 0.1:
        raise ValueError(
            f"is the rate's own volatility, at most 0.1: 100 bp is 0.01, not {value:g}"
        )
    return value


def _increasing(maturities: list[float]) -> list[float]:
    if any(later - earlier < 0.001 for earlier, later in pairwise([0.0, *maturities])):
        raise ValueError("must be positive and increasing, by 0.001 years or more")
    return maturities


MeanReversion = Annotated[Number, Field(ge=0, le=MOST_MEAN_REVERSION)]
RateVolatility = Annotated[Number, Field(ge=1e-6), AfterValidator(_rate_volatility)]
Maturities = Annotated[list[Years], Field(min_length=2, max_length=40), AfterValidator(_increasing)]
Interpolation = Literal["cubic_discount", "cubic_zero", "linear_zero", "flat_forward"]
Instruments = Literal["both_bonds", "bond_and_cash"]


class Hedger(Spec):
    """A desk that hedges in one-factor Hull-White."""

    a: MeanReversion | None = None
    """By default the economy's, or estimated from a history. Zero is Ho and Lee's model."""
    sigma: RateVolatility | None = None
    """By default it matches the short rate's variance at the bond's maturity, or is estimated."""
    benchmark_maturities: Maturities | None = None
    """The constant maturities to which the curve is refitted. By default 0.25, 0.5, 1, 2, 3, 5, 7
    and 10 years, and as many of 15, 20, 30 and 50 as reach the bond."""
    interpolation: Interpolation = "cubic_discount"
    instruments: Instruments | None = None
    """The option's bond, with either the bond maturing at expiry (the default for `hull_white`)
    or cash (the default otherwise)."""
    recalibrate_every: Annotated[Whole, Field(ge=1, le=100_000)] = 1
    """In rebalancing dates."""
    trade_at: Literal["market", "fitted"] = "market"
    """`fitted` books the refitted hedger's trades at the prices of its own curve."""

    def maturities_for(self, bond_maturity: float) -> list[float]:
        maturities = list(self.benchmark_maturities or _BENCHMARKS)
        for longer in _LONG_BENCHMARKS:
            if maturities[-1] < min(bond_maturity, longer):
                maturities.append(longer)
        return maturities
