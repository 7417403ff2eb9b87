"""Time steps of the pricing equation on values [log spot, variance].

A stencil is [3, node]: the weights of the node below, the node itself and the node above. In one
dimension the variance axis has one node, or holds separate problems with a stencil of zeros.
"""

from typing import NamedTuple

import numpy as np

from modelcap.arrays import Floats
from modelcap.kernels.compile import inline, kernel

_THETA = 1 / 3


class Stencils(NamedTuple):
    diffusion: Floats  # along the log spot, per unit of variance
    carry: Floats  # along the log spot, per unit of the spot's growth rate
    slope: Floats  # along the log spot: the first derivative
    variance: Floats  # along the variance: all of its drift and diffusion
    correlation: Floats  # along the variance: rho xi v times the first derivative
    jumps: Floats  # [node, node]: the rate times (mean value after a jump - value); or empty


@inline
def _spot_weights(
    stencils: Stencils, variance: Floats, growth: float, below: Floats, above: Floats
) -> None:
    steady = below.shape[1] == 1
    for i in range(len(below)):
        low, high = stencils.diffusion[0, i], stencils.diffusion[2, i]
        drift_low, drift_high = growth * stencils.carry[0, i], growth * stencils.carry[2, i]
        # Where the drift would make a weight negative, add just enough variance to prevent it.
        # But not to a stochastic variance, which may spend most of its time below that.
        least = max(-drift_low / low, -drift_high / high) if low > 0 and steady else 0.0
        for j in range(below.shape[1]):
            used = max(variance[i, j], least)
            below[i, j], above[i, j] = used * low + drift_low, used * high + drift_high


@inline
def _apply(
    stencils: Stencils, below: Floats, above: Floats, u: Floats, explicit: Floats, total: Floats
) -> None:
    """The whole operator on u, and its part that is never solved for: correlation and jumps."""
    rows, columns = u.shape
    if len(stencils.jumps):
        np.dot(stencils.jumps, u, explicit)
    else:
        explicit.fill(0.0)
    mixed, own, slope = stencils.correlation, stencils.variance, np.zeros(columns + 2)
    padded = np.zeros(columns + 2)
    for i in range(rows):
        down, up = max(i - 1, 0), min(i + 1, rows - 1)
        slope_low, slope_high = stencils.slope[0, i], stencils.slope[2, i]
        for j in range(columns):
            here = u[i, j]
            fall, rise = u[down, j] - here, u[up, j] - here
            total[i, j] = below[i, j] * fall + above[i, j] * rise
            slope[j + 1], padded[j + 1] = slope_low * fall + slope_high * rise, here
        for j in range(columns):
            cross = mixed[0, j] * slope[j] + mixed[1, j] * slope[j + 1] + mixed[2, j] * slope[j + 2]
            along = own[0, j] * padded[j] + own[1, j] * padded[j + 1] + own[2, j] * padded[j + 2]
            explicit[i, j] += cross
            total[i, j] += explicit[i, j] + along


@inline
def _solve(
    stencils: Stencils, below: Floats, above: Floats, weight: float, x: Floats, scratch: Floats
) -> None:
    """Divides x by (1 - weight * operator) along each axis in turn, by Thomas's algorithm."""
    rows, columns = x.shape
    ratio, carried = np.zeros(columns), np.zeros(columns)
    for i in range(rows):
        for j in range(columns):
            low, high = weight * below[i, j], weight * above[i, j]
            pivot = 1.0 / (1.0 + low + high - low * ratio[j])
            ratio[j] = scratch[i, j] = high * pivot
            carried[j] = x[i, j] = (x[i, j] + low * carried[j]) * pivot
    for i in range(rows - 2, -1, -1):
        for j in range(columns):
            carried[j] = x[i, j] = x[i, j] + scratch[i, j] * carried[j]
    own, previous = stencils.variance, 0.0
    if not own.any():
        return
    for j in range(columns):
        low = weight * own[0, j]
        pivot = 1.0 / (1.0 - weight * own[1, j] - low * previous)
        previous = ratio[j] = weight * own[2, j] * pivot
        for i in range(rows):
            x[i, j] = (x[i, j] + low * x[i, max(j - 1, 0)]) * pivot
    for j in range(columns - 2, -1, -1):
        for i in range(rows):
            x[i, j] += ratio[j] * x[i, j + 1]


@kernel
def march(
    stencils: Stencils,
    values: Floats,
    lengths: Floats,
    damped: Floats,
    growth: Floats,
    variance: Floats,
    discounts: Floats,
    fixed_row: int,
    rebates: Floats,
    exercise: Floats,
    multiplier: Floats,
) -> None:
    """Steps by the modified Craig-Sneyd scheme (in 't Hout and Foulon), or if damped implicitly.

    `variance` is [step, log spot, variance], with one step if it is constant. Values are discounted
    to today, as are the `rebates` that a barrier's `fixed_row` (-1 for none) holds. The `exercise`
    payoff (empty for none) is scaled by `discounts`, and imposed by Ikonen and Toivanen's
    splitting, whose `multiplier` the caller keeps between calls.
    """
    below, above, scratch = np.empty_like(values), np.empty_like(values), np.empty_like(values)
    first, change = np.empty_like(values), np.empty_like(values)
    explicit, total = np.empty_like(values), np.empty_like(values)
    rows, columns = values.shape
    for step, dt in enumerate(lengths):
        if fixed_row >= 0:
            values[fixed_row] = rebates[step]
        _spot_weights(stencils, variance[min(step, len(variance) - 1)], growth[step], below, above)
        for stage in range(1 if damped[step] else 2):
            _apply(stencils, below, above, change if stage else values, explicit, total)
            for i in range(rows):
                for j in range(columns):
                    if stage == 0:
                        change[i, j] = first[i, j] = dt * (total[i, j] + multiplier[i, j])
                    else:
                        correction = _THETA * explicit[i, j] + (0.5 - _THETA) * total[i, j]
                        change[i, j] = first[i, j] + dt * correction
            _solve(stencils, below, above, dt if damped[step] else _THETA * dt, change, scratch)
        for i in range(rows):
            for j in range(columns):
                values[i, j] += change[i, j]
        for i in range(len(exercise)):
            floor = exercise[i] * discounts[step]
            for j in range(columns):
                held = values[i, j] - dt * multiplier[i, j]
                values[i, j], multiplier[i, j] = max(held, floor), max(floor - held, 0.0) / dt
