"""A cheap look at where a path will end, and choosing paths by it.

A path's normals are drawn top-down (see `random.fill_normals`), so a few coarse steps on the
segments' totals follow the real path closely. A preview only steers: its errors cost no accuracy.
"""

import math

import numpy as np

from modelcap.arrays import Floats, Ints, Keys
from modelcap.kernels.compile import kernel
from modelcap.kernels.intrinsics import use_widest_vectors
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

MOST_JUMPS = 3.0  # expected; more would take as long as the path itself, and matter less

# Where each of a preview's two rows is cut into cells: for paths without a gap, then with one.
Edges = tuple[Floats, Floats, Floats, Floats]


@kernel
def _first_gaps(terms: Floats, horizon: float, keys: Keys) -> tuple[Floats, Floats]:
    """The sum of the jumps before each path's first gap, and its time: infinite if it has none."""
    rate, jump_mean, jump_vol, gap = terms[5:]
    before, times, clocks = np.zeros(len(keys)), np.full(len(keys), np.inf), np.empty(len(keys))
    if not 0 < rate * horizon <= MOST_JUMPS:
        return before, times
    for path in range(len(keys)):
        clocks[path] = -log(uniform(keys[path], FIRST_JUMP_DRAW))
    for path in range(len(keys)):
        clock, draw = clocks[path], FIRST_JUMP_DRAW + 1
        while clock <= rate * horizon:
            size = jump_mean + jump_vol * normal_pair(keys[path], draw)[0]
            if abs(size) > gap:
                times[path] = clock / rate
                break
            before[path] += size
            clock -= log(uniform(keys[path], draw + 2))
            draw += DRAWS_PER_STEP
    return before, times


@kernel
def preview(terms: Floats, segment: int, lengths: Floats, keys: Keys) -> Floats:
    """[3, path]: about the last log level, the last variance, and zero.

    A gap is a large jump, whose loss turns on where and when it strikes. A path with one has the
    log level before it, its time, and one. `terms` are Heston's five, the jumps' three, and the
    least size of a gap.
    """
    use_widest_vectors()
    v0, kappa, theta, xi, rho = terms[:5]
    count, start = len(keys), 0.0
    x, gap_time = _first_gaps(terms, lengths.sum(), keys)
    v, first, second = np.full(count, v0), np.empty(count), np.empty(count)
    for number, dt in enumerate(lengths):
        draw = number * segment * DRAWS_PER_STEP + SEGMENT_DRAW
        for path in range(count):
            first[path], second[path] = normal_pair(keys[path], draw)
        decay, span = math.exp(-kappa * dt), -math.expm1(-kappa * dt) / kappa if kappa else dt
        pull, loading, over_dt = theta * kappa * span, rho * (1 + 0.5 * kappa * dt), 1.0 / dt
        for path in range(count):
            mean, z = v[path] * decay + pull, first[path]
            spread = span * (v[path] * decay + 0.5 * pull)
            shock = math.sqrt(spread) * z + 0.25 * xi * span * (z * z - 1.0)
            integral = max(theta * dt + (v[path] - theta) * span + 0.5 * dt * xi * shock, 0.0)
            own = math.sqrt((1.0 - rho * rho) * integral) * second[path]
            before_gap = min(max((gap_time[path] - start) * over_dt, 0.0), 1.0)
            x[path] += before_gap * (loading * shock + own - 0.5 * integral)
            v[path] = max(mean + xi * shock, 0.0)
        start += dt
    seen = np.empty((3, count))
    for path in range(count):
        has_gap = gap_time[path] < np.inf
        seen[0, path], seen[2, path] = x[path], has_gap
        seen[1, path] = gap_time[path] if has_gap else v[path]
    return seen


@kernel
def _cells(seen: Floats, first_edges: Floats, second_edges: Floats) -> Ints:
    first, second, cells = seen[0], seen[1], np.zeros(seen.shape[1], np.int64)
    for edge in first_edges:
        for path in range(len(cells)):
            cells[path] += (len(second_edges) + 1) * (first[path] > edge)
    for edge in second_edges:
        for path in range(len(cells)):
            cells[path] += second[path] > edge
    return cells


@kernel
def cells_of(seen: Floats, edges: Edges) -> Ints:
    """The cells of paths with a gap are numbered after all the others."""
    cells, gap_cells = _cells(seen, edges[0], edges[1]), _cells(seen, edges[2], edges[3])
    for path in range(len(cells)):
        if seen[2, path]:
            cells[path] = (len(edges[0]) + 1) * (len(edges[1]) + 1) + gap_cells[path]
    return cells


@kernel
def choose_paths(
    terms: Floats, segment: int, lengths: Floats, edges: Edges, acceptance: Floats, keys: Keys
) -> tuple[Keys, Floats]:
    """For each key, the first of its successors that its cell accepts, and one over that chance."""
    chosen, boosts = keys.copy(), np.empty(len(keys))
    slots, trying = np.arange(len(keys)), keys.copy()
    most_without_gap = acceptance[: (len(edges[0]) + 1) * (len(edges[1]) + 1)].max()
    no_jump = math.exp(-terms[5] * lengths.sum())
    while len(slots):
        # Most keys can be refused without a preview, so rare gaps can be sought cheaply.
        for i in range(len(slots)):
            while (
                uniform(trying[i], ACCEPTANCE_DRAW) >= most_without_gap
                and uniform(trying[i], FIRST_JUMP_DRAW) < no_jump
            ):
                trying[i] = next_key(trying[i])
        cells, left = cells_of(preview(terms, segment, lengths, trying), edges), 0
        for i in range(len(slots)):
            slot, key, chance = slots[i], trying[i], acceptance[cells[i]]
            chosen[slot], boosts[slot] = key, 1.0 / chance
            slots[left], trying[left] = slot, next_key(key)
            left += uniform(key, ACCEPTANCE_DRAW) >= chance
        slots, trying = slots[:left], trying[:left]
    return chosen, boosts
