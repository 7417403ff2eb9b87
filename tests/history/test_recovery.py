"""Known parameters come back from 100 generated histories of seven years each."""

from functools import cache

import numpy as np
import pytest

from modelcap.history.models import MODELS, RANK_SHOCK
from modelcap.history.regressions import rank_shock_regression
from modelcap.history.sample import Sample
from tests.history.generated import DT, TRUTH, samples

JUMPS = {"up_rate": 0.6, "down_rate": 0.6, "up_mean": 0.012, "down_mean": 0.012}
SLOW_VOL = {"vol_of_vol": 0.02, "rho_vol": 0.08}
# How far the median estimate may lie from the truth.
TOLERANCES = {
    "0": {"sigma": 0.002, "mu": 0.03},
    "I": {"sigma": 0.002},
    "II": {"sigma": 0.002, "rho_rate": 0.015, "rate_sigma": 0.002},
    "III": {"sigma": 0.003, "up_vol": 0.015, "down_vol": 0.015} | JUMPS,
    "IV": SLOW_VOL,
    "IV quick": {"vol_reversion": 1.2, "long_run_vol": 0.01, "vol_of_vol": 0.02, "rho_vol": 0.04},
    "IV_geometric": {"vol_of_vol": 0.05, "rho_vol": 0.08},
    "V": SLOW_VOL | {"rho_rate": 0.015, "rho_rate_vol": 0.08},
    "VI": SLOW_VOL | JUMPS,
}


@cache
def histories(case):
    return samples(case)


@cache
def fit(case, index, model):
    return MODELS[model].fit(histories(case)[index], None)


def fits(case):
    return [fit(case, index, case.split()[0]) for index in range(100)]


def estimates(case, name):
    return [each.values[name] for each in fits(case)]


@pytest.mark.parametrize("case", TOLERANCES)
def test_the_median_estimate_is_the_truth(case):
    assert all(each.converged for each in fits(case))
    for name, tolerance in TOLERANCES[case].items():
        median = np.median(estimates(case, name))
        assert median == pytest.approx(TRUTH[case][name], abs=tolerance), name


def test_quick_reversion_of_the_price_is_recovered_and_identified():
    assert 4.8 <= np.median(estimates("I quick", "reversion")) <= 6.1
    assert all(each.parameters()["reversion"].identified for each in fits("I quick"))


@pytest.mark.parametrize(
    ("case", "unknown", "known"),
    [
        ("0", ["mu"], "sigma"),
        ("I", ["reversion", "long_run_log_price"], "sigma"),
        ("II", ["rate_reversion", "long_run_rate"], "rho_rate"),
        ("III", ["mu"], "sigma"),
        ("IV", ["mu", "vol_reversion", "long_run_vol"], "vol_of_vol"),
        ("V", ["rate_reversion", "vol_reversion", "long_run_vol"], "rho_rate"),
        ("VI", ["mu", "vol_reversion", "long_run_vol"], "vol_of_vol"),
    ],
)
def test_drifts_and_slow_reversion_are_flagged(case, unknown, known):
    flags = [each.parameters() for each in fits(case)]
    assert all(each[known].identified for each in flags)
    for name in unknown:
        assert sum(name in each and each[name].identified for each in flags) <= 15, name


@pytest.mark.parametrize(
    ("case", "name"),
    [
        ("0", "mu"),
        ("0", "sigma"),
        ("I quick", "reversion"),
        ("I quick", "long_run_log_price"),
        ("II", "rho_rate"),
        ("III", "sigma"),
        ("IV quick", "long_run_vol"),
        ("IV quick", "rho_vol"),
        ("V", "rho_rate"),
    ],
)
def test_standard_errors_match_the_scatter_of_estimates(case, name):
    reported = np.median([each.std_errors[name] for each in fits(case)])
    assert reported == pytest.approx(np.std(estimates(case, name)), rel=0.25)


def test_rank_shocks_agree_with_the_likelihood_on_normal_returns():
    by_ranks = [RANK_SHOCK.fit(sample, None).values for sample in histories("0")]
    sigmas = [values["sigma"] for values in by_ranks]
    assert np.median(np.divide(sigmas, estimates("0", "sigma"))) == pytest.approx(1, abs=0.001)
    assert np.median([values["mu"] for values in by_ranks]) == pytest.approx(0.05, abs=0.03)
    assert rank_shock_regression(histories("0")[0].returns)[1] > 0.995


@pytest.mark.parametrize("case", ["0", "I quick", "III", "IV", "VI"])
def test_bic_picks_the_true_model(case):
    for index in range(4):
        bics = {
            model: MODELS[model].bic(fit(case, index, model), 1764)
            for model in ("0", "I", "III", "IV", "VI")
        }
        assert min(bics, key=bics.get) == case.split()[0]


@pytest.mark.parametrize(("case", "rival"), [("II", "0"), ("V", "IV")])
def test_bic_sees_a_rate_that_moves_with_the_price(case, rival):
    true, other = (MODELS[model].bic(fit(case, 0, model), 1764) for model in (case, rival))
    assert true < other - 50


def test_a_price_that_runs_away_has_no_reversion():
    noise = np.random.default_rng(1).normal(0, 0.001, 500).cumsum()
    log_prices = np.exp(np.arange(500) * DT) + noise
    found = MODELS["I"].fit(Sample(log_prices, np.zeros(500)), None).parameters()
    assert (found["reversion"].value, found["reversion"].identified) == (0, False)
    assert "long_run_log_price" not in found
    assert found["log_drift"].value == pytest.approx(np.diff(log_prices).mean() / DT)
