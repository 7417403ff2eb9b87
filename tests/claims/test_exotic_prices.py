"""Barriers, Americans, Asians and autocallables against QuantLib and plain simulation.

QuantLib's finite differences converge at first order, so two of its grids are extrapolated.
"""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.stats import norm

import modelcap
from modelcap import InputError
from modelcap.claims import PriceList, build_contract
from modelcap.claims.leg import Leg
from modelcap.market.forwards import ForwardCurve
from modelcap.specs.claims import Position
from tests import oracle
from tests.cases import JUMPS, MARKET, MODELS, NOTE, barrier, black_scholes, build, claim, price

KINDS = list(itertools.product(("down", "up"), ("out", "in"), ("call", "put")))
LEVELS = {"down": 85, "up": 120}
NO_JUMPS = {"type": "merton", "sigma": 0.22, **JUMPS, "jump_rate": 0}


@pytest.mark.parametrize(("direction", "knock", "right"), KINDS)
def test_black_scholes_barriers_by_formula_and_on_the_grid(direction, knock, right):
    for strike, rate in itertools.product((80, 100, 125), (0.05, -0.002)):
        terms = barrier(direction, knock, right, strike, LEVELS[direction], rebate=2.5)
        market = MARKET | {"rate": rate}
        expected = oracle.barrier(market, black_scholes(0.22), terms)
        assert price(black_scholes(0.22), [terms], market)[0] == pytest.approx(expected, abs=1e-10)
        assert price(NO_JUMPS, [terms], market)[0] == pytest.approx(expected, abs=1e-5)


def test_a_rebate_under_a_negative_rate_where_the_usual_formula_fails():
    market = {"spot": 100, "rate": -0.03, "dividend_yield": -0.0542}
    terms = [barrier("down", "out", "put", 90, 85, rebate=5)]
    on_the_grid = price(NO_JUMPS, terms, market)
    assert price(black_scholes(0.22), terms, market) == pytest.approx(on_the_grid, abs=1e-5)


@pytest.mark.parametrize(("direction", "knock", "right"), KINDS)
def test_heston_barriers(direction, knock, right):
    terms = barrier(direction, knock, right, 100, LEVELS[direction], rebate=2)
    coarse, fine = (oracle.barrier(MARKET, MODELS["heston"], terms, size) for size in (2, 4))
    assert price(MODELS["heston"], [terms])[0] == pytest.approx(2 * fine - coarse, abs=0.005)


@pytest.mark.parametrize("family", MODELS)
@pytest.mark.parametrize(("right", "dividends"), [("put", 0.01), ("call", 0.07)])
def test_americans(family, right, dividends):
    terms, market = claim("american", right, 103, 1.0), MARKET | {"dividend_yield": dividends}
    coarse, fine = (oracle.american(market, MODELS[family], terms, size) for size in (2, 4))
    found = price(MODELS[family], [terms, terms | {"type": "european"}], market)
    tolerance = 3e-4 if family == "black_scholes" else 0.005
    assert found[0] == pytest.approx(2 * fine - coarse, abs=tolerance)
    assert found[0] > found[1] + 0.1


@pytest.mark.parametrize(
    ("right", "sigma", "rate", "dividends", "years"),
    [("put", 0.05, 0.1, 0, 30), ("put", 0.1, 0.4, 0, 20), ("call", 0.2, 0, 0.9, 50)],
)
def test_americans_whose_carry_dwarfs_their_volatility(right, sigma, rate, dividends, years):
    terms = claim("american", right, 100, years)
    market = {"spot": 100, "rate": rate, "dividend_yield": dividends}
    expected = oracle.american(market, black_scholes(sigma), terms)
    assert price(black_scholes(sigma), [terms], market)[0] == pytest.approx(expected, abs=0.002)


@pytest.mark.parametrize("family", ["black_scholes", "heston"])
@pytest.mark.parametrize(
    "terms",
    [
        claim("asian", "call", 100, 1.0, fixings=5),
        claim("asian", "put", 97, 0.4, fixings=2),
        claim("asian", "call", 95, 1.0, fixings=5, past_fixings=3, past_average=90),
    ],
)
def test_asians(family, terms):
    expected, error = oracle.asian(MARKET, MODELS[family], terms)
    assert price(MODELS[family], [terms])[0] == pytest.approx(expected, abs=1e-4 + 3.5 * error)


