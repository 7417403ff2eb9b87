"""Claims on one underlying, and positions in them."""

import datetime as dt
from collections.abc import Callable
from typing import Annotated, Literal, Self

from pydantic import Field, StrictBool, model_validator

from modelcap.errors import InputError
from modelcap.specs.base import Date, Name, Number, Price, Quantity, Rate, Spec, Whole, Years

Right = Literal["call", "put"]
Amount = Annotated[Number, Field(ge=0, le=1e12)]


def in_words(years: float) -> str:
    return "1 year" if f"{years:.3g}" == "1" else f"{years:.3g} years"


class Claim(Spec):
    """Terms common to all claims. Give `maturity`, or on a chain `expiry`."""

    maturity: Years | None = None
    """Years to expiry, ACT/365."""
    expiry: Date | None = None

    @model_validator(mode="after")
    def _ends_once(self) -> Self:
        if (self.maturity is None) == (self.expiry is None):
            raise ValueError("give either maturity (in years) or expiry (a date)")
        return self

    @property
    def has_dates(self) -> bool:
        """Whether it needs a chain to say what day it is."""
        return self.expiry is not None

    @property
    def has_formula(self) -> bool:
        return isinstance(self, European | Digital | Forward)

    def in_years(self, years_to: Callable[[dt.date], float]) -> Self:
        if self.expiry is None:
            return self
        return self.model_copy(update={"maturity": years_to(self.expiry), "expiry": None})

    def _name(self) -> str:
        terms = dict(self)
        words = [terms["type"], terms.get("right"), f"{terms['strike']:g}"]
        return " ".join(word for word in words if word)

    def __str__(self) -> str:
        return f"{self._name()}, {self.expiry or in_words(self.maturity or 0)}"


class _Option(Claim):
    right: Right
    strike: Price


class European(_Option):
    type: Literal["european"] = "european"


class Digital(_Option):
    """Pays 1 at expiry if it ends in the money."""

    type: Literal["digital"] = "digital"


class American(_Option):
    type: Literal["american"] = "american"


class Forward(Claim):
    """Pays the spot less the strike at expiry."""

    type: Literal["forward"] = "forward"
    strike: Amount


class Barrier(_Option):
    """A European option that a continuously monitored barrier on the spot knocks in or out."""

    type: Literal["barrier"] = "barrier"
    barrier: Price
    direction: Literal["down", "up"]
    knock: Literal["out", "in"]
    rebate: Amount = 0.0
    """Paid on knocking out, or at maturity if it never knocked in."""

    def _name(self) -> str:
        kind = f"{self.direction}-and-{self.knock} {self.right}"
        return f"{kind} {self.strike:g}, barrier {self.barrier:g}"


class Asian(_Option):
    """An option on the arithmetic mean of the spot's fixings."""

    type: Literal["asian"] = "asian"
    fixings: Annotated[Whole, Field(ge=1, le=5_000)] | None = None
    """Fixings to come, evenly spaced and ending at maturity; by default 252 a year."""
    past_fixings: Annotated[Whole, Field(ge=0, le=100_000)] = 0
    past_average: Price | None = None

    @model_validator(mode="after")
    def _past_is_whole(self) -> Self:
        if (self.past_fixings > 0) != (self.past_average is not None):
            raise ValueError("give past_fixings and past_average together")
        return self


class Autocallable(Claim):
    """A note on a notional of 1. Its levels are prices, not fractions of the strike."""

    type: Literal["autocallable"] = "autocallable"
    strike: Price
    """The initial level, against which a loss is measured."""
    observations: list[Annotated[Years, Field(ge=1e-6)] | Date] = Field(max_length=500)
    """When it may be called, in years or as dates. The maturity always is such a date."""
    coupon: Annotated[Rate, Field(ge=0)]
    """Per year from today, paid with the notional when it is called."""
    accrued_coupon: Annotated[Number, Field(ge=0, le=10)] = 0.0
    """What has accrued before today, as a fraction of the notional."""
    autocall_level: Price
    knock_in_level: Price
    knock_in_monitoring: Literal["continuous", "maturity"] = "continuous"
    knocked_in: StrictBool = False

    @model_validator(mode="after")
    def _levels_are_prices(self) -> Self:
        if self.knock_in_level > min(self.strike, self.autocall_level):
            raise ValueError("knock_in_level is above the strike or the autocall level")
        if not 0.2 <= self.autocall_level / self.strike <= 5:
            raise ValueError("autocall_level is far from the strike: levels are prices")
        if self.knock_in_level < 0.02 * self.strike:
            raise ValueError("knock_in_level is under 2% of the strike: levels are prices")
        return self

    @property
    def has_dates(self) -> bool:
        return super().has_dates or any(isinstance(when, dt.date) for when in self.observations)

    def in_years(self, years_to: Callable[[dt.date], float]) -> Self:
        claim = super().in_years(years_to)
        times = {years_to(t) if isinstance(t, dt.date) else t for t in self.observations}
        if any(not 0 < time <= (claim.maturity or 0) + 1 / 365 for time in times):
            raise InputError("observations: each must be after today and by the maturity")
        return claim.model_copy(update={"observations": sorted({round(t, 8) for t in times})})


ClaimSpec = Annotated[
    European | Digital | Forward | Barrier | American | Asian | Autocallable,
    Field(discriminator="type"),
]
BenchmarkSpec = Annotated[European | Digital | Forward, Field(discriminator="type")]


class Position(Spec):
    id: Name | None = None
    """Defaults to the position's number, counted from 1."""
    quantity: Quantity
    """Units of the claim; negative is short."""
    claim: ClaimSpec
    hedge: Literal["delta", "semi_static"] = "delta"
    """`semi_static` holds options against a barrier, and unwinds them when it is touched."""

    @model_validator(mode="after")
    def _has_a_semi_static_hedge(self) -> Self:
        claim = self.claim
        if self.hedge == "delta":
            return self
        if isinstance(claim, Barrier) and not claim.rebate:
            down_call = (claim.direction, claim.right) == ("down", "call")
            up_put = (claim.direction, claim.right) == ("up", "put")
            if (down_call and claim.barrier <= claim.strike) or (
                up_put and claim.barrier >= claim.strike
            ):
                return self
        raise ValueError(
            "a semi_static hedge is for a barrier option with no rebate that is not in the money "
            "at its barrier (a down call or an up put); the delta hedge suits any claim"
        )
