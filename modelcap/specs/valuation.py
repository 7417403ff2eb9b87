"""Request and result of `/v1/valuations`."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from modelcap.specs.base import Seed, Spec, Whole
from modelcap.specs.claims import ClaimSpec
from modelcap.specs.job import Request, Result, Section, Summary, figure
from modelcap.specs.market import Market
from modelcap.specs.models import ModelSpec


class Sampling(Spec):
    paths: Annotated[Whole, Field(ge=1_000, le=10_000_000)] = 200_000
    seed: Seed = 1


class ValuationRequest(Request):
    """Prices of claims in one model."""

    market: Market
    model: ModelSpec
    claims: Annotated[list[ClaimSpec], Field(min_length=1, max_length=10_000)]
    simulation: Sampling = Sampling()
    """For `ngarch`, whose prices are simulated."""
    approximation: Literal["hull_white_series"] | None = None
    """For European options in `hull_white`: the 1988 series in place of the exact price."""

    def work(self) -> float:
        if self.model.type == "ngarch":
            years = sum(claim.maturity or 0.0 for claim in self.claims)
            return 1e-6 * self.simulation.paths * (years + 0.1)
        jump_rate = dict(self.model).get("jump_rate", 0.0)  # each jump takes a time step
        return sum(
            0.001 if claim.has_formula else 0.1 + 0.01 * jump_rate * (claim.maturity or 0.0)
            for claim in self.claims
        )

    @model_validator(mode="after")
    def _maturities_in_years(self) -> Self:
        for index, claim in enumerate(self.claims):
            if claim.has_dates:
                raise ValueError(f"claims[{index}]: a date needs a chain; give years instead")
            if self.approximation and (self.model.type, claim.type) != ("hull_white", "european"):
                raise ValueError("approximation: is for european claims in the hull_white model")
        return self


class ValuationResult(Result):
    prices: list[float]
    """Today's value of one unit of each claim, in the order of the request."""
    std_errors: list[float] | None
    """Null unless the prices are simulated."""

    def summary(self) -> Summary:
        rows = [[str(number), f"{price:.8g}"] for number, price in enumerate(self.prices, 1)]
        for row, error in zip(rows, self.std_errors or [], strict=False):
            row[1] += f" ± {figure(error, 2)}"
        headline = f"Priced {len(rows)} claim{'s' if len(rows) > 1 else ''}."
        return Summary(headline, [Section("Prices", ["Claim", "Price"], rows)])
