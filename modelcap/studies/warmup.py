"""Compiles the main job's kernels, or loads them from their cache, before a worker takes jobs.

Other kernels compile when a job first needs them, once, and are cached likewise.
"""

import numpy as np

from modelcap.kernels import black
from modelcap.models import FAMILIES
from modelcap.models.strikes import Strikes
from modelcap.studies import run

_BATES = {"v0": 0.04, "kappa": 1.0, "theta": 0.04, "xi": 0.5, "rho": -0.5}
_BATES |= {"jump_rate": 1.0, "jump_mean": -0.1, "jump_vol": 0.1}


def warm_up() -> None:
    FAMILIES["bates"]([*_BATES.values()]).time_value_slopes(Strikes(np.ones(1), np.zeros(1)), 1e-6)
    black.implied_stdevs(np.zeros(1), np.full(1, 0.1))
    call = {"type": "european", "right": "call", "strike": 1.0, "maturity": 0.004}
    request = {
        "market": {"spot": 1.0},
        "positions": [{"quantity": -1, "claim": call}],
        "pricing_model": {"type": "black_scholes", "sigma": 0.2},
        "model_set": {"models": [{"model": {"type": "bates", **_BATES}}]},
        "confidence": [0.95],
        "simulation": {"paths": 50_000},  # enough for importance sampling
    }
    run("capital-charges", request)
