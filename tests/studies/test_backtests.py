import numpy as np
import pytest
from scipy import stats
from scipy.optimize import brentq

import modelcap
from modelcap import InputError
from modelcap.measures.backtests import backtest, kuiper, kuiper_p_value


def run(failures, count, confidence, **more):
    pnl = [-2.0] * failures + [-1.0] * (count - failures)  # a loss equal to VaR is no failure
    request = {"pnl": pnl, "var": [1.0] * count, "confidence": confidence, **more}
    return modelcap.run("backtests", request)


@pytest.mark.parametrize(
    ("confidence", "failures", "statistic", "p_value"),
    [
        (0.99, 570, 901.002, 6e-198),
        (0.99, 436, 506.698, 3e-112),
        (0.99, 535, 790.941, 5e-174),
        (0.95, 1281, 634.626, 5e-140),
        (0.95, 576, 0.659, 0.4170),
        (0.95, 1207, 516.799, 2e-114),
    ],
)
def test_kupiec_on_the_failures_of_lehars_table_7(confidence, failures, statistic, p_value):
    found = run(failures, 11_904, confidence).result.kupiec
    assert found.statistic == pytest.approx(statistic, abs=0.001)
    assert float(f"{found.p_value:.{3 if p_value > 0.1 else 0}e}") == p_value


@pytest.mark.parametrize(
    ("level", "critical"), [(0.95, 0.0159914), (0.99, 0.0183129), (0.999, 0.0210773)]
)
def test_kuipers_critical_values(level, critical):
    found = brentq(lambda v: kuiper_p_value(v, 11_904) - (1 - level), 0.005, 0.1)
    assert found == pytest.approx(critical, abs=1e-6)


def test_kuipers_statistic_is_the_sum_of_the_two_one_sided_distances():
    sample = np.random.default_rng(1).beta(1.2, 1.3, 500)
    sides = [stats.kstest(sample, "uniform", alternative=s).statistic for s in ("less", "greater")]
    assert kuiper(sample).statistic == pytest.approx(sum(sides))
    assert sum(kuiper(sample).histogram) == 500


def test_christoffersen_is_the_g_test_of_the_transitions():
    failed = np.convolve(np.random.default_rng(2).random(2000) < 0.02, [1, 1], "same") > 0
    transitions = np.histogram2d(failed[:-1] * 1, failed[1:] * 1, 2)[0]
    expected = stats.chi2_contingency(transitions, correction=False, lambda_="log-likelihood")
    found = backtest(failed, 0.96)
    assert found.christoffersen.statistic == pytest.approx(expected.statistic)
    assert found.christoffersen.p_value == pytest.approx(expected.pvalue)
    both = found.kupiec.statistic + expected.statistic
    assert found.conditional_coverage.p_value == pytest.approx(np.exp(-both / 2))


def test_right_forecasts_are_rejected_at_about_the_nominal_rate():
    draws = np.random.default_rng(3).random((1000, 2000))
    p_values = [(backtest(u < 0.05, 0.95).kupiec.p_value, kuiper(u).p_value) for u in draws]
    assert np.mean(np.array(p_values) < 0.05, axis=0) == pytest.approx(0.05, abs=0.02)


@pytest.mark.parametrize(
    ("failures", "light", "old", "frtb"),
    [(0, "green", 3, 1.5), (4, "green", 3, 1.5), (5, "amber", 3.4, 1.7), (9, "amber", 3.85, 1.92),
     (10, "red", 4, 2), (250, "red", 4, 2)],
)  # fmt: skip
def test_the_basel_traffic_light(failures, light, old, frtb):
    result = run(failures, 250, 0.99).result
    assert result.traffic_light == light
    assert (result.multipliers.basel_1996, result.multipliers.frtb) == (old, frtb)
    assert run(failures, 251, 0.99).result.multipliers is None


def test_multipliers_need_250_different_days():
    days = np.busday_offset("2024-01-02", np.arange(250))
    assert run(5, 250, 0.99, dates=days.tolist()).result.multipliers.frtb == 1.7
    assert run(5, 250, 0.99, dates=days[:125].repeat(2).tolist()).result.multipliers is None


def test_a_var_with_the_wrong_sign_is_warned_of():
    (warning,) = run(0, 250, 0.99, var=[-1.0] * 249 + [1.0]).warnings
    assert "negative in 249 of 250" in warning


def test_shared_days_and_short_series_are_warned_of():
    outcome = run(0, 2, 0.99, dates=["2024-01-02"] * 2)
    assert "fall on 1 days" in outcome.warnings[0]
    assert "little power" in outcome.warnings[1]
    assert outcome.result.traffic_light == "green"


@pytest.mark.parametrize(
    ("change", "message"),
    [({"var": [1.0]}, "var: has 1 entries, and pnl has 3"), ({"var": [-1, -1, -1]}, "positive")],
)
def test_series_that_do_not_match_are_refused(change, message):
    with pytest.raises(InputError, match=message):
        run(1, 3, 0.99, **change)
