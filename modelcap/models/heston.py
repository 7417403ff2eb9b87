"""Heston (1993): d level = sqrt(v) level dW, dv = kappa (theta - v) dt + xi sqrt(v) dZ.

W and Z have correlation rho. The transform is in the form of Albrecher et al. (2007), which stays
on the logarithm's main branch, rearranged so that xi and kappa may be zero.
"""

from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from modelcap.arrays import Complexes, Floats, Keys
from modelcap.kernels.steps import heston_steps
from modelcap.kernels.transforms import heston_slopes, heston_transform
from modelcap.models.black_scholes import BlackScholes
from modelcap.models.dynamics import Stepper, Steps, VarianceProcess
from modelcap.models.model import Model, Parameter
from modelcap.models.transform_model import TransformModel
from modelcap.specs import models as specs
from modelcap.specs.base import Spec


class Heston(TransformModel):
    spec_type: ClassVar[type[Spec]] = specs.Heston
    parameters: ClassVar[tuple[Parameter, ...]] = (
        Parameter("v0", 1e-4, 8.0, 0.05),
        Parameter("kappa", 0.01, 50.0, 2.0),
        Parameter("theta", 1e-4, 8.0, 0.05),
        Parameter("xi", 1e-3, 10.0, 0.5),
        Parameter("rho", -0.999, 0.999, 0.3),
    )

    @property
    def all_five(self) -> Floats:
        return self.values

    @classmethod
    def starts(cls, volatility: float, simpler: Model | None) -> list[ArrayLike]:
        return [[volatility**2, 2.0, volatility**2, 3.0 * volatility, -0.6]]

    def log_transform(self, z: Complexes, maturity: Floats) -> Complexes:
        return heston_transform(self.all_five, z, maturity)

    def log_transform_slopes(self, z: Complexes, maturity: Floats) -> Complexes:
        return heston_slopes(self.all_five, z, maturity)

    def explosion_time(self, power: Floats) -> Floats:
        """Andersen and Piterbarg (2007), for powers outside [0, 1]."""
        _, kappa, _, xi, rho = self.all_five
        push = rho * xi * power - kappa
        discriminant = push**2 - xi**2 * power * (power - 1)
        root = np.sqrt(np.abs(discriminant)) + 1e-150
        with np.errstate(divide="ignore", invalid="ignore"):
            real_roots = np.where(push > 0, 2 * np.arctanh(root / push) / root, np.inf)
        return np.where(discriminant < 0, 2 * np.arctan2(root, push) / root, real_roots)

    @property
    def without_variance(self) -> Model | None:
        v0, kappa, theta, _, _ = self.all_five
        return BlackScholes([0.0]) if v0 == 0 and kappa * theta == 0 else None

    @property
    def initial_variance(self) -> float:
        return float(self.all_five[0])

    @property
    def variance_process(self) -> VarianceProcess:
        return VarianceProcess(*self.all_five[1:])

    @property
    def longest_step(self) -> float:
        # Keeps the scheme's martingale correction finite, and its variance within 0.5%.
        _, kappa, _, xi, _ = self.all_five
        return 0.25 / max(kappa, 4 * xi, 13.0)

    def stepper(self, keys: Keys) -> Stepper:
        def step(steps: Steps) -> None:
            heston_steps(
                self.all_five,
                keys,
                steps.first,
                steps.lengths,
                steps.normals,
                steps.log_return,
                steps.variance,
            )

        return step
