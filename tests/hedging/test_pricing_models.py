"""Exotic claims and the hedging models beside Black-Scholes."""

import numpy as np
import pytest

import modelcap
from modelcap import InputError
from modelcap.claims import build_contract, induction
from modelcap.hedging.market_vols import market_vols
from modelcap.hedging.simulation import Simulator
from modelcap.hedging.tabulated import TableHedge
from modelcap.kernels import black
from modelcap.kernels.random import path_keys
from modelcap.market.forwards import ForwardCurve
from modelcap.models.grid import TimeGrid
from modelcap.models.local_vol import MONEYNESS, LocalVol
from modelcap.specs import claims
from tests import oracle
from tests.cases import (
    MARKET,
    MODELS,
    NOTE,
    barrier,
    black_scholes,
    build,
    charge,
    claim,
    generated_chain,
    price,
    short,
)

HESTON, CALL = MODELS["heston"], claim("european", "call", 105, 1.0)
DELTA_VEGA = HESTON | {"hedge": "delta_vega"}
EXOTICS = {
    "knock-out": barrier("down", "out", "call", 100, 85, rebate=1),
    "knock-in": barrier("up", "in", "put", 100, 115, rebate=2),
    "american": claim("american", "put", 105, 1.0),
    "asian": claim("asian", "call", 100, 1.0, fixings=12),
    "autocallable": NOTE,
}


def figures(terms, pricing, market_model, steps, paths=3000, **request):
    request |= {"market": MARKET, "pricing_model": pricing, "steps": steps, "paths": paths}
    return charge(short(terms), market_model, **request).result


def deviation(result):
    return result.levels[0].optimal.sqe.value ** 0.5


@pytest.mark.parametrize("name", EXOTICS)
@pytest.mark.parametrize("pricing", [black_scholes(0.22), DELTA_VEGA], ids=lambda p: p["type"])
def test_a_complete_hedge_in_its_own_model_loses_ever_less(pricing, name):
    own = {key: value for key, value in pricing.items() if key != "hedge"}
    coarse, fine = (figures(EXOTICS[name], pricing, own, steps) for steps in (24, 384))
    # Sixteen times the trades cut the error to a quarter, or to a half where the value jumps.
    assert deviation(fine) < (0.62 if name == "autocallable" else 0.36) * deviation(coarse)
    mean = fine.levels[0].as_hedged.mean
    assert mean.value == pytest.approx(0, abs=4 * mean.std_error)


@pytest.fixture(scope="module")
def chain():
    return generated_chain(HESTON, days=(30, 91, 182, 365), strikes=15)


def on_chain(chain, positions, steps=None, **request):
    request |= {"model_set": {"models": [{"model": HESTON}]}, "benchmarks": []}
    request |= {"positions": positions, "simulation": {"paths": 4000, "steps": steps}}
    return modelcap.run("capital-charges", request, chain=chain).result


@pytest.mark.parametrize("terms", [CALL, EXOTICS["knock-out"]], ids=["call", "knock-out"])
def test_local_volatility_in_its_own_model_loses_ever_less(chain, terms):
    coarse, fine = (
        on_chain(chain, short(terms), steps, pricing_model={"type": "local_vol"})
        for steps in (40, 640)
    )
    floors = [result.levels[0].rebalancing_floor for result in (coarse, fine)]
    assert floors[1].es.value < 0.33 * floors[0].es.value
    assert floors[1].mean.value == pytest.approx(0, abs=4 * floors[1].mean.std_error)


def test_a_steep_young_local_volatility_has_one_price_on_paths_and_on_grids():
    skew = np.log(0.2) - np.clip(0.4 * MONEYNESS, -1.5, 0.7)
    model = LocalVol(np.array([0.003, 0.02, 0.25]), np.array([skew + 0.7, skew, skew]), 0.2)
    curve = ForwardCurve.flat(1.0, 0.0, 0.0)
    put = build_contract(claims.European(right="put", strike=1.0, maturity=0.25), curve)
    finest = induction.solve(put, model, 24, [0.0])
    exact = finest.positions.interpolate(finest.values[0], np.zeros(1))[0, 0]
    assert put.price(model) == pytest.approx(exact, rel=2e-4)

    grid = TimeGrid.up_to(0.25, None)
    hedge = TableHedge(put, model, grid, 3)
    keys = path_keys(1, 0, np.arange(8000))
    (losses,) = Simulator(grid, curve).losses([[(1.0, hedge)]], model, keys)
    assert losses.mean() == pytest.approx(0, abs=3.5 * losses.std() / len(keys) ** 0.5)


def test_local_volatility_reprices_the_chain_and_between_its_quotes(chain):
    terms = claim("european", "put", 93, 0.75)
    result = on_chain(chain, short(terms), 4, pricing_model={"type": "local_vol"})
    assert result.pricing_model_rmse < 0.02
    assert result.premium == pytest.approx(price(HESTON, [terms])[0], rel=0.01)


def test_without_an_option_hestons_market_stays_incomplete():
    plain, least, complete = (
        figures(CALL, pricing, HESTON, 250, 6000).levels[0].optimal.sqe
        for pricing in (black_scholes(0.19), HESTON, DELTA_VEGA)
    )
    assert complete.value < 0.25**2 * least.value
    assert least.value < plain.value - 4 * np.hypot(least.std_error, plain.std_error)


