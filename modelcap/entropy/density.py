"""A model's density of x, the log of the spot at expiry over its forward."""

from dataclasses import dataclass

import numpy as np

from modelcap.arrays import Floats
from modelcap.kernels.tilting import chernoff_bounds, choose_tilts, tilted_sums
from modelcap.models.black_scholes import BlackScholes
from modelcap.models.transform_model import TransformModel

_LADDER = np.geomspace(0.005, 5e4, 300)
_POWERS = np.concatenate([-_LADDER[::-1], [0.1, 0.25, 0.5, 0.75, 0.9], 1 + _LADDER])
_ALWAYS_FINITE = (_POWERS > 0) & (_POWERS < 1)
_PROBES = np.append(0.0, 0.5 * 1.2 ** np.arange(80))  # where the transform's decay is looked at
_DECAY = 30.0  # in logs, at the last node
_MOST_NODES = 400_000


class UnsolvedError(Exception):
    """A figure cannot be computed accurately. The message is the reason that the user reads."""


@dataclass(frozen=True)
class LogDensity:
    values: Floats
    scores: Floats  # the derivatives of `values`, a row for each parameter asked for
    lost: Floats  # one where the value is only an upper bound, else zero


def _near_explosion(model: TransformModel, maturity: float, outermost: Floats) -> Floats:
    """Powers that close in on those whose moments are infinite, which far tails need."""
    trials = 0.5 + np.outer(outermost - 0.5, np.linspace(1, 1.2, 20_000))
    exploded = model.explosion_time(trials) <= maturity
    sides = zip(trials, exploded, strict=True)
    critical = np.array([powers[gone.argmax()] for powers, gone in sides if gone.any()])
    return (0.5 + np.outer(critical - 0.5, 1 - np.geomspace(1e-4, 0.05, 30))).ravel()


class Density:
    def __init__(self, model: TransformModel, maturity: float, deep: bool = False) -> None:
        """`deep` reaches densities far below e^-300 in an exponential tail, at some cost."""
        self.model, self.maturity = model, maturity
        powers = _POWERS[_ALWAYS_FINITE | (maturity < 0.995 * model.explosion_time(_POWERS))]
        if deep:
            powers = np.union1d(powers, _near_explosion(model, maturity, powers[[0, -1]]))
        log_moments = model.log_transform(-1j * powers, np.full(len(powers), maturity)).real
        usable = log_moments < 1e6
        self._powers, self._log_moments = powers[usable], log_moments[usable]

    def log_tail_bounds(self, x: Floats) -> Floats:
        """Chernoff's bound on the chance of ending beyond each of the rising points."""
        return chernoff_bounds(self._powers, self._log_moments, x)

    def at(self, x: Floats, scores: int = 0) -> LogDensity:
        """At rising points, with derivatives in the first `scores` parameters."""
        model = self.model
        if isinstance(model, BlackScholes):
            stdev = model.sigma * np.sqrt(self.maturity)
            d = x / stdev + 0.5 * stdev
            by_sigma = (d * (d - stdev) - 1) / model.sigma
            values = -0.5 * d * d - np.log(stdev * np.sqrt(2 * np.pi))
            return LogDensity(values, by_sigma[None][:scores], np.zeros(len(x)))

        edges, tilts, periods = choose_tilts(
            self._powers, self._log_moments, x, self.log_tail_bounds(x)
        )
        spacing = 2 * np.pi / periods
        counts = (self._reach(tilts) / spacing).astype(np.int64) + 2
        node_edges = np.append(0, counts.cumsum())
        if node_edges[-1] > _MOST_NODES:
            raise UnsolvedError("the model's density is too sharp to compute")
        z = np.concatenate(
            [np.arange(n) * du - 1j * a for n, du, a in zip(counts, spacing, tilts, strict=True)]
        )
        years = np.full(len(z), self.maturity)
        if scores:
            rows = model.log_transform_slopes(z, years)[: 1 + scores]
        else:
            rows = model.log_transform(z, years)[None]
        sums, lost = tilted_sums(rows, node_edges, spacing, tilts, x, edges)
        return LogDensity(sums[0], sums[1:], lost)

    def _reach(self, tilts: Floats) -> Floats:
        """The frequency at which each tilted transform has died away."""
        z = (_PROBES - 1j * tilts[:, None]).ravel()
        sizes = self.model.log_envelope(z, np.full(len(z), self.maturity)).reshape(len(tilts), -1)
        dead = sizes < sizes[:, :1] - _DECAY
        if not dead[:, -1].all():
            raise UnsolvedError("the model's density is too sharp to compute")
        return _PROBES[dead.argmax(axis=1)]
