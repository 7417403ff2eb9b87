"""The capital charge as a user meets it: defaults, tables, limits and refusals."""

import datetime as dt

import numpy as np
import polars as pl
import pytest

import modelcap
from modelcap import InputError
from modelcap.hedging.benchmarks import default_benchmarks
from tests.cases import (
    MODELS,
    SPX_FILE,
    TODAY,
    black_scholes,
    charge,
    claim,
    generated_chain,
    short,
)

PUT, CALL = claim("european", "put", 0.8, 1.0), claim("european", "call", 1.0, 1.0)
DIGITAL = claim("digital", "put", 0.9, 1.0)
QUICK = {"simulation": {"paths": 8000}, "model_set": {"samples": 4}}


@pytest.fixture(scope="module")
def chain():
    return generated_chain(MODELS["bates"], noise=0.005)


def on_chain(chain, positions, **request):
    return modelcap.run(
        "capital-charges", {"positions": positions, **QUICK, **request}, chain=chain
    )


def test_the_shortest_request_on_the_real_chain(market_data):
    chain = modelcap.read_chain(market_data / SPX_FILE)
    positions = short(claim("digital", "put", 3500, 0.5))
    outcome = modelcap.run("capital-charges", {"positions": positions}, chain=chain)
    result, level = outcome.result, outcome.result.levels[0]
    assert 0 < result.capital_charge.std_error < 0.02 * result.capital_charge.value
    assert result.capital_charge.value == level.optimal.rho_es.value < level.as_hedged.es.value
    assert [level.confidence for level in result.levels] == [0.975, 0.99]
    assert {one.expiry for one in result.benchmarks} == {dt.date(2023, 9, 15)}
    assert all(str(one).endswith(", 2023-09-15") for one in result.benchmarks)
    assert (result.steps, len(result.benchmarks), len(result.families)) == (126, 5, 4)
    assert min(family.effective_models for family in result.families) > 10
    # Black-Scholes at the strike's volatility ignores the skew, so it overprices a digital put.
    assert result.price_range.low < result.premium
    assert outcome.tables["models"]["weight"].sum() == pytest.approx(1)
    assert outcome.tables["models"]["paths"].sum() == 100_000


def test_a_listed_option_is_priced_at_its_mid(chain):
    quotes = chain.day().quotes
    listed = {"type": "european", "right": "put", "strike": quotes.strike[13]}
    result = on_chain(chain, short({**listed, "expiry": str(TODAY + dt.timedelta(91))})).result
    assert result.premium == pytest.approx(quotes.mid[13], rel=1e-9)
    assert result.horizon == pytest.approx(91 / 365)
    best = result.levels[0].optimal.rho_es
    assert best.upfront_cost == pytest.approx(0, abs=1e-9)
    assert best.spread_cost == pytest.approx(0.005 * np.abs(best.static_hedge).sum())


def test_threads_do_not_change_the_result(chain, monkeypatch):
    outcomes = []
    for threads in ("1", "3"):
        monkeypatch.setenv("MODELCAP_THREADS", threads)
        monkeypatch.setattr("modelcap.studies.capital_charge.market_models._RECENT", {})
        outcomes.append(on_chain(chain, short(claim("digital", "put", 90, 0.5))))
    assert outcomes[0].result == outcomes[1].result
    assert all(outcomes[0].tables[n].equals(outcomes[1].tables[n]) for n in outcomes[0].tables)


def test_a_chains_model_set_is_reused_only_for_the_same_settings(chain):
    positions = short(claim("digital", "put", 90, 0.5))
    first, again = (on_chain(chain, positions).result for _ in range(2))
    other = on_chain(chain, positions, model_set={"samples": 4, "objective": "implied_vol"}).result
    assert first == again
    assert first.families[1].rmse < other.families[1].rmse