@pytest.mark.parametrize("name", ["knock-out", "knock-in", "asian", "autocallable"])
@pytest.mark.parametrize(
    "pricing", [black_scholes(0.16), MODELS["merton"], HESTON], ids=lambda p: p["type"]
)
def test_the_mean_loss_is_the_price_difference(pricing, name):
    # Corollary 7 sets the paths, bridges and jumps against the finite differences.
    result = figures(EXOTICS[name], pricing, MODELS["bates"], 50, 12_000)
    sold, fair = (price(model, [EXOTICS[name]])[0] for model in (pricing, MODELS["bates"]))
    mean = result.levels[0].as_hedged.mean
    assert result.premium == pytest.approx(sold)
    assert result.price_range.low == pytest.approx(fair, rel=2e-3)
    assert mean.value == pytest.approx(fair - sold, abs=3.5 * mean.std_error)


@pytest.mark.parametrize("name", EXOTICS)
def test_before_maturity_exotics_are_marked_at_their_value(name):
    model = black_scholes(0.22)
    result = figures(EXOTICS[name], model, model, 100, 10_000, horizon=0.55)
    mean = result.levels[0].as_hedged.mean
    assert mean.value == pytest.approx(0, abs=4 * mean.std_error)


@pytest.mark.parametrize("direction", ["down", "up"])
@pytest.mark.parametrize(
    "pricing", [black_scholes(0.2), MODELS["merton"], DELTA_VEGA], ids=lambda p: p["type"]
)
def test_knock_in_and_out_less_the_vanilla_has_no_risk(pricing, direction):
    level = 88 if direction == "down" else 117
    positions = short(*(barrier(direction, knock, "put", 102, level) for knock in ("in", "out")))
    positions.append({"quantity": 1, "claim": claim("european", "put", 102, 1.0)})
    outcome = charge(positions, MODELS["bates"], paths=2000, market=MARKET, pricing_model=pricing)
    assert outcome.result.premium == pytest.approx(0, abs=1e-12)
    assert outcome.result.levels[0].optimal.mu_es.value == 0
    assert outcome.tables["positions"]["stand_alone_es"].min() > 0.1


@pytest.mark.parametrize("family", ["heston", "merton", "bates"])
def test_the_markets_future_volatilities_are_quantlibs(family):
    random = np.random.default_rng(3)
    for days in (3, 40, 200, 700):
        term, variance = days / 365, 0.15**2 if family == "merton" else random.uniform(0.01, 0.15)
        model = MODELS[family] | ({} if family == "merton" else {"v0": variance})
        k = np.array([-0.3, -0.1, 0.0, 0.15]) * term**0.5
        rights = np.where(k > 0, "call", "put")
        terms = zip(rights, np.exp(k), strict=True)
        values = np.array([oracle.european({"spot": 1.0}, model, *one, term) for one in terms])
        found = market_vols(build(MODELS[family])).at(term, k, np.full(4, variance))
        assert found == pytest.approx(black.implied_stdevs(k, values) / term**0.5, abs=0.002)


def test_remarking_finds_the_markets_volatility():
    remarked = {"type": "remarked", "sigma": 0.1, "interval_days": 5}
    marked, stale = (
        figures(CALL, p, black_scholes(0.3), 252) for p in (remarked, black_scholes(0.1))
    )
    difference = np.diff([price(black_scholes(sigma), [CALL])[0] for sigma in (0.1, 0.3)])[0]
    spreads = [r.levels[0].as_hedged.es.value - difference for r in (marked, stale)]
    assert 0 < spreads[0] < 0.3 * spreads[1]


def test_a_remarked_claim_is_worth_the_markets_price_at_the_horizon():
    pricing = {"type": "remarked", "sigma": 0.15, "interval_days": 21}
    result = figures(CALL, pricing, MODELS["bates"], 63, 20_000, horizon=0.25)
    mean = result.levels[0].as_hedged.mean
    expected = price(MODELS["bates"], [CALL])[0] - result.premium
    assert mean.value == pytest.approx(expected, abs=3.5 * mean.std_error)


def test_of_several_pricing_models_the_worst_gives_the_charge(chain):
    listed = [{"type": "heston"}, black_scholes(0.1), {"type": "implied_vol"}]
    result = on_chain(chain, short(CALL), 50, pricing_model=listed)
    alone = on_chain(chain, short(CALL), 50, pricing_model=listed[1])
    charges = [one.capital_charge.value for one in result.pricing_models]
    assert charges[0] < charges[2] < charges[1] == result.capital_charge.value
    assert (result.pricing_model.sigma, result.levels) == (0.1, alone.levels)
    assert result.pricing_models[0].pricing_model.xi == pytest.approx(HESTON["xi"], rel=1e-3)


@pytest.mark.parametrize(
    ("terms", "more", "message"),
    [
        (
            EXOTICS["asian"],
            {"pricing_model": {"type": "local_vol"}},
            "local_vol has no delta hedge .* asian.*: black_scholes, implied_vol, heston, merton$",
        ),
        (NOTE, {"pricing_model": [{"type": "heston"}, {"type": "remarked"}]}, "remarked has no"),
        (NOTE, {"simulation": {"rebalancing": "continuous"}}, "use discrete"),
        (CALL, {"pricing_model": {"type": "heston", "v0": 0.04}}, "give kappa, theta, xi, rho too"),
    ],
)
def test_what_a_model_cannot_handle_is_refused_before_any_work(terms, more, message):
    request = {"chain_id": "any", "positions": short(terms), **more}
    with pytest.raises(InputError, match=message):
        modelcap.studies.KINDS["capital-charges"].parse(request)
