"""Statistics of hedging errors with their uncertainty, for independent and overlapping samples."""

import math

import numpy as np

from modelcap.arrays import Floats
from modelcap.measures.strata import Strata
from modelcap.specs.curve_study_result import Bootstrapped, TailLevel
from modelcap.specs.job import Estimate

_RESAMPLES = 1000


def _rms(errors: Floats) -> float:
    return math.sqrt(np.mean(errors**2))


def _rms_influence(errors: Floats) -> Floats:
    """Its mean varies as the root mean square does, to first order."""
    return errors**2 / (2 * _rms(errors) or 1.0)


class IndependentPaths:
    def __init__(self, paths: int) -> None:
        self._strata = Strata.single(paths)

    def mean(self, errors: Floats) -> Estimate:
        return self._strata.mean(errors)

    def rms(self, errors: Floats) -> Estimate:
        return Estimate(value=_rms(errors), std_error=self.mean(_rms_influence(errors)).std_error)

    def rms_change(self, before: Floats, after: Floats) -> Estimate:
        paired = self.mean(_rms_influence(after) - _rms_influence(before))
        return Estimate(value=_rms(after) - _rms(before), std_error=paired.std_error)

    def tail(self, errors: Floats, confidence: float) -> TailLevel:
        risk = self._strata.risk(errors, confidence)
        return TailLevel(confidence=confidence, var=risk.var, es=risk.es)


class BlockBootstrap:
    """Politis and Romano's circular blocks. Every statistic sees the same resamples."""

    def __init__(self, sales: int, block_length: int, seed: int) -> None:
        self._strata = Strata.single(sales)
        shape = _RESAMPLES, math.ceil(sales / block_length), 1
        firsts = np.random.default_rng(seed).integers(sales, size=shape)
        picks = (firsts + np.arange(block_length)).reshape(_RESAMPLES, -1)[:, :sales] % sales
        # [sale, resample]: the weight of each sale.
        self._weights = np.array([np.bincount(row, minlength=sales) for row in picks]).T / sales

    def mean(self, errors: Floats) -> Bootstrapped:
        return _spread(errors.mean(), errors @ self._weights)

    def rms(self, errors: Floats) -> Bootstrapped:
        return _spread(_rms(errors), np.sqrt(errors**2 @ self._weights))

    def rms_change(self, before: Floats, after: Floats) -> Bootstrapped:
        changes = np.sqrt(after**2 @ self._weights) - np.sqrt(before**2 @ self._weights)
        return _spread(_rms(after) - _rms(before), changes)

    def tail(self, errors: Floats, confidence: float) -> TailLevel:
        risk, mass = self._strata.risk(errors, confidence), 1 - confidence
        worst_first = np.argsort(-errors, kind="stable")
        losses, weights = errors[worst_first], self._weights[worst_first]
        beyond = np.cumsum(weights, axis=0) > mass + 1e-12
        var = losses[beyond.argmax(axis=0)]
        rows = beyond.argmax(axis=0).max()
        excess = np.maximum(losses[:rows, None] - var, 0.0) * weights[:rows]
        es = var + excess.sum(axis=0) / mass
        return TailLevel(
            confidence=confidence, var=_spread(risk.var.value, var), es=_spread(risk.es.value, es)
        )


def _spread(value: float, resampled: Floats) -> Bootstrapped:
    low, high = np.quantile(resampled, [0.025, 0.975])
    return Bootstrapped(value=value, std_error=resampled.std(ddof=1), low=low, high=high)