def test_families_have_their_own_figures_and_a_worst():
    models = [
        {"weight": 1, "model": MODELS["heston"]},
        {"weight": 0, "model": MODELS["merton"] | {"jump_mean": -0.4}},
    ]
    result = charge(short(CALL), model_set={"models": models}, paths=100_000).result
    alone = charge(short(CALL), models[1]["model"]).result.capital_charge
    heston, merton = result.families
    assert (heston.weight, merton.weight, result.worst_family) == (1, 0, "merton")
    assert heston.capital_charge.value == pytest.approx(result.capital_charge.value)
    assert merton.capital_charge.value == pytest.approx(alone.value, abs=5 * alone.std_error)
    assert result.effective_models == 1


def test_contributions_add_up_with_the_held_hedge():
    positions = [
        {"id": "digital", "quantity": -2, "claim": DIGITAL},
        {"quantity": 3, "claim": claim("european", "call", 1.05, 0.3)},
        {"quantity": 1, "claim": {"type": "forward", "strike": 1, "maturity": 1}},
    ]
    outcome = charge(positions, MODELS["bates"], benchmarks=[PUT, CALL], static_hedge=[0, 1.5])
    table, result = outcome.tables["positions"], outcome.result
    assert table["id"].to_list() == ["digital", "2", "3", "static_hedge[1]"]
    assert table["es_contribution"].sum() == pytest.approx(result.levels[0].as_hedged.es.value)
    assert table["es_contribution"][2] == 0
    assert table.filter(pl.col("id") != "static_hedge[1]")["premium"].sum() == pytest.approx(
        result.premium
    )


def test_the_histogram_agrees_with_the_quantiles():
    outcome = charge(short(DIGITAL), benchmarks=[PUT, CALL])
    table, level = outcome.tables["loss_distribution"], outcome.result.levels[0]
    beyond = table.filter(pl.col("loss_from") > level.as_hedged.var.value)["as_hedged"].sum()
    assert beyond == pytest.approx(0.05 - 0.005, abs=0.005)  # less what lies past the last bin
    assert 0.99 < table["optimal"].sum() <= 1 + 1e-12


def test_figures_scale_with_the_quantity():
    one, many = (
        charge([{"quantity": quantity, "claim": DIGITAL}], benchmarks=[PUT], measure="var").result
        for quantity in (-1, -1e7)
    )
    assert one.capital_charge.value == one.levels[0].optimal.rho_var.value
    assert many.capital_charge.value == pytest.approx(1e7 * one.capital_charge.value, rel=1e-6)


def test_limits_bound_every_optimal_hedge():
    free, limited = (
        charge(short(DIGITAL), benchmarks=[PUT, CALL], hedge_limits=limits).result
        for limits in (None, {"lower": 0, "upper": 0.5})
    )
    assert limited.capital_charge.value > free.capital_charge.value
    for _, optimum in limited.levels[0].optimal:
        assert all(0 <= holding <= 0.5 for holding in optimum.static_hedge)


def test_a_mispriced_benchmark_removes_the_charge_and_is_warned_of():
    outcome = charge(short(DIGITAL), black_scholes(0.4), benchmarks=[CALL], benchmark_prices=[0.16])
    assert outcome.result.capital_charge.value == 0
    assert "the charge is zero only because" in outcome.warnings[0]


def test_a_worthless_benchmark_is_not_held():
    far = claim("european", "call", 30, 1.0)
    assert charge(short(DIGITAL), benchmarks=[far]).result.levels[
        0
    ].optimal.rho_es.static_hedge == [0]


@pytest.mark.parametrize("sigma", [0, 0.001])
def test_the_continuous_limit_is_refused_where_its_steps_cannot_find_the_gamma(sigma):
    with pytest.raises(InputError, match="pricing volatility is too low"):
        charge(short(CALL), sigma=sigma, simulation={"rebalancing": "continuous"})


