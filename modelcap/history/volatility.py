"""Models IV, V and VI, whose volatility is hidden: the filter's likelihood, and its maximum.

Reverting:  dvol = vol_reversion (long_run_vol - vol) dt + vol_of_vol dZ    (eq. 17)
Geometric:  dvol = vol_growth vol dt + vol_of_vol vol dZ                     (eq. 16)
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import Bounds, minimize

from modelcap.arrays import Floats
from modelcap.history.fit import Columns, Fit, Values, reverting_day, score_errors
from modelcap.history.jumps import LEAST_JUMP, fit_jumps, jump_states
from modelcap.history.regressions import MOST_CORRELATION, fit_constant, fit_rate
from modelcap.history.sample import Sample, robust_stdev
from modelcap.kernels.volatility_filter import DAY, LEAST_VOL, Lanes, run_filter

_FIRST_RETURNS = 60  # that the starting volatility is read from
_CORRELATION = (-MOST_CORRELATION, MOST_CORRELATION)
_REGISTER = 8  # vectors are repeated to fill whole registers, which is quicker than a remainder
_MOST_ROUNDS = 8
_ON_BOUND = 1e-12
_SETTLED = 0.01  # a gain in log likelihood too small for another round
_CHANCE = 1.0  # a gain in log likelihood that shows no jump

Ranges = dict[str, tuple[float, float]]


def filter_volatility(sample: Sample, given: Columns, start_vol: float | None = None) -> Floats:
    """By day and vector: the log density, and the next day's volatility's mean and variance.

    The parameters that are present say which model it is.
    """
    geometric, with_rate, with_jumps = (n in given for n in ("vol_growth", "rate_sigma", "up_rate"))
    if start_vol is None:
        start_vol = max(robust_stdev(sample.returns[:_FIRST_RETURNS]) / math.sqrt(DAY), LEAST_VOL)
    count = len(given["vol_of_vol"])
    filled = np.arange(count + -count % _REGISTER) % count
    given = Columns({name: column[filled] for name, column in given.items()})
    kept, _, root = reverting_day(given["vol_reversion"])
    scale, rho_rate, on_rate = given["vol_of_vol"] * root, given["rho_rate"], given["rho_rate_vol"]
    on_return = (given["rho_vol"] - rho_rate * on_rate) / np.sqrt(1 - rho_rate**2)
    lanes = Lanes(
        given["mu"] * DAY,
        rho_rate,
        given["vol_growth"] * DAY - scale**2 / 2
        if geometric
        else given["long_run_vol"] * (1 - kept),
        kept,
        scale * on_rate,
        scale * on_return,
        scale**2 * (1 - on_rate**2 - on_return**2),
        *(part[: 3 if with_jumps else 1] for part in jump_states(given)),
    )
    returns = sample.excess_returns if with_rate else sample.returns
    shocks = _rate_shocks(sample.rates, given) if with_rate else np.empty((0, 0))
    return run_filter(returns, shocks, lanes, start_vol, geometric)[:, :, :count]


def _rate_shocks(rates: Floats, given: Columns) -> Floats:
    kept, span, root = reverting_day(given["rate_reversion"])
    pull = (given["rate_reversion"] * given["long_run_rate"] + given["rate_drift"]) * span
    return (rates[1:, None] - kept * rates[:-1, None] - pull) / (given["rate_sigma"] * root)


@dataclass(frozen=True)
class HiddenVolatility:
    geometric: bool = False
    with_rate: bool = False
    with_jumps: bool = False

    def fit(self, sample: Sample, near: Fit | None = None) -> Fit:
        """The greatest likelihood found from the estimate `near`, or else from fresh starts."""
        rate = fit_rate(sample.rates, square_root=False) if self.with_rate else None
        fixed = rate.values if rate else {}
        ranges = self._ranges(sample)
        names = list(ranges)

        def daily(given: Columns) -> Floats:
            return filter_volatility(sample, given)[0]

        def searched(points: Floats) -> Floats:
            constants = {name: np.full(points.shape[1], value) for name, value in fixed.items()}
            return daily(Columns(_from_search(dict(zip(names, points, strict=True))) | constants))

        low, high = np.array(list(ranges.values())).T
        starts = [_to_search(start) for start in ([near.values] if near else self._starts(sample))]
        points = [np.clip([start[name] for name in names], low, high) for start in starts]
        climbs = [_climb(searched, point, low, high) for point in points]
        likelihood, point, converged = max(climbs, key=lambda climb: climb[0])
        for side in ("up", "down") if self.with_jumps else ():
            # Where no jump is seen the search leaves its size anywhere, and the next search, which
            # starts here, could not find a real one. As in Model III, it takes the least size.
            plain = _with_least_idle_jump(point, ranges, side)
            if (without := float(searched(plain[:, None]).sum())) > likelihood - _CHANCE:
                likelihood, point = without, plain

        found = _from_search(dict(zip(names, point, strict=True)))
        values = {name: float(value) for name, value in found.items()} | fixed
        bounded = np.minimum(point - low, high - point) <= _ON_BOUND
        free = [name for name, held in zip(names, bounded, strict=True) if not held]
        errors = score_errors(daily, values, free) | (rate.std_errors if rate else {})
        if "mu" in errors:  # one calm spell can pin a drift, but only if drift is truly constant
            errors["mu"] = max(errors["mu"], fit_constant(sample).std_errors["mu"])
        return Fit(values, likelihood, errors, converged, frozenset(names) - set(free))

    def _ranges(self, sample: Sample) -> Ranges:
        """In the search's own terms; see `_to_search`."""
        ranges: Ranges = {} if self.with_rate else {"mu": (-10.0, 10.0)}
        if self.geometric:
            ranges |= {"vol_growth": (-10.0, 10.0), "vol_of_vol": (0.005, 10.0)}
        else:
            ranges |= {"vol_reversion": (0.01, 50.0), "long_run_vol": (LEAST_VOL, 5.0)}
            ranges["vol_of_vol"] = (0.005, 5.0)
        ranges["rho_vol"] = _CORRELATION
        if self.with_rate:
            correlation = _CORRELATION if np.ptp(sample.rates) else (0.0, 0.0)
            ranges |= {"rho_rate": correlation, "rho_rate_vol": correlation}
        if self.with_jumps:
            least = LEAST_JUMP * robust_stdev(sample.returns)
            for side, means in (("up", (least, least + 2)), ("down", (-least - 2, -least))):
                ranges[f"{side}_rate"], ranges[f"{side}_mean"] = (0.01, 25.0), means
                ranges[f"{side}_vol"] = (0.0, 1.0)
        return ranges

    def _starts(self, sample: Sample) -> list[Values]:
        """Volatility that wanders slowly, and volatility that is quick and wild."""
        vol = robust_stdev(sample.returns) / math.sqrt(DAY)
        start = fit_jumps(sample).values if self.with_jumps else {}
        start |= dict.fromkeys(("mu", "vol_growth", "rho_vol", "rho_rate", "rho_rate_vol"), 0.0)
        unit = 1.0 if self.geometric else vol
        slow = start | {"long_run_vol": vol, "vol_reversion": 1.0, "vol_of_vol": 0.5 * unit}
        quick = slow | {"vol_reversion": 10.0, "vol_of_vol": 2.0 * unit}
        if self.with_jumps:  # Model III takes turbulent spells for runs of jumps
            quick |= {name: min(start[name], 1.0) for name in ("up_rate", "down_rate")}
        return [slow, quick]


