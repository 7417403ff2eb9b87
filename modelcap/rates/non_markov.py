"""A yearly lognormal short rate r whose volatility remembers its whole past.

    change in ln r = a (ln r0 - ln r) + volatility * normal,
    volatility = (k sigma + n s) / (k + n),

after n changes whose root mean square is s. Cash earns exp(r) over the year.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import RectBivariateSpline
from scipy.special import logsumexp, ndtri

from modelcap.arrays import Bools, Floats, Ints
from modelcap.kernels.random import path_keys
from modelcap.kernels.rate_memory import memory_paths, trader_deltas
from modelcap.parallel import map_parts
from modelcap.rates.hedgers import Sale
from modelcap.specs.curve_study import BondOption, NonMarkov

_PREMIUM_PATHS = 200_000
_INNER_PATHS = 500
_BLOCK = 100
# Paths that share inner paths. If many did, that noise would be missing from the standard errors.
_GROUP = 10
_HEDGING_STREAM, _PREMIUM_STREAM = 1, 2
_GAP_NODES, _SIZE_NODES, _SHOCK_NODES = 81, 31, 16
MISS = 0.01  # of the at-the-money price, beyond which trader B's calibration has failed


class BondGrid:
    """A bond's log price on each date, by backward induction over ln(r / r0) and s."""

    def __init__(self, economy: NonMarkov, maturity: int, progress: Callable[[], None]) -> None:
        sigma, k = economy.sigma, economy.k
        self._gap_scale, self._size_scale = 2 * sigma, 0.5 * sigma
        self._most_gap, self._most_size = min(400 * sigma, 12.0), 30 * sigma
        top_gap, top_size = self._place(np.array(np.inf), np.array(np.inf))
        axes = np.linspace(-top_gap, top_gap, _GAP_NODES), np.linspace(0, top_size, _SIZE_NODES)
        gap = self._gap_scale * np.sinh(axes[0])[:, None, None]
        size = self._size_scale * np.sinh(axes[1])[None, :, None]
        shocks, weights = np.polynomial.hermite_e.hermegauss(_SHOCK_NODES)

        self._splines: dict[int, RectBivariateSpline] = {}
        for year in reversed(range(maturity)):
            progress()
            change = (k * sigma + year * size) / (k + year) * shocks - economy.a * gap
            later = self.log_price(year + 1, gap + change, year * size**2 + change**2)
            expected = logsumexp(later, b=weights / weights.sum(), axis=-1)
            self._splines[year] = RectBivariateSpline(
                *axes, expected - economy.rate * np.exp(gap[..., 0])
            )

    def _place(self, gaps: Floats, sizes: Floats) -> tuple[Floats, Floats]:
        return (
            np.arcsinh(np.clip(gaps, -self._most_gap, self._most_gap) / self._gap_scale),
            np.arcsinh(np.minimum(sizes, self._most_size) / self._size_scale),
        )

    def log_price(self, year: int, gaps: Floats, squares: Floats) -> Floats:
        if year not in self._splines:  # at maturity
            return np.zeros_like(gaps)
        place = self._place(gaps, np.sqrt(squares / max(year, 1)))
        return np.minimum(self._splines[year].ev(*place), 0.0)

    def beyond(self, year: int, gaps: Floats, squares: Floats) -> Bools:
        return (np.abs(gaps) > self._most_gap) | (squares > year * self._most_size**2)


@dataclass(frozen=True)
class Hedged:
    errors: Floats  # [trader, strike, path] for the correct trader, A and B
    misses: int  # dates on which B's calibration failed
    off_grid: int  # paths that left the bonds' grid


def inner_shocks(years: int, seed: int | tuple[int, int]) -> Floats:
    """[year, inner path]: each year has every stratum's middle quantile, in antithetic pairs."""
    random, half = np.random.default_rng(seed), _INNER_PATHS // 2
    quantiles = ndtri((np.arange(half) + 0.5) / _INNER_PATHS)
    shocks = random.permuted(np.tile(quantiles, (years, 1)), axis=1)
    shocks *= random.choice([-1.0, 1.0], shocks.shape)
    return np.hstack([shocks, -shocks])


