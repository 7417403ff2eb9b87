"""The simulated economies: Hull-White with one or two factors, and the non-Markov short rate."""

import math

import numpy as np

from modelcap.errors import InputError
from modelcap.market import Curve
from modelcap.rates.curves import LogDiscount, linear_forwards, smooth_curve
from modelcap.rates.gaussian import OneFactor, TwoFactor
from modelcap.rates.non_markov import MISS, NonMarkovEconomy
from modelcap.rates.sampling import IndependentPaths
from modelcap.rates.simulated import GaussianEconomy
from modelcap.specs.curve_study import (
    CurveStudyRequest,
    HullWhite,
    LinearCurve,
    NonMarkov,
    TwoFactorHullWhite,
)
from modelcap.specs.curve_study_result import CurveStudyResult, CurveUsed
from modelcap.studies.curve_study.report import Sample, hedger_used, report
from modelcap.studies.study import Outcome, Progress, stage

# Beyond this standard deviation of a log price, means rest on paths too rare to be drawn.
_MOST_STDEV = 2.0


def _first_curve(
    request: CurveStudyRequest, curve: Curve | None, longest: float, warnings: list[str]
) -> tuple[LogDiscount, CurveUsed]:
    """The economy's curve today, which is read out to `longest` years."""
    if curve:
        day = curve.day(request.date)
        log_discount = smooth_curve(day)
        words = f"the curve of {day.date}, as a natural cubic spline of log discount factors"
        if longest > day.maturities[-1] + 0.02:
            warnings.append(
                f"the curve ends at {day.maturities[-1]:.3g} years; its last forward rate is "
                f"held out to {longest:.3g}"
            )
    else:
        sloped = isinstance(request.economy, HullWhite)
        line = request.curve or LinearCurve(level=0.07, slope=0.0035 if sloped else 0.0)
        log_discount = linear_forwards(line.level, line.slope)
        words = f"forward rates from {line.level:g}, changing by {line.slope:g} a year"
    if np.abs(log_discount(np.linspace(0, longest, 100))).max() > 25:
        raise InputError(
            f"curve: within {longest:.3g} years its discount factors pass 1e-11 or 1e11; "
            "are its rates decimals?"
        )
    years = np.array([request.option.expiry, request.option.bond_maturity])
    short, long = np.exp(log_discount(years))
    return log_discount, CurveUsed(description=words, expiry_discount=short, bond_discount=long)


def simulate_gaussian(
    request: CurveStudyRequest,
    spec: HullWhite | TwoFactorHullWhite,
    curve: Curve | None,
    progress: Progress,
) -> Outcome:
    option, model = request.option, TwoFactor(**spec.model_dump(exclude={"type"}))
    belief = _belief(request, model)
    hedger = hedger_used(request, a=float(belief.a), sigma=float(belief.sigma))
    longest = hedger.benchmark_maturities[-1]
    if (stdev := float(model.option_stdev(np.array(option.expiry), longest))) > _MOST_STDEV:
        raise InputError(
            f"economy: by expiry the {longest:g}-year bond's log price has a standard deviation "
            f"of {stdev:.3g}, and over {_MOST_STDEV:g} cannot be simulated; lower the "
            "volatilities or shorten the maturities"
        )
    warnings: list[str] = []
    log_discount, used = _first_curve(request, curve, option.expiry + longest, warnings)
    economy = GaussianEconomy(model, log_discount, option, hedger, request.steps)
    hedging = stage(progress, 0.0, 0.95, "hedging")
    errors = option.face * economy.errors(belief, request.paths, request.simulation.seed, hedging)
    samples = [
        Sample(
            moneyness,
            option.face * economy.sale.strikes[j, 0],
            option.face * economy.sale.premiums[j, 0],
            None,
            dict(zip(("exact", "frozen", "refitted"), errors[:, j], strict=True)),
            option.face * used.bond_discount,
        )
        for j, moneyness in enumerate(option.moneyness)
    ]
    return _outcome(request, samples, warnings, progress, curve=used, hedger=hedger)


def _belief(request: CurveStudyRequest, model: TwoFactor) -> OneFactor:
    """The hedger's model, by default matching the short rate's variance when the bond matures."""
    hedger, years = request.hedger, request.option.bond_maturity
    a = model.a if hedger.a is None else hedger.a
    if hedger.sigma is None and (a, model.sigma2) == (model.a, 0):
        return OneFactor(a, model.sigma)
    matched = math.sqrt(model.rate_variance(years) / OneFactor(a, 1.0).rate_variance(years))
    return OneFactor(a, hedger.sigma or matched)


def simulate_non_markov(
    request: CurveStudyRequest, spec: NonMarkov, curve: Curve | None, progress: Progress
) -> Outcome:
    option, warnings = request.option, list[str]()
    if request.simulation.steps not in (None, request.steps):
        warnings.append("simulation.steps is not used: the non_markov economy moves once a year")
    seed = request.simulation.seed
    economy = NonMarkovEconomy(spec, option, seed, lambda: progress(0.0, "pricing the bonds"))
    short, long = economy.discounts
    used = CurveUsed(description="the economy's own", expiry_discount=short, bond_discount=long)
    if curve or request.curve:
        _, used = _first_curve(request, curve, option.bond_maturity, warnings)
    # A known shift of each year's rate fits any curve. As strikes follow the forward, it scales
    # every discounted amount by the change in the bond's price.
    scale = option.face * used.bond_discount / long
    forward = option.face * used.bond_discount / used.expiry_discount

    hedged = economy.hedge(request.paths, stage(progress, 0.05, 0.95, "hedging"))
    misses = hedged.misses / (request.paths * request.steps)
    if hedged.misses:
        warnings.append(
            f"trader B misses the at-the-money price by over {MISS:.0%} on {misses * 100:.2g}% of "
            "dates, and hedges there with the nearest fit"
        )
    if hedged.off_grid:
        warnings.append(
            f"on {hedged.off_grid:,} paths the rate or its volatility leaves the grid of bond "
            "prices, and bonds are priced at its edge"
        )
    names = ("correct", "trader_a", "trader_b")
    samples = [
        Sample(
            moneyness,
            forward / moneyness,
            scale * economy.sale.premiums[j, 0],
            scale * economy.premium_std_errors[j],
            dict(zip(names, scale * hedged.errors[:, j], strict=True)),
            option.face * used.bond_discount,
        )
        for j, moneyness in enumerate(option.moneyness)
    ]
    return _outcome(request, samples, warnings, progress, curve=used, calibration_misses=misses)


def _outcome(
    request: CurveStudyRequest,
    samples: list[Sample],
    warnings: list[str],
    progress: Progress,
    **details: object,
) -> Outcome:
    net, measuring = isinstance(request.economy, HullWhite), stage(progress, 0.95, 1.0, "measuring")
    found = report(samples, IndependentPaths(request.paths), request.confidence, measuring, net)
    common = {
        "economy": request.economy.type,
        "right": request.option.right,
        "options": found.options,
        "net_of_discretisation": net,
        "paths": request.paths,
        "steps": request.steps,
    }
    result = CurveStudyResult.model_validate(common | details)
    return Outcome(result, found.tables, warnings + found.warnings)
