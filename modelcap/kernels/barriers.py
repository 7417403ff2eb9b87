"""Continuous monitoring between the steps of a path. Positions are ln(spot / today's spot)."""

import math

import numpy as np

from modelcap.arrays import Floats, Keys
from modelcap.kernels.compile import inline, kernel
from modelcap.kernels.intrinsics import use_widest_vectors
from modelcap.kernels.random import DRAWS_PER_STEP, normal_pair, uniform
from modelcap.kernels.steps import (
    AFTER,
    DRAW,
    HIGHEST_BEFORE,
    LOWEST_BEFORE,
    PATH,
    SIZE,
    STEP,
    TIME,
)
from modelcap.kernels.vector_math import log


@inline
def _bridge(
    start: float, end: float, variance: float, key: np.uint64, draw: int
) -> tuple[float, float]:
    """A Brownian bridge's minimum and maximum, each from its exact law but drawn apart."""
    square, middle = (end - start) ** 2, 0.5 * (start + end)
    down = math.sqrt(square - 2.0 * variance * log(uniform(key, draw)))
    up = math.sqrt(square - 2.0 * variance * log(uniform(key, draw + 1)))
    return middle - 0.5 * down, middle + 0.5 * up


@kernel
def bridge_extremes(
    keys: Keys,
    first_step: int,
    times: Floats,
    log_forward: Floats,
    log_level: Floats,
    variance: Floats,
    variance_at_end: Floats,
    jumps: Floats,
) -> Floats:
    """[lowest or highest, step, path]. A step with jumps is bridged from one jump to the next."""
    use_widest_vectors()
    lowest, highest = np.empty(len(keys)), np.empty(len(keys))
    out = np.empty((2, len(times) - 1, len(keys)))
    for step in range(len(times) - 1):
        draw, half = (first_step + step) * DRAWS_PER_STEP + 3, 0.5 * (times[step + 1] - times[step])
        x, next_x, v, next_v = (
            log_level[step],
            log_level[step + 1],
            variance[step],
            variance_at_end[step],
        )
        shift, next_shift = log_forward[step], log_forward[step + 1]
        for path in range(len(keys)):
            spread = half * (v[path] + next_v[path])
            ends = x[path] + shift, next_x[path] + next_shift
            lowest[path], highest[path] = _bridge(ends[0], ends[1], spread, keys[path], draw)
        for path in range(len(keys)):
            out[0, step, path], out[1, step, path] = lowest[path], highest[path]

    first = 0
    while first < len(jumps):
        path, step, last = int(jumps[first, PATH]), int(jumps[first, STEP]), first
        target = log_level[step + 1, path] + log_forward[step + 1]  # of the diffusion alone
        while last < len(jumps) and jumps[last, PATH] == path and jumps[last, STEP] == step:
            target -= jumps[last, SIZE]
            last += 1
        rate, key = 0.5 * (variance[step, path] + variance_at_end[step, path]), keys[path]
        time, end = times[step], times[step + 1]
        low = high = here = log_level[step, path] + log_forward[step]
        for jump in jumps[first:last]:
            span, draw = jump[TIME] - time, int(jump[DRAW])
            share = span / max(end - time, 1e-300)
            noise = math.sqrt(rate * span * (1.0 - share)) * normal_pair(key, draw + 3)[0]
            before = here + share * (target - here) + noise
            down, up = _bridge(here, before, rate * span, key, draw + 5)
            low, high, here, time = min(low, down), max(high, up), before + jump[SIZE], jump[TIME]
            jump[LOWEST_BEFORE], jump[HIGHEST_BEFORE], jump[AFTER] = low, high, here
            target += jump[SIZE]
        draw = (first_step + step) * DRAWS_PER_STEP + 3
        down, up = _bridge(here, target, rate * (end - time), key, draw)
        out[0, step, path], out[1, step, path] = min(low, down), max(high, up)
        first = last
    return out


@kernel
def knock_out(
    extreme: Floats,
    barrier: float,
    side: float,
    rebates: Floats,
    alive: Floats,
    alive_after: Floats,
    paid: Floats,
) -> None:
    """Ends the paths that touch the barrier, paying that step's rebate. `side` is 1 for up."""
    for step in range(len(extreme)):
        reached, after, rebate = extreme[step], alive_after[step], rebates[step]
        for path in range(len(alive)):
            ended = alive[path] * (side * (reached[path] - barrier) >= 0)
            paid[path] += ended * rebate
            alive[path] -= ended
            after[path] = alive[path]
