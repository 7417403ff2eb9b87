"""Any leg, hedged in any model: finite differences tabulate its values, and paths look them up."""

from enum import Enum

import numpy as np

from modelcap.arrays import Floats, Ints
from modelcap.claims import induction
from modelcap.claims.following import follow, position_on
from modelcap.claims.leg import Leg, LegState
from modelcap.hedging.hedge import Account, Hedge
from modelcap.kernels.tables import add_lookups
from modelcap.models.dynamics import Dynamics
from modelcap.models.grid import SAME_TIME, TimeGrid
from modelcap.models.paths import Stretch


class VarianceRisk(Enum):
    """What is done about a stochastic variance."""

    WITH_THE_SPOT = "minimum_variance"  # the delta also covers the part correlated with the spot
    WITH_AN_OPTION = "delta_vega"  # it is entered as vega


class TableHedge(Hedge):
    """An American option is exercised on trading dates, where the pricing model would."""

    def __init__(
        self,
        leg: Leg,
        model: Dynamics,
        grid: TimeGrid,
        fineness: int,
        variance_risk: VarianceRisk = VarianceRisk.WITH_THE_SPOT,
    ) -> None:
        self.maturity, self.premium, self.own_model = leg.maturity, leg.price(model), model
        self._leg = leg
        times = grid.trade_times[grid.trade_times < leg.maturity - SAME_TIME]
        solution = induction.solve(leg, model, fineness, times.tolist())
        self._positions, variances, values = solution.positions, solution.variances, solution.values
        self._variances = variances

        growth = np.exp(self._positions.nodes)
        slopes = np.gradient(values, growth, axis=1)
        self._at_horizon = values[-1].copy(), slopes[-1, [0, -1]].mean(axis=1)
        self._vegas = self._waits = None
        if variances and (process := model.variance_process):
            vegas = np.gradient(values, variances.nodes, axis=2)
            if variance_risk is VarianceRisk.WITH_AN_OPTION:
                self._vegas = vegas.astype(np.float32)
            else:
                slopes += process.rho * process.xi * vegas / growth[:, None]
        if leg.follows_spot:
            slopes *= (leg.curve.forward(times) / leg.curve.spot)[:, None, None]
        self._deltas = slopes.astype(np.float32)
        if leg.exercisable:
            payoff = np.outer(leg.curve.discount(times), leg.payoff(self._positions.nodes))[
                ..., None
            ]
            waits = (values > payoff * (1 + 1e-8)) | (payoff <= 0)
            self._waits = waits.astype(np.float32)

    def open(self, paths: int) -> LegState:
        return self._leg.opening_state(paths)

    def advance(
        self, stretch: Stretch, trades: int, units: float, account: Account, state: LegState
    ) -> None:
        rows, paid = stretch.trades[:trades], np.zeros(len(state.scale))
        scales, offsets = follow(self._leg, stretch, int(stretch.trades[trades]), state, paid)
        position, shifts, per_level = stretch.log_level, stretch.log_forward, scales
        if offsets is not None:
            position, shifts = position[: len(offsets)] + offsets, 0 * shifts
            per_level = scales * np.exp(offsets)

        def add(table: np.ndarray, weights: Floats, size: float, out: Floats) -> None:
            axes = self._positions.mapping, (self._variances or self._positions).mapping
            dated, variance = table[stretch.first_trade :], stretch.variance
            add_lookups(dated, axes, rows, position, shifts, variance, weights, size, out)

        if self._waits is not None:
            waits = np.zeros((trades, len(paid)))
            add(self._waits, scales, 1.0, waits)
            self._exercise(stretch, rows, waits < 0.5, scales, state, paid)
        add(self._deltas, per_level, units, account.delta)
        if self._vegas is not None:
            add(self._vegas, scales, units, account.vega)
        account.loss += units * paid

    def _exercise(
        self,
        stretch: Stretch,
        rows: Ints,
        exercises: np.ndarray,
        scales: Floats,
        state: LegState,
        paid: Floats,
    ) -> None:
        paths = np.flatnonzero(exercises.any(axis=0) & (state.scale > 0))
        when = rows[exercises[:, paths].argmax(axis=0)]
        position = stretch.log_level[when, paths] + stretch.log_forward[when]
        paid[paths] += state.scale[paths] * stretch.discounts[when] * self._leg.payoff(position)
        scales[:, paths] *= np.arange(len(scales))[:, None] < when
        state.scale[paths] = 0.0

    def close(self, stretch: Stretch, row: int, state: LegState) -> Floats:
        position = position_on(self._leg, stretch, row, state)
        if stretch.times[row] >= self.maturity - SAME_TIME:
            return state.scale * self._leg.discount * self._leg.payoff(position)
        table, end_slopes = self._at_horizon
        nodes, weights = self._positions.cubic_weights(position)
        if self._variances is None:
            around = table[nodes, 0]
        else:
            levels, shares = self._variances.cubic_weights(stretch.variance[row])
            around = np.einsum("pij,pj->pi", table[nodes[:, :, None], levels[:, None]], shares)
        # Beyond the axis the value is linear in the spot.
        beyond = np.exp(position) - np.exp(np.clip(position, *self._positions.nodes[[0, -1]]))
        extension = beyond * end_slopes[(beyond > 0).astype(np.int64)]
        return state.scale * ((around * weights).sum(axis=1) + extension)
