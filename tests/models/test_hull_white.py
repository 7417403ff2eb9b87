"""At the mean parameters of Lehar, Scheicher and Schittenkopf's Table 2."""

import numpy as np
import pytest

import modelcap
from modelcap import InputError
from modelcap.market.forwards import ForwardCurve
from modelcap.models.strikes import Strikes
from modelcap.models.transform_model import TransformModel
from tests.cases import FTSE, MODELS, PAPER_HULL_WHITE, build, claim, generated_chain, price

CURVE = ForwardCurve.flat(**FTSE)


def by_series(model, claims):
    request = {"market": FTSE, "model": model, "claims": claims}
    return modelcap.run("valuations", request | {"approximation": "hull_white_series"})


@pytest.mark.parametrize(
    ("strike", "terms"),
    [
        (3550, (208.36313, -11.34129, 0.47538, -3.07210)),
        (3740, (75.45656, -0.47960, -3.20009, -1.53763)),
        (3925, (16.42088, 12.68859, -0.16613, -3.41990)),
    ],
)
def test_the_series_terms(strike, terms):
    years = np.array([42 / 365])
    forward, discount = CURVE.forward(years)[0], CURVE.discount(years)[0]
    found = build(PAPER_HULL_WHITE).series_terms(Strikes(years, np.log([strike / forward])))
    found = discount * (forward * found[:, 0] + [max(forward - strike, 0), 0, 0, 0])
    assert found == pytest.approx(terms, abs=1e-4)


def test_exact_prices_and_the_series_failure():
    table = {
        (3550, 42): (214.9047, 222.6282),
        (3740, 42): (51.4254, -3.9760),
        (3925, 42): (2.5966, -63.4872),
        (3740, 14): (27.8673, 7.7501),
        (3740, 170): (128.7986, 83.5517),
    }
    calls = [claim("european", "call", strike, days / 365) for strike, days in table]
    exact, series = zip(*table.values(), strict=True)
    assert price(PAPER_HULL_WHITE, calls, FTSE) == pytest.approx(exact, abs=1e-3)
    outcome = by_series(PAPER_HULL_WHITE, calls)
    assert outcome.result.prices == pytest.approx(series, abs=1e-3)
    assert "2 of the prices are negative" in outcome.warnings[1]


def test_at_a_small_xi_the_series_is_close_and_still_labelled():
    model, calls = PAPER_HULL_WHITE | {"xi": 0.2}, [claim("european", "call", 3800, 0.2)]
    outcome = by_series(model, calls)
    assert outcome.result.prices == pytest.approx(price(model, calls, FTSE), rel=1e-3)
    assert ["approximation" in warning for warning in outcome.warnings] == [True]
    with pytest.raises(InputError, match="european claims in the hull_white model"):
        by_series(MODELS["heston"], calls)


def test_its_slopes_and_calibration():
    spec = {"type": "hull_white", "kappa": 3, "theta": 0.05, "xi": 0.8, "rho": -0.6}
    model, z, years = build(spec), np.linspace(0, 30, 50) - 0.5j, np.full(50, 0.4)
    bumped = TransformModel.log_transform_slopes(model, z, years)
    np.testing.assert_allclose(model.log_transform_slopes(z, years), bumped, 1e-6, 1e-7)
    fit = modelcap.run("calibrations", {"family": "hull_white"}, chain=generated_chain(spec))
    assert build(dict(fit.result.model)).values == pytest.approx(model.values, rel=1e-4)
