"""European and digital prices against published values, QuantLib and no-arbitrage bounds."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from modelcap import InputError
from modelcap.models import FAMILIES
from modelcap.models.transform_model import TransformModel
from tests import oracle
from tests.cases import JUMPS, MARKET, MODELS, black_scholes, claim, price


def heston(v0, theta, kappa, xi, rho):
    return {"type": "heston", "v0": v0, "theta": theta, "kappa": kappa, "xi": xi, "rho": rho}


def call(strike, maturity):
    return claim("european", "call", strike, maturity)


PUBLISHED = {
    "Lewis": (
        (0.04, 0.25, 4, 1, -0.5), (1, 0.01, 0.02),
        {80: 26.774758743999, 100: 16.070154917029, 120: 9.024913483458}, 1e-8,
    ),
    "Lewis, short": (
        (0.01, 0.25, 4, 1, -0.5), (0.01, 0.01, 0.02), {100: 0.46778267151, 105: 2.52745e-6}, 1e-8,
    ),
    "Andersen I": (
        (0.04, 0.04, 0.5, 1, -0.9), (10, 0, 0),
        {70: 35.8497697, 100: 13.08467014, 140: 0.29577444}, 1e-6,
    ),
    "Fang and Oosterlee": (
        (0.0175, 0.0398, 1.5768, 0.5751, -0.5711), (1, 0, 0), {100: 5.7851554}, 1e-6,
    ),
    "Kahl and Jaeckel": ((0.16, 0.16, 1, 2, -0.8), (10, 0, 0), {200: 4.95212}, 1e-5),
    "Broadie and Kaya": (
        (0.010201, 0.019, 6.21, 0.61, -0.7), (1, 0.0319, 0), {100: 6.80611331}, 1e-6,
    ),
    "a week from expiry": ((0.04, 0.04, 1.5, 0.3, -0.7), (0.02, 0.05, 0), {100: 1.1775}, 5e-5),
}  # fmt: skip


@pytest.mark.parametrize("source", PUBLISHED)
def test_published_heston_calls(source):
    parameters, (maturity, rate, dividends), calls, tolerance = PUBLISHED[source]
    market = {"spot": 100, "rate": rate, "dividend_yield": dividends}
    found = price(heston(*parameters), [call(strike, maturity) for strike in calls], market)
    assert found == pytest.approx(list(calls.values()), abs=tolerance)


def random_model(family, random):
    ranges = {
        "sigma": (0.05, 0.8), "v0": (0.005, 0.4), "theta": (0.01, 0.4), "kappa": (0.1, 8),
        "xi": (0.05, 1.5), "rho": (-0.95, 0.6), "jump_rate": (0.01, 3), "jump_mean": (-0.4, 0.2),
        "jump_vol": (0.01, 0.4),
    }  # fmt: skip
    names = [name for name in MODELS[family] if name != "type"]
    return {"type": family} | {name: random.uniform(*ranges[name]) for name in names}


@pytest.mark.parametrize("family", MODELS)
def test_prices_agree_with_quantlib(family):
    random = np.random.default_rng(2)
    for _ in range(40):
        model = random_model(family, random)
        rate, dividends = random.uniform(-0.03, 0.08, 2)
        market = {"spot": 100.0, "rate": rate, "dividend_yield": dividends}
        maturity = round(np.exp(random.uniform(np.log(7), np.log(3650)))) / 365
        right = str(random.choice(["call", "put"]))
        strike = 100 * np.exp(0.3 * maturity**0.5 * random.standard_normal())
        found = price(model, [claim("european", right, strike, maturity)], market)[0]
        expected = oracle.european(market, model, right, strike, maturity)
        # QuantLib's Merton here is a Bates with xi = 1e-4, which is that much off.
        assert found == pytest.approx(expected, abs=1e-5 if family == "merton" else 1e-6), model


@pytest.mark.parametrize("family", MODELS)
@pytest.mark.parametrize("right", ["call", "put"])
def test_a_digital_is_the_limit_of_quantlibs_spreads(family, right):
    model, sign = MODELS[family], 1 if right == "call" else -1
    low, high = (oracle.european(MARKET, model, right, strike, 1.0) for strike in (89.98, 90.02))
    found = price(model, [claim("digital", right, 90, 1.0)])[0]
    assert found == pytest.approx(sign * (low - high) / 0.04, abs=1e-6)


@pytest.mark.parametrize("family", MODELS)
def test_a_day_from_expiry_and_far_out_is_worthless(family):
    model = MODELS[family]
    assert 0 <= price(model, [call(200, 1 / 365)])[0] < 1e-9


@pytest.mark.parametrize("xi", [0, 1e-12, 1e-8])
@pytest.mark.parametrize("kappa", [0, 1e-9, 2])
def test_heston_without_vol_of_vol_is_black_scholes(xi, kappa):
    claims = [call(80, 1), call(110, 0.05), claim("digital", "put", 95, 2)]
    expected = price(black_scholes(0.2), claims)
    assert price(heston(0.04, 0.04, kappa, xi, -0.7), claims) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("rho", [-1, 1])
def test_perfect_correlation_continues_the_prices_beside_it(rho):
    claims = [call(strike, 1) for strike in (80, 100, 115)]
    near = price(heston(0.04, 0.05, 1.5, 0.5, rho * (1 - 1e-7)), claims)
    assert price(heston(0.04, 0.05, 1.5, 0.5, rho), claims) == pytest.approx(near, abs=1e-5)


@pytest.mark.parametrize(
    "model",
    [
        black_scholes(0),
        heston(0, 0, 1, 0.5, -0.5),
        {"type": "merton", "sigma": 0, **JUMPS, "jump_rate": 0},
        {**heston(0, 0, 1, 0.5, -0.5), **JUMPS, "jump_rate": 0, "type": "bates"},
    ],
)
def test_zero_volatility_gives_the_forwards_intrinsic_value(model):
    market = {"spot": 100, "rate": 0.05, "dividend_yield": 0.02}
    found = price(model, [call(102, 1), claim("digital", "call", 102, 1)], market)
    assert found == pytest.approx([0.9945, np.exp(-0.05)], abs=5e-5)


@pytest.mark.parametrize("family", MODELS)
def test_at_expiry_claims_are_worth_their_payoff(family):
    forward = {"type": "forward", "strike": 104, "maturity": 0}
    claims = [call(90, 0), claim("european", "put", 90, 0), claim("digital", "put", 101, 0)]
    assert price(MODELS[family], [*claims, forward]).tolist() == [10, 0, 1, -4]


@given(
    st.sampled_from(list(MODELS)),
    st.integers(0, 10_000),
    st.floats(0.003, 20),
    st.floats(-0.1, 0.2),
)
def test_prices_allow_no_arbitrage(family, seed, maturity, rate):
    model, market = random_model(family, np.random.default_rng(seed)), {"spot": 100, "rate": rate}
    strikes, discount = np.linspace(20, 300, 29), np.exp(-rate * maturity)
    calls, puts, digitals = (
        price(model, [claim(kind, right, strike, maturity) for strike in strikes], market)
        for kind, right in [("european", "call"), ("european", "put"), ("digital", "call")]
    )
    assert min(calls.min(), puts.min(), digitals.min()) >= 0
    assert calls - puts == pytest.approx(100 - strikes * discount, abs=1e-9)
    spreads = -np.diff(calls) / 10
    assert np.all((digitals[1:] - 1e-9 <= spreads) & (spreads <= digitals[:-1] + 1e-9))


@pytest.mark.parametrize(
    ("market", "model", "message"),
    [
        ({"spot": 100, "rate": 5}, black_scholes(0.2), r"market.rate.*did you mean 0.05\?"),
        ({"spot": 100}, black_scholes(20), r"sigma.*did you mean 0.2\?"),
        ({"spot": float("nan")}, black_scholes(0.2), "market.spot.*finite"),
        ({"spot": 100}, black_scholes(0.2) | {"vol": 1}, "vol: unknown field"),
    ],
)
def test_mistakes_are_refused_by_name(market, model, message):
    with pytest.raises(InputError, match=message):
        price(model, [call(100, 1)], market)


@pytest.mark.parametrize(("kappa", "xi", "rho"), [(2, 0.5, -0.7), (0.1, 3, 0.9), (0.5, 1, -1)])
def test_hestons_transform_solves_its_riccati_equations(kappa, xi, rho):
    model = FAMILIES["heston"]([0.03, kappa, 0.06, xi, rho])
    for z in np.array([0.3, 2, 9]) - 0.5j:

        def slopes(time, y, z=z):
            b = kappa - 1j * rho * xi * z
            return [0.5 * xi**2 * y[0] ** 2 - b * y[0] - 0.5 * z * (z + 1j), kappa * 0.06 * y[0]]

        end = solve_ivp(slopes, (0, 15), [0j, 0j], rtol=1e-10, atol=1e-12).y[:, -1]
        found = model.log_transform(np.array([z]), np.array([15.0]))[0]
        assert found == pytest.approx(0.03 * end[0] + end[1], abs=1e-8)


@pytest.mark.parametrize("family", MODELS)
def test_analytic_slopes_match_finite_differences(family):
    spec = FAMILIES[family].spec_type(**MODELS[family])
    model = FAMILIES[family].from_spec(spec)
    z, maturity = np.linspace(0, 40, 150) - 0.5j, np.geomspace(1e-4, 10, 150)
    bumped = TransformModel.log_transform_slopes(model, z, maturity)
    np.testing.assert_allclose(model.log_transform_slopes(z, maturity), bumped, 1e-6, 1e-7)
