"""Densities, far into the tails, against closed forms, QuantLib and a NumPy twin."""

import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize_scalar
from scipy.special import logsumexp
from scipy.stats import norm, poisson

from modelcap.entropy.density import Density
from modelcap.entropy.grid import make_grid
from modelcap.models import Bates, BlackScholes, Heston, Merton

HESTON = Heston([0.04, 1.5, 0.04, 0.5, -0.7])
BATES = Bates([*HESTON.values, 0.5, -0.1, 0.15])


@pytest.mark.parametrize("maturity", [0.01, 0.5, 3.0])
def test_merton_is_its_poisson_mixture_far_into_the_tails(maturity):
    sigma, rate, mean, vol = 0.15, 0.8, -0.1, 0.12
    x, jumps = np.linspace(-6, 4, 101), np.arange(300)[:, None]
    drift = -(sigma**2 / 2 + rate * np.expm1(mean + vol**2 / 2)) * maturity
    terms = norm.logpdf(x, drift + jumps * mean, np.sqrt(sigma**2 * maturity + jumps * vol**2))
    expected = logsumexp(terms + poisson.logpmf(jumps, rate * maturity), axis=0)
    found = Density(Merton([sigma, rate, mean, vol]), maturity).at(x)
    assert expected.min() < np.log(1e-14)
    assert not found.lost.any()
    np.testing.assert_allclose(found.values, expected, atol=1e-6)


def test_heston_matches_quantlib():
    today = ql.Settings.instance().evaluationDate
    flat = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.0, ql.Actual365Fixed()))
    process = ql.HestonProcess(flat, flat, ql.QuoteHandle(ql.SimpleQuote(1.0)), *HESTON.values)
    oracle, x = ql.HestonRNDCalculator(process, 1e-10, 100_000), np.linspace(-0.8, 0.3, 12)
    expected = [oracle.pdf(point, 0.5) for point in x]
    np.testing.assert_allclose(np.exp(Density(HESTON, 0.5).at(x).values), expected, rtol=1e-6)


def saddle_point_twin(model, maturity, x):
    """Inverts for one point on a dense line through its own saddle point."""

    def exponent(z):
        return model.log_transform(z, np.full(len(z), maturity)) - 1j * z * x

    powers = np.arange(0.01, 200, 0.01) * np.sign(x) + (x > 0)
    last = powers[model.explosion_time(powers) > maturity][-1]
    saddle = minimize_scalar(
        lambda a: exponent(np.array([-1j * a]))[0].real, bounds=sorted([0, last]), method="bounded"
    )
    u = np.linspace(0, 3000, 150_001)
    total = np.trapezoid(np.exp(exponent(u - 1j * saddle.x) - saddle.fun).real, u)
    return saddle.fun + np.log(total / np.pi)


@pytest.mark.parametrize("model", [HESTON, BATES])
def test_tails_match_the_twin(model):
    x = np.array([-12.0, -4.0, -0.5, 0.5, 2.0, 6.0])
    expected = [saddle_point_twin(model, 0.5, point) for point in x]
    assert min(expected) < -80
    np.testing.assert_allclose(Density(model, 0.5).at(x).values, expected, atol=1e-6)


def test_a_deep_density_reaches_where_the_plain_one_is_lost():
    x = np.array([30.0])
    assert Density(HESTON, 0.5).at(x).lost.all()
    expected = saddle_point_twin(HESTON, 0.5, x[0])
    assert Density(HESTON, 0.5, deep=True).at(x).values[0] == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("model", [BlackScholes([0.2]), HESTON, BATES])
def test_scores_are_the_derivatives(model):
    x, count = np.linspace(-1, 0.5, 16), len(model.values)
    up, down = (
        np.array([Density(type(model)(model.values + b), 0.5).at(x).values for b in bumps])
        for bumps in (1e-5 * np.eye(count), -1e-5 * np.eye(count))
    )
    scores = Density(model, 0.5).at(x, count).scores
    np.testing.assert_allclose(scores, (up - down) / 2e-5, rtol=1e-4, atol=1e-4)


@given(
    v0=st.floats(0.02, 0.3),
    kappa=st.floats(1, 10),
    xi=st.floats(0.1, 1),
    rho=st.floats(-0.9, 0.3),
    maturity=st.floats(0.01, 2),
)
def test_mass_and_mean_are_one(v0, kappa, xi, rho, maturity):
    model = Heston([v0, kappa, 0.06, xi, rho])
    grid, density = make_grid(np.zeros(1), model.stdev(maturity), 2), Density(model, maturity)
    live = density.log_tail_bounds(grid.x) > -100
    masses = np.exp(density.at(grid.x[live]).values + grid.log_weights[live])
    assert [masses.sum(), masses @ np.exp(grid.x[live])] == pytest.approx([1, 1], abs=1e-7)
