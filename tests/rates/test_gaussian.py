"""Hull-White prices against QuantLib, and the simulated economy against its own prices."""

import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm

from modelcap.kernels.bond_hedges import factor_paths
from modelcap.kernels.random import path_keys
from modelcap.rates.curves import linear_forwards
from modelcap.rates.gaussian import TwoFactor, bond_option

SPEEDS = st.sampled_from([0.0, 1e-9, 1e-5, 0.05, 0.05 + 1e-10, 0.7, 3.0])
RATES = st.floats(-0.03, 0.1)


def quantlib_curve(level, slope):
    today = ql.Settings.instance().evaluationDate
    curve = ql.ZeroCurve([today, today + 36_500], [level, level + 50 * slope], ql.Actual365Fixed())
    return ql.YieldTermStructureHandle(curve)


def option_value(model, curve, put, strike, expiry, maturity):
    stdev = model.option_stdev(np.array(expiry), maturity - expiry)
    return bond_option(np.exp(curve(expiry)), np.exp(curve(maturity)), strike, stdev, put)


def bond_price(model, curve, time, maturity, x, u):
    terms = model.bond_terms(curve, np.array([time]), np.array([maturity - time]))
    return np.exp(terms[0] @ [1, x, u])


@given(RATES, st.floats(1e-3, 2), st.floats(0.1, 10), st.floats(0.5, 20), st.booleans())
def test_one_factor_prices_are_quantlibs(level, a, expiry, tenor, put):
    model, curve, maturity = TwoFactor(a, 0.012), linear_forwards(level, 0.001), expiry + tenor
    peer = ql.HullWhite(quantlib_curve(level, 0.001), a, 0.012)
    strike = 1.01 * np.exp(curve(maturity) - curve(expiry))
    right = ql.Option.Put if put else ql.Option.Call
    assert option_value(model, curve, put, strike, expiry, maturity) == pytest.approx(
        peer.discountBondOption(right, strike, expiry, maturity), abs=1e-11
    )
    rate = 0.02 + level + 0.001 * expiry + 0.5 * (0.012 * np.expm1(-a * expiry) / a) ** 2
    assert bond_price(model, curve, expiry, maturity, 0.02, 0) == pytest.approx(
        peer.discountBond(expiry, maturity, rate), rel=1e-8
    )


@given(RATES, st.floats(0.05, 2), st.floats(0.1, 0.8), st.floats(0.1, 10), st.booleans())
def test_two_factor_prices_are_quantlibs(level, a, share, expiry, put):
    b, sigma, sigma2, maturity = share * a, 0.01, 0.002, expiry + 5
    # G2++ has the factors x - u / (a - b) and u / (a - b).
    second = sigma2 / (a - b)
    first = np.hypot(sigma, second)
    peer = ql.G2(quantlib_curve(level, 0.001), a, first, b, second, -second / first)
    model, curve = TwoFactor(a, sigma, b, sigma2), linear_forwards(level, 0.001)
    strike = 0.98 * np.exp(curve(maturity) - curve(expiry))
    right = ql.Option.Put if put else ql.Option.Call
    assert option_value(model, curve, put, strike, expiry, maturity) == pytest.approx(
        peer.discountBondOption(right, strike, expiry, maturity), abs=1e-9
    )
    x, u = 0.01, -0.002
    assert bond_price(model, curve, expiry, maturity, x, u) == pytest.approx(
        peer.discountBond(expiry, maturity, [x - u / (a - b), u / (a - b)]), rel=1e-8
    )


def test_ho_lee_is_the_limit():
    model, curve = TwoFactor(0.0, 0.01), linear_forwards(-0.005, 0.0)
    assert model.option_stdev(np.array(3.0), 5.0) == pytest.approx(0.01 * 5 * np.sqrt(3))
    log_price = 0.005 * 5 - 0.5 * 0.01**2 * 3 * 8 * 5 - 5 * 0.02
    assert bond_price(model, curve, 3.0, 8.0, 0.02, 0) == pytest.approx(np.exp(log_price))


@given(SPEEDS, SPEEDS, st.floats(0.001, 30))
def test_exposures_survive_zero_and_equal_speeds(a, b, years):
    integral_of_x = expm(years * np.array([[0, 1, 0], [0, -a, 1], [0, 0, -b]]))[0]
    found = TwoFactor(a, 0.01, b, 0.002).drift_exposure(np.array(years))
    assert found == pytest.approx(integral_of_x[2], rel=1e-6)


@given(SPEEDS, SPEEDS, st.floats(0.004, 5))
def test_a_discounted_bond_is_a_martingale_over_any_step(a, b, step):
    model, curve, state = TwoFactor(a, 0.01, b, 0.002), linear_forwards(0.02, 0.001), [0.01, 0.003]
    decay, drift, root = model.transition(step)
    level, *loadings = model.bond_terms(curve, np.array([1 + step]), np.array([9 - step]))[0]
    log_mean = level + loadings @ (decay @ state + drift) + 0.5 * np.sum((loadings @ root) ** 2)
    discounted = bond_price(model, curve, 1.0, 1 + step, *state) * np.exp(log_mean)
    assert discounted == pytest.approx(bond_price(model, curve, 1.0, 10.0, *state), rel=1e-9)


@pytest.mark.parametrize("steps", [1, 12])
def test_factors_follow_their_plain_recursion(steps):
    keys = path_keys(1, 0, np.arange(20_000))
    shocks = factor_paths(keys, steps, np.zeros((2, 2)), np.zeros(2), np.eye(2))[:, 1:]
    model = TwoFactor(0.3, 0.01, 0.1, 0.004)
    decay, drift, root = model.transition(3 / steps)
    state = np.zeros((2, len(keys)))
    for step in range(steps):
        state = decay @ state + drift[:, None] + root @ shocks[:, step]
    np.testing.assert_allclose(
        factor_paths(keys, steps, decay, drift, root)[:, -1], state, atol=1e-15
    )
    assert state[0].var() == pytest.approx(model.rate_variance(3.0), rel=0.04)
