"""A barrier hedged with options that are unwound when it is touched (the paper's section 6.3).

By put-call symmetry (Carr, Ellis and Gupta 1998) a knock-out is worth the plain option less K / B
of the opposite one struck at B^2 / K. Without carry or skew that spread is worth nothing on the
barrier. It is sold at the market's prices, so a jump past the barrier, carry and skew all show as
loss. A knock-in has the opposite risk: its hedge buys the spread at the touch.
"""

from collections.abc import Callable

import numpy as np

from modelcap.arrays import Floats, Ints
from modelcap.claims.barrier import Barrier, Surviving
from modelcap.claims.contract import Contract
from modelcap.claims.leg import LegState
from modelcap.claims.terminal import European
from modelcap.hedging.black_scholes import Formula
from modelcap.hedging.hedge import Account, Hedge
from modelcap.hedging.tabulated import TableHedge
from modelcap.kernels import steps
from modelcap.models.black_scholes import BlackScholes
from modelcap.models.grid import SAME_TIME, TimeGrid
from modelcap.models.paths import Stretch


def static_options(claim: Barrier) -> list[tuple[float, European]]:
    """What is bought today against one unit sold: the spread, or for a knock-in the mirror."""
    spread = _spread(claim)
    return spread if claim.terms.knock == "out" else [(-spread[1][0], spread[1][1])]


def _spread(claim: Barrier) -> list[tuple[float, European]]:
    terms, ratio = claim.terms, claim.terms.strike / claim.terms.barrier
    opposite = {"right": "put" if claim.sign > 0 else "call", "strike": terms.barrier / ratio}
    mirror = European(terms.model_copy(update=opposite), claim.curve)
    return [(1.0, European(terms, claim.curve)), (-ratio, mirror)]


class SemiStaticHedge(Hedge):
    """Of the knock-out. It holds the knock-out sold and the spread bought as one position."""

    def __init__(
        self, claim: Barrier, sigma_of: Callable[[Contract], float], grid: TimeGrid, fineness: int
    ) -> None:
        """`sigma_of` gives the pricing model's volatility for the claim, and for each option."""
        model = BlackScholes([sigma_of(claim)])
        spread = [(units, option, sigma_of(option)) for units, option in _spread(claim)]
        self._leg = Surviving(claim.terms, claim.curve, claim.side, rebate=0.0, less=0.0)
        self._spread = [(units, Formula(option), sigma) for units, option, sigma in spread]
        self.maturity = claim.maturity
        # No one market agrees with two volatilities, and the hedge is never rebalanced.
        self.own_model = model if all(sigma == model.sigma for *_, sigma in spread) else None
        cost = sum(units * option.price(BlackScholes([sigma])) for units, option, sigma in spread)
        self.premium = self._leg.price(model) - cost
        self._marks = None
        if grid.times[-1] < self.maturity - SAME_TIME:
            ends = TimeGrid(grid.times[[0, -1]], np.arange(2))
            self._marks = TableHedge(self._leg, model, ends, fineness)

    def open(self, paths: int) -> LegState:
        return self._leg.opening_state(paths)

    def advance(
        self, stretch: Stretch, trades: int, units: float, account: Account, state: LegState
    ) -> None:
        barrier, side = self._leg.knock_out.position, self._leg.knock_out.side
        touched = side * (stretch.extremes[int(side > 0), : stretch.trades[trades]] - barrier) >= 0
        paths = np.flatnonzero(touched.any(axis=0) & (state.scale > 0))
        if len(paths):
            state.scale[paths] = 0.0
            account.loss[paths] -= units * self._unwind(stretch, paths, touched[:, paths].argmax(0))

    def _unwind(self, stretch: Stretch, paths: Ints, step: Ints) -> Floats:
        """The spread's market value where each path first touched: on the barrier, or past it."""
        barrier, side = self._leg.knock_out.position, self._leg.knock_out.side
        middles = 0.5 * (stretch.times[1:] + stretch.times[:-1])
        position, time = np.full(len(paths), barrier), middles[step]
        before = stretch.jumps[:, steps.HIGHEST_BEFORE if side > 0 else steps.LOWEST_BEFORE]
        after = stretch.jumps[:, steps.AFTER]
        for jump in stretch.jumps[
            (side * (before - barrier) < 0) & (side * (after - barrier) >= 0)
        ]:
            gapped = (paths == jump[steps.PATH]) & (step == jump[steps.STEP])
            position[gapped], time[gapped] = jump[steps.AFTER], jump[steps.TIME]
        log_level = position - np.interp(time, stretch.times, stretch.log_forward)

        leg = self._leg
        if leg.terms.strike == leg.terms.barrier:  # the spread is then a forward, in any model
            return leg.sign * leg.discount * (leg.forward * np.exp(log_level) - leg.terms.strike)
        values = np.zeros(len(paths))
        for row in np.unique(step):
            now = step == row
            x, variance = log_level[now], stretch.variance[row + 1, paths[now]]
            for units, formula, _ in self._spread:
                vols = formula.market_vols(stretch, middles[row], x, variance)
                values[now] += units * formula.values(middles[row], x, vols)
        return values

    def close(self, stretch: Stretch, row: int, state: LegState) -> Floats | float:
        if self._marks is None:
            return 0.0  # untouched, the spread pays just what the claim does
        time, x = stretch.times[row], stretch.log_level[row]
        spread = sum(units * one.values(time, x, sigma) for units, one, sigma in self._spread)
        return self._marks.close(stretch, row, state) - state.scale * spread
