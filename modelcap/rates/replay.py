"""Options sold on many dates of a history of curves, and hedged over the dates that followed."""

from collections.abc import Callable

import numpy as np

from modelcap.arrays import Floats, Ints
from modelcap.errors import InputError
from modelcap.market import Curve
from modelcap.parallel import map_parts
from modelcap.rates.gaussian import OneFactor, bond_option, exposure
from modelcap.rates.hedgers import Bonds, MarketPaths, Sale, frozen_and_refitted
from modelcap.rates.simulated import blocks
from modelcap.specs.base import DAYS_PER_YEAR
from modelcap.specs.curve_study import BondOption, History
from modelcap.specs.curve_study_hedger import MOST_MEAN_REVERSION
from modelcap.specs.curve_study_result import HedgerUsed

_FEWEST_CHANGES = 10  # to estimate from
_LEAST_SIGMA = 1e-6
# Of `a` times the expiry, where sigma is estimated: the forward price then shows only exp(-3) of
# the volatility that it will have at expiry.
_MOST_DECAY = 3.0
_LONGEST_GAP = 12  # days, or three times the usual gap if that is more
_SLACK = 0.02  # years by which a curve may fall short of a maturity, as day counts differ


class HistoricalEconomy:
    """Arrays by date cover the dates kept; `starts`, `ends`, `a` and `sigma` are by sale."""

    def __init__(
        self, curve: Curve, economy: History, option: BondOption, hedger: HedgerUsed
    ) -> None:
        self._option, self._hedger = option, hedger
        days = [curve.day(date) for date in curve.dates]
        self._days = [day for day in days if day.maturities[-1] + _SLACK >= option.bond_maturity]
        if not self._days:
            raise InputError(
                f"option.bond_maturity: no curve reaches {option.bond_maturity:g} years"
            )
        self.dates = np.array([day.date for day in self._days], dtype="datetime64[D]")
        self.dates_dropped = len(days) - len(self._days)
        self.dates_extrapolated = sum(
            day.maturities[-1] + _SLACK < hedger.benchmark_maturities[-1] for day in self._days
        )
        self._clock = (self.dates - self.dates[0]).astype(np.int64)
        self._tabulate()
        self._choose_sales(economy)

        expiries = (self._clock[self.ends] - self._clock[self.starts]) / DAYS_PER_YEAR
        expiry_bond = np.exp(self._log_discount(self.starts, expiries))
        bond = np.exp(self._log_discount(self.starts, np.array(option.bond_maturity)))
        stdevs = OneFactor(self.a, self.sigma).option_stdev(
            expiries, option.bond_maturity - expiries
        )
        strikes, put = (
            bond / expiry_bond / np.array(option.moneyness)[:, None],
            option.right == "put",
        )
        self.sale = Sale(strikes, bond_option(expiry_bond, bond, strikes, stdevs, put), put)

    @property
    def remedy(self) -> str:
        """For a history with too few sales."""
        advice = "shorten option.expiry or economy.estimation_years"
        if self.dates_dropped:
            advice += f", or option.bond_maturity, which {self.dates_dropped:,} curves do not reach"
        return advice

    def _tabulate(self) -> None:
        """Lays the curves end to end, so that one interpolation reads any date at any maturity."""
        self._span = max(day.maturities[-1] for day in self._days) + 1
        self._shortest = np.array([day.maturities[0] for day in self._days])
        self._longest = np.array([day.maturities[-1] for day in self._days])
        self._places = np.concatenate(
            [row * self._span + day.maturities for row, day in enumerate(self._days)]
        )
        self._yields = np.concatenate([day.maturities * day.zero_rates for day in self._days])

    def _log_discount(self, rows: Ints, years: Floats) -> Floats:
        """As `CurveDay.discount`: these are the prices at which both hedgers trade."""
        inside = np.clip(years, self._shortest[rows], self._longest[rows])
        return -np.interp(rows * self._span + inside, self._places, self._yields) * years / inside

    def _choose_sales(self, economy: History) -> None:
        clock, option, hedger = self._clock, self._option, self._hedger
        estimated = hedger.a is None or hedger.sigma is None
        lookback = round(economy.estimation_years * DAYS_PER_YEAR) if estimated else 0
        life = int(option.expiry * DAYS_PER_YEAR + 1e-6)
        starts = np.flatnonzero((clock >= lookback) & (clock + life <= clock[-1]))
        starts = starts[:: economy.sell_every]
        if not len(starts):
            raise InputError(
                f"curve_id: the curves span {clock[-1]:,} days, and one sale needs "
                f"{lookback + life:,}; {self.remedy}"
            )
        ends = np.searchsorted(clock, clock[starts] + life, side="right") - 1
        gaps = np.diff(clock)
        long_gaps = np.r_[0, np.cumsum(gaps > max(_LONGEST_GAP, 3 * np.median(gaps)))]
        # An expiry between two dates moves to the earlier, which must not cross a long gap either.
        reach = np.searchsorted(clock, clock[starts] + life)
        usable = (ends > starts) & (long_gaps[reach] == long_gaps[starts])

        firsts, lasts = np.searchsorted(clock, clock[starts] - lookback), starts - 1
        if estimated:
            usable &= lasts - firsts >= _FEWEST_CHANGES
        a, sigma = self._estimate(firsts[usable], lasts[usable])
        moving = sigma >= _LEAST_SIGMA
        self.starts, self.ends = starts[usable][moving], ends[usable][moving]
        self.a, self.sigma = a[moving], sigma[moving]
        self.sales_dropped = len(starts) - len(self.starts)
        if not len(self.starts):
            raise InputError(
                f"curve_id: no sale has {_FEWEST_CHANGES} earlier changes of a moving curve to "
                "estimate from, and dates without a long gap up to its expiry"
            )

    def _estimate(self, firsts: Ints, lasts: Ints) -> tuple[Floats, Floats]:
        """a and sigma from the changes between those dates, at the two bonds' constant maturities.

        a matches the ratio of the bonds' volatilities, which sets the hedge; sigma matches the
        volatility of the forward price, which sets the premium.
        """
        hedger, expiry, maturity = self._hedger, self._option.expiry, self._option.bond_maturity
        rows = np.arange(len(self._clock))
        short, long = (np.diff(self._log_discount(rows, np.array(t))) for t in (expiry, maturity))

        def volatility(changes: Floats) -> Floats:
            squares = np.r_[0.0, np.cumsum(changes**2)]
            years = (self._clock[lasts] - self._clock[firsts]) / DAYS_PER_YEAR
            return np.sqrt((squares[lasts] - squares[firsts]) / years)

        if hedger.a is None:
            trials = np.linspace(0.0, min(MOST_MEAN_REVERSION, _MOST_DECAY / expiry), 3001)
            ratios = exposure(trials, expiry) / exposure(trials, maturity)
            a = np.interp(volatility(short) / np.maximum(volatility(long), 1e-12), ratios, trials)
        else:
            a = np.full(len(firsts), hedger.a)
        if hedger.sigma is not None:
            return a, np.full(len(firsts), hedger.sigma)
        if (hedger.a or 0.0) * expiry > _MOST_DECAY:
            raise InputError(
                f"hedger.a: over {_MOST_DECAY / expiry:.3g} it leaves the forward price too little "
                "movement to estimate sigma from; lower it, or give hedger.sigma"
            )
        return a, volatility(long - short) * np.exp(a * expiry) / exposure(a, maturity - expiry)

    def _hedge(self, sales: Ints) -> Floats:
        starts, ends, hedger = self.starts[sales], self.ends[sales], self._hedger
        rows = np.minimum(starts + np.arange((ends - starts).max() + 1)[:, None], ends)
        times = (self._clock[rows] - self._clock[starts]) / DAYS_PER_YEAR
        maturity, read = self._option.bond_maturity, self._log_discount
        log_deflators = np.zeros_like(times)
        np.cumsum(read(rows[:-1], np.diff(times, axis=0)), axis=0, out=log_deflators[1:])
        benchmarks = np.array(hedger.benchmark_maturities)[:, None, None]
        market = MarketPaths(
            times,
            maturity,
            Bonds(read(rows, times[-1] - times), read(rows, maturity - times)),
            log_deflators,
            read(starts, times),
            read(rows[:: hedger.recalibrate_every], benchmarks),
        )
        sale = Sale(self.sale.strikes[:, sales], self.sale.premiums[:, sales], self.sale.put)
        model = OneFactor(self.a[sales], self.sigma[sales])
        return np.array(frozen_and_refitted(market, sale, model, hedger))

    def errors(self, progress: Callable[[float], None]) -> Floats:
        """[hedger, strike, sale] for the frozen and the refitted hedger."""
        parts = blocks(len(self.starts), int((self.ends - self.starts).max()) + 1)
        return np.concatenate(list(map_parts(self._hedge, parts, progress)), axis=-1)

    def sales_in_a_life(self) -> int:
        """The most sales whose lives overlap one sale's from its start on."""
        return int((np.searchsorted(self.starts, self.ends) - np.arange(len(self.starts))).max())
