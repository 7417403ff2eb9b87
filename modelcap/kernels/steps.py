"""Path steps. Arrays are [step, path]; `variance` and `log_level` have one more row, for the start.
`normals` are those of `random.fill_normals`.

A level is the spot over its forward of today: it starts at one and is a martingale.

The running state is a copy, not the previous row: LLVM would take two rows of one array to overlap,
and fall back to scalar code.
"""

import math

import numpy as np

from modelcap.arrays import Floats, Ints, Keys
from modelcap.kernels.compile import kernel
from modelcap.kernels.random import DRAWS_PER_STEP, FIRST_JUMP_DRAW, normal_pair, uniform
from modelcap.kernels.vector_math import exp, log, log1p_small, over_one_less

QE_SWITCH = 1.5  # of variance over squared mean; Andersen's psi_c

# The columns of a list of jumps. `kernels.barriers` fills the last three: the step's extremes up to
# the jump, and the log spot just after it.
JUMP_COLUMNS = 8
PATH, STEP, TIME, SIZE, DRAW, LOWEST_BEFORE, HIGHEST_BEFORE, AFTER = range(JUMP_COLUMNS)


@kernel
def lognormal_steps(sigma: float, lengths: Floats, normals: Floats, log_return: Floats) -> None:
    for step in range(len(lengths)):
        stdev, z, out = sigma * math.sqrt(lengths[step]), normals[0, step], log_return[step]
        for path in range(len(out)):
            out[path] = stdev * (z[path] - 0.5 * stdev)


@kernel
def heston_steps(
    parameters: Floats,
    keys: Keys,
    first_step: int,
    lengths: Floats,
    normals: Floats,
    log_return: Floats,
    variance: Floats,
) -> None:
    """Andersen's (2008) quadratic-exponential scheme with its martingale correction.

    It is written in terms of `shock`, the variance's surprise divided by xi, which stays finite
    as xi goes to zero, where the usual form divides zero by zero. Steps must keep xi dt under
    1/16 and kappa dt under 1/4, for the correction's series.
    """
    kappa, theta, xi, rho = parameters[1], parameters[2], parameters[3], parameters[4]
    count, now = len(keys), variance[0].copy()
    shock, log_mean = np.empty(count), np.empty(count)
    # The next variance's variance over its mean and xi^2; over its squared mean; its exponential.
    spread, psi, tail = np.empty(count), np.empty(count), np.empty(count)
    for step in range(len(lengths)):
        dt = lengths[step]
        decay = math.exp(-kappa * dt)
        span = -math.expm1(-kappa * dt) / kappa if kappa > 0 else dt
        pull = theta * kappa * span
        loading = rho * (1 + 0.5 * kappa * dt) - 0.25 * rho * rho * xi * dt
        draw = (first_step + step) * DRAWS_PER_STEP
        after, out = variance[step + 1], log_return[step]
        normal, own_normal = normals[0, step], normals[1, step]

        for path in range(count):
            mean = now[path] * decay + pull + 1e-30
            over_mean = 1.0 / mean
            spread[path] = span * (now[path] * decay + 0.5 * pull) * over_mean
            psi[path] = xi * xi * spread[path] * over_mean
            tail[path] = 0.5 * (1.0 + psi[path]) * uniform(keys[path], draw + 2)

        for path in range(count):
            tail[path] = max(-log(tail[path]), 0.0)

        for path in range(count):  # the quadratic branch, for every path
            mean, z = now[path] * decay + pull, normal[path]
            root = math.sqrt(max(1.0 - 0.5 * psi[path], 0.0))
            scale = 0.5 * spread[path] / (1.0 + root)
            linear, square = 2.0 * math.sqrt(scale * mean * root), xi * scale
            shock[path], y = linear * z + square * (z * z - 1.0), 2.0 * loading * square
            log_mean[path] = 0.5 * (
                (loading * linear) ** 2 * over_one_less(y) - log1p_small(-y) - y
            )

        for path in range(count):  # the exponential branch, where the variance is near zero
            mean = (now[path] * decay + pull) * (1 / xi)
            size = 0.5 * (xi * spread[path] + mean)
            gain = loading * mean * over_one_less(loading * size)
            near_zero, quadratic = psi[path] > QE_SWITCH, (shock[path], log_mean[path])
            shock[path] = size * tail[path] - mean if near_zero else quadratic[0]
            log_mean[path] = log1p_small(gain) - loading * mean if near_zero else quadratic[1]

        for path in range(count):
            surprise = xi * shock[path]
            integral = theta * dt + (now[path] - theta) * span + 0.5 * dt * surprise
            own = (1.0 - rho * rho) * max(integral, 0.0)
            now[path] = after[path] = max(now[path] * decay + pull + surprise, 0.0)
            out[path] = (
                loading * shock[path]
                - log_mean[path]
                + math.sqrt(own) * own_normal[path]
                - 0.5 * own
            )


@kernel
def local_vol_steps(
    log_vols: Floats,
    first_nodes: Floats,
    spacings: Floats,
    lengths: Floats,
    normals: Floats,
    drift: Floats,
    start: Floats,
    log_return: Floats,
    variance: Floats,
) -> None:
    """Euler steps. Each step has its own log volatilities, on evenly spaced log levels."""
    now, last = start.copy(), log_vols.shape[1] - 1
    for step in range(len(lengths)):
        z, nodes = normals[0, step], log_vols[step]
        out, used = log_return[step], variance[step]
        for path in range(len(now)):
            place = min(max((now[path] - first_nodes[step]) / spacings[step], 0.0), last - 1e-9)
            node = int(place)
            used[path] = nodes[node] + (place - node) * (nodes[node + 1] - nodes[node])
        for path in range(len(now)):
            used[path] = exp(2.0 * used[path])
            stdev = math.sqrt(used[path] * lengths[step])
            out[path] = stdev * (z[path] - 0.5 * stdev)
            now[path] += out[path] + drift[step]
    variance[len(lengths)] = variance[len(lengths) - 1]


@kernel
def jump_steps(
    rate: float,
    mean: float,
    stdev: float,
    keys: Keys,
    times: Floats,
    next_time: Floats,
    count: Ints,
    log_return: Floats,
) -> Floats:
    """Add lognormal jumps at their exact times, and list them by path and time.

    Each path carries its jump count and a clock, which is negative until it has been set.
    """
    jumps = []
    for path in range(len(keys)):
        if next_time[path] < 0:
            next_time[path] = -log(uniform(keys[path], FIRST_JUMP_DRAW)) / rate
        while next_time[path] <= times[-1]:
            draw = FIRST_JUMP_DRAW + 1 + count[path] * DRAWS_PER_STEP
            step = max(np.searchsorted(times, next_time[path]) - 1, 0)
            size = mean + stdev * normal_pair(keys[path], draw)[0]
            log_return[step, path] += size
            jumps.append((float(path), float(step), next_time[path], size, float(draw)))
            next_time[path] -= log(uniform(keys[path], draw + 2)) / rate
            count[path] += 1
    listed = np.zeros((len(jumps), JUMP_COLUMNS))
    for row, jump in enumerate(jumps):
        for column in range(len(jump)):
            listed[row, column] = jump[column]
    return listed


@kernel
def accumulate_levels(log_return: Floats, drift: Floats, log_level: Floats, level: Floats) -> None:
    now = log_level[0].copy()
    for step in range(len(drift)):
        change, trend, after, out = (
            log_return[step],
            drift[step],
            log_level[step + 1],
            level[step + 1],
        )
        for path in range(len(now)):
            x = now[path] + change[path] + trend
            now[path], after[path], out[path] = x, x, exp(x)
