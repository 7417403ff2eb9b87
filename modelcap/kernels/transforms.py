"""Log characteristic functions, ln E[exp(i z ln level)].

The `_slopes` kernels return the function in row 0 and its derivative in each parameter below.
"""

import numpy as np

from modelcap.arrays import Complexes, Floats
from modelcap.kernels.compile import inline, kernel
from modelcap.kernels.intrinsics import use_widest_vectors
from modelcap.kernels.vector_math import (
    complex_exp,
    complex_log,
    complex_sqrt,
    reciprocal,
)


@inline
def _is_small(z: complex) -> bool:
    return z.real * z.real + z.imag * z.imag < 1e-5


@inline
def _heston_terms(
    z: complex, years: float, kappa: float, xi: float, rho: float
) -> tuple[complex, complex, complex, complex, complex, complex, complex, complex]:
    """Terms of the form that keeps to the logarithm's main branch, with no division by xi."""
    a = z * (z + 1j)
    b = kappa - 1j * (rho * xi) * z
    d = complex_sqrt(b * b + xi * xi * a)
    x = d * years
    decay = complex_exp(-x)
    span_series = years * (1 - x * (1 / 2 - x * (1 / 6 - x * (1 / 24 - x * (1 / 120)))))
    span_exact = (1 - decay) * reciprocal(d)
    span = span_series if _is_small(x) else span_exact
    root = -a * reciprocal(b + d)  # (b - d) / xi^2
    y = 0.5 * xi * xi * root * span
    log_series = 1 - y * (1 / 2 - y * (1 / 3 - y * (1 / 4 - y * (1 / 5 - y * (1 / 6)))))
    log_exact = complex_log(1 + y) * reciprocal(y)
    log_ratio = log_series if _is_small(y) else log_exact  # ln(1 + y) / y
    return a, b, d, decay, span, root, y, log_ratio


@kernel
def heston_transform(parameters: Floats, z: Complexes, years: Floats) -> Complexes:
    use_widest_vectors()
    v0, kappa, theta, xi, rho = parameters[:5]
    out = np.empty_like(z)
    for i in range(len(z)):
        a, b, _, decay, span, root, _, log_ratio = _heston_terms(z[i], years[i], kappa, xi, rho)
        per_variance = -a * span * reciprocal(b * span + 1 + decay)
        out[i] = v0 * per_variance + kappa * theta * root * (years[i] - span * log_ratio)
    return out


@kernel
def heston_slopes(parameters: Floats, z: Complexes, years: Floats) -> Complexes:
    use_widest_vectors()
    v0, kappa, theta, xi, rho = parameters[:5]
    out = np.empty((6, len(z)), np.complex128)
    # Batches in a scratch array of known shape show the compiler that the rows do not overlap.
    batch = np.empty((6, 64), np.complex128)
    for start in range(0, len(z), 64):
        zs, ts = z[start : start + 64], years[start : start + 64]
        for i in range(min(len(zs), 64)):
            t = ts[i]
            a, b, d, decay, span, root, y, log_ratio = _heston_terms(zs[i], t, kappa, xi, rho)
            over = reciprocal(b * span + 1 + decay)
            per_variance, per_pull = -a * span * over, root * (t - span * log_ratio)
            slope_series = -1 / 2 + y * (2 / 3 - y * (3 / 4 - y * (4 / 5)))
            slope_exact = (reciprocal(1 + y) - log_ratio) * reciprocal(y)
            # The chain rule run backwards: `by_x` is the function's derivative in x.
            by_y = -kappa * theta * root * span * (slope_series if _is_small(y) else slope_exact)
            by_root = kappa * theta * (t - span * log_ratio) + by_y * (0.5 * xi * xi) * span
            by_denominator = -v0 * per_variance * over
            by_span = (
                by_denominator * b
                - v0 * a * over
                + root * (by_y * (0.5 * xi * xi) - kappa * theta * log_ratio)
            )
            by_sum = -by_root * root * reciprocal(b + d)
            over_d = reciprocal(d)
            by_d = by_sum - by_denominator * t * decay + by_span * (t * decay - span) * over_d
            by_b = by_sum + by_denominator * span + by_d * b * over_d
            by_xi_squared = 0.5 * (by_d * a * over_d + by_y * root * span)
            batch[0, i] = v0 * per_variance + kappa * theta * per_pull
            batch[1, i] = per_variance
            batch[2, i] = theta * per_pull + by_b
            batch[3, i] = kappa * per_pull
            batch[4, i] = 2 * xi * by_xi_squared - 1j * rho * zs[i] * by_b
            batch[5, i] = -1j * xi * zs[i] * by_b
        for row in range(6):
            for i in range(len(zs)):
                out[row, start + i] = batch[row, i]
    return out


@kernel
def jump_slopes(rate: float, mean: float, stdev: float, z: Complexes, years: Floats) -> Complexes:
    """Compensated Poisson jumps of normal size."""
    use_widest_vectors()
    growth = np.exp(mean + 0.5 * stdev * stdev)
    out = np.empty((4, len(z)), np.complex128)
    value, by_rate, by_mean, by_stdev = out[0], out[1], out[2], out[3]
    for i in range(len(z)):
        iz = 1j * z[i]
        exponent = iz * (mean + 0.5 * stdev * stdev * iz)
        # Capped, so that a moment too large for a float stays finite and useless.
        value[i] = complex_exp(complex(min(exponent.real, 300.0), exponent.imag))
    for i in range(len(z)):
        iz, one_jump = 1j * z[i], value[i]
        by_rate[i] = years[i] * (one_jump - 1 - iz * (growth - 1))
        by_mean[i] = rate * years[i] * iz * (one_jump - growth)
        by_stdev[i] = rate * years[i] * stdev * iz * (iz * one_jump - growth)
        value[i] = rate * by_rate[i]
    return out