def test_the_continuous_limit_leaves_jumps_out_of_the_default_families(chain):
    simulation = {"paths": 2000, "steps": 50, "rebalancing": "continuous"}
    result = on_chain(
        chain, short(claim("european", "call", 100, 0.5)), simulation=simulation
    ).result
    assert [one.family for one in result.families] == ["black_scholes", "heston"]


def test_default_benchmarks_are_not_wide_quotes_in_the_money(market_data):
    quotes = modelcap.read_chain(market_data / SPX_FILE).day(None).quotes
    benchmarks = default_benchmarks(quotes, [3.0])
    assert len(benchmarks) == 5
    for one in benchmarks:
        listed = (quotes.maturity == one.maturity) & (quotes.strike == one.strike)
        assert (quotes.ask - quotes.bid)[listed] < 30


def test_a_loss_that_is_sure_but_for_rounding_has_a_distribution():
    outcome = charge([{"quantity": -1e6, "claim": CALL}], black_scholes(1e-16), paths=500, steps=3)
    table, loss = outcome.tables["loss_distribution"], -outcome.result.premium
    likely = table.filter(pl.col("as_hedged") > 0)
    assert likely["as_hedged"].sum() == pytest.approx(1)
    assert [likely["loss_from"].min(), likely["loss_to"].max()] == pytest.approx(
        [loss] * 2, rel=0.02
    )


def test_a_strike_beyond_the_quotes_is_warned_of(chain):
    outcome = on_chain(
        chain, [{"id": "far", "quantity": 1, "claim": claim("digital", "put", 9, 1)}]
    )
    assert any("beyond the chain's strikes" in w and "far" in w for w in outcome.warnings)


def test_progress_rises_and_can_stop_the_study(chain):
    seen = []

    def progress(fraction, stage):
        seen.append(fraction)
        if "floor" in stage:
            raise KeyboardInterrupt

    request = {"positions": short(claim("digital", "put", 90, 0.5)), **QUICK}
    with pytest.raises(KeyboardInterrupt):
        modelcap.run("capital-charges", request, chain=chain, progress=progress)
    assert seen == sorted(seen)
    assert len(seen) > 20


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"horizon": 2}, "horizon: 2 is beyond the last maturity"),
        ({"static_hedge": [1]}, "static_hedge: has 1 entries for 0"),
        ({"benchmarks": [PUT], "benchmark_prices": [-5]}, "price is not negative"),
        ({"pricing_model": {"type": "merton", "sigma": 20}}, "^pricing_model.merton.sigma"),
        ({"market": None}, "either chain_id or market"),
        ({"confidence": [95]}, r"confidence\[0\].*did you mean 0.95"),
        ({"pricing_model": {"type": "implied_vol"}}, "implied_vol needs a chain"),
        ({"market": {"spot": -1}}, "^market.spot: should be positive"),
        ({"pricing_model": {"sigma": 0.2}}, "^pricing_model: give its type$"),
        ({"positions": short(PUT | {"type": "put"})}, "claim: type is 'put', .* 'european'"),
        ({"model_set": {"families": ["heston"]}}, "calibrated to a chain"),
        ({"model_set": {"models": [{"weight": 0, "model": MODELS["heston"]}]}}, "all zero"),
        ({"simulation": {"rebalancing": "continuous"}}, "only without jumps"),
        ({"positions": [{"id": "a", "quantity": 1, "claim": PUT}] * 2}, "two have the id 'a'"),
        ({"positions": short(PUT | {"maturity": 0})}, "all expire today"),
        ({"positions": short(PUT | {"maturity": 180})}, "is 180 in days"),
    ],
)
def test_bad_requests_are_refused_with_the_cause(change, message):
    with pytest.raises(InputError, match=message):
        charge(**{"positions": short(CALL), "market_model": MODELS["merton"], **change})


def test_an_expired_position_is_refused(chain):
    expired = {"type": "digital", "right": "put", "strike": 90, "expiry": "2023-12-15"}
    with pytest.raises(InputError, match=r"positions\[0\]: 2023-12-15 is before"):
        on_chain(chain, short(expired))
