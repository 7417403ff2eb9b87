import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from modelcap.kernels.random import path_keys
from modelcap.market.forwards import ForwardCurve
from modelcap.models.grid import TimeGrid
from modelcap.models.paths import simulate
from tests import twins
from tests.cases import MODELS, black_scholes, build, claim, price

ANDERSEN_I = {"type": "heston", "v0": 0.04, "kappa": 0.5, "theta": 0.04, "xi": 1, "rho": -0.9}


def final_levels(model, maturity, steps, paths):
    grid, keys = TimeGrid.up_to(maturity, steps), path_keys(5, 0, np.asarray(paths))
    *_, last = simulate(build(model), grid, ForwardCurve.flat(1, 0, 0), keys)
    return last.level[last.trades[-1]]


@pytest.mark.parametrize(
    ("model", "maturity", "steps"),
    [
        *((model, 1.0, 12) for model in MODELS.values()),
        (ANDERSEN_I, 10.0, 1),
        ({**MODELS["heston"], "rho": 1}, 1.0, 100),
        ({**MODELS["heston"], "rho": -1}, 1.0, 100),
        ({**MODELS["heston"], "kappa": 0}, 1.0, 50),
        ({**MODELS["heston"], "kappa": 25, "xi": 4.5}, 0.25, 5),
    ],
)
def test_simulated_prices_agree_with_the_transform(model, maturity, steps):
    levels = final_levels(model, maturity, steps, np.arange(50_000))
    assert levels.min() > 0
    strikes = np.array([0.7, 1.0, 1.4])
    puts = np.maximum(strikes[:, None] - levels, 0)
    exact = price(model, [claim("european", "put", k, maturity) for k in strikes], {"spot": 1})
    errors = puts.std(axis=1) / 50_000**0.5 + 1e-15  # with rho = 1 the lowest put never pays
    assert np.all(np.abs(puts.mean(axis=1) - exact) <= 3.5 * errors)
    assert abs(levels.mean() - 1) < 3.5 * levels.std() / 50_000**0.5


@pytest.mark.parametrize("xi", [0, 1e-9])
def test_heston_paths_without_vol_of_vol_are_black_scholes_paths(xi):
    model = {"type": "heston", "v0": 0.04, "kappa": 0, "theta": 0.04, "xi": xi, "rho": 1}
    expected = final_levels(black_scholes(0.2), 1.0, 100, np.arange(500))
    np.testing.assert_allclose(final_levels(model, 1.0, 100, np.arange(500)), expected, 1e-7)


def test_bates_paths_match_the_twin():
    model = build({**MODELS["bates"], "xi": 1.0, "jump_rate": 3})
    times, keys = np.linspace(0, 1, 101), twins.path_keys(5, 0, np.arange(700))
    log_level, variance = np.zeros(700), np.full(700, model.values[0])
    for draws in twins.path_draws(keys, 100):
        variance, change = twins.heston_step(model.values[:5], variance, 0.01, *draws)
        log_level += change
    assert 0.05 < np.mean(variance == 0) < 0.95  # both branches of the scheme are in use
    log_level += twins.jumps_by_step(*model.values[5:], keys, times).sum(axis=0)
    log_level -= 3 * np.expm1(-0.15 + 0.12**2 / 2)
    found = final_levels(dict(model.spec), 1.0, 100, np.arange(700))
    np.testing.assert_allclose(found, np.exp(log_level), 1e-7)


def test_any_path_can_be_replayed_alone():
    together = final_levels(MODELS["bates"], 2.0, 300, np.arange(1000))
    alone = final_levels(MODELS["bates"], 2.0, 300, [17, 999])
    np.testing.assert_allclose(alone, together[[17, 999]], 1e-12)


@given(st.floats(0.01, 10), st.integers(1, 500), st.lists(st.floats(0, 12), max_size=5))
def test_a_grid_meets_every_date(horizon, steps, dates):
    grid = TimeGrid.up_to(horizon, steps, dates).refined(0.02)
    assert 0 < np.diff(grid.times).min() <= np.diff(grid.times).max() <= 0.02 + 1e-9
    assert abs(len(grid.trades) - 1 - steps) <= len(dates)
    for date in dates:
        assert grid.trade_times[grid.trade_at(date)] == pytest.approx(min(date, horizon), abs=2e-9)
