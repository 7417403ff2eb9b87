"""A cheap look at where a path will end, and choosing paths by it.

A path's normals are drawn top-down (see `random.fill_normals`), so a few coarse steps on the
segments' totals follow the real path closely. A preview only steers: its errors cost no accuracy.
"""

import math

import numpy as np

from modelcap.arrays import Floats, Ints, Keys
from modelcap.kernels.compile import kernel
from modelcap.kernels.random import (
    ACCEPTANCE_DRAW,
    DRAWS_PER_STEP,
    FIRST_JUMP_DRAW,
    SEGMENT_DRAW,
    next_key,
    normal_pair,
    uniform,
)
from modelcap.kernels.vector_math import log

_MOST_JUMPS = 3.0  # expected; more would take as long as the path itself, and matter less


@kernel
def preview(terms: Floats, segment: int, lengths: Floats, keys: Keys) -> tuple[Floats, Floats]:
    """About the last log level and variance. `terms` are Heston's five and the jumps' three."""
    v0, kappa, theta, xi, rho, rate, jump_mean, jump_vol = terms
    count = len(keys)
    x, v, first, second = np.zeros(count), np.full(count, v0), np.empty(count), np.empty(count)
    for number, dt in enumerate(lengths):
        draw = number * segment * DRAWS_PER_STEP + SEGMENT_DRAW
        for path in range(count):
            first[path], second[path] = normal_pair(keys[path], draw)
        decay, span = math.exp(-kappa * dt), -math.expm1(-kappa * dt) / kappa if kappa else dt
        pull, loading = theta * kappa * span, rho * (1 + 0.5 * kappa * dt)
        for path in range(count):
            mean, z = v[path] * decay + pull, first[path]
            spread = span * (v[path] * decay + 0.5 * pull)
            shock = math.sqrt(spread) * z + 0.25 * xi * span * (z * z - 1.0)
            integral = max(theta * dt + (v[path] - theta) * span + 0.5 * dt * xi * shock, 0.0)
            own = math.sqrt((1.0 - rho * rho) * integral) * second[path]
            x[path] += loading * shock + own - 0.5 * integral
            v[path] = max(mean + xi * shock, 0.0)
    expected = rate * lengths.sum()
    if 0 < expected <= _MOST_JUMPS:
        for path in range(count):
            first[path] = -log(uniform(keys[path], FIRST_JUMP_DRAW))
        for path in range(count):
            clock, draw = first[path], FIRST_JUMP_DRAW + 1
            while clock <= expected:
                x[path] += jump_mean + jump_vol * normal_pair(keys[path], draw)[0]
                clock -= log(uniform(keys[path], draw + 2))
                draw += DRAWS_PER_STEP
    return x, v


@kernel
def cells_of(x: Floats, v: Floats, x_edges: Floats, v_edges: Floats) -> Ints:
    cells = np.zeros(len(x), np.int64)
    for edge in x_edges:
        for path in range(len(x)):
            cells[path] += (len(v_edges) + 1) * (x[path] > edge)
    for edge in v_edges:
        for path in range(len(x)):
            cells[path] += v[path] > edge
    return cells


@kernel
def choose_paths(
    terms: Floats,
    segment: int,
    lengths: Floats,
    edges: tuple[Floats, Floats],
    acceptance: Floats,
    keys: Keys,
) -> tuple[Keys, Floats]:
    """For each key, the first of its successors that its cell accepts, and one over that chance."""
    chosen, boosts = keys.copy(), np.empty(len(keys))
    slots, trying = np.arange(len(keys)), keys.copy()
    while len(slots):
        x, v = preview(terms, segment, lengths, trying)
        cells, left = cells_of(x, v, edges[0], edges[1]), 0
        for i in range(len(slots)):
            slot, key, chance = slots[i], trying[i], acceptance[cells[i]]
            chosen[slot], boosts[slot] = key, 1.0 / chance
            slots[left], trying[left] = slot, next_key(key)
            left += uniform(key, ACCEPTANCE_DRAW) >= chance
        slots, trying = slots[:left], trying[:left]
    return chosen, boosts
