"""The weighted set of models that the market may follow."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from modelcap.arrays import Floats, Ints
from modelcap.calibration.fitting import Fit, fit_family
from modelcap.calibration.objectives import Target
from modelcap.calibration.sampling import sample_family
from modelcap.calibration.weights import Criterion, criterion_weights, information_criterion
from modelcap.errors import InputError
from modelcap.models.model import Model
from modelcap.specs.model_set import Weighting


@dataclass(frozen=True)
class Misfit:
    """How far one model's prices lie from the market's."""

    rmse: float  # in price
    mse: float  # in the objective's unit, floored above zero
    quotes: int
    parameters: int

    def criterion(self, name: Criterion = "aic") -> float:
        return information_criterion(self.mse, self.quotes, self.parameters, name)


@dataclass(frozen=True)
class ModelSet:
    models: list[Model]
    weights: Floats  # sum to one
    family_weights: Floats  # sum to one within each family, even where `weights` underflow
    weighting: Weighting
    misfits: list[Misfit] | None = None
    fits: dict[str, Fit] = field(default_factory=dict)  # of calibrated families
    warnings: list[str] = field(default_factory=list)

    @property
    def families(self) -> dict[str, Ints]:
        """The numbers of each family's models."""
        return _by_family(self.models)


def _by_family(models: Sequence[Model]) -> dict[str, Ints]:
    names = np.array([model.family() for model in models])
    return {str(name): np.flatnonzero(names == name) for name in dict.fromkeys(names)}


def misfit_to_quotes(model: Model, target: Target, about: float = 0.0) -> Misfit:
    """Knowing `about` what the mean squared error is saves needless digits."""
    time_values = target.time_values(model, 1e-4 * about)
    mse = max(float(np.mean(target.errors(time_values) ** 2)), target.perfect_mse)
    return Misfit(target.price_mse(time_values) ** 0.5, mse, len(target), len(model.values))


def misfit_to_prices(model: Model, model_prices: Floats, market_prices: Floats) -> Misfit:
    mse = float(np.mean((model_prices - market_prices) ** 2))
    perfect = (1e-8 * float(np.abs(market_prices).max())) ** 2 + 1e-300
    return Misfit(mse**0.5, max(mse, perfect), len(market_prices), len(model.values))


def _weights(weighting: Weighting, misfits: Sequence[Misfit] | None, given: Floats) -> Floats:
    if weighting == "given" or weighting == "equal":
        weights = given if weighting == "given" and given.any() else np.ones(len(given))
        return weights / weights.sum()
    assert misfits is not None
    return criterion_weights(np.array([misfit.criterion(weighting) for misfit in misfits]))


def given_set(
    models: list[Model], weighting: Weighting, given: Floats, misfits: list[Misfit] | None
) -> ModelSet:
    within = np.empty(len(models))
    for rows in _by_family(models).values():
        own = misfits and [misfits[row] for row in rows]
        within[rows] = _weights(weighting, own, given[rows])
    weights, warnings = _weights(weighting, misfits, given), [w for m in models for w in m.warnings]
    return ModelSet(models, weights, within, weighting, misfits, warnings=warnings[:10])


def calibrated_set(
    families: Sequence[type[Model]],
    target: Target,
    samples: int,
    weighting: Weighting,
    progress: Callable[[float, str], None],
) -> ModelSet:
    """Each family's best fit decides its weight, which a sample around that fit then shares."""
    known: dict[str, Fit] = {}
    fits, warnings, models, within, best = {}, [], [], [], []
    for done, family in enumerate(families):
        name = family.family()
        progress(done / len(families), f"calibrating {name}")
        if len(target) <= len(family.parameters):
            # Such a family fits perfectly and would take all the weight for no reason.
            warnings.append(f"{name} is left out: {len(target)} quotes are too few to judge it")
            continue
        fits[name] = fit = fit_family(family, target, known)
        sample, shares = sample_family(fit, target, samples)
        models += sample
        within.append(shares)
        best.append(misfit_to_quotes(fit.model, target, fit.mse))
        warnings += fit.warnings
    if not fits:
        raise InputError(f"model_set: {len(target)} quotes are too few to calibrate any family")
    by_family = _weights(weighting, best, np.ones(len(best)))
    weights = np.concatenate([w * shares for w, shares in zip(by_family, within, strict=True)])
    misfits = [misfit_to_quotes(model, target, fits[model.family()].mse) for model in models]
    return ModelSet(models, weights, np.concatenate(within), weighting, misfits, fits, warnings)
