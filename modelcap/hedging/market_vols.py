"""The implied volatilities that a market model will show, in any future state."""

import math
from functools import lru_cache

import numpy as np

from modelcap.arrays import Floats
from modelcap.kernels import black
from modelcap.kernels.tables import smile_lookups
from modelcap.models.black_scholes import BlackScholes
from modelcap.models.dynamics import Dynamics
from modelcap.models.model import Model
from modelcap.models.strikes import Strikes
from modelcap.pde.axis import Axis
from modelcap.pde.operator import model_variance_axis

_MONEYNESS = Axis(-12.0, 12.0, 0.0, 1.2, 40)  # in standard deviations
_TERM_RATIO = 1.25  # between tabulated terms
_TERMS_AT_ONCE = 8
_TOLERANCE = 1e-10
_LEAST_VARIANCE = 1e-4  # below which short-dated transforms hardly decay


class MarketVols:
    """Implied variances by term, moneyness and variance, tabulated as the terms are needed."""

    def __init__(self, model: Model) -> None:
        self._model, self._axis = model, model_variance_axis(model, 2.0, 16)
        self._nodes = self._axis.nodes if self._axis else np.array([model.initial_variance])
        self._tables: dict[int, Floats] = {}

    def at(self, term: float, log_strike: Floats, variance: Floats) -> Floats:
        """For strikes ln(strike / forward), on paths with these variances."""
        if isinstance(self._model, BlackScholes):
            return np.full(len(log_strike), self._model.sigma)
        term = max(term, 1e-3)
        number, part = divmod(math.log(term, _TERM_RATIO), 1.0)
        table = (1 - part) * self._table(int(number)) + part * self._table(int(number) + 1)
        moneyness = log_strike / self._typical_stdev(term, variance)
        axes = _MONEYNESS.mapping, (self._axis or _MONEYNESS).mapping
        squared = smile_lookups(table, *axes, self._nodes, moneyness, variance)
        return np.sqrt(np.maximum(squared, 0.0))

    def _typical_stdev(self, term: float | Floats, variance: Floats) -> Floats:
        process, jumps = self._model.variance_process, self._model.jumps
        if process and process.kappa > 0:
            kept = -np.expm1(-process.kappa * term) / (process.kappa * term)
            variance = process.theta + (variance - process.theta) * kept
        from_jumps = 0.25 * jumps.rate * (jumps.mean**2 + jumps.stdev**2) if jumps else 0.0
        return np.sqrt((variance + from_jumps + _LEAST_VARIANCE) * term)

    def _table(self, number: int) -> Floats:
        batch, place = divmod(number, _TERMS_AT_ONCE)
        if batch not in self._tables:
            terms: Floats = np.power(
                _TERM_RATIO, batch * _TERMS_AT_ONCE + np.arange(_TERMS_AT_ONCE)
            )
            smiles = [self._smiles(terms, variance) for variance in self._nodes]
            self._tables[batch] = np.stack(smiles, axis=-1)
        return self._tables[batch][place]

    def _smiles(self, terms: Floats, variance: float) -> Floats:
        """[term, moneyness]; flat where a price is too small to imply anything."""
        model = self._model.with_variance(variance + _LEAST_VARIANCE) if self._axis else self._model
        stdevs = self._typical_stdev(terms, np.array(variance))
        log_strike = np.clip(np.outer(stdevs, _MONEYNESS.nodes), -15, 15)
        strikes = Strikes(np.repeat(terms, len(_MONEYNESS)), log_strike.ravel())
        values = model.time_values(strikes, _TOLERANCE)
        squared = black.implied_stdevs(strikes.log_strike, values) ** 2 / strikes.maturity
        usable = values * np.exp(-0.5 * strikes.log_strike) > 100 * _TOLERANCE
        if (errors := model.time_value_errors(strikes, _TOLERANCE)) is not None:
            usable &= values > 5 * errors
        rows = zip(squared.reshape(log_strike.shape), usable.reshape(log_strike.shape), strict=True)
        nodes = _MONEYNESS.nodes
        return np.array(
            [np.interp(nodes, nodes[ok], row[ok]) if ok.any() else 0 * row for row, ok in rows]
        )


@lru_cache(maxsize=256)
def market_vols(model: Dynamics) -> MarketVols:
    assert isinstance(model, Model)  # local volatility is only ever its own hedge's market
    return MarketVols(model)
