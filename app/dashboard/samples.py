"""Generated files for a first visit: enough to try every kind of study. All are seeded."""

from collections.abc import Callable, Iterable, Iterator
from functools import cache

import numpy as np
from scipy.special import ndtr, ndtri

from modelcap.arrays import Floats

# Opens the first line of each file, which is how an upload is known to be a sample.
MARK = "Generated sample"

_TODAY = np.datetime64("2026-01-02")
_DAY = 1 / 252
_CHAIN_DAYS = 31
_EXPIRIES = np.array(["2026-02-20", "2026-04-02", "2026-07-02", "2026-12-31"], "datetime64[D]")
_RATE, _DIVIDEND_YIELD = 0.04, 0.015
_VARIANCE = {"kappa": 1.8, "theta": 0.042, "xi": 0.55, "rho": -0.7}
_JUMPS = {"jump_rate": 0.25, "jump_mean": -0.12, "jump_vol": 0.12}
_TICK = 0.01


def _file(what: str, header: str, rows: Iterable[str]) -> bytes:
    return "\n".join([f"{MARK}: {what}. Not market data.", header, *rows, ""]).encode()


def _weekdays(count: int) -> Iterable[np.datetime64]:
    return np.busday_offset(_TODAY, np.arange(1 - count, 1))


def _market_path(random: np.random.Generator, days: int, xi: float) -> tuple[Floats, Floats]:
    """Daily spots that end at 100, and their variances, from Heston's model."""
    kappa, theta, rho = (_VARIANCE[name] for name in ("kappa", "theta", "rho"))
    log_spots, variances = [0.0], [0.03]
    for shock, own in random.standard_normal((days - 1, 2)):
        variance, stdev = variances[-1], (variances[-1] * _DAY) ** 0.5
        log_spots.append(log_spots[-1] + (0.07 - variance / 2) * _DAY + stdev * shock)
        surprise = xi * stdev * (rho * shock + (1 - rho**2) ** 0.5 * own)
        variances.append(max(variance + kappa * (theta - variance) * _DAY + surprise, 0.01))
    return 100 * np.exp(np.array(log_spots) - log_spots[-1]), np.array(variances)


def _quotes(
    random: np.random.Generator, date: np.datetime64, spot: float, variance: float
) -> Iterator[str]:
    # Here, so that the API starts without numba.
    from modelcap.models import build_model
    from modelcap.models.strikes import Strikes
    from modelcap.specs.models import Bates

    model = build_model(Bates(v0=float(variance), **_VARIANCE, **_JUMPS))
    for expiry in _EXPIRIES:
        years = (expiry - date).astype(int) / 365
        forward = spot * np.exp((_RATE - _DIVIDEND_YIELD) * years)
        low, high = (spot * np.exp(reach * years**0.5) / 2.5 for reach in (-0.5, 0.26))
        strikes = 2.5 * np.arange(np.ceil(low), high)
        logs = np.log(strikes / forward)
        time_values = forward * model.time_values(Strikes(np.full_like(logs, years), logs))
        for right, sign in (("call", 1), ("put", -1)):
            values = time_values + np.maximum(sign * (forward - strikes), 0)
            values *= np.exp(-_RATE * years)
            half_spreads = 0.008 + 0.012 * np.sqrt(values) + 0.002 * values
            mids = values + half_spreads * random.uniform(-0.6, 0.6, len(values))
            bids = np.maximum(np.floor((mids - half_spreads) / _TICK), 0) * _TICK
            asks = np.ceil((mids + half_spreads) / _TICK) * _TICK
            volumes = random.poisson(400 * np.exp(-np.abs(logs) / (0.2 * years**0.5)))
            for strike, bid, ask, volume in zip(strikes, bids, asks, volumes, strict=True):
                terms = f"SAMPLE,{date},{expiry},{strike:g},{right}"
                yield f"{terms},{bid:.2f},{ask:.2f},{volume},{spot:.2f}"


@cache
def _chain() -> bytes:
    random = np.random.default_rng(4)
    days = zip(
        _weekdays(_CHAIN_DAYS), *_market_path(random, _CHAIN_DAYS, _VARIANCE["xi"]), strict=True
    )
    header = "underlying,date,expiry,strike,right,bid,ask,volume,spot"
    rows = (row for day in days for row in _quotes(random, *day))
    return _file("Bates model prices with random noise", header, rows)


@cache
def _prices() -> bytes:
    spots, _ = _market_path(np.random.default_rng(1), 1000, xi=0.4)
    rows = (f"{date},{spot:.2f}" for date, spot in zip(_weekdays(1000), spots, strict=True))
    return _file("prices with stochastic volatility", "date,close", rows)


@cache
def _curves() -> bytes:
    """Weekly for twelve years, with a level and a slope that both revert."""
    tenors, random = np.array([0.25, 0.5, 1, 2, 3, 5, 7, 10]), np.random.default_rng(3)
    loading = -np.expm1(-0.5 * tenors) / (0.5 * tenors)
    level, slope, rows = 0.0, 0.0, []
    for weeks_ago in range(624, -1, -1):
        level = 0.996 * level + random.normal(0, 0.0007)
        slope = 0.99 * slope + random.normal(0, 0.001)
        rates = 0.04 + level + (slope - 0.012) * loading
        date = _TODAY - np.timedelta64(weeks_ago, "W")
        rows.append(",".join([str(date), *(f"{rate:.3%}" for rate in rates)]))
    header = ",".join(["date", *(f"zero {round(12 * tenor)}M" for tenor in tenors)])
    return _file("zero rates from two random factors", header, rows)


def _positions() -> bytes:
    rows = [
        "digital coupon,-1000000,digital,call,105,2026-07-02,,,",
        "sold puts,-40000,european,put,90,2026-07-02,,,",
        "protection,10000,european,put,95,2026-04-02,,,",
        "knock-out,-25000,barrier,call,100,2026-07-02,88,down,out",
    ]
    header = "id,quantity,type,right,strike,expiry,barrier,direction,knock"
    return _file("a book on the sample chain", header, rows)


def _pnl() -> bytes:
    """A normal 99% VaR of a P&L whose tails are fatter, so that it fails too often."""
    stdevs = 4e5 * (1 + 0.25 * np.sin(np.arange(250) / 30))
    shocks = np.random.default_rng(5).standard_t(5, 250) * 0.85
    rows = (
        f"{date},{stdev * shock:.0f},{stdev * ndtri(0.99):.0f},{ndtr(shock):.6f}"
        for date, stdev, shock in zip(_weekdays(250), stdevs, shocks, strict=True)
    )
    return _file("a desk's P&L and its 99% VaR", "date,pnl,var,probability", rows)


SAMPLES: dict[str, Callable[[], bytes]] = {
    "chain.csv": _chain,
    "prices.csv": _prices,
    "curves.csv": _curves,
    "positions.csv": _positions,
    "pnl.csv": _pnl,
}
