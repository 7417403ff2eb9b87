"""Models whose characteristic function is known."""

from abc import abstractmethod
from typing import ClassVar

import numpy as np

from modelcap.arrays import Complexes, Floats
from modelcap.models import fourier
from modelcap.models.model import Model
from modelcap.models.strikes import Strikes


class TransformModel(Model):
    """European prices follow from `log_transform`; a model with a closed form overrides them."""

    builds_on: ClassVar[type["TransformModel"] | None] = None

    def with_variance(self, variance: float) -> "TransformModel":
        return type(self)([*(self.named_values | {"v0": variance}).values()])

    @abstractmethod
    def log_transform(self, z: Complexes, maturity: Floats) -> Complexes:
        """ln E[exp(i z ln level)] for each pair of `z` and `maturity`."""

    def log_transform_slopes(self, z: Complexes, maturity: Floats) -> Complexes:
        """The log transform in row 0, then its derivative in each parameter."""
        rows = [self.log_transform(z, maturity)]
        for bump in 1e-6 * np.eye(len(self.values)):
            up, down = type(self)(self.values + bump), type(self)(self.values - bump)
            rows.append((up.log_transform(z, maturity) - down.log_transform(z, maturity)) / 2e-6)
        return np.array(rows)

    def log_envelope(self, z: Complexes, maturity: Floats) -> Floats:
        """A bound on the real part of the log transform that falls as Re z grows."""
        return self.log_transform(z, maturity).real

    def explosion_time(self, power: Floats) -> Floats:
        """The maturity from which E[level ** power] is infinite."""
        return np.full_like(power, np.inf)

    def time_values(self, strikes: Strikes, tolerance: float = 0.0) -> Floats:
        if simpler := self.without_variance:
            return simpler.time_values(strikes)
        return fourier.time_values(self, strikes, tolerance or fourier.TOLERANCE)

    def time_value_slopes(self, strikes: Strikes, tolerance: float) -> Floats:
        return fourier.time_value_slopes(self, strikes, tolerance)

    def chances_above(self, strikes: Strikes) -> Floats:
        if simpler := self.without_variance:
            return simpler.chances_above(strikes)
        return fourier.chances_above(self, strikes)

    def stdev(self, maturity: float) -> float:
        log_half_moment = self.log_transform(np.array([-0.5j]), np.array([maturity]))[0].real
        return float(np.sqrt(max(-8 * log_half_moment, 0.0)))

    def reach(self, maturity: float) -> float:
        return float(fourier.reach(self, np.array([maturity]), 1e-5)[0])
