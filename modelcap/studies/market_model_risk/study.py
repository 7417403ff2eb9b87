"""Selects a model, estimates it through time, and measures the risk today and in the past."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from modelcap.arrays import Floats
from modelcap.errors import InputError
from modelcap.history.fit import Fit
from modelcap.history.joint import joint_risk
from modelcap.history.models import MODELS, RANK_SHOCK, Model
from modelcap.history.recursion import Recursion, Window, fit_windows, windows
from modelcap.history.regressions import rank_shock_regression
from modelcap.history.risk import ES, VAR, Risk
from modelcap.kernels.price_paths import Scenarios
from modelcap.parallel import map_parts
from modelcap.specs.job import Estimate
from modelcap.specs.market_model_risk import MarketModelRiskRequest
from modelcap.specs.market_model_risk_result import (
    Candidate,
    JointLevel,
    LevelBacktest,
    MarketModelRiskResult,
    ModelName,
    RecursiveEstimates,
)
from modelcap.studies.market_model_risk.days import History, read_history
from modelcap.studies.market_model_risk.walk import Level, walk_forward
from modelcap.studies.study import Data, Outcome, Progress, stage

_ROLLING_DAYS = 250
_RETURNS_PER_REFIT_DAY = 125
_MOST_ESTIMATES = 2_000  # of a model that is simulated
_FEW_ESTIMATES = 20


def run(request: MarketModelRiskRequest, data: Data, progress: Progress) -> Outcome:
    history = read_history(request, data)
    candidates, left_out = _select(request, history, stage(progress, 0, 0.1, "selecting a model"))
    name = candidates[0].model
    model = _model(request, name)

    fitted, tested = (0.5, 0.95) if request.backtest else (0.8, 0.8)
    spans, every = _windows(request, history, model)
    estimating = stage(progress, 0.1, fitted, f"estimating Model {name} through time")
    fits = fit_windows(model, history.sample, spans, estimating)
    days = np.append(np.arange(history.selection_day, history.last_tested_day), history.last_day)
    recursion = Recursion(history.sample, fits, [end for _, end in spans], days)

    risk = Risk(
        model,
        side=1 if request.quantity > 0 else -1,
        confidence=request.confidence,
        horizons=sorted(request.horizon_days),
        paths=request.enough_paths(request.simulation.paths),
        seed=request.simulation.seed,
        stream=history.date(history.last_day).toordinal(),
    )
    tables = {"estimates": _estimates_table(history, spans, fits)}
    backtests: dict[Level, LevelBacktest] = {}
    if request.backtest:
        daily = replace(risk, paths=request.enough_paths(request.backtest.paths))
        walking = stage(progress, fitted, tested, "backtesting")
        backtests, tables["days"] = walk_forward(request, history, recursion, daily, walking)

    def in_parts(work: Callable[[Floats], Floats], parts: Sequence[Floats]) -> list[Floats]:
        # Percentiles by parameter take two passes, so the fraction done is not known here.
        return list(map_parts(work, parts, lambda _: progress(tested, "simulating today's risk")))

    today, price = recursion.scenarios(history.last_day), float(history.prices[-1])
    result = MarketModelRiskResult(
        selected=name,
        first_date=history.date(0),
        selection_date=history.date(history.selection_day),
        as_of=history.date(history.last_day),
        price=price,
        position_value=request.quantity * price,
        volatility=Scenarios(*today).vol.mean(),
        candidates=candidates,
        left_out=left_out,
        estimates=RecursiveEstimates(
            count=len(fits),
            not_converged=sum(not fit.converged for fit in fits),
            window_days=spans[0][1],
            refit_every=every,
        ),
        levels=_levels(request, replace(risk, mapper=in_parts), today, price, backtests),
    )
    warnings = history.warnings + _warnings(result, recursion.known(history.selection_day))
    return Outcome(result, tables, warnings)


def _model(request: MarketModelRiskRequest, name: ModelName) -> Model:
    by_ranks = name == "0" and request.estimation.estimator == "rank_shock"
    return RANK_SHOCK if by_ranks else MODELS[name]


def _select(
    request: MarketModelRiskRequest, history: History, progress: Callable[[float], None]
) -> tuple[list[Candidate], dict[ModelName, str]]:
    """The candidates, best first, and the models left out."""
    names = list(MODELS) if request.model == "auto" else [request.model]
    why = history.without_rates
    left_out = {name: why for name in names if why and MODELS[name].needs_rates}
    if len(left_out) == len(names):
        raise InputError(f"rate_series_id: {why}")
    sample = history.sample.between(0, history.selection_day)

    def candidate(name: ModelName) -> Candidate:
        model = _model(request, name)
        fit = model.fit(sample, None)
        return Candidate(
            model=name,
            description=model.description,
            log_likelihood=fit.log_likelihood,
            bic=model.bic(fit, len(sample.returns)),
            r_squared=rank_shock_regression(sample.returns)[1] if name == "0" else None,
            converged=fit.converged,
            parameters=fit.parameters(),
        )

    fitted = map_parts(candidate, [name for name in names if name not in left_out], progress)
    return sorted(fitted, key=lambda each: each.bic), left_out


def _windows(
    request: MarketModelRiskRequest, history: History, model: Model
) -> tuple[list[Window], int]:
    """The windows, and the days between them. Defaults depend on no day of the backtest."""
    settings, returns = request.estimation, history.selection_day
    rolling = settings.window == "rolling"
    length = settings.window_days or (_ROLLING_DAYS if rolling else returns // 2)
    if length > returns:
        raise InputError(
            f"estimation.window_days: is {length:,}, and there are only {returns:,} returns up to "
            f"{history.date(returns)}"
        )
    every = settings.refit_every or (1 if model.lognormal else returns // _RETURNS_PER_REFIT_DAY)
    spans = windows(history.last_day, length, every, rolling)
    if len(spans) > _MOST_ESTIMATES and not model.lognormal:
        least = (history.last_day - length) // _MOST_ESTIMATES + 1
        raise InputError(
            f"estimation.refit_every: {every} makes {len(spans):,} estimates, and the most is "
            f"{_MOST_ESTIMATES:,}; give {least} or more"
        )
    return spans, every


def _levels(
    request: MarketModelRiskRequest,
    risk: Risk,
    scenarios: Floats,
    price: float,
    backtests: dict[Level, LevelBacktest],
) -> list[JointLevel]:
    both = joint_risk(risk, scenarios, request.percentiles == "per_parameter")
    size = abs(request.quantity) * price

    def amount(value: float, std_error: float) -> Estimate:
        return Estimate(value=size * value, std_error=size * std_error)

    levels = []
    for level, confidence in enumerate(request.confidence):
        for horizon in request.horizon_days:
            place = risk.horizons.index(horizon), level
            market, joint = both.market[place], both.joint[place]
            error = risk.var_error(*both.gaps[place], *place) if place in both.gaps else 0.0
            levels.append(
                JointLevel(
                    confidence=confidence,
                    horizon_days=horizon,
                    market_var=amount(*market[VAR]),
                    market_es=amount(*market[ES]),
                    joint_var=amount(*joint[VAR]),
                    joint_es=amount(*joint[ES]),
                    model_at_risk=amount(joint[VAR, 0] - market[VAR, 0], error),
                    backtest=backtests.get((confidence, horizon)),
                )
            )
    return levels


def _estimates_table(history: History, spans: list[Window], fits: list[Fit]) -> pl.DataFrame:
    firsts, lasts = np.array(spans).T
    names = dict.fromkeys(name for fit in fits for name in fit.values)
    return pl.DataFrame(
        {
            "date": history.dates[lasts],
            "first_date": history.dates[firsts],
            **{name: [fit.values.get(name) for fit in fits] for name in names},
            "log_likelihood": [fit.log_likelihood for fit in fits],
            "converged": [fit.converged for fit in fits],
        }
    )


def _warnings(result: MarketModelRiskResult, first_estimates: int) -> list[str]:
    warnings = []
    if result.left_out:
        why = next(iter(result.left_out.values()))
        warnings.append(f"Models {' and '.join(result.left_out)} are left out: {why}")
    warnings += [
        f"the fit of Model {candidate.model} did not converge, so its BIC may be too high"
        for candidate in result.candidates
        if not candidate.converged
    ]
    if unknown := [name for name, p in result.candidates[0].parameters.items() if not p.identified]:
        warnings.append(
            f"the sample does not identify Model {result.selected}'s {', '.join(unknown)}"
        )
    if failed := result.estimates.not_converged:
        warnings.append(
            f"{failed} of {result.estimates.count} estimates did not converge; they are kept, at "
            "the best point found"
        )
    if first_estimates < _FEW_ESTIMATES:
        warnings.append(
            f"model risk on {result.selection_date} rests on few estimates, {first_estimates}; "
            "lower estimation.window_days or estimation.refit_every"
        )
    for level in result.levels:
        seen = level.backtest.joint.exceedances if level.backtest else None
        if seen and seen.rate > 1 - level.confidence and seen.kupiec_p_value < 0.05:
            warnings.append(
                f"the {level.horizon_days}-day {level.confidence * 100:g}% joint VaR was exceeded "
                f"in {seen.rate:.2%} of the backtest's windows, which Kupiec's test rejects"
            )
    return warnings
