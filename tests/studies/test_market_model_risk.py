"""`/v1/market-model-risks` from request to result."""

import json
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from arch.data import sp500
from hypothesis import given, settings
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

import modelcap
from modelcap.history.models import MODELS
from tests.history.generated import TRUTH, paths, series, weekdays

EXAMPLES = Path(__file__).parents[2] / "examples"
LOG_PRICES, RATES = (part[:, 0] for part in paths(TRUTH["V"], 400, 1, seed=2))
PRICES, DATES = np.exp(LOG_PRICES), weekdays(401)
QUICK = {"simulation": {"paths": 2000}, "estimation": {"refit_every": 40}}


def run(request, prices=PRICES, rates=None, dates=None):
    rate_series = None if rates is None else series(rates, kind="rate")
    data = {"series": series(prices, dates), "rate_series": rate_series}
    return modelcap.run("market-model-risks", QUICK | request, **data)


def period(first, last=400):
    return {"backtest": {"start": str(DATES[first]), "end": str(DATES[last]), "paths": 2000}}


def test_the_example_finds_the_model_that_generated_it():
    request = json.loads((EXAMPLES / "market_model_risk.json").read_text())
    prices, fractions = modelcap.read_series(EXAMPLES / "sample_prices.csv"), []
    outcome = modelcap.run(
        "market-model-risks",
        request | {"simulation": {"paths": 2000}, "estimation": {"refit_every": 200}},
        series=prices,
        progress=lambda done, words: fractions.append(done),
    )
    result = outcome.result
    assert (result.selected, list(result.left_out)) == ("VI", ["II", "V"])
    assert "Models II and V are left out: no rate series was given" in outcome.warnings
    assert [c.bic for c in result.candidates] == sorted(c.bic for c in result.candidates)
    assert [c.model for c in result.candidates if c.r_squared] == ["0"]
    assert "Model VI" in result.summary().headline
    assert fractions == sorted(fractions)
    for level in result.levels:
        assert level.joint_var.value == pytest.approx(
            level.market_var.value + level.model_at_risk.value
        )
        assert level.market_var.value < level.market_es.value <= level.joint_es.value
        assert level.market_var.std_error > 0


@pytest.mark.parametrize(
    ("window", "expected"),
    [
        ("expanding", {"market": [4.68, 2.78], "joint": [3.68, 1.70]}),
        ("rolling", {"joint": [1.73, 0.74]}),
    ],
)
def test_fixed_exceedance_rates_of_the_sp500(window, expected):
    """Model 0 by rank shocks, 2004-18, in blocks of 504 days with 1,260 before each."""
    closes = sp500.load()["Adj Close"]
    prices, dates = closes.to_numpy(), closes.index.to_numpy().astype("datetime64[D]")
    request = {"model": "0", "horizon_days": [1], "backtest": {}}
    request["estimation"] = {"window": window, "estimator": "rank_shock"}
    blocks = [slice(first, first + 1765) for first in range(0, 3528, 504)]
    days = pl.concat(run(request, prices[b], dates=dates[b]).tables["days"] for b in blocks)
    for name, percents in expected.items():
        failed = [days.filter(confidence=level)[f"{name}_failed"] for level in (0.95, 0.99)]
        assert [round(100 * each.sum() / 3528, 2) for each in failed] == percents


@pytest.mark.parametrize("model", ["auto", *MODELS])
def test_the_backtest_never_sees_the_future(model):
    request, later = {"model": model, "quantity": -3} | period(301), np.arange(401) > 350
    shaken = np.random.default_rng(1).normal(0, 0.1, 401) * later
    real = run(request, rates=RATES)
    other = run(request, PRICES * np.exp(shaken), RATES + shaken / 10)
    assert real.result.candidates == other.result.candidates
    forecasts = [
        each.tables["days"].select("forecast_date", "market_var", "joint_var")
        for each in (real, other)
    ]
    before = pl.col("forecast_date") <= DATES[350].item()
    assert_frame_equal(*(each.filter(before) for each in forecasts), check_exact=True)
    assert not forecasts[0].equals(forecasts[1])


