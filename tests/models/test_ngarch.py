import numpy as np
import pytest

import modelcap
from modelcap import InputError
from modelcap.kernels import garch
from tests import twins
from tests.cases import (
    FTSE,
    MARKET,
    NGARCH,
    NOTE,
    PAPER_NGARCH,
    barrier,
    black_scholes,
    build,
    charge,
    claim,
    generated_chain,
    price,
    short,
)

CLAIMS = [
    claim("european", "call", 104, 0.3),
    claim("digital", "put", 95, 0.3),
    claim("american", "put", 104, 0.3),
    claim("asian", "call", 100, 0.3, fixings=7),
    barrier("down", "in", "put", 100, 90, 0.3, rebate=1),
    NOTE | {"maturity": 0.3, "observations": [0.1]},
]


def value(model, claims, market=MARKET, **simulation):
    request = {"market": market, "model": model, "claims": claims, "simulation": simulation}
    return modelcap.run("valuations", request)


def test_paths_match_the_twin():
    model, keys = build(PAPER_NGARCH), twins.path_keys(1, 0, np.arange(700))
    shocks = [shock for day in range(0, 30, 2) for shock in twins.normals(keys, day)]
    expected = [levels for levels, _ in twins.garch_log_levels(model.values, shocks)]
    found = garch.terminal_log_levels(model.values[None], keys, np.array([9.0, 30.0]))[0]
    np.testing.assert_allclose(found, [expected[8], expected[29]], atol=1e-10)


@pytest.mark.parametrize(("paths", "scale"), [(10_000, 1), (1_000_000, 0.1)])
def test_reference_prices(paths, scale):
    table = {
        (3550, 42): (37.12, 234.39, 5.5),
        (3740, 42): (82.85, 91.41, 5),
        (3925, 42): (191.18, 15.99, 2.5),
        (3740, 14): (43.25, 46.11, 2.5),
        (3740, 168): (184.27, 217.94, 10),
    }
    for (strike, days), (*expected, tolerance) in table.items():
        claims = [claim("european", right, strike, days / 365) for right in ("put", "call")]
        found = value(PAPER_NGARCH, claims, FTSE, paths=paths).result.prices
        assert found == pytest.approx(expected, abs=tolerance * scale)


def test_standard_errors_match_the_scatter_over_seeds():
    results = [value(NGARCH, CLAIMS, paths=2000, seed=seed).result for seed in range(80)]
    prices, errors = (np.array([getattr(r, n) for r in results]) for n in ("prices", "std_errors"))
    assert errors.mean(axis=0) == pytest.approx(prices.std(axis=0, ddof=1), rel=0.25)


def test_with_a_constant_variance_it_is_black_scholes():
    daily = 0.2**2 / (365 * 5 / 7)
    outcome = value(NGARCH | {"omega": daily, "alpha": 0, "beta": 0, "h1": daily}, CLAIMS)
    gaps = np.abs(outcome.result.prices - price(black_scholes(0.2), CLAIMS))
    assert np.all(gaps < 3.5 * np.array(outcome.result.std_errors))
    assert "American option is approximated" in outcome.warnings[0]


def test_calibration_finds_the_smile():
    outcome = modelcap.run("calibrations", {"family": "ngarch"}, chain=generated_chain(NGARCH))
    fitted, table = build(dict(outcome.result.model)), outcome.tables["quotes"]
    assert outcome.result.converged
    assert outcome.result.rmse < table["model_price_std_error"].mean()
    assert fitted.persistence == pytest.approx(build(NGARCH).persistence, abs=0.005)
    assert fitted.initial_variance == pytest.approx(build(NGARCH).initial_variance, rel=0.1)


@pytest.mark.parametrize("terms", [CLAIMS[0], CLAIMS[4]], ids=["call", "barrier"])
def test_as_a_market_the_mean_loss_is_the_price_difference(terms):
    outcome = charge(short(terms), NGARCH, market=MARKET, steps=23)
    fair = outcome.tables["models"].row(0, named=True)
    mean = outcome.result.levels[0].as_hedged.mean
    error = np.hypot(mean.std_error, fair["premium_std_error"])
    assert mean.value == pytest.approx(fair["premium"] - outcome.result.premium, abs=3.5 * error)


def test_it_can_be_a_calibrated_family_and_be_remarked_to():
    request = {
        "positions": short(CLAIMS[0]),
        "pricing_model": {"type": "remarked", "interval_days": 20},
        "model_set": {"families": ["black_scholes", "ngarch"], "samples": 2},
        "simulation": {"paths": 2000},
    }
    chain = generated_chain(NGARCH, days=(30, 91), noise=0.01)
    result = modelcap.run("capital-charges", request, chain=chain).result
    assert result.families[1].weight > 0.99
    assert result.levels[0].as_hedged.es.value > result.levels[0].rebalancing_floor.es.value


def test_a_yearly_variance_is_refused_and_an_explosive_model_warned_of():
    with pytest.raises(InputError, match=r"h1: is a daily variance.*0.000159"):
        value(NGARCH | {"h1": 0.04}, CLAIMS[:1])
    outcome = value(NGARCH | {"alpha": 1, "beta": 1}, CLAIMS[:2], paths=1000)
    assert "never settles" in outcome.warnings[0]
    assert all(0 <= price <= 100 for price in outcome.result.prices)
