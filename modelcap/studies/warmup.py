"""Compiles the kernels, or loads them from their cache, before a worker takes jobs."""

import numpy as np

from modelcap.kernels import black
from modelcap.models import FAMILIES
from modelcap.models.strikes import Strikes
from modelcap.studies import run

_JUMPS = {"jump_rate": 1.0, "jump_mean": -0.1, "jump_vol": 0.1}
_HESTON = {"v0": 0.04, "kappa": 1.0, "theta": 0.04, "xi": 0.5, "rho": -0.5}


def warm_up() -> None:
    strikes = Strikes(np.ones(1), np.zeros(1))
    FAMILIES["bates"]([*_HESTON.values(), *_JUMPS.values()]).time_value_slopes(strikes, 1e-6)
    black.implied_stdevs(np.zeros(1), np.full(1, 0.1))
    option = {"right": "call", "strike": 1.0, "maturity": 0.01}
    call = {"type": "european", **option}
    barrier = {"type": "barrier", "barrier": 0.9, "direction": "down", "knock": "out", **option}
    bates, heston = {"type": "bates", **_HESTON, **_JUMPS}, {"type": "heston", **_HESTON}
    for claim, market, pricing, more in (
        (barrier, bates, "black_scholes", {"trading_cost": 0.001}),
        (call, heston, "remarked", {}),
        (
            call,
            heston,
            "black_scholes",
            {"simulation": {"paths": 100, "rebalancing": "continuous"}},
        ),
    ):
        request = {
            "market": {"spot": 1.0},
            "positions": [{"quantity": -1, "claim": claim}],
            "pricing_model": {"type": pricing, "sigma": 0.2},
            "model_set": {"models": [{"model": market}]},
            "benchmarks": [call],
            "simulation": {"paths": 100},
        }
        run("capital-charges", request | more)
