import numpy as np
import pytest
from scipy.special import softmax

from modelcap import InputError
from modelcap.calibration import sampling
from modelcap.calibration.fitting import fit_family
from modelcap.calibration.model_set import calibrated_set
from modelcap.calibration.objectives import Target
from modelcap.calibration.weights import information_criterion
from modelcap.models import FAMILIES
from modelcap.models.black_scholes import BlackScholes
from tests.cases import MODELS, generated_chain


def target_of(family, **chain):
    return Target(generated_chain(MODELS[family], **chain).day().quotes)


def calibrated(target, weighting="aic", samples=16):
    return calibrated_set(
        [FAMILIES[name] for name in MODELS], target, samples, weighting, lambda *_: None
    )


def test_the_criteria_differ_by_their_penalties():
    aic, aicc, bic = (information_criterion(0.5, 20, 3, name) for name in ("aic", "aicc", "bic"))
    assert aic == pytest.approx(20 * (1 + np.log(np.pi)) + 8)
    assert aicc - aic == pytest.approx(2 * 4 * 5 / 15)
    assert bic - aic == pytest.approx(4 * np.log(20) - 8)
    with pytest.raises(InputError, match="aicc needs over 5 quotes"):
        information_criterion(0.5, 5, 3, "aicc")


@pytest.mark.parametrize("random_walk", [False, True])
def test_the_sample_has_the_moments_of_eq_13(random_walk, monkeypatch):
    if random_walk:
        monkeypatch.setattr(sampling, "effective_number", lambda weights: 0)
    target = target_of("heston")
    models, weights = sampling.sample_family(fit_family(BlackScholes, target), target, 256)
    sigmas, grid = np.array([model.sigma for model in models]), np.linspace(0.15, 0.25, 500)
    mses = [target.price_mse(target.time_values(BlackScholes([sigma]))) for sigma in grid]
    density = softmax([-0.5 * information_criterion(mse, len(target), 1) for mse in mses])
    mean, stdev = density @ grid, np.sqrt(np.cov(grid, aweights=density, ddof=0))
    assert weights @ sigmas == pytest.approx(mean, abs=0.2 * stdev)
    assert np.sqrt(np.cov(sigmas, aweights=weights)) == pytest.approx(stdev, rel=0.12)


def test_sampled_fits_lose_about_one_aic_point_per_parameter():
    # Twice the log-likelihood ratio is chi-squared with a degree of freedom per parameter.
    models = calibrated(target_of("heston", noise=0.01), samples=64)
    rows = models.families["heston"]
    aics = np.array([models.misfits[row].criterion() for row in rows])
    assert 3.5 < models.family_weights[rows] @ (aics - aics[0]) < 7


def test_the_true_family_takes_the_weight():
    models = calibrated(target_of("merton", noise=0.005))
    weights = {name: models.weights[rows].sum() for name, rows in models.families.items()}
    assert sum(weights.values()) == pytest.approx(1)
    assert max(weights, key=weights.get) == "merton"
    assert weights["black_scholes"] < 1e-9


def test_perfect_fits_are_ranked_by_their_size():
    models = calibrated(target_of("black_scholes"))
    assert np.isfinite(models.weights).all()
    assert models.weights[models.families["black_scholes"]].sum() > 0.9


def test_a_family_with_as_many_parameters_as_quotes_is_left_out():
    models = calibrated(target_of("bates", days=[182], strikes=7, noise=0.01), "equal")
    assert list(models.families) == ["black_scholes", "heston", "merton"]
    assert any("bates is left out" in warning for warning in models.warnings)
    assert models.weights[models.families["heston"]].sum() == pytest.approx(1 / 3)
