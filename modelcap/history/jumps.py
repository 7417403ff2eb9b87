"""Model III: constant volatility and at most one jump a day, up or down. A mix of three normals."""

import math

import numpy as np

from modelcap.arrays import Floats
from modelcap.history.fit import Columns, Fit, score_errors
from modelcap.history.sample import Sample, robust_stdev
from modelcap.kernels.volatility_filter import DAY

LEAST_JUMP = 3.0  # in daily deviations; a smaller one would only fatten the diffusion
_FIRST_JUMP = 4.0  # robust deviations beyond which a return starts out as a jump
_LEAST_DIFFUSION = 0.25  # of the robust deviation, or the diffusion could sit on stale prices
_MOST_STEPS = 1000
_TOLERANCE = 1e-5  # of the log likelihood


def jump_states(given: Columns) -> tuple[Floats, Floats, Floats]:
    """The daily chance, mean and variance of no jump, one up and one down, by vector."""
    up, down = given["up_rate"] * DAY, given["down_rate"] * DAY
    none = np.zeros_like(up)
    return (
        np.array([1 - up - down, up, down]),
        np.array([none, given["up_mean"], given["down_mean"]]),
        np.array([none, given["up_vol"], given["down_vol"]]) ** 2,
    )


def _mixture(
    returns: Floats, chances: Floats, means: Floats, variances: Floats
) -> tuple[Floats, Floats]:
    """Each return's log density, and by state its chance of having come from there."""
    heights = np.log(np.maximum(chances, 1e-300)) - 0.5 * np.log(2 * math.pi * variances)
    logs = heights[:, None] - (returns - means[:, None]) ** 2 / (2 * variances[:, None])
    top = logs.max(axis=0)
    densities = np.exp(np.maximum(logs - top, -300.0)) * (chances > 0)[:, None]
    total = densities.sum(axis=0)
    return top + np.log(total), densities / total


def fit_jumps(sample: Sample) -> Fit:
    """By expectation maximisation. A side with no outlier to start from has no jumps."""
    returns, scale = sample.returns, robust_stdev(sample.returns)
    scores = (returns - np.median(returns)) / scale
    rises, falls = scores > _FIRST_JUMP, scores < -_FIRST_JUMP
    shares = np.array([~(rises | falls), rises, falls], dtype=np.float64)
    likelihood, converged = -math.inf, False
    for _ in range(_MOST_STEPS):
        counts = shares.sum(axis=1)
        divisors = np.maximum(counts, 1e-200)
        means = shares @ returns / divisors
        calm = shares[0] @ (returns - means[0]) ** 2 / divisors[0]
        calm = max(calm, (_LEAST_DIFFUSION * scale) ** 2)
        gap = LEAST_JUMP * math.sqrt(calm)
        held = (means[1] <= means[0] + gap, means[2] >= means[0] - gap)
        means[1:] = max(means[1], means[0] + gap), min(means[2], means[0] - gap)
        squares = (shares * (returns - means[:, None]) ** 2).sum(axis=1)
        variances, chances = np.maximum(squares / divisors, calm), counts / len(returns)
        variances[0] = calm
        daily, shares = _mixture(returns, chances, means, variances)
        before, likelihood = likelihood, float(daily.sum())
        if converged := abs(likelihood - before) < _TOLERANCE:
            break

    values = {"mu": (means[0] + calm / 2) / DAY, "sigma": math.sqrt(calm / DAY)}
    on_bounds = {"sigma"} if calm == (_LEAST_DIFFUSION * scale) ** 2 else set()
    for state, side in enumerate(("up", "down"), 1):
        values[f"{side}_rate"] = chances[state] / DAY
        values[f"{side}_mean"] = means[state] - means[0]
        values[f"{side}_vol"] = math.sqrt(variances[state] - calm)
        on_bounds |= {name for name in (f"{side}_rate", f"{side}_vol") if not values[name]}
        if held[state - 1]:
            on_bounds.add(f"{side}_mean")
    values = {name: float(value) for name, value in values.items()}
    free = [name for name in values if name not in on_bounds]
    errors = score_errors(lambda given: daily_likelihood(returns, given), values, free)
    return Fit(values, likelihood, errors, converged, frozenset(on_bounds))


def daily_likelihood(returns: Floats, given: Columns) -> Floats:
    """By day and vector."""
    chances, means, variances = jump_states(given)
    calm = given["sigma"] ** 2 * DAY
    means, variances = means + given["mu"] * DAY - calm / 2, variances + calm
    vectors = zip(chances.T, means.T, variances.T, strict=True)
    return np.column_stack([_mixture(returns, *vector)[0] for vector in vectors])
