"""The questions that every model answers."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from modelcap.arrays import Floats
from modelcap.models.dynamics import Dynamics
from modelcap.models.strikes import Strikes
from modelcap.specs.base import Spec


@dataclass(frozen=True)
class Parameter:
    """A parameter, with the bounds of a calibration's search and the size of a typical step."""

    name: str
    lower: float
    upper: float
    scale: float


class Model(Dynamics):
    """A family of dynamics with a few parameters, which can be calibrated to quotes."""

    spec_type: ClassVar[type[Spec]]
    parameters: ClassVar[tuple[Parameter, ...]]
    # A simpler family whose best fit `starts` wants as its second argument.
    builds_on: ClassVar[type["Model"] | None] = None
    # Whether a day's return and all of tomorrow's state follow from one normal shock.
    has_one_shock: ClassVar[bool] = False

    def __init__(self, values: ArrayLike) -> None:
        self.values: Floats = np.array(values, dtype=np.float64)

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and np.array_equal(self.values, other.values)

    def __hash__(self) -> int:
        return hash(self.values.tobytes())

    @classmethod
    def family(cls) -> str:
        return cls.spec_type.model_fields["type"].default

    @classmethod
    def from_spec(cls, spec: Spec) -> Self:
        return cls([getattr(spec, parameter.name) for parameter in cls.parameters])

    @classmethod
    def bounds(cls) -> tuple[Floats, Floats]:
        lower, upper = np.array([(p.lower, p.upper) for p in cls.parameters]).T
        return lower, upper

    @classmethod
    @abstractmethod
    def starts(cls, volatility: float, simpler: "Model | None") -> list[ArrayLike]:
        """Where a calibration starts, given the at-the-money volatility."""

    @classmethod
    def further_starts(cls, volatility: float, simpler: "Model | None") -> list[ArrayLike]:
        """Those worth their time only if the best fit from the others ends on a bound."""
        return []

    @abstractmethod
    def with_variance(self, variance: float) -> "Model":
        """The same model on a day when its variance, if that moves, is this."""

    def after_return(self, log_return: float, days: int = 1) -> Self:
        """The model once the level has moved so, where returns alone reveal its state."""
        return self

    @property
    def warnings(self) -> list[str]:
        return []

    @property
    def named_values(self) -> dict[str, float]:
        return {p.name: float(value) for p, value in zip(self.parameters, self.values, strict=True)}

    @property
    def spec(self) -> Spec:
        return self.spec_type(**self.named_values)

    @property
    def without_variance(self) -> "Model | None":
        """If the diffusion is dead, so that the transform does not decay: the model it then is."""
        return None

    @abstractmethod
    def time_values(self, strikes: Strikes, tolerance: float = 0.0) -> Floats:
        """Out-of-the-money option values, undiscounted and per unit of the forward.

        A tolerance lets the model save time; with none it does its best.
        """

    @abstractmethod
    def time_value_slopes(self, strikes: Strikes, tolerance: float) -> Floats:
        """`time_values` in row 0, then their derivatives in each parameter."""

    def time_value_errors(self, strikes: Strikes, tolerance: float = 0.0) -> Floats | None:
        """The standard errors of `time_values`, if they are simulated."""
        return None

    @abstractmethod
    def chances_above(self, strikes: Strikes) -> Floats:
        """The chance that the spot ends above each strike."""
