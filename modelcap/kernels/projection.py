"""The distribution nearest in relative entropy to a given one, with expectations held in bands.

It is q = p exp(multipliers . payoffs) / total, where the multipliers minimise the convex dual
ln total - sum(multiplier * edge). The edge is the band's lower one for a positive multiplier and
its upper one for a negative. Each step of Newton's method keeps those kinks, and minimises over
them by an active set.
"""

import numpy as np

from modelcap.arrays import Bools, Floats, Ints
from modelcap.kernels.compile import kernel
from modelcap.kernels.vector_math import dot, exp

_TOLERANCE = 1e-14  # of an expectation
_NEAR_ROUNDING = 1e-11  # enough, if a further step does not help
_MOST_STEPS = 200
_HOPELESS = 1e4  # a relative entropy that shows the bands cannot be met


@kernel
def _tilt(log_p: Floats, payoffs: Floats, multipliers: Floats, log_q: Floats, q: Floats) -> float:
    """Fills `log_q` and `q`, and returns the log of the total."""
    for i in range(len(q)):
        log_q[i] = log_p[i]
    for j in range(len(multipliers)):
        if multipliers[j] != 0:
            multiplier, payoff = multipliers[j], payoffs[j]
            for i in range(len(q)):
                log_q[i] += multiplier * payoff[i]
    peak = log_q.max()
    for i in range(len(q)):
        q[i] = exp(log_q[i] - peak) if log_q[i] - peak > -300 else 0.0
    total = q.sum()
    log_total = peak + np.log(total)
    for i in range(len(q)):
        q[i] /= total
        log_q[i] -= log_total
    return log_total


@kernel
def _at_edges(multipliers: Floats, lower: Floats, upper: Floats) -> float:
    total = 0.0
    for j in range(len(multipliers)):
        if multipliers[j] != 0:
            total += multipliers[j] * (lower[j] if multipliers[j] > 0 else upper[j])
    return total


@kernel
def _solve(matrix: Floats, chosen: Ints, right: Floats) -> Floats:
    """Cholesky's method on the chosen rows and columns, with pivots kept clear of rounding."""
    size = len(chosen)
    factor, answer = np.empty((size, size)), np.empty(size)
    for a in range(size):
        for b in range(a):
            rest = matrix[chosen[a], chosen[b]] - dot(factor[a, :b], factor[b, :b])
            factor[a, b] = rest / factor[b, b]
        diagonal = matrix[chosen[a], chosen[a]]
        factor[a, a] = np.sqrt(max(diagonal - dot(factor[a, :a], factor[a, :a]), 1e-14 * diagonal))
        answer[a] = (right[a] - dot(factor[a, :a], answer[:a])) / factor[a, a]
    for a in range(size - 1, -1, -1):
        answer[a] /= factor[a, a]
        for b in range(a):
            answer[b] -= factor[a, b] * answer[a]
    return answer


