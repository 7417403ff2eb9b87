"""Heston fitted to the SPX chain of 2023-03-13 on one core, from the same start."""

import dataclasses
from collections.abc import Callable
from functools import partial

import numpy as np
import QuantLib as ql
from threadpoolctl import threadpool_limits

import modelcap
from benchmarks.harness import best_time, best_times, market_file, show
from modelcap.calibration.fitting import fit_family
from modelcap.calibration.objectives import Target
from modelcap.calibration.selection import select_quotes
from modelcap.market.quotes import Quotes
from modelcap.models.heston import Heston
from modelcap.specs.market import QuoteFilter
from tests import oracle
from tests.cases import SPX_FILE

_Engine = ql.AnalyticHestonEngine
ENGINES: dict[str, Callable[[ql.HestonModel], ql.PricingEngine]] = {
    "Gauss-Laguerre, 144 nodes (its default)": _Engine,
    "Gauss-Laguerre, 32 nodes": lambda model: _Engine(model, 32),
    "Gauss-Laguerre, 16 nodes": lambda model: _Engine(model, 16),
    "exponential fitting": ql.ExponentialFittingHestonEngine,
    "cosine series, 64 terms": lambda model: ql.COSHestonEngine(model, 10, 64),
}


def liquid_quotes() -> Quotes:
    """Traded quotes from a week to two years, with maturities in whole days for QuantLib."""
    quotes = modelcap.read_chain(market_file(SPX_FILE)).day().quotes
    wanted = QuoteFilter(min_days=7, max_days=730, min_delta=0.05, min_volume=10)
    quotes = select_quotes(quotes, wanted)[0]
    days = np.ceil(quotes.maturity * 365)
    # Of AM and PM twins keep the later, so that each date has one forward.
    last = quotes.maturity[np.searchsorted(days, days, side="right") - 1]
    return dataclasses.replace(quotes, maturity=days / 365).take(quotes.maturity == last)


def fit_with_quantlib(target: Target, engine: Callable[..., ql.PricingEngine]) -> Heston:
    quotes, spot = target.quotes, float(target.quotes.forward[0])
    ql.Settings.instance().evaluationDate = oracle.TODAY
    first = target.strikes.ends[:-1]
    dates = [oracle.TODAY, *map(oracle.date_of, quotes.maturity[first])]
    rates, dividends = (
        ql.YieldTermStructureHandle(ql.DiscountCurve(dates, [1.0, *d[first]], oracle.DAY_COUNT))
        for d in (quotes.discount, quotes.discount * quotes.forward / spot)
    )
    start = Heston.starts(target.at_the_money_vol, None)[0]
    model = ql.HestonModel(ql.HestonProcess(rates, dividends, ql.makeQuoteHandle(spot), *start))
    pricer, helpers = engine(model), []
    for maturity, strike, vol in zip(quotes.maturity, quotes.strike, target.vols, strict=True):
        term = ql.Period(round(maturity * 365), ql.Days)
        market = spot, strike, ql.makeQuoteHandle(vol), rates, dividends
        errors = ql.BlackCalibrationHelper.PriceError
        helpers.append(ql.HestonModelHelper(term, ql.NullCalendar(), *market, errors))
        helpers[-1].setPricingEngine(pricer)
    search = ql.LevenbergMarquardt(1e-8, 1e-9, 1e-9)
    model.calibrate(helpers, search, ql.EndCriteria(300, 50, 1e-9, 1e-7, 1e-9))
    return Heston([model.v0(), model.kappa(), model.theta(), model.sigma(), model.rho()])


def measure() -> list[str]:
    quotes = liquid_quotes()
    target = Target(quotes)
    peers = {f"QuantLib: {n}": partial(fit_with_quantlib, target, e) for n, e in ENGINES.items()}
    once = {name: best_time(work, 1) for name, work in peers.items()}
    rival = min(once, key=lambda name: once[name][0])
    with threadpool_limits(1):
        works = [lambda: fit_family(Heston, Target(quotes)).model, peers[rival]]
        own, once[rival] = best_times(works, rounds=12)
    fits = {"modelcap": own, **once}
    rows = [
        [
            name,
            f"{seconds:.4f}",
            f"{seconds / fits['modelcap'][0]:.0f}x",
            f"{target.price_mse(target.time_values(model)) ** 0.5:.5f}",
        ]
        for name, (seconds, model) in fits.items()
    ]
    title = f"{__doc__} {len(quotes):,} quotes."
    show(title, ["", "seconds", "time", "RMSE of the fitted parameters"], rows)
    ours, quickest = rows[0], min(rows[1:], key=lambda row: float(row[1]))
    figures = [f"{row[1]} s, RMSE {row[3]}" for row in (ours, quickest)]
    work = f"Heston calibration, {len(quotes):,} SPX quotes"
    return [work, figures[0], f"QuantLib's quickest: {figures[1]}", quickest[2], "100x"]
