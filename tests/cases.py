"""Requests and generated chains that several tests share."""

import datetime as dt
import json

import numpy as np

import modelcap
from modelcap.market.quotes import Quotes
from modelcap.models import FAMILIES

PAPER_HESTON = {
    "type": "heston", "v0": 0.0167, "kappa": 1.6052, "theta": 0.0501, "xi": 0.56, "rho": -0.6243,
}  # fmt: skip
PAPER_NGARCH = {
    "type": "ngarch", "omega": 1.561e-5, "alpha": 0.317, "beta": 0.187, "gamma": 1.227,
    "h1": 0.14**2 / 252,
}  # fmt: skip
PAPER_HULL_WHITE = {
    "type": "hull_white", "kappa": 24.951, "theta": 0.498 / 24.951, "xi": 4.506, "rho": -0.716,
}  # fmt: skip
FTSE = {"spot": 3740, "rate": 0.059, "dividend_yield": 0.039}
NGARCH = {"type": "ngarch", "omega": 4e-6, "alpha": 0.06, "beta": 0.78, "gamma": 1.5, "h1": 1.2e-4}
JUMPS = {"jump_rate": 0.6, "jump_mean": -0.15, "jump_vol": 0.12}
MODELS = {
    "black_scholes": {"type": "black_scholes", "sigma": 0.22},
    "heston": {"type": "heston", "v0": 0.04, "kappa": 1.5, "theta": 0.06, "xi": 0.6, "rho": -0.7},
    "merton": {"type": "merton", "sigma": 0.15, **JUMPS},
}
MODELS["bates"] = {**MODELS["heston"], **JUMPS, "type": "bates"}
MARKET = {"spot": 100.0, "rate": 0.03, "dividend_yield": 0.01}
TODAY = dt.date(2024, 1, 2)
NOTE = {
    "type": "autocallable", "strike": 100, "maturity": 1.0, "observations": [0.25, 0.5, 0.75],
    "coupon": 0.08, "autocall_level": 102, "knock_in_level": 80,
}  # fmt: skip
SPX_FILE = "chains/cboe_quotedata/spx_quotedata_2023-03-13.csv"


def claim(kind, right, strike, maturity, **terms):
    return {"type": kind, "right": right, "strike": strike, "maturity": maturity, **terms}


def black_scholes(sigma):
    return {"type": "black_scholes", "sigma": sigma}


def build(model):
    family = FAMILIES[model["type"]]
    return family.from_spec(family.spec_type(**model))


def barrier(direction, knock, right, strike, level, maturity=1.0, **terms):
    terms |= {"barrier": level, "direction": direction, "knock": knock}
    return claim("barrier", right, strike, maturity, **terms)


def one_option(curve, right, strike, days):
    years = np.array([days / 365])
    terms = np.array([float(strike)]), np.array([right == "call"])
    return Quotes(years, curve.forward(years), curve.discount(years), *terms, *np.zeros((3, 1)))


def price(model, claims, market=MARKET):
    request = {"market": market, "model": model, "claims": claims}
    return np.array(modelcap.run("valuations", request).result.prices)


def short(*claims):
    return [{"quantity": -1, "claim": one} for one in claims]


def charge(positions, market_model=PAPER_HESTON, sigma=0.16, paths=20_000, steps=50, **request):
    """A capital charge with spot one, no rates and one market model, unless told otherwise."""
    simulation = {"paths": paths, "steps": steps, **request.pop("simulation", {})}
    defaults = {
        "market": {"spot": 1.0},
        "positions": positions,
        "pricing_model": black_scholes(sigma),
        "model_set": {"models": [{"weight": 1, "model": market_model}]},
        "confidence": [0.95],
        "simulation": simulation,
    }
    return modelcap.run("capital-charges", defaults | request)


def generated_chain(model, days=(30, 91, 182, 365), strikes=11, noise=0.0, half_spread=0.005):
    """Out-of-the-money quotes around a model's prices in MARKET."""
    random, rows = np.random.default_rng(1), []
    for day in days:
        years = day / 365
        forward = MARKET["spot"] * np.exp((MARKET["rate"] - MARKET["dividend_yield"]) * years)
        for strike in np.round(100 * np.exp(np.linspace(-0.35, 0.25, strikes) * years**0.5), 1):
            right = "call" if strike > forward else "put"
            mid = price(model, [claim("european", right, strike, years)])[0]
            mid += noise * random.standard_normal()
            quote = {"date": str(TODAY), "expiry": str(TODAY + dt.timedelta(day)), "spot": 100.0}
            quote |= {"forward": forward, "discount": np.exp(-MARKET["rate"] * years)}
            quote |= {"strike": strike, "right": right, "volume": int(random.integers(100))}
            rows.append(quote | {"bid": mid - half_spread, "ask": mid + half_spread})
    return modelcap.read_chain(json.dumps({"quotes": rows}).encode())
