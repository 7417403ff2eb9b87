"""Bates (1996): Heston's stochastic variance with Merton's jumps."""

import numpy as np
from numpy.typing import ArrayLike

from modelcap.models.heston import Heston
from modelcap.models.jumps import JUMP_PARAMETERS, JumpDiffusion
from modelcap.models.merton import Merton
from modelcap.models.model import Model
from modelcap.specs import models as specs


class Bates(JumpDiffusion):
    spec_type = specs.Bates
    builds_on = Heston
    parameters = (*Heston.parameters, *JUMP_PARAMETERS)

    @classmethod
    def starts(cls, volatility: float, simpler: Model | None) -> list[ArrayLike]:
        assert simpler is not None
        calmer = simpler.values * [0.8, 1.0, 0.8, 0.8, 1.0]
        return [
            # Heston's own optimum, so that Bates never fits worse.
            np.append(simpler.values, [0.0, -volatility, 0.7 * volatility]),
            np.append(calmer, [0.04, -0.7, 0.35]),  # a rare crash
            np.append(calmer, [1.0, -0.4 * volatility, 0.3 * volatility]),
        ]

    @classmethod
    def further_starts(cls, volatility: float, simpler: Model | None) -> list[ArrayLike]:
        assert simpler is not None
        still = [0.5 * volatility**2, 2.0, 0.5 * volatility**2, 0.1 * volatility, -0.5]
        return [
            np.append(simpler.values * [0.7, 1.0, 0.8, 1.0, 1.0], [20.0, 0.0, 0.1 * volatility]),
            *(
                np.append(still, start[1:])
                for start in map(np.array, Merton.starts(volatility, None))
            ),
        ]

    @property
    def without_variance(self) -> Model | None:
        return self.diffusion.without_variance and Merton([0.0, *self.values[-3:]])