@pytest.mark.parametrize("percentiles", ["whole_vector", "per_parameter"])
def test_a_backtests_forecast_is_that_days_answer(percentiles):
    request = {"model": "IV", "percentiles": percentiles, "horizon_days": [5, 1]}
    request["estimation"] = {"window": "rolling", "window_days": 150, "refit_every": 40}
    days = run(request | period(341)).tables["days"].filter(forecast_date=DATES[370].item())
    for level in run(request | {"as_of": str(DATES[370])}).result.levels:
        (row,) = days.filter(
            confidence=level.confidence, horizon_days=level.horizon_days
        ).to_dicts()
        assert row["market_var"] == pytest.approx(level.market_var.value)
        assert row["joint_var"] == pytest.approx(level.joint_var.value)


@pytest.mark.parametrize("quantity", [2, -2])
def test_the_days_table_bears_out_the_tests(quantity):
    outcome = run({"model": "0", "quantity": quantity, "confidence": [0.9]} | period(281, 380))
    for level in outcome.result.levels:
        horizon = level.horizon_days
        days = outcome.tables["days"].filter(horizon_days=horizon)
        moves = PRICES[280 + horizon : 381] - PRICES[280 : 381 - horizon]
        np.testing.assert_allclose(days["pnl"], quantity * moves, atol=1e-5)
        for name, tests in level.backtest:
            crossed = quantity * (days["price"] - days[f"{name}_band"]) < 0
            assert crossed.to_list() == days[f"{name}_failed"].to_list()
            assert (tests.exceedances.count, tests.exceedances.windows) == (
                crossed.sum(),
                len(moves),
            )
            apart = {"pnl": days["pnl"].to_list(), "var": days[f"{name}_var"].to_list()}
            apart = {key: values[::horizon] for key, values in apart.items()}
            alone = modelcap.run("backtests", apart | {"confidence": 0.9}).result
            assert tests.model_dump(exclude={"exceedances"}) == alone.model_dump(exclude={"kuiper"})


def test_the_result_does_not_depend_on_threads(monkeypatch):
    request = {"model": "IV", "estimation": {"refit_every": 8}} | period(281)
    results = []
    for threads in ("1", "3"):
        monkeypatch.setenv("MODELCAP_THREADS", threads)
        results.append(run(request).result)
    assert results[0] == results[1]


@settings(max_examples=12)
@given(
    st.integers(0, 1000),
    st.sampled_from(list(MODELS)),
    st.sampled_from([1e-6, 0.01, 0.2]),
    st.sampled_from([0.0, 0.7]),
    st.sampled_from([1, -1]),
    st.sampled_from(["whole_vector", "per_parameter"]),
)
def test_awkward_prices_give_finite_answers(seed, model, scale, stale, quantity, percentiles):
    """Pegged or wild, with crashes, stale spells and a rate that stands still at first."""
    random = np.random.default_rng(seed)
    moves = scale * np.clip(random.standard_t(2, 301), -15, 15) * (random.random(301) > stale)
    moves[:120] *= seed % 2
    rates = np.where(np.arange(301) < 200, 0.0, random.normal(0, 0.001, 301))
    request = {"model": model, "quantity": quantity, "percentiles": percentiles}
    request |= {"horizon_days": [1, 20], "estimation": {"window_days": 100, "refit_every": 100}}
    log_prices = moves.cumsum()
    outcome = run(request, np.exp(log_prices - log_prices.mean()), rates)
    assert all(at.joint_var.value >= at.market_var.value for at in outcome.result.levels)
    assert np.isfinite(outcome.tables["estimates"].select(pl.col(pl.Float64)).fill_null(0)).all()


def test_a_high_confidence_gets_enough_paths():
    (level,) = run({"model": "III", "confidence": [0.9999], "horizon_days": [1]}).result.levels
    assert 0 < level.market_var.std_error < 0.05 * level.market_var.value


