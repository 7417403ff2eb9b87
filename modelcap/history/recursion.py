"""Estimates repeated through time, and the scenario that each gives on a later day."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from modelcap.arrays import Floats, Ints
from modelcap.history.fit import Fit, stack
from modelcap.history.models import Model
from modelcap.history.sample import Sample
from modelcap.history.volatility import filter_volatility
from modelcap.kernels.price_paths import Scenarios
from modelcap.parallel import map_parts

_CHAIN = 16  # estimates in a part, each of which starts from the one before
_QUICK_CHAIN = 512
_LANES = 32
# An old estimate of the rate can take every later day for a shock of fifty deviations, and drag
# volatility along. With these, the filter is that of the same model on its returns alone.
_RATE_UNSEEN = {"rho_rate": 0.0, "rho_rate_vol": 0.0}

Window = tuple[int, int]  # first and last day


def windows(last_day: int, length: int, every: int, rolling: bool) -> list[Window]:
    return [(end - length if rolling else 0, end) for end in range(length, last_day + 1, every)]


def fit_windows(
    model: Model, sample: Sample, spans: Sequence[Window], progress: Callable[[float], None]
) -> list[Fit]:
    def fit_chain(chain: Sequence[Window]) -> list[Fit]:
        fits: list[Fit] = []
        for window in chain:
            fits.append(model.fit(sample.between(*window), fits[-1] if fits else None))
        return fits

    size = _QUICK_CHAIN if model.lognormal else _CHAIN
    chains = [spans[first : first + size] for first in range(0, len(spans), size)]
    return [fit for fits in map_parts(fit_chain, chains, progress) for fit in fits]


@dataclass(frozen=True)
class _Volatilities:
    """By wanted day and estimate."""

    means: Floats
    spreads: Floats


class Recursion:
    """What was known on each of some `days`: the estimates so far, and each one's state."""

    def __init__(
        self, sample: Sample, fits: Sequence[Fit], ends: Sequence[int], days: Ints
    ) -> None:
        self._sample, self._ends, self._days = sample, np.array(ends), days
        vectors = [fit.values for fit in fits]
        self._given = stack(vectors)
        self._hidden = None
        if "vol_of_vol" in self._given:
            alone = [vector | _RATE_UNSEEN for vector in vectors]
            parts = [
                filter_volatility(sample, stack(alone[first : first + _LANES]))[1:, days - 1]
                for first in range(0, len(alone), _LANES)
            ]
            means, variances = np.concatenate(parts, axis=2)
            self._hidden = _Volatilities(means, np.sqrt(np.log1p(variances / means**2)))

    def known(self, day: int) -> int:
        """How many estimates had been made by the close of the day."""
        return int(np.searchsorted(self._ends, day, side="right"))

    def scenarios(self, day: int) -> Floats:
        """A row for each field of `Scenarios`, and a column for each estimate made so far."""
        given, today = self._given, {}
        if self._hidden:
            row = np.searchsorted(self._days, day)
            today["vol"], today["vol_spread"] = self._hidden.means[row], self._hidden.spreads[row]
            gap = given["long_run_vol"] - today["vol"]
            today["vol_drift"] = given["vol_growth"] + given["vol_reversion"] * gap
        else:
            today["vol"] = given["sigma"]
        today["drift"] = given["mu"]
        if "reversion" in given:
            gap = given["long_run_log_price"] - self._sample.log_prices[day]
            today["drift"] = given["log_drift"] + given["reversion"] * gap + given["sigma"] ** 2 / 2
        if "rate_sigma" in given:
            today["rate"] = np.full(len(self._ends), self._sample.rates[day])
            gap = given["long_run_rate"] - today["rate"]
            today["rate_drift"] = given["rate_drift"] + given["rate_reversion"] * gap
        count = self.known(day)
        return np.array([today.get(name, given[name])[:count] for name in Scenarios._fields])
