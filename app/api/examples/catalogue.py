"""The example of each route, and how to make what the examples refer to."""

from typing import Any

from app.api.examples import files
from app.datakinds import DATA_KINDS
from modelcap.market.stored import content_id

UPLOADS = {
    "/v1/chains": files.CHAIN,
    "/v1/series": files.PRICES,
    "/v1/curves": files.CURVE,
    "/v1/positions": files.POSITIONS,
}


def _id(name: str) -> str:
    kind = DATA_KINDS[name]
    return content_id(name, UPLOADS[f"/v1/{kind.route}"].encode(), kind.options())


_CHAIN, _SERIES, _CURVE = _id("chain"), _id("series"), _id("curve")
_MARKET = {"spot": 100, "rate": 0.04}
_CALL = {"type": "european", "right": "call", "strike": 105, "maturity": 1}
_DIGITAL = {"type": "digital", "right": "put", "strike": 90, "maturity": 0.5}
_HESTON = {"type": "heston", "v0": 0.04, "kappa": 1.5, "theta": 0.04, "xi": 0.5, "rho": -0.6}

# None has a label, which would make it a book in the reports to the regulator.
REQUESTS: dict[str, dict[str, Any]] = {
    "/v1/valuations": {"market": _MARKET, "model": _HESTON, "claims": [_CALL, _DIGITAL]},
    "/v1/calibrations": {"chain_id": _CHAIN, "family": "heston"},
    "/v1/capital-charges": {
        "chain_id": _CHAIN,
        "positions": [{"id": "note", "quantity": -1_000_000, "claim": _DIGITAL}],
        "simulation": {"paths": 20_000},
    },
    "/v1/backtests": {
        "pnl": [0.4, -1.1, 0.2, -2.3, 0.9, 1.4, -0.6, 0.1, -0.3, 0.7],
        "var": [1.6, 1.6, 1.7, 1.7, 1.9, 1.9, 1.8, 1.8, 1.7, 1.7],
        "confidence": 0.95,
    },
    "/v1/model-comparisons": {
        "chain_id": _CHAIN,
        "families": ["black_scholes", "hull_white"],
        "window_days": 1,
    },
    "/v1/entropy-studies": {"chain_id": _CHAIN, "recalibrate_every": [1]},
    "/v1/market-model-risks": {"series_id": _SERIES, "model": "0", "quantity": 1000},
    "/v1/curve-studies": {
        "curve_id": _CURVE,
        "economy": {"type": "hull_white", "a": 0.05, "sigma": 0.01},
        "option": {"expiry": 1, "bond_maturity": 5},
        "simulation": {"paths": 2000},
    },
    "/v1/keys": {"name": "example", "role": "reader"},
}

_SLOW_CHARGE = {
    "market": _MARKET,
    "positions": [{"quantity": -1, "claim": _CALL}],
    "pricing_model": {"type": "black_scholes", "sigma": 0.2},
    "model_set": {"models": [{"model": _HESTON}]},
    "simulation": {"paths": 2_000_000},
}

# Path parameters by the start of the path; the first match counts.
PLACES = {
    "/v1/chains/": {"id": _CHAIN},
    "/v1/series/": {"id": _SERIES},
    "/v1/curves/": {"id": _CURVE},
    "/v1/jobs/{id}/cancel": {"id": "EXAMPLE_SLOW_JOB"},
    "/v1/jobs/": {"id": "EXAMPLE_JOB", "name": "positions"},
    "/v1/keys/": {"id": "EXAMPLE_KEY"},
}

# For each id that an example holds: the POST whose answer has the real one.
SETUP: dict[str, dict[str, Any]] = {
    _CHAIN: {"path": "/v1/chains", "body": files.CHAIN},
    _SERIES: {"path": "/v1/series", "body": files.PRICES},
    _CURVE: {"path": "/v1/curves", "body": files.CURVE},
    "EXAMPLE_JOB": {
        "path": "/v1/capital-charges",
        "body": REQUESTS["/v1/capital-charges"],
        "wait": True,
    },
    "EXAMPLE_SLOW_JOB": {"path": "/v1/capital-charges", "body": _SLOW_CHARGE},
    "EXAMPLE_KEY": {"path": "/v1/keys", "body": REQUESTS["/v1/keys"]},
}
