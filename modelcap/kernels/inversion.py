"""The nodes and sums that invert a transform; `models.fourier` has the method."""

import math

import numpy as np

from modelcap.arrays import Complexes, Floats, Ints
from modelcap.kernels.compile import inline, kernel
from modelcap.kernels.intrinsics import use_widest_vectors
from modelcap.kernels.vector_math import complex_exp, cos_sin


@kernel
def chernoff_reach(
    log_moments: Floats, powers: Floats, explosions: Floats, expiries: Floats, tolerance: float
) -> Floats:
    """Per expiry, the wider of the two tails' best bounds. Exploded moments are passed over."""
    out, exponent = np.empty(len(expiries)), -math.log(tolerance)
    for expiry, maturity in enumerate(expiries):
        above = below = 2 * exponent  # from the moments 0 and 1, which are always one
        for i, power in enumerate(powers):
            bound = (log_moments[expiry, i] + exponent) / abs(power - 0.5)
            if maturity < 0.98 * explosions[i] and bound > 0:
                above, below = (
                    (min(above, bound), below) if power > 0 else (above, min(below, bound))
                )
        out[expiry] = max(above, below)
    return out


@kernel
def place_nodes(
    log_tail: Floats, probes: Floats, expiries: Floats, spacing: Floats, tolerance: float, most: int
) -> tuple[Complexes, Floats, Ints, Floats]:
    """Nodes, their maturities and groups' edges, and the tolerance that each expiry reaches."""
    ends, reached = np.zeros(len(expiries) + 1, np.int64), np.empty(len(expiries))
    wanted = math.log(tolerance)
    for expiry, tails in enumerate(log_tail):
        i = 1
        while tails[i] > wanted and i + 1 < len(probes) and probes[i + 1] <= most * spacing[expiry]:
            i += 1
        end, reached[expiry] = probes[i], math.exp(tails[i])
        if tails[i] < wanted < tails[i - 1]:  # a tenth further than a line between the probes says
            share = (tails[i - 1] - wanted) / (tails[i - 1] - tails[i])
            end = min(1.1 * (probes[i - 1] + share * (end - probes[i - 1])), end)
        ends[expiry + 1] = ends[expiry] + math.ceil(end / spacing[expiry]) + 1
    z, maturity = np.empty(ends[-1], np.complex128), np.empty(ends[-1])
    for expiry in range(len(expiries)):
        for i in range(ends[expiry + 1] - ends[expiry]):
            z[ends[expiry] + i] = complex(i * spacing[expiry], -0.5)
            maturity[ends[expiry] + i] = expiries[expiry]
    return z, maturity, ends, reached


@inline
def _horner(terms: Complexes, cos: Floats, sin: Floats, real: Floats, imag: Floats) -> None:
    """The sum over n of terms[n] (cos + i sin)^n for each angle. There are 4, 8, ... terms."""
    real.fill(0.0)
    imag.fill(0.0)
    for n in range(len(terms) - 4, -1, -4):
        a, b, c, d = terms[n + 3], terms[n + 2], terms[n + 1], terms[n]
        for i in range(len(cos)):
            turn = complex(cos[i], sin[i])
            total = (((complex(real[i], imag[i]) * turn + a) * turn + b) * turn + c) * turn + d
            real[i], imag[i] = total.real, total.imag


@kernel
def fourier_sums(
    rows: Complexes, node_ends: Ints, spacing: Floats, log_strike: Floats, strike_ends: Ints
) -> Floats:
    """The trapezoid rule for (1 / pi) Re of the integral of exp(-iuk) f(u) / (u^2 + 1/4), u > 0.

    Row 0 of the answer has f = exp(rows[0]), and each further row f = rows[j] exp(rows[0]). Nodes
    and strikes are grouped by expiry, and the `_ends` arrays give the groups' edges.
    """
    use_widest_vectors()
    out = np.empty((len(rows), len(log_strike)))
    for expiry in range(len(spacing)):
        first, last, du = node_ends[expiry], node_ends[expiry + 1], spacing[expiry]
        base, terms = np.zeros((2, (last - first + 3) // 4 * 4), np.complex128)
        exponent = rows[0, first:last]
        for i in range(last - first):
            weight = (du if i else 0.5 * du) / (np.pi * ((i * du) ** 2 + 0.25))
            base[i] = complex_exp(exponent[i]) * weight
        strikes = log_strike[strike_ends[expiry] : strike_ends[expiry + 1]]
        # Padded to whole vectors, as a loop's remainder would run one strike at a time.
        size = len(strikes) if len(strikes) < 3 else (len(strikes) + 7) // 8 * 8
        cos, sin, real, imag = np.zeros(size), np.zeros(size), np.empty(size), np.empty(size)
        for i in range(len(strikes)):
            cos[i], sin[i] = cos_sin(-du * strikes[i])
        for row in range(len(rows)):
            factor = rows[row, first:last]
            for i in range(last - first if row else 0):
                terms[i] = base[i] * factor[i]
            _horner(terms if row else base, cos, sin, real, imag)
            found = out[row, strike_ends[expiry] :]
            for i in range(len(strikes)):
                found[i] = real[i]
    return out
