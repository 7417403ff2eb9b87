"""Looking up tables along paths. An axis is the four numbers of `pde.axis.Axis.mapping`."""

import math

import numpy as np
from numpy.typing import NDArray

from modelcap.arrays import Floats, Ints
from modelcap.kernels.compile import inline, kernel
from modelcap.kernels.intrinsics import use_widest_vectors
from modelcap.kernels.vector_math import log


@inline
def _asinh(x: float) -> float:
    return math.copysign(log(abs(x) + math.sqrt(1.0 + x * x)), x)


@inline
def _places(axis: Floats, nodes: int, points: Floats, shift: float, out: Floats) -> None:
    """Each point's node number, with its fraction, kept within the axis."""
    centre, per_width, start, per_step = axis[0] - shift, axis[1], axis[2], axis[3]
    for i in range(len(out)):
        place = (_asinh((points[i] - centre) * per_width) - start) * per_step
        out[i] = min(max(place, 0.0), nodes - 1.000001)


@kernel
def add_lookups(
    table: NDArray[np.float32],
    axes: tuple[Floats, Floats],
    rows: Ints,
    position: Floats,
    shifts: Floats,
    variance: Floats,
    weights: Floats,
    units: float,
    out: Floats,
) -> None:
    """out[i] += units * weights * table[i] at (position + shift, variance), all on row rows[i].

    The table is [date, log spot, variance], and linear between its nodes.
    """
    use_widest_vectors()
    (spot_axis, variance_axis), (_, spots, variances) = axes, table.shape
    across, up = np.empty(out.shape[1]), np.empty(out.shape[1])
    for i, row in enumerate(rows):
        values, weight, added = table[i].ravel(), weights[row], out[i]
        _places(spot_axis, spots, position[row], shifts[row], across)
        if variances == 1:
            for path in range(len(added)):
                node = np.uint32(across[path])
                low, high = values[node], values[node + np.uint32(1)]
                added[path] += units * weight[path] * (low + (across[path] - node) * (high - low))
            continue
        _places(variance_axis, variances, variance[row], 0.0, up)
        for path in range(len(added)):
            spot, level = int(across[path]), int(up[path])
            node, part = spot * variances + level, up[path] - level
            left = values[node] + part * (values[node + 1] - values[node])
            node += variances
            right = values[node] + part * (values[node + 1] - values[node])
            added[path] += units * weight[path] * (left + (across[path] - spot) * (right - left))


@kernel
def smile_lookups(
    table: Floats,
    moneyness_axis: Floats,
    variance_axis: Floats,
    variance_nodes: Floats,
    moneyness: Floats,
    variance: Floats,
) -> Floats:
    """From a table [moneyness, variance]: quadratic in the first, linear in the second."""
    out, up = np.empty_like(moneyness), np.zeros_like(moneyness)
    strikes, variances = table.shape
    _places(moneyness_axis, strikes, moneyness, 0.0, out)
    if variances > 1:
        _places(variance_axis, variances, variance, 0.0, up)
    for path in range(len(out)):
        node, low = min(max(int(out[path] + 0.5), 1), strikes - 2), int(up[path])
        high, offset = min(low + 1, variances - 1), out[path] - node
        gap = variance_nodes[high] - variance_nodes[low]
        part = (variance[path] - variance_nodes[low]) / gap if gap > 0 else 0.0
        left = table[node - 1, low] + part * (table[node - 1, high] - table[node - 1, low])
        middle = table[node, low] + part * (table[node, high] - table[node, low])
        right = table[node + 1, low] + part * (table[node + 1, high] - table[node + 1, low])
        bend = left - 2.0 * middle + right
        out[path] = middle + 0.5 * offset * (right - left + offset * bend)
    return out