class NonMarkovEconomy:
    def __init__(
        self, economy: NonMarkov, option: BondOption, seed: int, progress: Callable[[], None]
    ) -> None:
        self._law, self._sigma = (economy.a, economy.k, economy.rate), economy.sigma
        self._expiry, self._seed = round(option.expiry), seed
        self._tenor = round(option.bond_maturity) - self._expiry
        self._expiry_bond = BondGrid(economy, self._expiry, progress)
        self._bond = BondGrid(economy, self._expiry + self._tenor, progress)

        start = np.zeros(1)
        self.discounts = np.exp(
            [grid.log_price(0, start, start)[0] for grid in (self._expiry_bond, self._bond)]
        )
        strikes = self.discounts[1] / self.discounts[0] / np.array(option.moneyness)[:, None]
        unpriced = Sale(strikes, np.zeros_like(strikes), option.right == "put")
        premiums, self.premium_std_errors = self._price(unpriced, progress)
        self.sale = Sale(strikes, premiums[:, None], unpriced.put)

    def _paths(self, stream: int, paths: Ints) -> tuple[Floats, Floats, Floats]:
        """Gaps and squares by date, and the deflator at expiry."""
        keys = path_keys(self._seed, stream, paths)
        gaps, squares = memory_paths(keys, self._expiry, self._law, self._sigma)
        rates = self._law[2] * np.exp(np.minimum(gaps[:-1], 100.0))
        return gaps, squares, np.exp(-rates.sum(axis=0))

    def _price(self, sale: Sale, progress: Callable[[], None]) -> tuple[Floats, Floats]:
        """Premiums and their standard errors, with both bonds as control variates."""
        ends = []
        for block in np.split(np.arange(_PREMIUM_PATHS), 20):
            progress()
            gaps, squares, deflator = self._paths(_PREMIUM_STREAM, block)
            ends.append([deflator, self._bond.log_price(self._expiry, gaps[-1], squares[-1])])
        deflators, log_bonds = np.concatenate(ends, axis=1)
        bonds = np.exp(log_bonds)
        controls = np.column_stack([deflators, deflators * bonds]) / self.discounts - 1
        payoffs = (sale.payoffs(bonds) * deflators).T
        centred = controls - controls.mean(axis=0)
        slopes = np.linalg.lstsq(centred, payoffs - payoffs.mean(axis=0), rcond=1e-9)[0]
        controlled = payoffs - controls @ slopes
        errors = controlled.std(axis=0, ddof=3) / np.sqrt(_PREMIUM_PATHS)
        return np.maximum(controlled.mean(axis=0), 0.0), errors

    def _trade(
        self, first_path: int, gaps: Floats, squares: Floats, forwards: Floats
    ) -> tuple[Floats, int]:
        """The traders' wealth at expiry on paths that share inner paths, and B's misses."""
        sale, shocks, misses = self.sale, inner_shocks(self._expiry, (self._seed, first_path)), 0
        # In expiry bonds, which hold whatever is not in the option's bond.
        wealth = sale.premiums / self.discounts[0]
        for year in range(self._expiry):
            state = year, gaps[year], squares[year]
            strikes = sale.strikes / forwards[year]
            deltas, missed = trader_deltas(
                self._law, self._sigma, *state, strikes, shocks[year:], self._tenor
            )
            wealth = wealth + (deltas - sale.put) * (forwards[year + 1] - forwards[year])
            misses += int((np.abs(missed) > MISS).sum())
        return wealth, misses

    def _hedge(self, paths: Ints) -> Hedged:
        gaps, squares, deflators = self._paths(_HEDGING_STREAM, paths)
        states = list(zip(range(self._expiry + 1), gaps, squares, strict=True))
        log_forwards = [self._bond.log_price(*s) - self._expiry_bond.log_price(*s) for s in states]
        forwards = np.exp(np.clip(log_forwards, -300.0, 0.0))
        groups = [slice(first, first + _GROUP) for first in range(0, len(paths), _GROUP)]
        traded = [
            self._trade(int(paths[own.start]), gaps[:, own], squares[:, own], forwards[:, own])
            for own in groups
        ]
        wealth = np.concatenate([each for each, _ in traded], axis=-1)
        misses = sum(count for _, count in traded)
        off_grid = np.any([self._bond.beyond(*state) for state in states], axis=0)
        return Hedged(
            (self.sale.payoffs(forwards[-1]) - wealth) * deflators, misses, int(off_grid.sum())
        )

    def hedge(self, paths: int, progress: Callable[[float], None]) -> Hedged:
        parts = np.split(np.arange(paths), range(_BLOCK, paths, _BLOCK))
        done = list(map_parts(self._hedge, parts, progress))
        return Hedged(
            np.concatenate([part.errors for part in done], axis=-1),
            sum(part.misses for part in done),
            sum(part.off_grid for part in done),
        )