def simulated_merton(steps, paths=200_000):
    """Spots on even dates over a year, and each path's chance of having stayed above 80."""
    model, random, dt = MODELS["merton"], np.random.default_rng(4), 1 / steps
    sigma, rate, mean, stdev = (model[n] for n in ("sigma", "jump_rate", "jump_mean", "jump_vol"))
    drift = 0.02 - sigma**2 / 2 - rate * np.expm1(mean + stdev**2 / 2)
    height, survival, spots = np.full(paths, np.log(100 / 80)), np.ones(paths), []
    for _ in range(steps):
        moved = height + drift * dt + sigma * dt**0.5 * random.standard_normal(paths)
        survival *= -np.expm1(-2 * height.clip(0) * moved.clip(0) / (sigma**2 * dt))
        jumps = random.poisson(rate * dt, paths)
        height = moved + mean * jumps + stdev * jumps**0.5 * random.standard_normal(paths)
        survival *= height > 0
        spots.append(80 * np.exp(height))
    return np.array(spots), survival


@pytest.fixture(scope="module")
def merton_paths():
    return simulated_merton(steps=100)


def assert_is_the_mean(terms, discounted_payoffs):
    error = discounted_payoffs.std() / len(discounted_payoffs) ** 0.5
    found = price(MODELS["merton"], [terms])[0]
    assert found == pytest.approx(discounted_payoffs.mean(), abs=3.5 * error)


def test_a_barrier_and_an_asian_with_jumps(merton_paths):
    spots, survival = merton_paths
    put = np.exp(-0.03) * np.maximum(100 - spots[-1], 0)
    assert_is_the_mean(barrier("down", "out", "put", 100, 80), put * survival)
    call = np.exp(-0.03) * np.maximum(spots.mean(axis=0) - 101, 0)
    assert_is_the_mean(claim("asian", "call", 101, 1.0, fixings=100), call)


@pytest.mark.parametrize("watched", ["continuous", "maturity", "already"])
def test_the_autocallable_against_a_plain_simulation(merton_paths, watched):
    spots, survival = merton_paths
    safe = {"continuous": survival, "maturity": spots[-1] > 80, "already": 0}[watched]
    paid = np.exp(-0.03) * (safe + (1 - safe) * np.minimum(spots[-1] / 100, 1))
    for step in (100, 75, 50, 25):
        redemption = (1.02 + 0.08 * step / 100) * np.exp(-0.03 * step / 100)
        paid = np.where(spots[step - 1] >= 102, redemption, paid)
    terms = {"knocked_in": True} if watched == "already" else {"knock_in_monitoring": watched}
    assert_is_the_mean(NOTE | terms | {"accrued_coupon": 0.02}, paid)


@pytest.mark.parametrize("family", MODELS)
def test_the_grid_reproduces_the_transforms_prices(family):
    curve, model = ForwardCurve.flat(100, 0.05, 0.01), build(MODELS[family])
    for terms, tolerance in [
        (claim("european", "call", 110, 1.0), 2e-4),
        (claim("european", "put", 100, 5.0), 2e-4),
        (claim("digital", "put", 90, 0.1), 2e-5),
    ]:
        option = build_contract(Position(quantity=1, claim=terms).claim, curve)
        assert Leg.price(option, model) == pytest.approx(option.price(model), abs=tolerance)


@settings(max_examples=15)
@given(
    st.sampled_from(list(MODELS)),
    st.sampled_from(["call", "put"]),
    st.floats(60, 150),
    st.floats(40, 200),
    st.floats(0.004, 6),
)
def test_in_and_out_add_up_and_neither_is_negative(family, right, strike, level, maturity):
    direction = "up" if level > 100 else "down"
    knocks = [barrier(direction, knock, right, strike, level, maturity) for knock in ("in", "out")]
    *parts, plain = price(MODELS[family], [*knocks, claim("european", right, strike, maturity)])
    assert min(parts) >= -1e-10
    assert sum(parts) == pytest.approx(plain, abs=1e-9)


@pytest.mark.parametrize("family", ["black_scholes", "bates"])
def test_a_barrier_already_crossed_has_its_knocked_value_and_a_warning(family):
    claims = [barrier("down", knock, "call", 95, 105, rebate=3) for knock in ("out", "in")]
    request = {"market": MARKET, "model": MODELS[family], "claims": claims}
    outcome = modelcap.run("valuations", request)
    plain = price(MODELS[family], [claim("european", "call", 95, 1.0)])[0]
    assert outcome.result.prices == pytest.approx([3, plain])
    assert "claims[0]" in outcome.warnings[0]
    assert "has knocked in" in outcome.warnings[1]


