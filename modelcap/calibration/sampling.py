"""Parameter uncertainty: a weighted sample of one family that approximates the paper's eq. 13.

Within a family, eq. 13 is a density proportional to MSE ** (-quotes / 2) inside the bounds. The
sample uses fixed random numbers, so it depends on the quotes alone and not on a job's seed.
"""

import numpy as np
from scipy.special import softmax
from scipy.stats import qmc, truncnorm

from modelcap.arrays import Floats
from modelcap.calibration.fitting import Fit
from modelcap.calibration.objectives import Target
from modelcap.calibration.weights import effective_number
from modelcap.models.fourier import SlowDecayError
from modelcap.models.model import Model

_SPARE = 4  # times as many draws to resample from, if the first have uneven weights
_BURN_IN, _THINNING = 150, 12  # steps of the random walk
# Prices are finer than for the fit, as the density turns on small changes in a large sum.
_FINER = 0.01


def sample_family(fit: Fit, target: Target, count: int) -> tuple[list[Model], Floats]:
    """The optimum and up to `count - 1` models around it, with weights that sum to one."""
    if count == 1 or fit.mse <= target.perfect_mse:
        return [fit.model], np.ones(1)
    family = type(fit.model)
    centre, covariance = _normal_approximation(fit, target)
    draws, weights = _importance_sample(fit, target, centre, covariance, count - 1) or (
        _random_walk(fit, covariance, target, count - 1),
        np.full(count - 1, 1 / (count - 1)),
    )
    return [fit.model, *map(family, draws)], np.append(1, (count - 1) * weights) / count


def _importance_sample(
    fit: Fit, target: Target, centre: Floats, covariance: Floats, count: int
) -> tuple[Floats, Floats] | None:
    """None if the density is far from normal, as with few quotes or a sharply curved ridge."""
    family = type(fit.model)
    draws, log_weights = _truncated_draws(centre, covariance, *family.bounds(), _SPARE * count)
    for first, end in ((0, count), (count, len(draws))):
        densities = [_log_density(family(draw), fit, target) for draw in draws[first:end]]
        log_weights[first:end] = densities - log_weights[first:end]
        if not np.isfinite(log_weights[:end]).all():
            return None
        weights = softmax(log_weights[:end])
        if effective_number(weights) >= count / 3:
            if end == count:
                return draws[:end], weights
            picked = np.searchsorted(np.cumsum(weights), (np.arange(count) + 0.5) / count)
            picked, times = np.unique(picked, return_counts=True)
            return draws[picked], times / count
    return None


def _log_density(model: Model, fit: Fit, target: Target) -> float:
    lower, upper = model.bounds()
    if np.any(model.values < lower) or np.any(model.values > upper):
        return -np.inf
    try:
        mse = float(np.mean(target.errors(target.time_values(model, _FINER * fit.mse)) ** 2))
    except SlowDecayError:
        return -np.inf
    return -0.5 * len(target) * float(np.log(max(mse, target.perfect_mse)))


def _normal_approximation(fit: Fit, target: Target) -> tuple[Floats, Floats]:
    """The centre lies beyond a bound that the optimum ended on."""
    lower, upper = fit.model.bounds()
    errors, jacobian = target.errors_and_jacobian(fit.model, _FINER**2 * fit.mse)
    slope = jacobian.T @ errors
    # A parameter that the quotes do not identify gets the variance of a uniform over its bounds.
    prior = np.diag(12 / (upper - lower) ** 2)
    precision = fit.jacobian.T @ fit.jacobian / fit.mse + prior
    scale = np.sqrt(np.outer(np.diag(precision), np.diag(precision)))
    # Where a family fits badly, the errors' own curvature matters; at a bound it may not be usable.
    exact = _curvature(fit, target, slope) / fit.mse + prior
    if np.linalg.eigvalsh(exact / scale).min() > 1e-10:
        precision = exact
    covariance = np.linalg.inv(precision / scale + 1e-12 * np.eye(len(lower))) / scale
    return fit.model.values - covariance @ slope / fit.mse, covariance


def _curvature(fit: Fit, target: Target, slope: Floats) -> Floats:
    """The Hessian of half the summed squared errors."""
    rows = []
    for unit, parameter in zip(np.eye(len(slope)), fit.model.parameters, strict=True):
        step = 1e-4 * parameter.scale
        errors, jacobian = target.errors_and_jacobian(
            type(fit.model)(fit.model.values + step * unit), _FINER**2 * fit.mse
        )
        rows.append((jacobian.T @ errors - slope) / step)
    return 0.5 * (np.array(rows) + np.transpose(rows))


def _truncated_draws(
    centre: Floats, covariance: Floats, lower: Floats, upper: Floats, count: int
) -> tuple[Floats, Floats]:
    """Sobol draws inside the bounds, one parameter given the others, and their log densities."""
    room = np.minimum(centre - lower, upper - centre) / np.sqrt(np.diag(covariance))
    order = np.argsort(room)  # the most constrained first, which keeps the weights even
    factor = np.linalg.cholesky(covariance[np.ix_(order, order)])
    uniforms = qmc.Sobol(len(order), rng=0).random_base2(count.bit_length())[:count]
    normals, draws, log_density = np.zeros_like(uniforms), np.empty_like(uniforms), np.zeros(count)
    for column, parameter in enumerate(order):
        mean, stdev = centre[parameter] + normals @ factor[column], factor[column, column]
        low, high = (lower[parameter] - mean) / stdev, (upper[parameter] - mean) / stdev
        normals[:, column] = truncnorm.ppf(uniforms[:, column], low, high)
        log_density += truncnorm.logpdf(normals[:, column], low, high)
        draws[:, parameter] = mean + stdev * normals[:, column]
    return np.clip(draws, lower, upper), log_density


def _random_walk(fit: Fit, covariance: Floats, target: Target, count: int) -> Floats:
    """Metropolis's algorithm from the optimum. The step length is tuned during the burn-in."""
    random, factor = np.random.default_rng(0), np.linalg.cholesky(covariance)
    here, log_here = fit.model.values, _log_density(fit.model, fit, target)
    length, visited = 1 / np.sqrt(len(here)), []
    for step in range(_BURN_IN + count * _THINNING):
        there = here + length * factor @ random.standard_normal(len(here))
        log_there = _log_density(type(fit.model)(there), fit, target)
        accepted = log_there - log_here > np.log(random.random())
        if accepted:
            here, log_here = there, log_there
        if step < _BURN_IN:
            length *= np.exp(0.3 * (accepted - 0.3))
        visited.append(here)
    return np.array(visited[_BURN_IN + _THINNING - 1 :: _THINNING])
