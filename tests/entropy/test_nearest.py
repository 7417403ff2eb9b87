"""The market's density, against an independent solver of the primal problem."""

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize
from scipy.special import logsumexp, rel_entr
from scipy.stats import norm

from modelcap.entropy.bands import make_bands
from modelcap.entropy.fitting import fit_parameters
from modelcap.entropy.nearest import Problem
from modelcap.kernels.projection import project
from modelcap.market.quotes import Quotes
from modelcap.models import BlackScholes, Heston
from modelcap.models.smile import implied_vols
from tests.entropy_chains import HESTON_CALLS, STRIKES, calls_in


def quotes(calls, half_spread, strikes=STRIKES):
    one = np.ones(len(calls))
    bid, ask = calls - half_spread, calls + half_spread
    return Quotes(0.5 * one, 100 * one, one, strikes, one > 0, bid, ask, one)


@given(seed=st.integers(0, 1000), half_spread=st.sampled_from([0.0, 0.01, 0.1]))
def test_the_kernel_solves_the_primal_problem(seed, half_spread):
    random = np.random.default_rng(seed)
    p, feasible = random.dirichlet(np.full(12, 5.0), 2)
    payoffs = random.normal(size=(4, 12))
    lower, upper = payoffs @ feasible - half_spread, payoffs @ feasible + half_spread
    _, log_q, _, bound = project(np.log(p), payoffs, lower, upper, np.zeros(4), np.zeros(4))
    bands = [
        {"type": "ineq", "fun": lambda q: np.r_[payoffs @ q - lower, upper - payoffs @ q]}
        if half_spread
        else {"type": "eq", "fun": lambda q: payoffs @ q - lower}
    ]
    twin = minimize(
        lambda q: rel_entr(q, p).sum(),
        feasible,
        method="SLSQP",
        bounds=[(1e-9, 1)] * 12,
        constraints=[*bands, {"type": "eq", "fun": lambda q: q.sum() - 1}],
        options={"ftol": 1e-13},
    )
    assert bound == pytest.approx(twin.fun, abs=1e-8)
    np.testing.assert_allclose(np.exp(log_q), twin.x, atol=1e-5)


@pytest.mark.parametrize("forward_constraint", [True, False])
@pytest.mark.parametrize("rho", [-0.7, 0.6])
def test_refining_and_widening_the_grid_changes_nothing(forward_constraint, rho):
    calls = calls_in(Heston([0.04, 1.5, 0.04, 0.5, rho]), 0.5)
    bands = make_bands(quotes(calls, 0.02), forward_constraint)
    found = [fit_parameters(Problem(bands, n), BlackScholes([0.3])).nearest for n in (0, 1, 3)]
    assert np.ptp([each.entropy for each in found]) < 1e-7
    assert np.ptp([each.model.sigma for each in found]) < 1e-6
    assert max(each.duality_gap for each in found) < 1e-9


def test_dear_calls_give_the_limit_of_ever_wider_grids():
    """The plain problem, with the forward an equality, on grids that end ever farther out."""
    calls, stdev = calls_in(Heston([0.04, 1.5, 0.04, 0.5, 0.6]), 0.5), 0.2 * np.sqrt(0.5)
    limit = Problem(make_bands(quotes(calls, 0.0), True), 1).nearest(BlackScholes([0.2]))
    assert limit.escaped > 1e-3
    prices, excess = np.append(calls / 100, 1.0), []
    for end in (4.0, 8.0, 14.0):
        x = np.append(np.linspace(-1.5, 1.5, 6001), end)
        log_p = norm.logpdf(x, -(stdev**2) / 2, stdev)
        log_p -= logsumexp(log_p)
        payoffs = np.maximum(np.exp(x) - np.append(STRIKES / 100, 0.0)[:, None], 0)
        # Puts and the forward span the same payoffs, and are far better conditioned.
        payoffs[:-1] += STRIKES[:, None] / 100 - np.exp(x)
        wanted = prices + np.append(STRIKES / 100 - 1, 0.0)
        start = limit.multipliers.copy()
        start[-1] = -log_p[-1] / np.exp(end)
        bound = project(log_p, payoffs, wanted, wanted, np.zeros(10), start)[3]
        excess.append(bound - limit.entropy)
    assert excess[0] > excess[1] > abs(excess[2])
    assert abs(excess[2]) < 1e-4


def test_equation_40():
    calls = calls_in(BlackScholes([0.25]), 0.5)
    today = Problem(make_bands(quotes(calls, 0.0), True)).nearest(BlackScholes([0.25]))
    assert today.divergences_from(BlackScholes([0.2])) == pytest.approx([0.0588975] * 2, abs=1e-7)


def test_arbitrage_widens_one_spread_by_little_more_than_it_must():
    calls = HESTON_CALLS.copy()
    calls[4] = (calls[3] + calls[5]) / 2 + 0.3  # the butterfly pays 0.2 after spreads
    bands = make_bands(quotes(calls, 0.05), True)
    assert np.flatnonzero(bands.widening).tolist() == [4]
    assert 0.2 < 100 * bands.widening[4] < 0.25
    assert fit_parameters(Problem(bands), BlackScholes([0.2])).nearest.violation < 1e-9


@given(seed=st.integers(0, 1000), noise=st.floats(0, 0.1), forward_constraint=st.booleans())
def test_noisy_quotes_are_priced_within_their_bands(seed, noise, forward_constraint):
    calls = HESTON_CALLS + np.random.default_rng(seed).uniform(-noise, noise, 9)
    narrow, wide = (make_bands(quotes(calls, h), forward_constraint) for h in (0.01, 0.04))
    found = fit_parameters(Problem(narrow), BlackScholes([0.2])).nearest
    assert found.violation < 1e-9
    assert found.duality_gap < 1e-7
    if not narrow.widening.any():
        assert fit_parameters(Problem(wide), found.model).nearest.entropy <= found.entropy


def test_reference_figures_for_goog_calls(market_data):
    """Every 25th slice of over a week, with deltas taken at the at-the-money volatility."""
    table = pl.read_csv(market_data / "history/goog_2011_joined.csv.gz", try_parse_dates=True)
    table = table.with_columns(days=(pl.col("exdate") - pl.col("date")).dt.total_days())
    table = table.filter(pl.col("best_bid") > 0, pl.col("days") > 7, cp_flag="C")
    slices = table.sort("date", "exdate", "strike_price").partition_by("date", "exdate")
    assert len(slices) == 1513
    entropies = []
    for rows in slices[::25]:
        columns = "days", "rate(%)", "close_adj", "strike_price", "best_bid", "best_offer"
        days, rate, spot, strike, bid, ask = rows.select(columns).to_numpy().T.copy()
        years = days / 365
        discount = np.exp(-rate / 100 * years)
        calls = Quotes(years, spot / discount, discount, strike, years > 0, bid, ask, years)
        log_strike, vols = np.log(strike / calls.forward), implied_vols(calls, calls.mid)
        sigma = vols[np.abs(log_strike).argmin()]
        delta = norm.cdf(-log_strike / (sigma * years**0.5) + sigma * years**0.5 / 2)
        bands = make_bands(calls.take((abs(delta - 0.5) < 0.475) & np.isfinite(vols)), True)
        entropies.append(fit_parameters(Problem(bands), BlackScholes([sigma])).nearest.entropy)
    found = [np.mean(entropies), *np.quantile(entropies, [0.5, 0.9])]
    assert found == pytest.approx([0.032, 0.030, 0.057], abs=5e-4)
