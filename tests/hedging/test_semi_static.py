import numpy as np
import pytest

import modelcap
from modelcap import InputError
from tests.cases import (
    MARKET,
    MODELS,
    barrier,
    black_scholes,
    charge,
    claim,
    generated_chain,
    price,
)

CASES = [("down", "call", 100, 90), ("up", "put", 100, 112), ("down", "call", 90, 90)]


def semi_static(terms):
    return [{"quantity": -1, "claim": terms, "hedge": "semi_static"}]


@pytest.mark.parametrize("horizon", [None, 0.5])
@pytest.mark.parametrize(("direction", "right", "strike", "level"), CASES)
def test_without_jumps_carry_or_skew_it_is_a_hedge(direction, right, strike, level, horizon):
    position = semi_static(barrier(direction, "out", right, strike, level))
    market = {"spot": 100, "rate": 0.03, "dividend_yield": 0.03}
    result = charge(position, black_scholes(0.4), paths=2000, market=market, horizon=horizon).result
    # Marks before maturity come from finite differences.
    assert result.levels[0].optimal.mu_es.value == pytest.approx(0, abs=2e-4 if horizon else 1e-9)


@pytest.mark.parametrize("knock", ["out", "in"])
@pytest.mark.parametrize(("direction", "right", "strike", "level"), CASES)
def test_the_mean_loss_and_upfront_cost_are_the_price_difference(
    direction, right, strike, level, knock
):
    terms = barrier(direction, knock, right, strike, level)
    outcome = charge(semi_static(terms), MODELS["bates"], market=MARKET)
    difference = price(MODELS["bates"], [terms])[0] - outcome.result.premium
    mean = outcome.result.levels[0].as_hedged.mean
    upfront = outcome.tables["positions"]["upfront_cost"][0]
    assert mean.value + upfront == pytest.approx(difference, abs=3.5 * mean.std_error + 0.005)


def test_the_gap_is_the_sellers_loss_and_the_buyers_gain():
    terms = barrier("down", "out", "call", 0.9, 0.9)
    opposite = [{"quantity": 1, "claim": terms, "hedge": "semi_static"}]
    outcome = charge(semi_static(terms) + opposite, MODELS["merton"], paths=2000)
    assert outcome.result.levels[0].optimal.mu_es.value == 0
    assert np.ptp(outcome.tables["positions"]["stand_alone_es"].to_numpy()) > 0.05


@pytest.mark.parametrize(
    "terms", [claim("european", "call", 1, 1), barrier("up", "out", "call", 1, 1.2)]
)
def test_other_claims_are_sent_to_the_delta_hedge(terms):
    with pytest.raises(InputError, match=r"positions\[0\].*delta hedge suits any claim"):
        charge(semi_static(terms))


@pytest.mark.parametrize("knock", ["out", "in"])
def test_on_a_chain_each_option_is_bought_and_marked_at_its_own_volatility(knock):
    heston, terms = MODELS["heston"], barrier("down", knock, "call", 100, 90)
    chain = generated_chain(heston, days=(182, 365), strikes=31)
    request = {"positions": semi_static(terms), "model_set": {"models": [{"model": heston}]}}
    request |= {"benchmarks": [], "simulation": {"paths": 20_000}}

    result = modelcap.run("capital-charges", request, chain=chain).result
    mean = result.levels[0].as_hedged.mean
    # The chain's prices are the market model's, so no upfront cost is left over.
    difference = price(heston, [terms])[0] - result.premium
    assert mean.value == pytest.approx(difference, abs=3.5 * mean.std_error + 0.02)

    at_once = modelcap.run("capital-charges", request | {"horizon": 1e-4}, chain=chain).result
    assert at_once.levels[0].as_hedged.mean.value == pytest.approx(0, abs=0.002)