def _with_least_idle_jump(point: Floats, ranges: Ranges, side: str) -> Floats:
    """The point, with that side's jump made as small as can be if its rate is the least."""
    terms = dict(zip(ranges, point, strict=True))
    if terms[f"{side}_rate"] <= ranges[f"{side}_rate"][0] + _ON_BOUND:
        terms |= {name: min(ranges[name], key=abs) for name in (f"{side}_mean", f"{side}_vol")}
    return np.array(list(terms.values()))


def _to_search(values: Values) -> Values:
    """Terms in which the bounds are a box and no slope vanishes on one.

    Jumps have variances, and the rate has its partial correlation with volatility.
    """
    terms = values | {name: values[name] ** 2 for name in ("up_vol", "down_vol") if name in values}
    if "rho_rate_vol" in values:
        rate, vol = values["rho_rate"], values["rho_vol"]
        room = math.sqrt((1 - rate**2) * (1 - vol**2))
        terms["rho_rate_vol"] = (values["rho_rate_vol"] - rate * vol) / room
    return terms


def _from_search(terms: dict[str, Floats]) -> dict[str, Floats]:
    values = terms | {n: np.sqrt(terms[n]) for n in ("up_vol", "down_vol") if n in terms}
    if "rho_rate_vol" in terms:
        rate, vol = terms["rho_rate"], terms["rho_vol"]
        room = np.sqrt((1 - rate**2) * (1 - vol**2))
        values["rho_rate_vol"] = rate * vol + terms["rho_rate_vol"] * room
    return values


def _climb(
    daily: Callable[[Floats], Floats], point: Floats, low: Floats, high: Floats
) -> tuple[float, Floats, bool]:
    """L-BFGS-B in units of each parameter's rough error, measured afresh until no round gains."""

    def scores(at: Floats) -> tuple[float, Floats]:
        steps = 1e-7 * np.maximum(np.abs(at), 0.01)
        days = daily(np.column_stack([at, at[:, None] + np.diag(steps)]))
        return float(days[:, 0].sum()), (days[:, 1:] - days[:, :1]) / steps

    def cost(scaled: Floats, units: Floats) -> tuple[float, Floats]:
        likelihood, slopes = scores(np.clip(scaled * units, low, high))
        return base - likelihood, -slopes.sum(axis=0) * units

    for _ in range(_MOST_ROUNDS):
        base, slopes = scores(point)
        widest = np.maximum(np.abs(point), 0.2)
        units = 1 / np.maximum(np.linalg.norm(slopes, axis=0), 1 / widest)
        found = minimize(
            cost,
            point / units,
            args=(units,),
            jac=True,
            method="L-BFGS-B",
            bounds=Bounds(low / units, high / units),
            options={"ftol": 1e-6, "gtol": 0.01, "maxcor": 20, "maxfun": 100},
        )
        gain = -float(found.fun)
        if gain <= 0:
            return base, point, True
        point = np.clip(found.x * units, low, high)
        if gain < _SETTLED:
            return base + gain, point, True
    return base + gain, point, False
