"""The non-Markov economy's kernels against plain NumPy, and its bonds against simulation."""

import numpy as np
import pytest
from scipy.optimize import brentq

from modelcap.kernels.random import path_keys
from modelcap.kernels.rate_memory import memory_paths, trader_deltas
from modelcap.rates.non_markov import BondGrid, inner_shocks
from modelcap.specs.curve_study import NonMarkov

A, K, RATE = LAW = (0.1, 0.5, 0.03)
SIGMA, TENOR = 0.08, 5


def volatility(sigma, changes, squares):
    return (K * sigma + changes * np.sqrt(squares / max(changes, 1))) / (K + changes)


def plain_paths(sigma, gap, changes, squares, shocks):
    gaps = [np.full(shocks.shape[1], gap)]
    for year, shock in enumerate(shocks):
        change = -A * gaps[-1] + volatility(sigma, changes + year, squares) * shock
        gaps.append(gaps[-1] + change)
        squares = squares + change**2
    return np.array(gaps), squares


def plain_call(sigma, gap, changes, squares, shocks, strike):
    """Delta and value, where the market's bonds are worth 0.8 and 0.6."""
    gaps, squares = plain_paths(sigma, gap, changes, squares, shocks)
    discounts = np.exp(-RATE * np.exp(gaps[:-1]).sum(axis=0))
    variance, kept = volatility(sigma, changes + len(shocks), squares) ** 2, (1 - A)
    rates = [
        RATE * np.exp(kept**j * gaps[-1] + variance / 2 * (1 - kept ** (2 * j)) / (1 - kept**2))
        for j in range(TENOR)
    ]
    bonds = np.exp(-np.sum(rates, axis=0))
    discounts *= 0.8 / discounts.mean()
    bonds *= 0.6 / np.mean(discounts * bonds)
    strike *= 0.6 / 0.8
    delta = np.mean(discounts * bonds * (bonds > strike)) / 0.6
    return delta, np.mean(discounts * np.maximum(bonds - strike, 0))


def test_paths_follow_the_plain_recursion():
    keys = path_keys(1, 0, np.arange(50))
    walks, _ = memory_paths(keys, 10, (0.0, 1e18, RATE), 1.0)  # sums of the bare shocks
    gaps, squares = memory_paths(keys, 10, LAW, SIGMA)
    expected = plain_paths(SIGMA, 0.0, 0, 0.0, np.diff(walks, axis=0))
    np.testing.assert_allclose(gaps, expected[0], atol=1e-12)
    np.testing.assert_allclose(squares[-1], expected[1], atol=1e-12)


@pytest.mark.parametrize(("gap", "size"), [(0.2, 0.15), (-0.1, 0.04)])
def test_traders_deltas_match_plain_numpy(gap, size):
    shocks, strike, squares = inner_shocks(7, 1), 1.004, 6 * size**2
    state = np.array([gap]), np.array([squares]), np.array([[strike]])
    deltas, misses = trader_deltas(LAW, SIGMA, 6, *state, shocks, TENOR)
    target = plain_call(SIGMA, gap, 6, squares, shocks, 1.0)[1]
    implied = brentq(
        lambda sigma: plain_call(sigma, gap, 0, 0.0, shocks, 1.0)[1] - target, 1e-3, 0.5
    )
    correct, trader_a, trader_b = deltas.ravel()
    assert correct == pytest.approx(
        plain_call(SIGMA, gap, 6, squares, shocks, strike)[0], abs=1e-10
    )
    assert trader_a == pytest.approx(plain_call(SIGMA, gap, 0, 0.0, shocks, strike)[0], abs=1e-10)
    # B stops within 0.1% of the price, which can move one of the 500 inner paths past the strike.
    assert trader_b == pytest.approx(plain_call(implied, gap, 0, 0.0, shocks, strike)[0], abs=0.003)
    assert abs(misses[0]) < 1e-3


def test_the_grids_bonds_are_expected_discounts():
    grid = BondGrid(NonMarkov(a=A, k=K, rate=RATE, sigma=SIGMA), 12, lambda: None)
    shocks = np.random.default_rng(1).standard_normal((12, 50_000))
    for year, gap, squares in ((0, 0.0, 0.0), (4, 0.3, 0.09)):
        up, down = (
            np.exp(-RATE * np.exp(plain_paths(SIGMA, gap, year, squares, each)[0][:-1]).sum(axis=0))
            for each in (shocks[year:], -shocks[year:])
        )
        pairs, price = (up + down) / 2, grid.log_price(year, np.array(gap), np.array(squares))
        assert np.exp(price) == pytest.approx(
            pairs.mean(), abs=4 * pairs.std() / np.sqrt(len(pairs))
        )
