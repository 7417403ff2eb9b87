"""The axioms of Detering and Packham's section 5.3, and what else must hold in any model."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests import oracle
from tests.cases import MARKET, MODELS, black_scholes, charge, claim, short

PUT, CALL = claim("european", "put", 0.8, 1.0), claim("european", "call", 1.0, 1.0)
DIGITAL = claim("digital", "put", 0.9, 1.0)


def optima(positions, **request):
    level = charge(positions, benchmarks=[PUT, CALL], **request).result.levels[0]
    return {name: optimum.value for name, optimum in level.optimal}


def test_a_benchmark_has_no_optimal_risk():
    level = charge([{"quantity": -3, "claim": PUT}], benchmarks=[PUT, CALL]).result.levels[0]
    assert level.as_hedged.es.value > 0.05
    for _, optimum in level.optimal:
        assert optimum.value == pytest.approx(0, abs=1e-9)
        assert optimum.static_hedge == pytest.approx([3, 0], abs=1e-8)


@pytest.mark.parametrize("synthetic", [False, True])
def test_a_forward_has_no_risk(synthetic):
    positions = short({"type": "forward", "strike": 95, "maturity": 1.0})
    if synthetic:
        positions = short(claim("european", "call", 95, 1.0))
        positions.append({"quantity": 1, "claim": claim("european", "put", 95, 1.0)})
    result = charge(positions, MODELS["bates"], market=MARKET, drift=0.1, horizon=0.7).result
    assert result.premium == pytest.approx(100 * np.exp(-0.01) - 95 * np.exp(-0.03))
    assert result.levels[0].optimal.mu_es.value == pytest.approx(0, abs=1e-10)
    assert result.price_range.low == pytest.approx(result.premium)


@settings(max_examples=5)
@given(st.floats(-5, 5), st.floats(-5, 5))
def test_adding_benchmarks_leaves_the_optimum_unchanged(puts, calls):
    added = [{"quantity": puts, "claim": PUT}, {"quantity": calls, "claim": CALL}]
    alone, with_them = optima(short(DIGITAL)), optima(short(DIGITAL) + added)
    for name, value in alone.items():
        # VaR's search is local, and one of its starts, no hedge at all, moves with the claim.
        assert with_them[name] == pytest.approx(value, rel=0.03 if "var" in name else 1e-4)


@settings(max_examples=5)
@given(st.floats(0.1, 0.9), st.floats(0.9, 1.2), st.sampled_from([-4, 4]))
def test_the_es_measures_and_sqe_are_convex(share, strike, quantity):
    other = claim("european", "call", strike, 1.0)
    first, second = optima(short(DIGITAL)), optima([{"quantity": quantity, "claim": other}])
    mixed = optima(
        [
            {"quantity": -share, "claim": DIGITAL},
            {"quantity": quantity * (1 - share), "claim": other},
        ]
    )
    for name in ("sqe", "mu_es", "rho_es"):
        assert mixed[name] <= 1.002 * (share * first[name] + (1 - share) * second[name])


@pytest.mark.parametrize("family", MODELS)
def test_the_mean_loss_is_the_price_difference(family):
    # Corollary 7, with rates and dividends, and prices from QuantLib.
    terms = "put", 95.0, 1.0
    result = charge(short(claim("european", *terms)), MODELS[family], market=MARKET).result
    fair, sold = (oracle.european(MARKET, m, *terms) for m in (MODELS[family], black_scholes(0.16)))
    mean = result.levels[0].as_hedged.mean
    assert result.premium == pytest.approx(sold)
    assert result.price_range.high == pytest.approx(fair)
    assert mean.value == pytest.approx(fair - sold, abs=3.5 * mean.std_error)


@pytest.mark.parametrize("rebalancing", ["discrete", "continuous"])
def test_before_maturity_the_claim_is_marked_in_the_pricing_model(rebalancing):
    result = charge(
        short(claim("european", "call", 100, 1.0)),
        black_scholes(0.3),
        market=MARKET,
        horizon=0.25,
        steps=250,
        simulation={"rebalancing": rebalancing},
    ).result
    blended = black_scholes(np.sqrt(0.25 * 0.3**2 + 0.75 * 0.16**2))
    expected = oracle.european(MARKET, blended, "call", 100, 1.0) - result.premium
    mean = result.levels[0].as_hedged.mean
    assert mean.value == pytest.approx(expected, abs=3.5 * mean.std_error + 1e-3)


def test_drift_shows_in_a_hedge_that_is_never_rebalanced():
    result = charge(
        short(claim("european", "call", 100, 1.0)),
        black_scholes(0.16),
        market=MARKET,
        drift=0.2,
        steps=1,
    ).result
    grown = MARKET | {"spot": 100 * np.exp(0.2 - 0.03)}
    value, today, up, down = (
        oracle.european(market, black_scholes(0.16), "call", 100, 1.0)
        for market in (grown, MARKET, MARKET | {"spot": 100.01}, MARKET | {"spot": 99.99})
    )
    expected = value - today - (up - down) / 0.02 * (grown["spot"] - 100)
    mean = result.levels[0].as_hedged.mean
    assert mean.value == pytest.approx(expected, abs=3.5 * mean.std_error)


def test_the_floor_is_the_loss_in_the_right_model_and_shrinks_with_the_root_of_the_steps():
    coarse, fine = (
        charge(short(CALL), black_scholes(0.16), steps=steps).result.levels[0]
        for steps in (50, 200)
    )
    assert coarse.rebalancing_floor.es.value == pytest.approx(coarse.as_hedged.es.value, rel=0.05)
    halved = coarse.rebalancing_floor.es.value / 2
    assert fine.rebalancing_floor.es.value == pytest.approx(halved, rel=0.06)
    # Derman and Kamal's approximation of the error's standard deviation.
    vega = np.exp(-(0.08**2) / 2) / np.sqrt(2 * np.pi)
    stdev = np.sqrt(np.pi / 4) * vega * 0.16 / np.sqrt(200)
    assert fine.optimal.sqe.value**0.5 == pytest.approx(stdev, rel=0.04)


def test_reported_standard_errors_match_the_scatter_over_seeds():
    models = [{"weight": 3, "model": MODELS["heston"]}, {"weight": 1, "model": MODELS["merton"]}]
    found = []
    for seed in range(60):
        result = charge(
            short(claim("european", "call", 1.1, 1.0)),
            model_set={"models": models},
            benchmarks=[CALL],
            simulation={"paths": 6000, "steps": 20, "seed": seed},
        ).result
        level = result.levels[0]
        estimates = [result.capital_charge, level.optimal.sqe, *dict(level.as_hedged).values()]
        found.append([(estimate.value, estimate.std_error) for estimate in estimates])
    values, errors = np.transpose(found, (2, 0, 1))
    # The scatter of 60 values is itself uncertain by 9%.
    assert errors.mean(axis=0) == pytest.approx(values.std(axis=0, ddof=1), rel=0.28)


@pytest.mark.parametrize("measure", ["es", "var"])
def test_importance_sampling_is_unbiased_more_precise_and_honest(measure, monkeypatch):
    monkeypatch.setattr("modelcap.studies.capital_charge.samples._FEWEST_STEERED", 0)
    monkeypatch.setattr("modelcap.studies.capital_charge.samples._FEWEST_PATHS", 8000)
    crash = MODELS["bates"] | {"jump_rate": 0.05, "jump_mean": -0.7}
    models = [{"weight": 3, "model": crash}, {"weight": 1, "model": MODELS["merton"]}]
    book = short(claim("digital", "put", 0.9, 0.25), claim("european", "call", 1.05, 0.25))

    def estimates(**simulation):
        request = {"model_set": {"models": models}, "measure": measure, "steps": 16}
        outcome = charge(book, simulation=simulation, **request)
        level, first = outcome.result.levels[0], outcome.tables["positions"].row(0, named=True)
        found = [outcome.result.capital_charge, level.as_hedged.mean, level.optimal.sqe]
        share = first["es_contribution"], first["es_contribution_std_error"]
        return [*((one.value, one.std_error) for one in found), share]

    truth, truth_errors = np.transpose(estimates(paths=600_000, importance_sampling=False))
    runs = [estimates(paths=6000, seed=seed) for seed in range(2, 52)]
    values, errors = np.transpose(runs, (2, 0, 1))
    scatter = values.std(axis=0, ddof=1)
    assert np.all(
        np.abs(values.mean(axis=0) - truth) < 3.5 * np.hypot(scatter / 50**0.5, truth_errors)
    )
    assert errors.mean(axis=0) == pytest.approx(scatter, rel=0.3)
    # VaR turns on paths near the quantile, which a preview picks out less well than the far tail.
    gain = 0.8 if measure == "es" else 1.0
    assert errors[:, 0].mean() < gain * truth_errors[0] * np.sqrt(600_000 / 6000)
