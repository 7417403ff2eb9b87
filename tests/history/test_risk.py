"""Simulated and closed-form risk, and the joint figure over a set of estimates."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from modelcap.history.coverage import coverage
from modelcap.history.fit import Fit
from modelcap.history.joint import joint_risk
from modelcap.history.models import MODELS
from modelcap.history.recursion import Recursion
from modelcap.history.risk import ES, VAR, Risk
from modelcap.history.sample import Sample
from modelcap.kernels.price_paths import Scenarios
from modelcap.measures.backtests import backtest
from modelcap.measures.strata import Strata
from tests.history.generated import JUMPS, QUICK_VOL, TRUTH, paths, samples

FIELDS = Scenarios._fields
# Far from their long-run levels and strongly correlated, so that a slip in any term shows.
WILD_RATE = {"rate_reversion": 20.0, "long_run_rate": 0.9, "rate_sigma": 4.0, "rho_rate": 0.6}
WILD_VOL = {"vol_reversion": 15.0, "long_run_vol": 0.4, "vol_of_vol": 1.5, "rho_vol": -0.6}
WILD = {
    "0": {"mu": 0.5, "sigma": 0.3},
    "I": {"reversion": 30.0, "long_run_log_price": 10.6, "sigma": 0.3},
    "II": {"sigma": 0.1} | WILD_RATE,
    "III": TRUTH["III"],
    "IV": {"mu": 0.3} | WILD_VOL,
    "IV_geometric": {"mu": 0.3, "vol_growth": 3.0, "vol_of_vol": 2.0, "rho_vol": -0.6},
    "V": WILD_VOL | WILD_RATE | {"rho_rate_vol": -0.8},
    "VI": {"mu": 0.3} | WILD_VOL | JUMPS,
}


def scenarios(**fields):
    return np.array(
        np.broadcast_arrays(*(np.atleast_1d(fields.get(f, 0.0)) for f in FIELDS)), float
    )


def measure(model, side=1, confidence=(0.99,), horizons=(1,), count=40_000, seed=1):
    return Risk(MODELS[model], side, confidence, horizons, count, seed, stream=0)


@pytest.mark.parametrize(
    ("side", "mu", "sigma", "percent"),
    [
        (1, 0.05, 0.2, 2.8768),
        (-1, 0.05, 0.2, 2.9866),
        (1, -0.05, 0.22, 3.2011),
        (-1, 0.15, 0.22, 3.3281),
    ],
)
def test_fixed_values_of_the_formula(side, mu, sigma, percent):
    var, error = measure("0", side).figures(scenarios(drift=mu, vol=sigma))[0, 0, VAR, :, 0]
    assert (100 * var, error) == (pytest.approx(percent, abs=5e-5), 0)


@pytest.mark.parametrize("name", MODELS)
def test_every_model_matches_its_twin(name):
    truth, count = WILD[name], 40_000
    log_prices, rates = paths(truth, 100, 1, seed=3)
    sample = Sample(log_prices[:, 0].copy(), rates[:, 0].copy())
    today = Recursion(sample, [Fit(truth, 0.0)], [100], np.array([100])).scenarios(100)
    state = Scenarios(*today[:, 0])
    scores = np.random.default_rng(4).standard_normal(count)
    vols = state.vol * np.exp(state.vol_spread * scores - state.vol_spread**2 / 2)
    ahead = paths(truth, 20, count, 5, vols, sample.log_prices[-1], sample.rates[-1])[0]
    for side in (1, -1):
        risk = measure(name, side, (0.9, 0.99), (1, 20), 100_000)
        simulated = replace(risk, model=replace(risk.model, lognormal=False))
        for figures in (risk.figures(today), simulated.figures(today)):
            for horizon, level in np.ndindex(2, 2):
                losses = -side * np.expm1(ahead[risk.horizons[horizon]] - ahead[0])
                twin = Strata.single(count).risk(losses, risk.confidence[level])
                for index, expected in ((VAR, twin.var), (ES, twin.es)):
                    value, error = figures[horizon, level, index, :, 0]
                    assert abs(value - expected.value) < 4 * np.hypot(error, expected.std_error)


def test_standard_errors_match_the_scatter_over_seeds():
    random = np.random.default_rng(1)
    given = scenarios(
        vol=random.uniform(0.18, 0.24, 12), down_rate=random.uniform(1, 4, 12), down_mean=-0.06
    )
    values, errors = [], []
    for seed in range(100):
        risk = measure("III", confidence=(0.95,), horizons=(3,), count=10_000, seed=seed)
        both = joint_risk(risk, given, per_parameter=False)
        figures = np.vstack([both.market[0, 0], both.joint[0, 0]])
        values.append([*figures[:, 0], figures[2, 0] - figures[0, 0]])
        errors.append([*figures[:, 1], risk.var_error(*both.gaps[0, 0], 0, 0)])
    np.testing.assert_allclose(np.mean(errors, axis=0), np.std(values, axis=0), rtol=0.25)


@given(
    st.lists(st.tuples(st.floats(-1, 1), st.floats(0.01, 2)), min_size=1, max_size=30),
    st.sampled_from([1, -1]),
    st.floats(0.5, 0.999),
)
def test_the_joint_figure_is_the_upper_quantile_over_whole_vectors(vectors, side, confidence):
    drifts, vols = np.transpose(vectors)
    risk, given = measure("0", side, (confidence,), (5,)), scenarios(drift=drifts, vol=vols)
    both = joint_risk(risk, given, per_parameter=False)
    market = risk.figures(scenarios(drift=drifts.mean(), vol=vols.mean()))[0, 0, :, 0, 0]
    upper = np.quantile(risk.figures(given)[0, 0, :, 0], confidence, axis=1)
    assert both.market[0, 0, :, 0] == pytest.approx(market)
    assert both.joint[0, 0, :, 0] == pytest.approx(np.maximum(upper, market))
    assert both.joint[0, 0, ES, 0] >= both.joint[0, 0, VAR, 0]


@pytest.mark.parametrize(
    ("side", "directions"),
    [
        (
            1,
            {"drift": -1, "vol": 1, "vol_drift": 1, "rho_vol": -1, "down_rate": 1, "down_mean": -1},
        ),
        (-1, {"drift": 1, "vol": 1, "vol_drift": 1, "rho_vol": 1, "up_rate": 1, "up_mean": 1}),
    ],
)
def test_each_parameter_goes_to_its_adverse_percentile(side, directions):
    centre = dict(drift=0.1, vol=0.2, vol_drift=0.5, vol_of_vol=0.5, rho_vol=-0.25, **JUMPS)
    spread = np.linspace(0.5, 1.5, 101)
    given = scenarios(**{name: value * spread for name, value in centre.items()})
    both = joint_risk(measure("VI", side, horizons=(5,)), given, per_parameter=True)
    chosen = dict(zip(FIELDS, both.gaps[0, 0][0][:, 1], strict=True))
    for name, direction in directions.items():
        assert chosen[name] == pytest.approx(centre[name] + 0.49 * abs(centre[name]) * direction)


def test_the_state_on_a_day_is_that_of_the_returns_so_far():
    (sample,) = samples("IV quick", count=1, days=300)
    fits, days = [Fit(TRUTH["IV quick"], 0.0)] * 2, np.array([200])
    whole = Recursion(sample, fits, [200, 201], days).scenarios(200)
    known = Recursion(sample.between(0, 200), fits[:1], [200], days).scenarios(200)
    np.testing.assert_array_equal(whole, known)
    crashed = Sample(sample.log_prices - 0.1 * (np.arange(301) >= 200), sample.rates)
    after = Recursion(crashed, fits, [200, 201], days).scenarios(200)
    assert Scenarios(*after).vol > 1.3 * Scenarios(*whole).vol


def test_a_rate_that_lifts_off_from_zero_leaves_volatility_alone():
    """To an estimate whose rate clings to 0.05%, each day at 3% is a vast shock."""
    (sample,) = samples("IV quick", count=1, days=400)
    rates = 0.0005 + np.clip(np.arange(401) - 250, 0, 100) * 3e-4
    interest = np.append(0.0, rates[:-1].cumsum() / 252)
    clinging = {"rate_reversion": 80.0, "long_run_rate": 0.0005, "rate_sigma": 0.002}
    clinging |= {"rho_rate": 0.1, "rho_rate_vol": 0.2}
    with_rate, without = (
        Scenarios(*Recursion(prices, [Fit(values, 0.0)], [250], np.array([400])).scenarios(400))
        for prices, values in (
            (Sample(sample.log_prices + interest, rates), QUICK_VOL | clinging),
            (sample, QUICK_VOL),
        )
    )
    assert with_rate.vol == pytest.approx(without.vol)


def test_the_rows_of_the_papers_tables():
    losses = np.array([3.0, 0.0, 1.0, -2.0, 7.0, 2.0])
    found = coverage(losses, np.full(6, 2.0), 0.95, horizon=2, mean_value=50.0)
    rows = found.exceedances
    assert (rows.windows, rows.count, rows.rate, rows.mean_excess) == (6, 2, 1 / 3, 3.0)
    assert (rows.excess_to_overestimate, rows.excess_to_value) == (3 / 1.75, 0.06)
    assert found.kupiec == backtest(np.array([True, False, True]), 0.95).kupiec
    assert rows.kupiec_p_value == 2 * found.kupiec.p_value
    assert coverage(losses, np.full(6, 9.0), 0.95, 1, 50.0).exceedances.mean_excess is None


def test_overlapping_windows_do_not_condemn_a_right_forecast():
    random, rejected = np.random.default_rng(1), np.zeros(4)
    for _ in range(300):
        losses = np.convolve(random.standard_normal(1004), np.ones(5), "valid")
        var = np.full(1000, 1.6449 * 5**0.5)
        found, naive = coverage(losses, var, 0.95, 5, 1.0), backtest(losses > var, 0.95)
        verdicts = (found.kupiec, found.christoffersen, naive.kupiec)
        rejected += np.less(
            [found.exceedances.kupiec_p_value, *(v.p_value for v in verdicts)], 0.05
        )
    assert (rejected[:3] / 300 < 0.08).all()
    assert rejected[3] / 300 > 0.15
