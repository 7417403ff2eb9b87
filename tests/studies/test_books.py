"""Many positions together: netting, allocation, trading costs and the prudent valuation."""

import numpy as np
import pytest
from scipy.special import ndtr

import modelcap
from tests import oracle
from tests.cases import (
    MARKET,
    MODELS,
    NOTE,
    barrier,
    black_scholes,
    charge,
    claim,
    generated_chain,
    short,
)

CALL = claim("european", "call", 100, 1.0)
BOOK = [
    {"quantity": -3, "claim": claim("european", "put", 95, 0.5)},
    {"quantity": 20, "claim": claim("digital", "call", 104, 0.3)},
    {"quantity": -2, "claim": barrier("up", "out", "call", 100, 125)},
    {"quantity": 1, "claim": claim("american", "put", 100, 0.8)},
    {"quantity": -2, "claim": claim("asian", "call", 100, 0.7, fixings=9)},
    {"quantity": 50, "claim": NOTE},
]


@pytest.mark.parametrize("cost", [0, 0.002])
def test_contributions_add_up_and_never_exceed_the_stand_alone_figures(cost):
    request = {"benchmarks": [CALL], "static_hedge": [0.5], "trading_cost": cost}
    outcome = charge(BOOK, MODELS["bates"], paths=6000, market=MARKET, **request)
    table, es = outcome.tables["positions"], outcome.result.levels[0].as_hedged.es
    assert table["id"].to_list()[6:] == ["static_hedge[0]", "trading_costs"][: 1 + (cost > 0)]
    assert table["es_contribution"].sum() == pytest.approx(es.value)
    assert table["premium"].sum() == pytest.approx(outcome.result.premium)
    assert (table["es_contribution"] <= table["stand_alone_es"])[:6].all()


def test_a_stand_alone_figure_is_that_of_the_position_alone():
    positions = short(CALL, claim("digital", "put", 90, 1.0))
    together, alone = (
        charge(book, market=MARKET, trading_cost=0.001) for book in (positions, positions[:1])
    )
    expected = alone.result.levels[0].as_hedged.es.value
    assert together.tables["positions"]["stand_alone_es"][0] == pytest.approx(expected)


def mean_cost(positions, **request):
    request |= {"market_model": black_scholes(0.16), "market": {"spot": 100}, "steps": 100}
    with_costs, without = (charge(positions, trading_cost=c, **request) for c in (0.001, 0))
    return with_costs.result.levels[0].as_hedged.mean.value - (
        without.result.levels[0].as_hedged.mean.value
    )


def test_trading_costs_are_lelands():
    # Each trade turns over about sqrt(2 / pi) S^2 gamma sigma sqrt(dt); then the ends are added.
    vega = 100 * np.exp(-(0.08**2) / 2) / np.sqrt(2 * np.pi)
    between, ends = np.sqrt(2 / np.pi) * vega * np.sqrt(100), 2 * 100 * ndtr(0.08)
    assert mean_cost(short(CALL)) == pytest.approx(0.001 * (between + ends), rel=0.025)


def test_only_net_trades_cost():
    forward = {"type": "forward", "strike": 100, "maturity": 1.0}
    assert mean_cost(short(forward)) == pytest.approx(0.001 * 2 * 100, rel=0.002)
    conversion = [
        *short(CALL),
        *({"quantity": 1, "claim": c} for c in (CALL | {"right": "put"}, forward)),
    ]
    assert mean_cost(conversion) == pytest.approx(0, abs=1e-10)
    assert mean_cost(short(CALL), benchmarks=[CALL], static_hedge=[1]) == pytest.approx(
        0, abs=1e-10
    )


def test_the_ava_by_hand():
    sigmas = np.linspace(0.11, 0.30, 20)
    positions = [{"quantity": -2, "claim": CALL}, {"quantity": 1, "claim": CALL}]
    outcome = charge(
        positions,
        sigma=0.2,
        paths=1000,
        market=MARKET,
        model_set={"models": [{"model": black_scholes(sigma)} for sigma in sigmas]},
    )
    fair, *plausible = (
        oracle.european(MARKET, black_scholes(sigma), "call", 100, 1.0) for sigma in (0.2, *sigmas)
    )
    sold, bought = outcome.tables["prudent_valuation"].to_dicts()
    # 18 of the 20 models let the desk out at the prudent value or better.
    assert sold["ava"] == pytest.approx(2 * (plausible[17] - fair))
    assert bought["ava"] == pytest.approx(fair - plausible[2])
    assert bought["method_1"] == pytest.approx(bought["ava"] / 2)
    gap = np.mean(plausible) - plausible[2]
    assert bought["method_2"] == pytest.approx(bought["ava"] - gap / 2)
    total = outcome.result.prudent_valuation
    assert total.total_method_2 == pytest.approx(sold["method_2"] + bought["method_2"])
    assert total.book.ava == pytest.approx(sold["ava"] / 2)


def test_a_position_marked_prudently_has_no_ava():
    book = charge(short(CALL), sigma=0.5, paths=1000, market=MARKET).result.prudent_valuation.book
    assert book.fair_value < book.prudent_value < 0
    assert (book.ava, book.method_1, book.method_2) == (0, 0, 0)


def test_the_ava_ranges_over_every_family_that_fits():
    chain = generated_chain(MODELS["bates"], noise=0.02)
    request = {"positions": short(barrier("down", "in", "put", 100, 80))}
    request |= {"model_set": {"samples": 4}, "simulation": {"paths": 1000, "steps": 10}}
    usual, lenient = (
        modelcap.run("capital-charges", request | {"prudent_valuation": settings}, chain=chain)
        for settings in ({}, {"fit_tolerance": 6})
    )
    assert usual.result.prudent_valuation.families == ["bates"]
    assert lenient.result.prudent_valuation.families == [
        family.family
        for family in usual.result.families
        if family.rmse < 6 * usual.result.families[-1].rmse
    ]
    assert len(lenient.result.prudent_valuation.families) > 1
    assert usual.result.capital_charge == lenient.result.capital_charge


@pytest.mark.parametrize("horizon", [None, 0.3])
def test_summing_a_books_deltas_on_a_grid_changes_next_to_nothing(horizon, monkeypatch):
    random = np.random.default_rng(5)
    book = [
        {
            "quantity": float(random.normal()) * (10 if kind == "digital" else 1),
            "claim": claim(kind, right, float(random.uniform(70, 130)), years),
        }
        for kind in ("european", "digital")
        for right in ("call", "put")
        for years in (0.02, 0.1, 0.25, 0.6, 1.0)
    ]
    request = {"market": MARKET, "horizon": horizon, "steps": None, "paths": 5000}
    on_a_grid = charge(book, MODELS["bates"], **request)
    monkeypatch.setattr("modelcap.hedging.summed._FEWEST", 1000)
    exact = charge(book, MODELS["bates"], **request).result.levels[0].as_hedged.es
    found = on_a_grid.result.levels[0].as_hedged.es
    assert 0 < abs(found.value - exact.value) < 0.005 * exact.std_error
    assert on_a_grid.tables["positions"]["es_contribution"].sum() == pytest.approx(
        found.value, 1e-12
    )
