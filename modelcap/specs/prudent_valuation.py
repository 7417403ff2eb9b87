"""The additional valuation adjustment (AVA) for model risk: its settings and its result."""

from typing import Annotated

from pydantic import Field

from modelcap.specs.base import Confidence, Number, Spec


class PrudentSettings(Spec):
    confidence: Confidence = 0.9
    aggregation_factor: Annotated[Number, Field(ge=0, le=1)] = 0.5
    fit_tolerance: Annotated[Number, Field(ge=1, le=1e6)] = 2.0
    """A family is plausible if its RMSE is within this multiple of the best family's."""


class Adjustment(Spec):
    """Values are those of an asset: negative for what was sold."""

    fair_value: float
    """In the pricing model."""
    prudent_value: float
    expected_value: float
    ava: float
    """Fair less prudent value, at least zero, before aggregation."""
    method_1: float
    method_2: float


class PrudentValuation(Spec):
    """A deduction from capital for today's valuation. It is no part of the capital charge."""

    book: Adjustment
    """Of the positions netted."""
    total_method_1: float
    """The sum over positions taken one by one."""
    total_method_2: float
    families: list[str]
    """Those that make up the range of plausible values."""
