"""Lognormal Poisson jumps on top of a diffusion."""

from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from modelcap.arrays import Complexes, Floats, Keys
from modelcap.kernels.steps import jump_steps
from modelcap.kernels.transforms import jump_slopes
from modelcap.models.dynamics import Jumps, Stepper, Steps, VarianceProcess
from modelcap.models.model import Parameter
from modelcap.models.transform_model import TransformModel

JUMP_PARAMETERS = (
    Parameter("jump_rate", 0.0, 50.0, 0.5),
    Parameter("jump_mean", -1.5, 0.5, 0.1),
    Parameter("jump_vol", 0.001, 1.0, 0.1),
)


class JumpDiffusion(TransformModel):
    """The parameters are the diffusion's, then `JUMP_PARAMETERS`. The jumps are compensated."""

    builds_on: ClassVar[type[TransformModel]]

    def __init__(self, values: ArrayLike) -> None:
        super().__init__(values)
        self.diffusion = self.builds_on(self.values[:-3])
        self.jumps: Jumps = Jumps(*(float(value) for value in self.values[-3:]))

    def _jump_slopes(self, z: Complexes, maturity: Floats) -> Complexes:
        return jump_slopes(*self.jumps, z, maturity)

    def log_transform(self, z: Complexes, maturity: Floats) -> Complexes:
        return self.diffusion.log_transform(z, maturity) + self._jump_slopes(z, maturity)[0]

    def log_transform_slopes(self, z: Complexes, maturity: Floats) -> Complexes:
        rows = self.diffusion.log_transform_slopes(z, maturity)
        jumps = self._jump_slopes(z, maturity)
        rows[0] += jumps[0]
        return np.concatenate([rows, jumps[1:]])

    def log_envelope(self, z: Complexes, maturity: Floats) -> Floats:
        # Jumps of nearly one size make the transform revive again and again, so leave them out.
        return self.diffusion.log_envelope(z, maturity)

    def explosion_time(self, power: Floats) -> Floats:
        return self.diffusion.explosion_time(power)

    @property
    def initial_variance(self) -> float:
        return self.diffusion.initial_variance

    @property
    def variance_process(self) -> VarianceProcess | None:
        return self.diffusion.variance_process

    @property
    def longest_step(self) -> float:
        return self.diffusion.longest_step

    def stepper(self, keys: Keys) -> Stepper:
        diffuse = self.diffusion.stepper(keys)
        if self.jumps.rate == 0:
            return diffuse
        next_time, count = np.full(len(keys), -1.0), np.zeros(len(keys), np.int64)

        def step(steps: Steps) -> None:
            diffuse(steps)
            steps.drift = steps.drift - self.jumps.compensator * steps.lengths
            steps.jumps = jump_steps(
                *self.jumps, keys, steps.times, next_time, count, steps.log_return
            )

        return step
