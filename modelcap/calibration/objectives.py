"""How far a model's prices lie from the quotes."""

from functools import cached_property

import numpy as np

from modelcap.arrays import Floats
from modelcap.kernels import black
from modelcap.market.quotes import Quotes
from modelcap.models.black_scholes import lognormal_vegas
from modelcap.models.model import Model
from modelcap.models.smile import implied_vols, intrinsic_values
from modelcap.models.strikes import Strikes
from modelcap.specs.calibration import Objective

# The transform's tolerance, per unit of the forward. The fine one is far below any tick.
_TOLERANCE, _ROUGH_TOLERANCE = 1e-10, 2e-6
_SHARE_OF_MISFIT = 2e-3  # the error in a model's prices that a fit can ignore


class Target:
    """Quotes to be fitted under an objective. Every quote must have an implied volatility."""

    def __init__(self, quotes: Quotes, objective: Objective = "price") -> None:
        self.quotes, self.objective = quotes, objective
        self.strikes = Strikes(quotes.maturity, np.log(quotes.strike / quotes.forward))
        self._scale = quotes.discount * quotes.forward
        self._intrinsic = intrinsic_values(quotes)
        self.market_time_values = (quotes.mid - self._intrinsic) / self._scale
        self._weights = self._scale / self._units()
        self._is_in_price = objective in ("price", "spread")  # else tiny prices count as much

    def _units(self) -> Floats | float:
        if self.objective == "relative_price":
            return self.quotes.mid
        spreads = self.quotes.ask - self.quotes.bid
        if self.objective == "spread" and spreads.any():
            # A locked quote counts as the tightest of the others, not as infinitely precise.
            return np.maximum(spreads, spreads[spreads > 0].min())
        return 1.0

    def __len__(self) -> int:
        return len(self.quotes)

    @cached_property
    def vols(self) -> Floats:
        return implied_vols(self.quotes, self.quotes.mid)

    @cached_property
    def at_the_money_vol(self) -> float:
        distance = np.abs(self.strikes.log_strike) / np.sqrt(self.strikes.maturity)
        nearest = self.quotes.take(distance <= np.quantile(distance, 0.2))
        return float(np.median(implied_vols(nearest, nearest.mid)))

    @cached_property
    def perfect_mse(self) -> float:
        """The mean squared error below which fits cannot be told apart."""
        unit = 1.0 if self.objective == "implied_vol" else np.mean(self._weights**2)
        return float((100 * _TOLERANCE) ** 2 * unit)

    @cached_property
    def _sensitivity(self) -> float:
        """Of a typical error to its time value."""
        return float(np.sqrt(np.mean(self._errors(self.market_time_values)[1] ** 2)))

    def tolerance(self, mse: float) -> float:
        """What is accurate enough among models that fit about this well."""
        wanted = _SHARE_OF_MISFIT * mse**0.5 / self._sensitivity
        return min(
            max(wanted, _TOLERANCE), _ROUGH_TOLERANCE if self._is_in_price else _TOLERANCE * 100
        )

    def time_values(self, model: Model, mse: float = 0.0) -> Floats:
        return model.time_values(self.strikes, self.tolerance(mse))

    def price_errors(self, model: Model) -> Floats | None:
        """The standard errors of the prices, if they are simulated."""
        errors = model.time_value_errors(self.strikes, _TOLERANCE)
        return None if errors is None else self._scale * errors

    def prices(self, time_values: Floats) -> Floats:
        return self._intrinsic + self._scale * time_values

    def price_mse(self, time_values: Floats) -> float:
        return float(np.mean((self._scale * (time_values - self.market_time_values)) ** 2))

    def errors(self, time_values: Floats) -> Floats:
        """Model less market, in the objective's unit."""
        return self._errors(time_values)[0]

    def errors_and_jacobian(self, model: Model, mse: float = 0.0) -> tuple[Floats, Floats]:
        rows = model.time_value_slopes(self.strikes, self.tolerance(mse))
        errors, slopes = self._errors(rows[0])
        return errors, (rows[1:] * slopes).T

    def _errors(self, time_values: Floats) -> tuple[Floats, Floats]:
        """The errors, and their slopes in the time values."""
        if self.objective != "implied_vol":
            return self._weights * (time_values - self.market_time_values), self._weights
        # Near the tolerance a price is noise, whose volatility would pull the fit about.
        floor = np.minimum(100 * _TOLERANCE, self.market_time_values)
        ceiling = np.exp(np.minimum(self.strikes.log_strike, 0.0)) * (1 - 1e-9)
        usable = np.clip(time_values, floor, ceiling)
        stdevs = black.implied_stdevs(self.strikes.log_strike, usable)
        root = np.sqrt(self.strikes.maturity)
        vegas = lognormal_vegas(self.strikes.log_strike, stdevs) * root
        return stdevs / root - self.vols, (usable == time_values) / np.maximum(vegas, 1e-12)
