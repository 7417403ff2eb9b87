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
from modelcap.kernels.intrinsics import use_widest_vectors
from modelcap.kernels.random import DRAWS_PER_STEP, FIRST_JUMP_DRAW, normal_pair, uniform
from modelcap.kernels.vector_math import exp, log, log1p_small, over_one_less

QE_SWITCH = 1.5  # of variance over squared mean; Andersen's psi_c

# The columns of a list of jumps. `kernels.barriers` fills the last three: the step's extremes up to
# the jump, and the log spot just after it.
JUMP_COLUMNS = 8
PATH, STEP, TIME, SIZE, DRAW, LOWEST_BEFORE, HIGHEST_BEFORE, AFTER = range(JUMP_COLUMNS)


@kernel
def lognormal_steps(sigma: float, lengths: Floats, normals: Floats, log_return: Floats) -> None:
    use_widest_vectors()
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
    use_widest_vectors()
    kappa, theta, xi, rho = parameters[1], parameters[2], parameters[3], parameters[4]
    count, now = len(keys), variance[0].copy()
    shock, log_mean, near_zero = np.empty(count), np.empty(count), np.empty(count, np.bool_)
    # The paths that take the exponential branch, packed so that its loops vectorise too.
    low_paths, low_keys = np.empty(count + 1, np.uint32), np.empty(count, np.uint64)
    low_now, low_shock, low_log_mean = np.empty(count), np.empty(count), np.empty(count)
    for step in range(len(lengths)):
        dt = lengths[step]
        decay = math.exp(-kappa * dt)
        span = -math.expm1(-kappa * dt) / kappa if kappa > 0 else dt
        pull = theta * kappa * span
        loading = rho * (1 + 0.5 * kappa * dt) - 0.25 * rho * rho * xi * dt
        draw = (first_step + step) * DRAWS_PER_STEP
        after, out = variance[step + 1], log_return[step]
        normal, own_normal = normals[0, step], normals[1, step]

        for path in range(count):  # the quadratic branch, for every path
            # The next variance's mean, and its variance over xi^2.
            mean, spread = now[path] * decay + pull, span * (now[path] * decay + 0.5 * pull)
            near_zero[path] = xi * xi * spread > QE_SWITCH * mean * mean
            root = math.sqrt(max(mean * mean - 0.5 * xi * xi * spread, 0.0))
            scale, z = 0.5 * spread / (mean + root + 1e-30), normal[path]
            linear, square = 2.0 * math.sqrt(scale * root), xi * scale
            shock[path], y = linear * z + square * (z * z - 1.0), 2.0 * loading * square
            log_mean[path] = 0.5 * (
                (loading * linear) ** 2 * over_one_less(y) - log1p_small(-y) - y
            )

        lows = np.uint32(0)
        for path in range(count):
            low_paths[lows] = path
            lows += np.uint32(near_zero[path])
        for i in range(lows):
            low_now[i], low_keys[i] = now[low_paths[i]], keys[low_paths[i]]
        for i in range(lows):
            mean = (low_now[i] * decay + pull) * (1 / xi)
            spread = span * (low_now[i] * decay + 0.5 * pull)
            size = 0.5 * (spread / mean + mean)
            tail = max(-log(size / mean * uniform(low_keys[i], draw + 2)), 0.0)
            gain = loading * mean * over_one_less(loading * size)
            low_shock[i], low_log_mean[i] = size * tail - mean, log1p_small(gain) - loading * mean
        for i in range(lows):
            shock[low_paths[i]], log_mean[low_paths[i]] = low_shock[i], low_log_mean[i]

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
    use_widest_vectors()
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
