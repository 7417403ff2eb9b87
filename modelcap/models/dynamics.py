"""What simulations and finite differences need to know of a model."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from modelcap.arrays import Floats, Keys
from modelcap.models.grid import TimeGrid


class VarianceProcess(NamedTuple):
    """dv = kappa (theta - v) dt + xi sqrt(v) dZ, where Z has correlation rho with the spot."""

    kappa: float
    theta: float
    xi: float
    rho: float


class Jumps(NamedTuple):
    """Poisson jumps, normal in the log price."""

    rate: float
    mean: float
    stdev: float

    @property
    def compensator(self) -> float:
        """The growth per year that the jumps add, and the drift takes away."""
        return self.rate * math.expm1(self.mean + 0.5 * self.stdev**2)


@dataclass
class Steps:
    """A few steps of a block of paths, for a model to fill. Arrays are [step, path]."""

    first: int  # the first step's number
    times: Floats
    lengths: Floats
    normals: Floats  # [2, step, path]; a model with one factor uses the first
    start: Floats  # the log level before the first step
    drift: Floats  # added to every path's log return; a model may replace it
    log_return: Floats
    variance: Floats  # row 0 is the start; left alone where it is constant
    jumps: Floats | None = None  # as `kernels.steps.jump_steps` lists them


Stepper = Callable[[Steps], None]


class Dynamics(ABC):
    """Risk-neutral dynamics of the level: the spot over its forward, a martingale from one.

    Rates and dividends live in the forward curve, so no model knows them.
    """

    jumps: Jumps | None = None
    # Whether a row's variance is the one used until the next row, or a sample of a moving one.
    holds_variance_within_steps = False
    changes_with_time = False  # whether its coefficients do, and most quickly near today

    @property
    @abstractmethod
    def initial_variance(self) -> float:
        """Today's variance of the diffusion, per year."""

    @property
    def variance_process(self) -> VarianceProcess | None:
        return None

    def local_variance(self, times: Floats, log_level: Floats) -> Floats | None:
        """At log levels [time, node]; None unless the variance is a function of the two."""
        return None

    @abstractmethod
    def stdev(self, maturity: float) -> float:
        """About the at-the-money volatility times the root of the maturity."""

    def reach(self, maturity: float) -> float:
        """A change in the log level that is too rare to matter to a price."""
        return 7.0 * self.stdev(maturity)

    @property
    def longest_step(self) -> float:
        """The longest step, in years, that the model simulates without visible bias."""
        return np.inf

    def refine(self, grid: TimeGrid) -> TimeGrid:
        """The grid with the further steps that the model needs."""
        return grid.refined(self.longest_step)

    @abstractmethod
    def stepper(self, keys: Keys) -> Stepper:
        """What steps the paths with these random keys, called for one stretch after another."""
