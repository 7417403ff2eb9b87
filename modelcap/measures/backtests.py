"""Tests of VaR forecasts. All of them assume that the observations are independent."""

import numpy as np
from scipy.special import bdtr, chdtrc, xlogy

from modelcap.arrays import Bools, Floats
from modelcap.specs.backtest import Backtest, Kuiper, Multipliers, Verdict

_BINS = 20
# By the number of failures in 250 days at 99%; the last holds for any more.
_BASEL_1996 = (3.0,) * 5 + (3.4, 3.5, 3.65, 3.75, 3.85, 4.0)
_FRTB = (1.5,) * 5 + (1.7, 1.76, 1.83, 1.88, 1.92, 2.0)


def backtest(failed: Bools, confidence: float, pairs: Bools | None = None) -> Backtest:
    """`failed` is in time order; `pairs` marks those but the first that follow the one before."""
    count, failures = len(failed), int(failed.sum())
    coverage = 2 * (_best_likelihood(failed) - _likelihood(failures, count, 1 - confidence))
    pairs = np.ones(count - 1, bool) if pairs is None else pairs
    before, after = failed[:-1][pairs], failed[1:][pairs]
    apart = _best_likelihood(after[before]) + _best_likelihood(after[~before])
    independence = 2 * (apart - _best_likelihood(after))
    so_few = bdtr(failures, count, 1 - confidence)
    multipliers = None
    if (count, confidence) == (250, 0.99):
        step = min(failures, len(_FRTB) - 1)
        multipliers = Multipliers(basel_1996=_BASEL_1996[step], frtb=_FRTB[step])
    return Backtest(
        confidence=confidence,
        observations=count,
        failures=failures,
        failure_rate=failures / count,
        kupiec=_chi_squared(coverage, 1),
        christoffersen=_chi_squared(independence, 1),
        conditional_coverage=_chi_squared(coverage + independence, 2),
        # In a very short series even no failure at all has a chance above 95%.
        traffic_light="green"
        if so_few < 0.95 or not failures
        else "amber"
        if so_few < 0.9999
        else "red",
        multipliers=multipliers,
    )


def power_warning(count: int, confidence: float) -> str | None:
    if (expected := count * (1 - confidence)) >= 2:
        return None
    return (
        f"at {confidence * 100:g}% only {expected:.2g} failures are expected, so the tests have "
        "little power"
    )


def _likelihood(failures: int, count: int, rate: float) -> float:
    return float(xlogy(failures, rate) + xlogy(count - failures, 1 - rate))


def _best_likelihood(failed: Bools) -> float:
    failures = int(failed.sum())
    return _likelihood(failures, len(failed), failures / max(len(failed), 1))


def _chi_squared(statistic: float, degrees: int) -> Verdict:
    statistic = max(statistic, 0.0)
    return Verdict(statistic=statistic, p_value=chdtrc(degrees, statistic))


def kuiper(probabilities: Floats) -> Kuiper:
    """The greatest excess of their distribution over the uniform, plus the greatest shortfall."""
    count = len(probabilities)
    gaps = np.sort(probabilities) - np.arange(count) / count
    statistic = float(np.ptp(gaps)) + 1 / count
    return Kuiper(
        statistic=statistic,
        p_value=kuiper_p_value(statistic, count),
        histogram=np.histogram(probabilities, _BINS, (0.0, 1.0))[0].tolist(),
    )


def kuiper_p_value(statistic: float, count: int) -> float:
    """Stephens's (1970) approximation."""
    scaled = statistic * (count**0.5 + 0.155 + 0.24 / count**0.5)
    if scaled < 0.4:  # the series converges badly there, and is one to seven digits
        return 1.0
    squares = (np.arange(1, 101) * scaled) ** 2
    return float(np.clip(2 * np.sum((4 * squares - 1) * np.exp(-2 * squares)), 0.0, 1.0))