@kernel
def _newton_point(
    q: Floats,
    payoffs: Floats,
    means: Floats,
    prices: Floats,
    multipliers: Floats,
    lower: Floats,
    upper: Floats,
    give: Floats,
    ridge: float,
) -> Floats:
    """The multipliers that minimise the dual with its smooth part made quadratic."""
    count = len(multipliers)
    point, sign, prices = multipliers.copy(), np.sign(multipliers), prices.copy()
    locked = lower == upper
    hessian, weighted = np.empty((count, count)), np.empty(len(q))
    known: Bools = np.zeros(count, np.bool_)  # few bands bind, so rows are made on demand
    for _ in range(10 * count + 20):
        active = np.flatnonzero((sign != 0) | locked)
        wanted = np.empty(len(active))
        for a, j in enumerate(active):
            wanted[a] = (lower[j] if sign[j] > 0 else upper[j]) - prices[j]
            if not known[j]:
                payoff, mean = payoffs[j], means[j]
                for i in range(len(q)):
                    weighted[i] = q[i] * (payoff[i] - mean)
                for k in range(count):
                    if known[k]:
                        hessian[j, k] = hessian[k, j]
                    else:
                        hessian[j, k] = dot(weighted, payoffs[k]) + give[j] * give[k]
                hessian[j, j] = abs(hessian[j, j]) * (1 + 1e-13) + ridge
                known[j] = True
        step = _solve(hessian, active, wanted)
        length, leaving = 1.0, -1
        for a, j in enumerate(active):
            if not locked[j] and (point[j] + length * step[a]) * sign[j] < 0:
                length, leaving = -point[j] / step[a], int(j)
        for a, j in enumerate(active):
            point[j] += length * step[a]
            for k in range(count):
                prices[k] += length * step[a] * hessian[j, k]
        if leaving >= 0:
            point[leaving], sign[leaving] = 0.0, 0.0
            continue
        worst, entering = _TOLERANCE, -1
        for k in range(count):
            outside = max(lower[k] - prices[k], prices[k] - upper[k])
            if sign[k] == 0 and not locked[k] and outside > worst:
                worst, entering = outside, k
        if entering < 0:
            break
        sign[entering] = 1.0 if prices[entering] < lower[entering] else -1.0
    return point


@kernel
def project(
    log_p: Floats, payoffs: Floats, lower: Floats, upper: Floats, give: Floats, start: Floats
) -> tuple[Floats, Floats, Floats, float]:
    """The multipliers, ln q, the prices that are to lie in the bands, and the dual's lower bound.

    The prices are the expectations plus any one multiple of `give`, which the method of
    multipliers finds. A band may have no lower edge.
    """
    multipliers, shift = start.copy(), 0.0
    log_q, q = np.empty(len(log_p)), np.empty(len(log_p))
    means, prices = np.empty(len(start)), np.empty(len(start))
    bound = _at_edges(multipliers, lower, upper) - _tilt(log_p, payoffs, multipliers, log_q, q)
    if not bound > 0:  # a worse start than none
        multipliers[:] = 0.0
        bound = -_tilt(log_p, payoffs, multipliers, log_q, q)
    length, error = 1.0, np.inf
    for steps in range(_MOST_STEPS + 1):
        strain = dot(give, multipliers)
        if length == 1.0 and steps > 0:
            shift += strain
        error, earlier_error = 0.0, error
        for j in range(len(start)):
            means[j] = dot(q, payoffs[j])
            prices[j] = means[j] + give[j] * shift
            low = upper[j] if multipliers[j] < 0 else lower[j]
            high = lower[j] if multipliers[j] > 0 else upper[j]
            error = max(error, low - prices[j], prices[j] - high, abs(give[j] * strain))
        settled = error <= _TOLERANCE or 0.5 * earlier_error < error < _NEAR_ROUNDING
        if settled or steps == _MOST_STEPS or bound > _HOPELESS or length == 0:
            break
        strained, ridge = prices + give * strain, 1e-4 * error**2
        point = _newton_point(q, payoffs, means, strained, multipliers, lower, upper, give, ridge)
        step = point - multipliers
        promised = _at_edges(point, lower, upper) - _at_edges(multipliers, lower, upper)
        promised -= dot(strained, step)
        before = bound - strain * (shift + 0.5 * strain)
        rounding = 1e-14 * (1 + dot(np.abs(multipliers), np.abs(means)))
        length = 1.0
        while True:
            trial = multipliers + length * step
            bound = _at_edges(trial, lower, upper) - _tilt(log_p, payoffs, trial, log_q, q)
            strain = dot(give, trial)
            gain = bound - strain * (shift + 0.5 * strain) - before
            if gain >= 1e-4 * length * promised - rounding or length == 0:
                break
            length = 0.4 * length if length > 1e-20 else 0.0
        multipliers = trial
    return multipliers, log_q, prices, bound - shift * dot(give, multipliers)
