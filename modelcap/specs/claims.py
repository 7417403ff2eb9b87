"""Claims on one underlying, and positions in them."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from modelcap.specs.base import Date, Name, Number, Price, Quantity, Spec, Years

Right = Literal["call", "put"]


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

    def __str__(self) -> str:
        terms = dict(self)
        words = [terms.get("type"), terms.get("right"), f"{terms.get('strike', 0):g}"]
        end = self.expiry or f"{self.maturity:.3g} years"
        return f"{' '.join(word for word in words if word)}, {end}"


class European(Claim):
    type: Literal["european"] = "european"
    right: Right
    strike: Price


class Digital(Claim):
    """Pays 1 at expiry if it ends in the money."""

    type: Literal["digital"] = "digital"
    right: Right
    strike: Price


class Forward(Claim):
    """Pays the spot less the strike at expiry."""

    type: Literal["forward"] = "forward"
    strike: Annotated[Number, Field(ge=0, le=1e12)]


ClaimSpec = Annotated[European | Digital | Forward, Field(discriminator="type")]
BenchmarkSpec = Annotated[European | Digital | Forward, Field(discriminator="type")]


class Position(Spec):
    id: Name | None = None
    """Defaults to the position's number, counted from 1."""
    quantity: Quantity
    """Units of the claim; negative is short."""
    claim: ClaimSpec
