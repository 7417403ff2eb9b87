"""One-day VaR of a 42-day option sold, at the paper's mean parameters."""

import numpy as np
import pytest
from scipy.special import ndtri

from modelcap.comparison.tomorrow import ONE_DAY, Tomorrow
from modelcap.market.forwards import ForwardCurve
from tests import oracle
from tests.cases import FTSE, MODELS, PAPER_HULL_WHITE, PAPER_NGARCH, build, one_option, price

CURVE = ForwardCurve.flat(**FTSE)
# A far put's mean value tomorrow, from which its loss is measured, rests on a few jumps.
CRASHES = {"type": "merton", "sigma": 0.13, "jump_rate": 1.0, "jump_mean": -0.15, "jump_vol": 0.08}


def risk(model, right, strike, realised=0.0, seed=1, **more):
    tomorrow = Tomorrow(build(model), seed, **more)
    sold = -tomorrow.values(one_option(CURVE, right, strike, 42), CURVE)
    found = tomorrow.risk(sold, CURVE.discount(ONE_DAY), [0.95, 0.99], np.array([realised]))
    return found[0][:, 0], found[1][:, 0], found[2][0]


@pytest.mark.parametrize(
    ("right", "strike", "expected", "tolerance"),
    [("put", 3740, (32.1, 49.0), 1.7), ("call", 3740, (31.5, 51.1), 1.1),
     ("call", 3925, (10.4, 20.6), 1.5)],
)  # fmt: skip
def test_ngarch(right, strike, expected, tolerance):
    assert risk(PAPER_NGARCH, right, strike)[0] == pytest.approx(expected, abs=tolerance)


@pytest.mark.parametrize(("right", "expected"), [("put", (53.0, 102.6)), ("call", (26.2, 45.5))])
def test_hull_white(right, expected):
    found = risk(PAPER_HULL_WHITE, right, 3740, scenarios=400_000)[0]
    assert found == pytest.approx(expected, rel=0.03)


def test_black_scholes_is_the_price_at_the_spots_quantile():
    model = MODELS["black_scholes"]
    growth = (0.02 - 0.22**2 / 2) * ONE_DAY + 0.22 * ONE_DAY**0.5 * ndtri(0.99)
    terms = {"type": "european", "right": "call", "strike": 3800, "maturity": 42 / 365 - ONE_DAY}
    then = price(model, [terms], FTSE | {"spot": 3740 * np.exp(growth)})[0]
    loss = then - oracle.european(FTSE, model, "call", 3800, 42 / 365)
    var, errors, chance = risk(model, "call", 3800, realised=-loss)
    assert var[1] == pytest.approx(loss, rel=1e-3)
    assert chance == pytest.approx(0.01, abs=1e-4)
    assert not errors.any()


@pytest.mark.parametrize(
    ("model", "strike", "seeds"),
    [(PAPER_NGARCH, 3700, 40), (MODELS["bates"], 3700, 40), (CRASHES, 3400, 200)],
    ids=["ngarch", "bates", "crashes"],
)
def test_standard_errors_match_the_scatter_over_seeds(model, strike, seeds):
    found = [risk(model, "put", strike, seed=seed)[:2] for seed in range(seeds)]
    var, errors = np.transpose(found, (1, 0, 2))
    assert np.sqrt((errors**2).mean(axis=0)) == pytest.approx(var.std(axis=0, ddof=1), rel=0.35)
