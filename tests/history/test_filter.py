"""The volatility filter against fixed values, a plain twin and a particle filter."""

import numpy as np
import pytest
from arch.data import sp500
from scipy.stats import norm

from modelcap.history.fit import stack
from modelcap.history.models import MODELS
from modelcap.history.sample import Sample
from modelcap.history.volatility import filter_volatility
from tests.history.generated import DT, TRUTH, samples


def twin(sample, truth, mean=0.2):
    """By day: the log density, and the next day's volatility's mean and variance."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(9)

    def get(*names):
        return [truth.get(name, 0.0) for name in names]

    def step(speed):
        kept = np.exp(-speed * DT)
        return kept, np.sqrt((1 - kept**2) / (2 * speed)) if speed else np.sqrt(DT)

    mu, nu, level, speed = get("mu", "vol_of_vol", "long_run_vol", "vol_reversion")
    rho_rate, rho_vol, rho_both = get("rho_rate", "rho_vol", "rho_rate_vol")
    up, down = np.multiply(get("up_rate", "down_rate"), DT)
    priors = np.outer([1 - up - down, up, down], weights / weights.sum())
    jump_means = np.array([0, *get("up_mean", "down_mean")])[:, None]
    jump_vols = np.array([0, *get("up_vol", "down_vol")])[:, None]
    shocks = np.zeros(len(sample.returns))
    if "rate_sigma" in truth:
        kept, root = step(truth["rate_reversion"])
        gaps = sample.rates - truth["long_run_rate"]
        shocks = (gaps[1:] - kept * gaps[:-1]) / (truth["rate_sigma"] * root)
    loading = (rho_vol - rho_rate * rho_both) / np.sqrt(1 - rho_rate**2)
    (kept, root), variance, days = step(speed), (mean / 4) ** 2, []
    for move, rate, shock in zip(sample.returns, sample.rates, shocks, strict=False):
        square = np.log(1 + variance / mean**2)
        vol = mean * np.exp(np.sqrt(square) * nodes - square / 2)
        calm = vol**2 * DT * (1 - rho_rate**2)
        total = calm + jump_vols**2
        gap = move - (mu + rate - vol**2 / 2) * DT - jump_means - vol * DT**0.5 * rho_rate * shock
        mass = priors * norm.pdf(gap, scale=np.sqrt(total))
        seen = nu * root * (rho_both * shock + loading * np.sqrt(calm) * gap / total)
        noise = (nu * root) ** 2 * (1 - rho_both**2 - loading**2 * calm / total)
        if "vol_growth" in truth:
            after = vol * np.exp((truth["vol_growth"] - nu**2 / 2) * DT + seen + noise / 2)
            squares = after**2 * np.exp(noise)
        else:
            after = level + kept * (vol - level) + seen
            squares = after**2 + noise
        mean = np.average(after, weights=mass)
        variance = np.average(squares, weights=mass) - mean**2
        mean = max(mean, 0.005, np.sqrt(variance))
        days.append([np.log(mass.sum()), mean, variance])
    return np.transpose(days)


def test_fixed_likelihoods_of_the_sp500():
    log_prices = np.log(sp500.load()["Adj Close"].to_numpy())
    sample = Sample(log_prices, np.zeros(len(log_prices)))
    values = {
        "mu": 0.08,
        "long_run_vol": 0.16,
        "vol_reversion": 5.0,
        "vol_of_vol": 0.26,
        "rho_vol": -0.7,
    }
    daily = filter_volatility(sample, stack([values]), start_vol=0.2)[0]
    assert len(daily) == 5030
    assert daily.sum() == pytest.approx(16409.537, abs=0.01)
    assert MODELS["0"].fit(sample, None).log_likelihood == pytest.approx(15094.10, abs=0.01)


@pytest.mark.parametrize("case", ["IV quick", "IV_geometric", "V", "VI"])
def test_each_lane_matches_the_twin(case):
    (sample,) = samples(case, count=1, days=300)
    vectors = [TRUTH[case], {name: 1.3 * value for name, value in TRUTH[case].items()}]
    found = filter_volatility(sample, stack(vectors), start_vol=0.2)
    for lane, vector in enumerate(vectors):
        np.testing.assert_allclose(found[:, :, lane], twin(sample, vector), rtol=1e-8, atol=1e-10)


def test_geometric_volatility_has_a_particle_filters_likelihood():
    truth, random, count = TRUTH["IV_geometric"], np.random.default_rng(1), 4000
    (sample,) = samples("IV_geometric", count=1, days=1000)
    nu, rho, spread = truth["vol_of_vol"], truth["rho_vol"], np.sqrt(np.log(1 + 1 / 16))
    vols, likelihood = 0.2 * np.exp(random.normal(-(spread**2) / 2, spread, count)), 0.0
    for move in sample.returns:
        shocks = (move - (truth["mu"] - vols**2 / 2) * DT) / (vols * DT**0.5)
        weights = np.exp(-(shocks**2) / 2) / (vols * np.sqrt(2 * np.pi * DT))
        likelihood += np.log(weights.mean())
        ladder = (np.arange(count) + random.random()) / count
        kept = np.searchsorted(weights.cumsum() / weights.sum(), ladder)
        noise = rho * shocks[kept] + np.sqrt(1 - rho**2) * random.standard_normal(count)
        vols = vols[kept] * np.exp((truth["vol_growth"] - nu**2 / 2) * DT + nu * DT**0.5 * noise)
    found = filter_volatility(sample, stack([truth]), start_vol=0.2)[0].sum()
    assert found == pytest.approx(likelihood, abs=1.0)


def test_a_crash_that_underflows_every_density_is_still_weighed():
    (sample,) = samples("IV quick", count=1, days=200)
    densities = []
    for crash in (2.0, 3.0):
        crashed = Sample(sample.log_prices - crash * (np.arange(201) > 100), sample.rates)
        found = filter_volatility(crashed, stack([TRUTH["IV quick"]]))
        assert np.isfinite(found).all()
        densities.append(found[0, 100, 0])
    assert densities[1] < densities[0] < -750
