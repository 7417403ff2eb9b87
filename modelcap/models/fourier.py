"""European prices from a model's transform, with the error bounded in advance.

Lewis (2001) gives E[min(level, e^k)] as e^(k/2) / pi times the integral over u > 0 of
Re[exp(-iuk) phi(u - i/2)] / (u^2 + 1/4). On evenly spaced nodes one evaluation of the transform
serves every strike of an expiry, and both errors are known. A spacing of 2 pi / L adds the same
quantity at the log strikes k +- L, k +- 2L, ...: their intrinsic part is subtracted exactly, and
L is made long enough for Chernoff's bound to put the rest under the tolerance. The nodes run on
until the transform has decayed to the tolerance.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from modelcap.arrays import Bools, Complexes, Floats, Ints
from modelcap.errors import InputError
from modelcap.kernels.inversion import chernoff_reach, fourier_sums, place_nodes
from modelcap.models.strikes import Strikes

if TYPE_CHECKING:
    from modelcap.models.transform_model import TransformModel

TOLERANCE = 1e-13  # per unit of the forward
_WORST_TOLERANCE = 1e-7  # accepted where the transform decays too slowly for the nodes allowed
_MAX_NODES = 2**21  # in all, which bounds memory
_TILTS = 0.5 * 1.9 ** np.arange(1, 17)  # distances from 1/2 of the moments that Chernoff tries
_POWERS = 0.5 + np.concatenate([_TILTS, -_TILTS])
_MOMENTS = -1j * _POWERS
_PROBES = 1.5 ** np.arange(1.0, 41.0)  # where the decay is looked at
_LOG_PROBES = np.log(_PROBES)


class SlowDecayError(InputError):
    """The distribution is so close to an atom that its transform cannot be inverted."""


@dataclass(frozen=True)
class _Nodes:
    z: Complexes
    maturity: Floats
    ends: Ints
    spacing: Floats  # per expiry
    reach: Floats  # per expiry; beyond it, the time value is under the tolerance
    period: Floats  # L, per expiry

    def sums(self, rows: Complexes, strikes: Strikes) -> tuple[Floats, Floats, Bools]:
        """The integrals, the log strikes they were taken at, and which of those are in reach."""
        in_reach = np.abs(strikes.log_strike) <= self.reach[strikes.expiry_of]
        k = strikes.log_strike * in_reach
        return fourier_sums(rows, self.ends, self.spacing, k, strikes.ends), k, in_reach


def reach(model: TransformModel, expiries: Floats, tolerance: float) -> Floats:
    """A log strike beyond which e^(-k/2) times the time value is under the tolerance."""
    z, maturity = _pairs(_MOMENTS, expiries)
    log_moments = model.log_transform(z, maturity).real.reshape(len(expiries), -1)
    return chernoff_reach(log_moments, _POWERS, model.explosion_time(_POWERS), expiries, tolerance)


def _pairs(z: Complexes, expiries: Floats) -> tuple[Complexes, Floats]:
    return z[None].repeat(len(expiries), axis=0).ravel(), expiries.repeat(len(z))


def _nodes(
    model: TransformModel,
    strikes: Strikes,
    tolerance: float,
    decay: int,
    max_nodes: int = _MAX_NODES,
) -> _Nodes:
    """The integral's tail beyond u is at most |phi(u)| / u ** decay."""
    expiries = strikes.expiries
    farthest = reach(model, expiries, tolerance)
    period = farthest + np.minimum(strikes.farthest, farthest)
    spacing = 2 * np.pi / period
    log_size = model.log_envelope(*_pairs(_PROBES - 0.5j, expiries)).reshape(len(expiries), -1)
    log_tail, most = log_size - decay * _LOG_PROBES, max_nodes // len(expiries)
    z, maturity, ends, reached = place_nodes(log_tail, _PROBES, expiries, spacing, tolerance, most)
    if reached.max() > max(_WORST_TOLERANCE, tolerance):
        raise SlowDecayError(
            f"{model.family()} with {model.named_values} cannot be priced accurately at maturity "
            f"{expiries[reached.argmax()]:g}: the spot's distribution has too sharp a peak or edge"
        )
    return _Nodes(z, maturity, ends, spacing, farthest, period)


def _time_values(rows: Complexes, nodes: _Nodes, strikes: Strikes) -> Floats:
    values, k, in_reach = nodes.sums(rows, strikes)
    root = np.exp(0.5 * k) * in_reach
    values *= -root
    strike, per_alias = root * root, (1 / np.expm1(nodes.period / 2))[strikes.expiry_of]
    ceiling = np.minimum(strike, 1.0)
    values[0] = np.minimum(np.maximum(values[0] + ceiling + (strike + 1) * per_alias, 0.0), ceiling)
    return values


def time_values(model: TransformModel, strikes: Strikes, tolerance: float) -> Floats:
    nodes = _nodes(model, strikes, tolerance, decay=1)
    return _time_values(model.log_transform(nodes.z, nodes.maturity)[None], nodes, strikes)[0]


def time_value_slopes(model: TransformModel, strikes: Strikes, tolerance: float) -> Floats:
    nodes = _nodes(model, strikes, tolerance, decay=1, max_nodes=_MAX_NODES // 4)
    return _time_values(model.log_transform_slopes(nodes.z, nodes.maturity), nodes, strikes)


def chances_above(model: TransformModel, strikes: Strikes) -> Floats:
    """The derivative of Lewis's formula in the strike."""
    nodes = _nodes(model, strikes, TOLERANCE, decay=0)
    rows = np.array([model.log_transform(nodes.z, nodes.maturity), 1 - 1j * nodes.z])
    sums, k, in_reach = nodes.sums(rows, strikes)
    chances = np.exp(-k / 2) * sums[1] - 1 / np.expm1(nodes.period / 2)[strikes.expiry_of]
    return np.where(in_reach, np.clip(chances, 0.0, 1.0), strikes.log_strike < 0)