@pytest.mark.parametrize("maturity", [0.0, 1.0])
def test_without_volatility_exotics_follow_the_forward(maturity):
    claims = [
        claim("american", "put", 110, maturity),
        claim("asian", "call", 90, maturity, fixings=2),
        barrier("down", "out", "call", 90, 80, maturity),
    ]
    forwards = 100 * np.exp(0.02 * maturity * np.array([0.5, 1]))
    expected = [10, *(np.exp(-0.03 * maturity) * (np.array([forwards.mean(), forwards[1]]) - 90))]
    assert price(black_scholes(0), claims) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        (NOTE | {"knock_in_level": 0.7, "autocall_level": 1.0}, "levels are prices"),
        (NOTE | {"observations": [0.5, 2]}, r"claims\[0\]: observations"),
        (NOTE | {"coupon": 8}, "did you mean 0.08"),
        (claim("asian", "put", 90, 1.0, past_fixings=3), "together"),
    ],
)
def test_bad_terms_are_refused(terms, message):
    with pytest.raises(InputError, match=message):
        price(black_scholes(0.2), [terms])


@pytest.mark.parametrize("family", ["black_scholes", "heston"])
def test_what_is_all_but_certain_is_priced_so(family):
    seasoned = claim("asian", "call", 100, 1 / 12, fixings=21, past_fixings=231, past_average=107)
    to_come = 100 * np.exp(0.02 * np.arange(1, 22) / 252).sum()
    certain = np.exp(-0.03 / 12) * ((231 * 107 + to_come) / 252 - 100)
    far = [claim("american", "put", 30, 0.25), barrier("up", "in", "call", 280, 300, 0.5)]
    assert price(MODELS[family], [seasoned, *far]) == pytest.approx([certain, 0, 0], abs=1e-6)


@pytest.mark.parametrize("carry_in_stdevs", [4, 12, 20, 50, 200])
@pytest.mark.parametrize("beyond_forward", [-1, 0, 1, 3])
def test_a_barrier_near_a_distant_forward_is_right_or_refused(carry_in_stdevs, beyond_forward):
    market, stdev = {"spot": 100, "rate": 0.1}, 0.3 / carry_in_stdevs
    terms = barrier("up", "out", "call", 100, 100 * np.exp(0.3 + beyond_forward * stdev), 3.0)
    sigma = 1.001 * stdev / 3**0.5
    if carry_in_stdevs > 12:
        with pytest.raises(InputError, match="tiny beside the carry"):
            price(NO_JUMPS | {"sigma": sigma}, [terms], market)
    else:
        exact = price(black_scholes(sigma), [terms], market)
        assert price(NO_JUMPS | {"sigma": sigma}, [terms], market) == pytest.approx(exact, rel=1e-3)


def stale_spot_curve():
    """The first day's forward is 0.3% up, as when the spot was read before the quotes."""
    return ForwardCurve(100, np.array([1 / 365, 1.0]), np.full(2, 100.3), np.ones(2))


def on_curve(terms, curve):
    return build_contract(Position(quantity=1, claim=terms).claim, curve)


@pytest.mark.parametrize(("quick", "tolerance"), [(False, 2e-4), (True, 3e-3)])
def test_a_near_barrier_sees_when_the_forward_moves(quick, tolerance):
    # With no carry after the first day, a call struck at its barrier is worth the spot less that.
    level, stdev = 99, 0.2 / 365**0.5
    barrier_at, drift = np.log(level / 100), np.log(1.003) - stdev**2 / 2

    def surviving_value(x):
        untouched = -np.expm1(2 * barrier_at * (x - barrier_at) / stdev**2)
        return norm.pdf(x, drift, stdev) * untouched * (100 * np.exp(x) - level)

    option = on_curve(barrier("down", "out", "call", level, level), stale_spot_curve())
    found = PriceList([option]).prices(build(black_scholes(0.2)), quick)[0]
    assert found == pytest.approx(quad(surviving_value, barrier_at, 0.2)[0], rel=tolerance)


def test_a_spot_that_the_nearest_forward_belies_is_named_beside_a_near_barrier():
    near, far = (barrier("down", "out", "call", 100, level) for level in (99, 90))
    assert "the nearest expiry implies 100.3" in on_curve(near, stale_spot_curve()).warning
    assert on_curve(far, stale_spot_curve()).warning is None
    assert on_curve(near, ForwardCurve.flat(100, 0.05, 0.03)).warning is None
