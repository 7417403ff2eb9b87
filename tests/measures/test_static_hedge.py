import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog

from modelcap.measures.static_hedge import HedgeSearch
from modelcap.measures.tail import expected_shortfall, value_at_risk

COUNT = 4000
WEIGHTS = np.full(COUNT, 1 / COUNT)
FREE = np.full(3, -np.inf), np.full(3, np.inf)


def sample(seed):
    random = np.random.default_rng(seed)
    factors = random.gamma(2, size=(4, COUNT)) - 2
    benchmarks = (np.eye(3) + 0.8) @ factors[:3] * np.array([[1], [50], [0.01]])
    return factors[0] ** 2 + factors[1] + factors[3], benchmarks


def least_es(claim, benchmarks, lower, upper, absolute):
    """Rockafellar and Uryasev's linear program in (holdings, VaR, excesses)."""
    signs = [1, -1] if absolute else [1]
    ones, excess = np.ones((COUNT, 1)), sparse.eye(COUNT)
    rows = sparse.vstack([sparse.hstack([-s * benchmarks.T, -ones, -excess]) for s in signs])
    bounds = [*zip(lower, upper, strict=True), (None, None), *[(0, None)] * COUNT]
    cost = np.concatenate([np.zeros(3), [1], WEIGHTS / 0.05])
    return linprog(cost, rows, np.concatenate([-s * claim for s in signs]), bounds=bounds).fun


@pytest.mark.parametrize("limits", [FREE, (np.array([-1, 0, 5.0]), np.array([0.5, np.inf, 5.0]))])
@pytest.mark.parametrize("name", ["rho_es", "mu_es"])
def test_es_optima_match_a_linear_program(name, limits):
    claim, benchmarks = sample(1)
    hedge = HedgeSearch(claim, benchmarks, WEIGHTS, *limits).best(name, 0.95)
    assert np.all((limits[0] <= hedge) & (hedge <= limits[1]))
    losses = claim - hedge @ benchmarks
    found = expected_shortfall(np.abs(losses) if name == "mu_es" else losses, WEIGHTS, 0.95)
    assert found == pytest.approx(least_es(claim, benchmarks, *limits, name == "mu_es"), rel=1e-4)


def test_sqe_is_least_squares():
    claim, benchmarks = sample(2)
    hedge = HedgeSearch(claim, benchmarks, WEIGHTS, *FREE).best("sqe", 0.95)
    assert hedge == pytest.approx(np.linalg.lstsq(benchmarks.T, claim)[0], rel=1e-6)


def test_the_var_optimum_is_as_good_as_a_grid_search():
    claim, benchmarks = sample(3)
    hedge = HedgeSearch(claim, benchmarks[:1], WEIGHTS, FREE[0][:1], FREE[1][:1])
    found = value_at_risk(claim - hedge.best("rho_var", 0.95) @ benchmarks[:1], WEIGHTS, 0.95)
    grid = [value_at_risk(claim - u * benchmarks[0], WEIGHTS, 0.95) for u in np.arange(-2, 4, 0.02)]
    assert found < 1.02 * min(grid)


def test_a_benchmark_that_always_gains_gives_a_finite_hedge():
    claim, benchmarks = sample(4)
    benchmarks[0] = 1 + 0.01 * benchmarks[0]
    hedge = HedgeSearch(claim, benchmarks, WEIGHTS, *FREE).best("rho_es", 0.95)
    assert -1 < expected_shortfall(claim - hedge @ benchmarks, WEIGHTS, 0.95) < 0


def test_twin_benchmarks_share_the_holding():
    claim, benchmarks = sample(5)
    alone = HedgeSearch(claim, benchmarks[:1], WEIGHTS, FREE[0][:1], FREE[1][:1])
    twins = HedgeSearch(claim, benchmarks[[0, 0, 1]] * [[1], [1], [0]], WEIGHTS, *FREE)
    half = alone.best("rho_es", 0.95)[0] / 2
    assert twins.best("rho_es", 0.95) == pytest.approx([half, half, 0], rel=0.01)
