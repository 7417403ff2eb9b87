"""Models 0, I and II, whose estimates are least squares. Their errors assume normal shocks."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri
from scipy.stats import rankdata

from modelcap.arrays import Floats
from modelcap.history.fit import Fit, Values, reverting_day
from modelcap.history.sample import LEAST_STDEV, Sample
from modelcap.kernels.price_paths import LEAST_RATE
from modelcap.kernels.volatility_filter import DAY

MOST_CORRELATION = 0.95
_LEAST_PERSISTENCE = 0.01  # no Ornstein-Uhlenbeck process has one of zero or less
_PRICE_NAMES = ("reversion", "long_run_log_price", "log_drift", "sigma")
_RATE_NAMES = ("rate_reversion", "long_run_rate", "rate_drift", "rate_sigma")


def _normal_likelihood(residuals: Floats, stdev: float) -> float:
    squares = float(residuals @ residuals) / stdev**2
    return -0.5 * (squares + len(residuals) * math.log(2 * math.pi * stdev**2))


def _stdev(residuals: Floats) -> float:
    return max(float(residuals.std(ddof=1)), LEAST_STDEV)


def _random_walk(returns: Floats, stdev: float) -> Fit:
    mean, sigma, count = float(returns.mean()), stdev / math.sqrt(DAY), len(returns)
    return Fit(
        {"mu": mean / DAY + sigma**2 / 2, "sigma": sigma},
        _normal_likelihood(returns - mean, stdev),
        {"mu": sigma / math.sqrt(count * DAY), "sigma": sigma / math.sqrt(2 * count)},
    )


def fit_constant(sample: Sample) -> Fit:
    """Model 0: dS = (mu - sigma^2 / 2) dt + sigma dW, for the log price S."""
    return _random_walk(sample.returns, _stdev(sample.returns))


def rank_shock_regression(returns: Floats) -> tuple[float, float]:
    """The slope of returns on their ranks' normal scores (eq. 4), and its uncentred R-squared."""
    if not np.ptp(returns):
        return LEAST_STDEV, 1.0
    scores = ndtri(rankdata(returns) / (len(returns) + 1))
    scores = (scores - scores.mean()) / scores.std(ddof=1)
    slope = float(scores @ returns / (scores @ scores))
    errors = returns - returns.mean() - slope * scores
    return max(slope, LEAST_STDEV), 1 - float(errors @ errors / (returns @ returns))


def fit_rank_shock(sample: Sample) -> Fit:
    """Model 0 by the paper's eq. 5."""
    return _random_walk(sample.returns, rank_shock_regression(sample.returns)[0])


@dataclass(frozen=True)
class Autoregression:
    values: Values
    std_errors: Values
    residuals: Floats
    stdev: float


def _autoregression(levels: Floats, scales: Floats, names: tuple[str, ...]) -> Autoregression:
    """Of each value on the one before, each row divided by its scale."""
    before, changes, weights = levels[:-1], np.diff(levels), scales**-2.0
    total = float(weights.sum())
    centre, mean_change = float(weights @ before) / total, float(weights @ changes) / total
    gaps = before - centre
    variation = float(weights @ gaps**2)
    slope = float(weights @ (gaps * changes)) / variation if np.ptp(before) else 0.0
    slope = min(max(slope, _LEAST_PERSISTENCE - 1), 0.0) if slope < -1e-12 else 0.0
    residuals = (changes - mean_change - slope * gaps) / scales
    stdev, speed = _stdev(residuals), abs(math.log1p(slope)) / DAY
    sigma = stdev / float(reverting_day(speed)[2])

    reversion, level, drift, volatility = names
    if slope:
        slope_error, beyond = stdev / math.sqrt(variation), -mean_change / slope
        values = {reversion: speed, level: centre + beyond}
        errors = {
            reversion: slope_error / ((1 + slope) * DAY),
            level: math.hypot(stdev / math.sqrt(total), beyond * slope_error) / -slope,
        }
    else:
        values = {reversion: 0.0, drift: mean_change / DAY}
        errors = {drift: stdev / math.sqrt(total) / DAY}
    values[volatility], errors[volatility] = sigma, sigma / math.sqrt(2 * len(changes))
    return Autoregression(values, errors, residuals, stdev)


def fit_reverting(sample: Sample) -> Fit:
    """Model I: dS = reversion (long_run_log_price - S) dt + sigma dW."""
    line = _autoregression(sample.log_prices, np.ones(len(sample.returns)), _PRICE_NAMES)
    return Fit(line.values, _normal_likelihood(line.residuals, line.stdev), line.std_errors)


def fit_rate(rates: Floats, square_root: bool) -> Autoregression:
    """dr = rate_reversion (long_run_rate - r) dt + rate_sigma dW, the last perhaps times sqrt r."""
    scales = np.sqrt(np.maximum(rates[:-1], LEAST_RATE)) if square_root else np.ones(len(rates) - 1)
    return _autoregression(rates, scales, _RATE_NAMES)


def fit_stochastic_rate(sample: Sample) -> Fit:
    """Model II: dS = (r - sigma^2 / 2) dt + sigma dW, correlated with a square-root rate."""
    rate, excess = fit_rate(sample.rates, square_root=True), sample.excess_returns
    stdev, shocks, count = _stdev(excess), rate.residuals / rate.stdev, len(excess)
    measured = float(np.cov(excess, shocks)[0, 1]) / stdev
    rho = min(max(measured, -MOST_CORRELATION), MOST_CORRELATION)
    sigma = stdev / math.sqrt(DAY)
    unexplained = excess + stdev**2 / 2 - stdev * rho * shocks
    errors = {"sigma": sigma / math.sqrt(2 * count), "rho_rate": (1 - rho**2) / math.sqrt(count)}
    return Fit(
        {"sigma": sigma, "rho_rate": rho} | rate.values,
        _normal_likelihood(unexplained, stdev * math.sqrt(1 - rho**2)),
        errors | rate.std_errors,
        on_bounds=frozenset(["rho_rate"] if rho != measured else []),
    )
