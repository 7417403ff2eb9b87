"""Densities by Fourier inversion under exponential tilts, which keeps far tails accurate.

Inverting the transform along Im z = -a gives p(x) e^(ax), with an error that is a fixed fraction of
Chernoff's bound E[e^(aX)] e^(-ax). Each point takes a power whose bound is close to its best one.
"""

import numpy as np

from modelcap.arrays import Complexes, Floats, Ints
from modelcap.kernels.compile import inline, kernel, reduction
from modelcap.kernels.vector_math import complex_exp, cos_sin

_LOSS = 9.0  # how far, in logs, a point's bound may lie above its best
_ALIASING = 23.0  # how far, in logs, a point's aliases lie below its best bound
_NOISE = 1e-13  # of a sum, as a fraction of its terms' sizes


@reduction
def _wave_sum(real: Floats, imag: Floats, cos: Floats, sin: Floats) -> float:
    total = 0.0
    for i in range(len(real)):
        total += real[i] * cos[i] + imag[i] * sin[i]
    return total


@inline
def _fill_waves(angle: float, cos: Floats, sin: Floats) -> None:
    """Cosines and sines of 0, 1, 2, ... times the angle, by turning the filled part onwards."""
    filled = min(32, len(cos))
    for i in range(filled):
        cos[i], sin[i] = cos_sin(angle * i)
    while filled < len(cos):
        turn_cos, turn_sin = cos_sin(angle * filled)
        more_cos, more_sin = cos[filled : 2 * filled], sin[filled : 2 * filled]
        for i in range(len(more_cos)):
            more_cos[i] = cos[i] * turn_cos - sin[i] * turn_sin
            more_sin[i] = cos[i] * turn_sin + sin[i] * turn_cos
        filled *= 2


@kernel
def chernoff_bounds(powers: Floats, log_moments: Floats, x: Floats) -> Floats:
    """The least log bound at each of the rising points."""
    best, j = np.empty(len(x)), 0
    for i in range(len(x)):
        while j + 1 < len(powers) and (
            log_moments[j + 1] - log_moments[j] <= (powers[j + 1] - powers[j]) * x[i]
        ):
            j += 1
        best[i] = log_moments[j] - powers[j] * x[i]
    return best


@kernel
def choose_tilts(
    powers: Floats, log_moments: Floats, x: Floats, best: Floats
) -> tuple[Ints, Floats, Floats]:
    """Splits the points into runs. Gives the runs' edges, and each one's power and period."""
    middle = int(np.searchsorted(powers, 0.5))
    chosen = np.full(len(x), middle)
    # From each end inwards, the mildest power that serves: strong ones need long periods.
    for side in (-1, 1):
        j = -1
        for i in range(len(x)) if side < 0 else range(len(x) - 1, -1, -1):
            if j < 0 or log_moments[j] - powers[j] * x[i] > best[i] + _LOSS:
                j = middle
                while 0 <= j < len(powers) and log_moments[j] - powers[j] * x[i] > best[i] + _LOSS:
                    j += side
            if j == middle or not 0 <= j < len(powers):
                break
            chosen[i] = j
    edges = [0] + [i for i in range(1, len(x)) if chosen[i] != chosen[i - 1]] + [len(x)]
    tilts, periods = np.empty(len(edges) - 1), np.zeros(len(edges) - 1)
    for run in range(len(tilts)):
        j = min(max(chosen[edges[run]], 1), len(powers) - 2)
        tilts[run] = powers[j]
        for i in (edges[run], edges[run + 1] - 1):
            below, above = np.inf, np.inf
            for k in range(len(powers)):
                excess = log_moments[k] - powers[k] * x[i] - best[i] + _ALIASING
                if k < j:
                    below = min(below, excess / (powers[j] - powers[k]))
                elif k > j:
                    above = min(above, excess / (powers[k] - powers[j]))
            periods[run] = max(periods[run], below, above)
    return np.array(edges), tilts, periods


@kernel
def tilted_sums(
    rows: Complexes, node_edges: Ints, spacing: Floats, tilts: Floats, x: Floats, edges: Ints
) -> tuple[Floats, Floats]:
    """The log density in row 0 and its derivatives below, from the log transform and its own.

    Also marks with ones the points lost in rounding, whose density is overstated.
    """
    out, lost = np.zeros((len(rows), len(x))), np.zeros(len(x))
    for run in range(len(tilts)):
        first, last = node_edges[run], node_edges[run + 1]
        real, imag = np.empty((len(rows), last - first)), np.empty((len(rows), last - first))
        base_real, base_imag, exponent = real[0], imag[0], rows[0, first:last]
        log_moment = exponent[0].real
        for k in range(last - first):
            term = complex_exp(exponent[k] - log_moment)
            base_real[k], base_imag[k] = term.real, term.imag
        base_real[0] = 0.5
        noise = _NOISE * np.abs(base_real).sum()
        for row in range(1, len(rows)):
            row_real, row_imag, factor = real[row], imag[row], rows[row, first:last]
            for k in range(last - first):
                term = complex(base_real[k], base_imag[k]) * factor[k]
                row_real[k], row_imag[k] = term.real, term.imag
        cos, sin = np.empty(last - first), np.empty(last - first)
        for i in range(edges[run], edges[run + 1]):
            _fill_waves(spacing[run] * x[i], cos, sin)
            total = _wave_sum(base_real, base_imag, cos, sin)
            if total > noise:
                for row in range(1, len(rows)):
                    out[row, i] = _wave_sum(real[row], imag[row], cos, sin) / total
            else:
                total, lost[i] = noise, 1.0
            out[0, i] = np.log(total * spacing[run] / np.pi) + log_moment - tilts[run] * x[i]
    return out, lost
