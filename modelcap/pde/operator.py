"""A model's pricing equation as weights on neighbouring nodes."""

import numpy as np
from scipy.special import ndtr

from modelcap.arrays import Floats
from modelcap.kernels.finite_differences import Stencils
from modelcap.models.dynamics import Dynamics, Jumps, VarianceProcess
from modelcap.pde.axis import Axis, variance_axis


def model_variance_axis(model: Dynamics, maturity: float, cells: int) -> Axis | None:
    """None if the model's variance is no state of its own."""
    if model.variance_process is None:
        return None
    kappa, theta, xi, _ = model.variance_process
    span = -np.expm1(-kappa * maturity) / kappa if kappa > 0 else maturity
    typical = max(model.initial_variance, theta * kappa * span, 1e-6)
    # The variance's upper tail is exponential, with the scale xi^2 span / 2.
    highest = max((typical**0.5 + (4 * xi**2 * span) ** 0.5) ** 2, 9 * typical, 1.5 * theta)
    return variance_axis(highest, typical, cells)


def stencils(
    spot: Axis, variance: Axis | None, model: Dynamics, fixed_row: int, columns: int = 1
) -> Stencils:
    """Values are linear in the spot beyond the axis, but constant beyond a barrier's fixed row."""
    diffusion, carry = _spot_stencils(spot.nodes)
    along, correlation = np.zeros((3, columns)), np.zeros((3, columns))
    if variance is not None and model.variance_process is not None:
        along, correlation = _variance_stencils(variance.nodes, model.variance_process)
    jumps = np.empty((0, 0))
    if model.jumps is not None and model.jumps.rate > 0:
        jumps = _jump_matrix(spot.nodes, model.jumps, fixed_row)
    if fixed_row >= 0:
        carry[:, fixed_row] = 0.0
    return Stencils(diffusion, carry, _derivatives(spot.nodes)[0], along, correlation, jumps)


def _stencil(below: Floats, above: Floats) -> Floats:
    """From the inner nodes' weights; the ends get none."""
    return np.pad(np.array([below, -below - above, above]), ((0, 0), (1, 1)))


def _derivatives(nodes: Floats) -> tuple[Floats, Floats]:
    down, up = np.diff(nodes)[:-1], np.diff(nodes)[1:]
    first = _stencil(-up / down / (down + up), down / up / (down + up))
    return first, _stencil(2 / down / (down + up), 2 / up / (down + up))


def _spot_stencils(nodes: Floats) -> tuple[Floats, Floats]:
    """Exact on 1, y and e^y, so that a forward has no error however wide the cells."""
    gaps = np.diff(nodes)
    down, up = gaps[:-1], gaps[1:]
    fall, rise = -np.expm1(-down), np.expm1(up)
    determinant = down * rise - up * fall
    diffusion = _stencil(0.5 * rise / determinant, 0.5 * fall / determinant)
    carry = _stencil((up - rise) / determinant, (down - fall) / determinant)
    carry[2, 0], carry[0, -1] = 1 / np.expm1(gaps[0]), 1 / np.expm1(-gaps[-1])
    return diffusion, carry


def _variance_stencils(nodes: Floats, process: VarianceProcess) -> tuple[Floats, Floats]:
    first, second = _derivatives(nodes)
    pull = process.kappa * (process.theta - nodes)
    along = pull * first + 0.5 * process.xi**2 * nodes * second
    # At either end only the pull counts, and it points inwards.
    along[1:, 0] = pull[0] / (nodes[1] - nodes[0]) * np.array([-1, 1])
    along[:2, -1] = pull[-1] / (nodes[-1] - nodes[-2]) * np.array([-1, 1])
    return along, process.rho * process.xi * nodes * first


def _jump_matrix(nodes: Floats, jumps: Jumps, fixed_row: int) -> Floats:
    """Values linear in the spot between nodes are a sum of calls, which Black's formula prices."""
    spots, stdev = np.exp(nodes), max(jumps.stdev, 1e-12)
    mean = spots[:, None] * np.exp(jumps.mean + 0.5 * stdev**2)
    d2 = (nodes[:, None] + jumps.mean - nodes) / stdev
    # Each cell's spread is priced from its out-of-the-money side, to keep the digits.
    side = np.where(mean > spots, -1.0, 1.0)
    time_values = side * (mean * ndtr(side * (d2 + stdev)) - spots * ndtr(side * d2))
    lowest, highest = spots[:-1].copy(), spots[1:].copy()
    if fixed_row != 0:  # the end cell's line runs on, so there is no kink to price
        time_values[:, 0], lowest[0] = 0.0, 0.0
    if fixed_row != len(nodes) - 1:
        time_values[:, -1], highest[-1] = 0.0, np.inf
    inside = np.clip(mean, lowest, highest) - spots[:-1]
    crossed = (inside - np.diff(time_values, axis=1)) / np.diff(spots)  # the share of each cell
    weights = -np.diff(crossed, axis=1, prepend=1.0, append=0.0)
    matrix = jumps.rate * (weights - np.eye(len(nodes)))
    matrix[np.abs(matrix) < 1e-30] = 0.0  # products of tiny numbers are slow
    if fixed_row >= 0:
        matrix[fixed_row] = 0.0
    return matrix
