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
from modelcap.kernels.transforms import fourier_sums
from modelcap.models.strikes import Strikes

if TYPE_CHECKING:
    from modelcap.models.model import Model

TOLERANCE = 1e-13  # per unit of the forward
_WORST_TOLERANCE = 1e-7  # accepted where the transform decays too slowly for the nodes allowed
_MAX_NODES = 2**21  # in all, which bounds memory
_TILTS = 0.5 * 1.7 ** np.arange(1, 20)  # distances from 1/2 of the moments that Chernoff tries
_POWERS = 0.5 + np.concatenate([_TILTS, -_TILTS])
_PROBES = 1.25 ** np.arange(72)  # where the decay is looked at


class SlowDecayError(InputError):
    """The distribution is so close to an atom that its transform cannot be inverted."""


@dataclass(frozen=True)
class _Nodes:
    z: Complexes
    maturity: Floats
    ends: Ints
    spacing: Floats  # per expiry
    period: Floats  # L, per strike
    log_strike: Floats  # zero where the strike is out of reach
    in_reach: Bools  # per strike; beyond, the time value is under the tolerance


def reach(model: Model, expiries: Floats, tolerance: float) -> Floats:
    """A log strike beyond which e^(-k/2) times the time value is under the tolerance."""
    power, maturity = np.meshgrid(_POWERS, expiries)
    finite = maturity < 0.98 * model.explosion_time(_POWERS)
    log_moment = np.full(power.shape, np.inf)
    log_moment[finite] = model.log_transform(-1j * power[finite], maturity[finite]).real
    bounds = (log_moment - np.log(tolerance)) / np.abs(power - 0.5)
    per_side = bounds.reshape(len(expiries), 2, -1).min(axis=2)
    # The moments 0 and 1 are always one.
    return np.minimum(per_side.max(axis=1), -2 * np.log(tolerance))


def _nodes(
    model: Model, strikes: Strikes, tolerance: float, decay: int, max_nodes: int = _MAX_NODES
) -> _Nodes:
    """The integral's tail beyond u is at most |phi(u)| / u ** decay."""
    expiries = strikes.expiries
    farthest = reach(model, expiries, tolerance)
    period = farthest + np.minimum(strikes.farthest, farthest)
    spacing = 2 * np.pi / period

    u, maturity = np.meshgrid(_PROBES, expiries)
    log_size = model.log_envelope((u - 0.5j).ravel(), maturity.ravel()).reshape(u.shape)
    log_tail = log_size - decay * np.log(_PROBES)
    affordable = u <= spacing[:, None] * (max_nodes / len(expiries))
    best = np.where(affordable, log_tail, np.inf).min(axis=1)
    if np.any(best > np.log(_WORST_TOLERANCE)):
        raise SlowDecayError(
            f"{model.family()} with {model.named_values} leaves the spot almost no variance up to "
            f"maturity {expiries[best.argmax()]:g}, so it cannot be priced accurately"
        )
    end = _PROBES[np.argmax(log_tail <= np.maximum(best, np.log(tolerance))[:, None], axis=1)]
    counts = np.ceil(end / spacing).astype(np.int64) + 1
    ends = np.append(0, np.cumsum(counts))
    number = np.arange(ends[-1]) - np.repeat(ends[:-1], counts)
    in_reach = np.abs(strikes.log_strike) <= farthest[strikes.expiry_of]
    return _Nodes(
        z=number * np.repeat(spacing, counts) - 0.5j,
        maturity=np.repeat(expiries, counts),
        ends=ends,
        spacing=spacing,
        period=period[strikes.expiry_of],
        log_strike=np.where(in_reach, strikes.log_strike, 0.0),
        in_reach=in_reach,
    )


def _time_values(rows: Complexes, nodes: _Nodes, strikes: Strikes) -> Floats:
    k = nodes.log_strike
    values = -np.exp(k / 2) * fourier_sums(rows, nodes.ends, nodes.spacing, k, strikes.ends)
    ceiling = np.exp(np.minimum(k, 0.0))
    aliases = (np.exp(k) + 1) / np.expm1(nodes.period / 2)
    values[0] = np.clip(values[0] + ceiling + aliases, 0.0, ceiling)
    return values * nodes.in_reach


def time_values(model: Model, strikes: Strikes, tolerance: float) -> Floats:
    nodes = _nodes(model, strikes, tolerance, decay=1)
    return _time_values(model.log_transform(nodes.z, nodes.maturity)[None], nodes, strikes)[0]


def time_value_slopes(model: Model, strikes: Strikes, tolerance: float) -> Floats:
    nodes = _nodes(model, strikes, tolerance, decay=1, max_nodes=_MAX_NODES // 4)
    return _time_values(model.log_transform_slopes(nodes.z, nodes.maturity), nodes, strikes)


def chances_above(model: Model, strikes: Strikes) -> Floats:
    """The derivative of Lewis's formula in the strike."""
    nodes = _nodes(model, strikes, TOLERANCE, decay=0)
    k = nodes.log_strike
    rows = np.array([model.log_transform(nodes.z, nodes.maturity), 1 - 1j * nodes.z])
    sums = fourier_sums(rows, nodes.ends, nodes.spacing, k, strikes.ends)[1]
    chances = np.exp(-k / 2) * sums - 1 / np.expm1(nodes.period / 2)
    return np.where(nodes.in_reach, np.clip(chances, 0.0, 1.0), strikes.log_strike < 0)