def test_rates_that_start_late_leave_their_models_out():
    data = {"series": series(PRICES), "rate_series": series(RATES[5:], DATES[5:], "rate")}
    result = modelcap.run("market-model-risks", QUICK, **data).result
    assert "set estimation.start" in result.left_out["V"]
    with pytest.raises(modelcap.InputError, match="rate_series_id: the rates start on"):
        modelcap.run("market-model-risks", {"model": "II"}, **data)


def test_doubtful_data_is_warned_of():
    prices = np.repeat(PRICES[:201], 2)[:401] * np.where(np.arange(401) > 99, 3, 1)
    dates = DATES + np.where(np.arange(401) > 299, 35, 0)
    warnings = " ".join(run({"model": "0"}, prices, RATES[:300], dates).warnings)
    for words in ("unchanged on 50%", "-fold on", "count as one day's", "the rates end on"):
        assert words in warnings


@pytest.mark.parametrize(
    ("request_", "data", "message"),
    [
        ({}, {"prices": PRICES[:200]}, "200 prices"),
        ({}, {"prices": np.full(300, 5.0)}, "do not vary"),
        ({}, {"dates": DATES[0] + 7 * np.arange(401)}, "daily prices are needed"),
        ({"as_of": "1990-01-01"}, {}, "0 prices"),
        ({"quantity": 0}, {}, "quantity: is zero"),
        ({"confidence": [99]}, {}, "did you mean 0.99"),
        ({"horizon_days": [5, 5]}, {}, "same entry twice"),
        ({"model": "V"}, {}, "needs a rate series"),
        ({"model": "IV", "estimation": {"estimator": "rank_shock"}}, {}, "serve for Model 0"),
        ({"model": "0", "estimation": {"window_days": 500}}, {}, "only 400 returns"),
        (period(100), {}, "only 99 returns come before it"),
        (period(398), {}, "has 3 days in it"),
        (period(350, 300), {}, "backtest.start: .* is after backtest.end"),
        ({"backtest": {"start": "2030-01-01"}}, {}, "has 0 days in it"),
        ({"backtest": {"end": "1990-01-01"}}, {}, "only 0 returns"),
    ],
)
def test_bad_input_is_named(request_, data, message):
    with pytest.raises(modelcap.InputError, match=message):
        run(request_, **data)


def test_prices_and_rates_are_not_taken_for_each_other():
    prices, rates = series(PRICES), series(RATES, kind="rate")
    with pytest.raises(modelcap.InputError, match=r"^series_id: .* read as rates"):
        modelcap.run("market-model-risks", {}, series=rates)
    with pytest.raises(modelcap.InputError, match=r"^rate_series_id: .* read as prices"):
        modelcap.run("market-model-risks", {}, series=prices, rate_series=prices)


def test_the_papers_model_of_brent_does_not_keep_its_coverage(market_data):
    request = {"model": "0", "estimation": {"start": "2014-01-01"}, "as_of": "2020-12-31"}
    request |= {"backtest": {"start": "2019-01-01"}, "confidence": [0.99], "horizon_days": [1]}
    brent = modelcap.read_series(market_data / "prices" / "brent_fred_DCOILBRENTEU.csv")
    outcome = modelcap.run("market-model-risks", request, series=brent)
    joint = outcome.result.levels[0].backtest.joint
    assert joint.failure_rate > 0.03
    assert joint.traffic_light == "red"
    assert any("Kupiec's test rejects" in warning for warning in outcome.warnings)


def test_windows_with_no_jump_lend_no_size_to_those_with_some():
    """The S&P 500 of 2013-18, on which Model VI finds upward jumps in few windows."""
    closes = sp500.load()["Adj Close"]["2013":]
    prices, dates = closes.to_numpy(), closes.index.to_numpy().astype("datetime64[D]")
    request = {"model": "VI", "quantity": -1, "percentiles": "per_parameter", "horizon_days": [1]}
    request["estimation"] = {"window": "rolling", "refit_every": 60}
    outcome = run(request, prices, dates=dates)
    estimates = outcome.tables["estimates"]
    assert 5 < (estimates["up_rate"] < 0.011).sum() < len(estimates)
    assert estimates["up_vol"].max() < 0.05
    assert outcome.result.levels[1].joint_var.value < 0.1 * outcome.result.price
