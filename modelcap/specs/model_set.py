"""How a request describes the models that the market may follow."""

from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, field_validator, model_validator

from modelcap.specs.base import Number, Spec, Whole
from modelcap.specs.calibration import Objective
from modelcap.specs.market import QuoteFilter
from modelcap.specs.models import Family, ModelSpec

Weighting = Literal["aic", "aicc", "bic", "equal", "given"]


class WeightedModel(Spec):
    model: ModelSpec
    weight: Annotated[Number, Field(ge=0, le=1e12)] | None = None
    """Weights are scaled to sum to one."""


class GivenModels(Spec):
    models: Annotated[list[WeightedModel], Field(min_length=1, max_length=2_000)]
    weighting: Weighting | None = None
    """By default `given` if the models have weights, else `aic` on a chain, else `equal`."""

    @model_validator(mode="after")
    def _weights_are_whole(self) -> Self:
        weights = [member.weight for member in self.models if member.weight is not None]
        if (weights or self.weighting == "given") and len(weights) < len(self.models):
            raise ValueError("give every model a weight, or none and another weighting")
        if weights and self.weighting not in (None, "given"):
            raise ValueError(f"the models have weights, which {self.weighting} would ignore")
        if weights and not any(weights):
            raise ValueError("the weights are all zero")
        return self


class CalibratedFamilies(Spec):
    families: list[Family] = Field(
        default=["black_scholes", "heston", "merton", "bates"], min_length=1
    )
    weighting: Literal["aic", "aicc", "bic", "equal"] = "aic"
    """How the families are weighed against each other."""
    samples: Annotated[Whole, Field(ge=1, le=500)] = 32
    """Models per family: its best fit, and the rest drawn around it."""
    objective: Objective = "price"
    filter: QuoteFilter = QuoteFilter()

    @field_validator("families")
    @classmethod
    def _no_repeats(cls, families: list[Family]) -> list[Family]:
        if len(set(families)) < len(families):
            raise ValueError("a family is listed twice")
        return families


def _form(value: Any) -> str:
    given = "models" in value if isinstance(value, dict) else isinstance(value, GivenModels)
    return "<given>" if given else "<calibrated>"


ModelSetSpec = Annotated[
    Annotated[GivenModels, Tag("<given>")] | Annotated[CalibratedFamilies, Tag("<calibrated>")],
    Discriminator(_form),
]
