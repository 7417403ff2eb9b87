import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from modelcap.measures.contributions import Allocation
from modelcap.measures.strata import Strata
from modelcap.measures.tail import expected_shortfall, value_at_risk


@given(st.integers(0, 1000), st.sampled_from([7, 300, 20_000]), st.floats(0.5, 0.999))
def test_tail_measures_match_a_full_sort(seed, count, confidence):
    random = np.random.default_rng(seed)
    losses = np.round(random.standard_t(3, count), 1)  # with ties
    weights = random.random(count) ** 8
    weights /= weights.sum()
    var = np.quantile(losses, confidence, weights=weights, method="inverted_cdf")
    es = var + weights @ np.maximum(losses - var, 0) / (1 - confidence)
    assert value_at_risk(losses, weights, confidence) == var
    assert expected_shortfall(losses, weights, confidence) == pytest.approx(es)


def test_an_atom_on_the_quantile():
    risk = Strata.single(1000).risk(np.repeat([0.0, 10.0], [980, 20]), 0.95)
    assert (risk.var.value, risk.var.std_error) == (0, 0)
    assert risk.es.value == pytest.approx(4.0)


def test_standard_errors_match_the_scatter_around_the_true_figures():
    strata, random = Strata(np.array([0.8, 0.2]), np.array([3000, 3000])), np.random.default_rng(0)
    scales, found = np.repeat([1.0, 2.0], 3000), []
    for _ in range(400):
        parts = random.standard_normal((2, 6000)) * scales * np.array([[0.6], [0.8]])
        risk, allocation = strata.risk(parts.sum(0), 0.95), Allocation(parts.sum(0), strata, 0.95)
        by_stratum = [allocation.paths[allocation.paths // 3000 == group] for group in (0, 1)]
        sums = np.stack([allocation.sums(paths, parts[:, paths]) for paths in by_stratum], -1)
        first, second = allocation.contributions(sums)
        assert first.value + second.value == pytest.approx(risk.es.value)
        found.append([(e.value, e.std_error) for e in (risk.mean, risk.var, risk.es, first)])
    values, errors = np.transpose(found, (2, 0, 1))
    mixture = stats.Mixture([stats.Normal(sigma=1), stats.Normal(sigma=2)], weights=[0.8, 0.2])
    var = float(mixture.icdf(0.95))
    es = (0.8 * stats.norm.pdf(var) + 0.2 * 2 * stats.norm.pdf(var / 2)) / 0.05
    assert values.mean(axis=0) == pytest.approx([0, var, es, 0.36 * es], abs=0.008)
    assert errors.mean(axis=0) == pytest.approx(values.std(axis=0), rel=0.12)


def test_many_small_steered_strata_have_no_bias():
    groups, paths, random = 8000, 100, np.random.default_rng(0)
    # An event with a chance of 2% is drawn in 80% of the paths.
    happens = random.random(groups * paths) < 0.8
    boosts = np.where(happens, 0.02 / 0.8, 0.98 / 0.2)
    strata = Strata(np.full(groups, 1 / groups), np.full(groups, paths), boosts)
    chance = strata.mean(1.0 * happens)
    assert strata.weights.sum() == pytest.approx(1)
    assert chance.value == pytest.approx(0.02, abs=3 * chance.std_error)

    half, kept = strata.part(np.arange(groups // 2), np.full(groups // 2, 2 / groups))
    assert half.within == pytest.approx(strata.within[kept])
