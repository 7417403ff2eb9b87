"""Hedging errors in a simulated Hull-White economy."""

from collections.abc import Callable

import numpy as np

from modelcap.arrays import Floats, Ints
from modelcap.kernels.bond_hedges import factor_paths
from modelcap.kernels.random import path_keys
from modelcap.parallel import map_parts
from modelcap.rates.curves import LogDiscount
from modelcap.rates.gaussian import OneFactor, TwoFactor, bond_option
from modelcap.rates.hedgers import (
    Bonds,
    MarketPaths,
    Sale,
    exposure_ratios,
    frozen_and_refitted,
    hedging_errors,
)
from modelcap.specs.curve_study import BondOption
from modelcap.specs.curve_study_result import HedgerUsed

_BLOCK_CELLS = 100_000  # dates times paths held at once


def blocks(paths: int, dates: int) -> list[Ints]:
    """Path numbers, in blocks of whole vectors that stay near a core's cache."""
    size = 16 * int(np.clip(_BLOCK_CELLS // (16 * dates), 1, 256))
    return np.split(np.arange(paths), range(size, paths, size))


class GaussianEconomy:
    def __init__(
        self,
        model: TwoFactor,
        curve: LogDiscount,
        option: BondOption,
        hedger: HedgerUsed,
        steps: int,
    ) -> None:
        self._model, self._option, self._hedger = model, option, hedger
        self._times = times = np.linspace(0.0, option.expiry, steps + 1)
        self._first_curve = curve(times)
        self._transition = model.transition(times[1])
        lives = option.expiry - times, option.bond_maturity - times, times[1:2]
        self._bond_terms = [model.bond_terms(curve, times, years) for years in lives]
        self._benchmark_terms = np.array(
            [
                model.bond_terms(curve, times[:: hedger.recalibrate_every], np.array([years]))
                for years in hedger.benchmark_maturities
            ]
        )
        self._stdevs = model.option_stdev(lives[0], option.bond_maturity - option.expiry)[:, None]

        expiry_bond, bond = np.exp(curve(np.array([option.expiry, option.bond_maturity])))
        strikes, put = (
            bond / expiry_bond / np.array(option.moneyness)[:, None],
            option.right == "put",
        )
        self.sale = Sale(
            strikes, bond_option(expiry_bond, bond, strikes, self._stdevs[0], put), put
        )

    def market(self, seed: int, paths: Ints) -> MarketPaths:
        x, u = factor_paths(path_keys(seed, 0, paths), len(self._times) - 1, *self._transition)
        state = np.stack([np.ones_like(x), x, u], axis=1)
        expiry, underlying, one_step = (
            (terms[:, None] @ state)[:, 0] for terms in self._bond_terms
        )
        log_deflators = np.zeros_like(x)
        np.cumsum(one_step[:-1], axis=0, out=log_deflators[1:])
        benchmarks = self._benchmark_terms.swapaxes(0, 1) @ state[:: self._hedger.recalibrate_every]
        return MarketPaths(
            self._times[:, None],
            self._option.bond_maturity,
            Bonds(expiry, underlying),
            log_deflators,
            self._first_curve[:, None],
            benchmarks.swapaxes(0, 1),
        )

    def errors(
        self, belief: OneFactor, paths: int, seed: int, progress: Callable[[float], None]
    ) -> Floats:
        """[hedger, strike, path] for the exact, the frozen and the refitted hedger."""
        model, hedger = self._model, self._hedger
        # One bond and cash can replicate the option only if there is one factor.
        in_cash = hedger.instruments == "bond_and_cash" and model.sigma2 == 0
        frozen_is_exact = model.sigma2 == 0 and belief == OneFactor(model.a, model.sigma)

        def hedge(block: Ints) -> Floats:
            market = self.market(seed, block)
            frozen, refitted = frozen_and_refitted(market, self.sale, belief, hedger)
            if frozen_is_exact:
                return np.array([frozen, frozen, refitted])
            ratios = exposure_ratios(model.a, market) if in_cash else None
            exact = hedging_errors(market, self.sale, market.bonds, self._stdevs, ratios)
            return np.array([exact, frozen, refitted])

        parts = blocks(paths, len(self._times))
        return np.concatenate(list(map_parts(hedge, parts, progress)), axis=-1)
