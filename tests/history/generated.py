"""Generated histories from the paper's equations in plain NumPy, sharing no code with modelcap."""

import datetime as dt

import numpy as np

import modelcap
from modelcap.history.sample import Sample

DT = 1 / 252
JUMPS = {"up_rate": 2.5, "up_mean": 0.1, "up_vol": 0.05}
JUMPS |= {"down_rate": 2.0, "down_mean": -0.08, "down_vol": 0.03}
RATE = {"rate_reversion": 0.15, "long_run_rate": 0.05, "rate_sigma": 0.1, "rho_rate": 0.25}
SLOW_VOL = {"vol_reversion": 0.02, "long_run_vol": 0.2, "vol_of_vol": 0.1, "rho_vol": -0.25}
QUICK_VOL = {"vol_reversion": 4.0, "long_run_vol": 0.2, "vol_of_vol": 0.2, "rho_vol": -0.6}
# The paper's Table 3, and cases with reversion quick enough to measure.
TRUTH = {
    "0": {"mu": 0.05, "sigma": 0.2},
    "I": {"reversion": 0.05, "long_run_log_price": 10.1, "sigma": 0.2},
    "I quick": {"reversion": 5.0, "long_run_log_price": 10.496, "sigma": 0.2},
    "II": {"sigma": 0.2} | RATE,
    "III": {"mu": 0.05, "sigma": 0.2} | JUMPS,
    "IV": {"mu": 0.05} | SLOW_VOL,
    "IV quick": {"mu": 0.05} | QUICK_VOL,
    "IV_geometric": {"mu": 0.05, "vol_growth": 0.1, "vol_of_vol": 0.5, "rho_vol": -0.5},
    "V": SLOW_VOL | RATE | {"rho_rate_vol": -0.15},
    "VI": {"mu": 0.05} | SLOW_VOL | JUMPS,
}


def reverting(value, level, speed, noise):
    kept = np.exp(-speed * DT)
    return level + kept * (value - level) + np.sqrt((1 - kept**2) / (2 * speed)) * noise


def paths(truth, days, count, seed, vol=0.2, log_price=10.5, rate=0.05):
    """Log prices and rates, by day and path."""
    random, get = np.random.default_rng(seed), lambda name: truth.get(name, 0.0)
    a, b, c = get("rho_rate"), get("rho_vol"), get("rho_rate_vol")
    mixing = np.linalg.cholesky([[1, a, b], [a, 1, c], [b, c, 1]])
    vol, nu = truth.get("sigma", vol), get("vol_of_vol")
    prices = np.full((days + 1, count), log_price)
    rates = np.full((days + 1, count), rate if "rate_sigma" in truth else 0.0)
    for day in range(days):
        price, rate = prices[day], rates[day]
        on_price, on_rate, on_vol = mixing @ random.standard_normal((3, count))
        chance, size = random.random(count), random.standard_normal(count)
        if "reversion" in truth:
            price = reverting(price, get("long_run_log_price"), get("reversion"), vol * on_price)
        else:
            price = price + (get("mu") + rate - vol**2 / 2) * DT + vol * DT**0.5 * on_price
        price += (chance < get("up_rate") * DT) * (get("up_mean") + get("up_vol") * size)
        price += (chance > 1 - get("down_rate") * DT) * (get("down_mean") + get("down_vol") * size)
        prices[day + 1] = price
        if "rate_sigma" in truth:
            noise = get("rate_sigma") * on_rate * (1 if nu else np.sqrt(np.maximum(rate, 1e-4)))
            rates[day + 1] = reverting(rate, get("long_run_rate"), get("rate_reversion"), noise)
        if "vol_growth" in truth:
            vol = vol * np.exp((get("vol_growth") - nu**2 / 2) * DT + nu * DT**0.5 * on_vol)
        elif nu:
            vol = np.abs(reverting(vol, get("long_run_vol"), get("vol_reversion"), nu * on_vol))
    return prices, rates


def samples(case, count=100, days=1764, seed=1):
    prices, rates = paths(TRUTH[case], days, count, seed)
    return [Sample(prices[:, i].copy(), rates[:, i].copy()) for i in range(count)]


def weekdays(count, start=dt.date(2015, 1, 1)):
    return np.busday_offset(start, np.arange(count), roll="forward")


def series(values, dates=None, kind="price"):
    dates = weekdays(len(values)) if dates is None else dates
    unit = "%" if kind == "rate" else ""
    values = np.asarray(values) * (100 if unit else 1)
    rows = [f"{date},{value:.12g}{unit}" for date, value in zip(dates, values, strict=True)]
    return modelcap.read_series("\n".join(["date,value", *rows]).encode(), kind=kind)
