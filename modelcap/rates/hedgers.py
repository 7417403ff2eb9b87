"""The frozen and the refitted hedger, on simulated and on historical paths alike.

Arrays are [date, path], or [date, 1] where paths agree. The last date is the option's expiry; a
path that ends sooner repeats its last date.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from modelcap.arrays import Floats
from modelcap.kernels.bond_hedges import hedge_gains
from modelcap.rates.curves import CurveFitter
from modelcap.rates.gaussian import OneFactor, exposure
from modelcap.specs.curve_study_result import HedgerUsed


@dataclass(frozen=True)
class Bonds:
    """Log prices of the bond that matures at the option's expiry, and of the option's bond."""

    expiry: Floats
    underlying: Floats


@dataclass(frozen=True)
class MarketPaths:
    times: Floats  # years since the sale
    bond_maturity: float
    bonds: Bonds
    log_deflators: Floats  # minus the log of the cash account
    first_curve: Floats  # log discount factors to `times`, on the day of the sale
    benchmarks: Floats  # log prices, [benchmark, refitting date, path]

    @cached_property
    def to_expiry(self) -> Floats:
        return self.times[-1] - self.times

    @cached_property
    def to_maturity(self) -> Floats:
        return self.bond_maturity - self.times


@dataclass(frozen=True)
class Sale:
    """Options sold. Strikes and premiums are [strike, path], or [strike, 1]."""

    strikes: Floats
    premiums: Floats
    put: bool

    def payoffs(self, bonds: Floats) -> Floats:
        return np.maximum(self.strikes - bonds if self.put else bonds - self.strikes, 0.0)


def hedging_errors(
    market: MarketPaths,
    sale: Sale,
    seen: Bonds,
    stdevs: Floats,
    ratios: Floats | None,
    trade_at_seen: bool = False,
) -> Floats:
    """Payoff less self-financing portfolio, discounted by cash: [strike, path].

    The hedger takes its deltas from the prices `seen`. What is not in the option's bond is in the
    expiry bond or, given `ratios` of the two bonds' exposures, in cash.
    """
    true, traded = market.bonds, seen if trade_at_seen else market.bonds
    # Wealth is counted in units of whatever holds the remainder.
    log_units = traded.expiry if ratios is None else -market.log_deflators
    prices = np.exp(traded.underlying - log_units)
    last_unit = np.exp(log_units[-1])
    last_bond = np.exp(true.underlying[-1])
    if trade_at_seen:  # the hedge is closed at the market's price, against which the option pays
        prices = np.where(market.to_expiry > 0, prices, last_bond / last_unit)

    shape = prices[1:].shape
    gains = hedge_gains(
        (seen.underlying - seen.expiry)[:-1],
        _filled(np.maximum(stdevs[:-1], 1e-12), shape),
        _filled(np.zeros(1) if ratios is None else ratios[:-1], shape),
        prices,
        _filled(sale.strikes, (len(sale.strikes), shape[1])),
        sale.put,
    )
    portfolio = (sale.premiums * np.exp(-log_units[0]) + gains) * last_unit
    return (sale.payoffs(last_bond) - portfolio) * np.exp(market.log_deflators[-1])


def _filled(values: Floats, shape: tuple[int, ...]) -> Floats:
    return np.broadcast_to(values, shape).copy()


def exposure_ratios(a: Floats | float, market: MarketPaths) -> Floats:
    return exposure(a, market.to_expiry) / exposure(a, market.to_maturity)


def frozen_and_refitted(
    market: MarketPaths, sale: Sale, model: OneFactor, hedger: HedgerUsed
) -> list[Floats]:
    """The two hedgers' errors."""
    stdevs = model.option_stdev(market.to_expiry, market.to_maturity[-1])
    ratios = exposure_ratios(model.a, market) if hedger.instruments == "bond_and_cash" else None
    start = market.first_curve
    first = Bonds(start[-1] - start, market.bonds.underlying[0, : start.shape[1]] - start)
    frozen = _infer(market, model, first, market.times)
    refitted = _refit(market, model, hedger)
    return [
        hedging_errors(market, sale, frozen, stdevs, ratios),
        hedging_errors(market, sale, refitted, stdevs, ratios, hedger.trade_at == "fitted"),
    ]


def _infer(market: MarketPaths, model: OneFactor, forwards: Bonds, age: Floats) -> Bonds:
    """Prices in a model fitted `age` years ago, its factor read from the option's bond.

    `forwards` are the prices for today that were implied by the curve it was fitted to.
    """
    short, long = exposure(model.a, market.to_expiry), exposure(model.a, market.to_maturity)
    convexity = 0.5 * model.rate_variance(age) * short * (long - short)
    surprise = market.bonds.underlying - forwards.underlying
    return Bonds(forwards.expiry + convexity + short / long * surprise, market.bonds.underlying)


def _refit(market: MarketPaths, model: OneFactor, hedger: HedgerUsed) -> Bonds:
    """Both bonds off a new curve on each refitting date; in between, as the frozen hedger."""
    fitter = CurveFitter(hedger.benchmark_maturities, hedger.interpolation)
    every = hedger.recalibrate_every
    if every == 1:
        curve = fitter.fit(market.benchmarks)
        return Bonds(curve(market.to_expiry), curve(market.to_maturity))
    fits, since = np.divmod(np.arange(len(market.times)), every)
    curve, fitted_on = fitter.fit(market.benchmarks[:, fits]), fits * every
    age = market.times - market.times[fitted_on]
    today = curve(age)
    forwards = Bonds(
        curve(market.to_expiry[fitted_on]) - today, curve(market.to_maturity[fitted_on]) - today
    )
    inferred, fresh = _infer(market, model, forwards, age), (since == 0)[:, None]
    return Bonds(
        np.where(fresh, forwards.expiry, inferred.expiry),
        np.where(fresh, forwards.underlying, inferred.underlying),
    )
