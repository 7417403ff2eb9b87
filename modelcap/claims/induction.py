"""A leg's values in any model, by finite differences backwards from its maturity."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from modelcap.arrays import Floats
from modelcap.errors import InputError
from modelcap.kernels.finite_differences import march
from modelcap.models.dynamics import Dynamics
from modelcap.models.grid import SAME_TIME
from modelcap.pde.axis import Axis
from modelcap.pde.operator import model_variance_axis, stencils
from modelcap.pde.times import step_times

if TYPE_CHECKING:
    from modelcap.claims.leg import Leg

# Cells along the position and the variance, and time steps, at a fineness of one.
_ONE_FACTOR = 128, 0, 32
_TWO_FACTORS = 56, 15, 16
_FARTHEST = 12.0  # in the position
_OPENING = 0.125  # of the maturity: about the step that ends today, at a fineness of one
_MOST_CARRY = 12.0  # in standard deviations; up to this a barrier's price is within 0.1%


@dataclass(frozen=True)
class Solution:
    positions: Axis
    variances: Axis | None
    values: Floats  # [time, position, variance], discounted to today


def grid_size(model: Dynamics, fineness: int) -> tuple[int, int, int]:
    positions, variances, steps = _TWO_FACTORS if model.variance_process else _ONE_FACTOR
    return positions * fineness, variances * fineness, steps * fineness


def price(leg: Leg, model: Dynamics, quick: bool) -> float:
    """Richardson's extrapolation from two grids, as the error falls with the square of the step."""
    state, found = leg.opening_state(1), []
    for fineness in (1, 2) if quick else (3, 6):
        solution = solve(leg, model, fineness, [0.0])
        today = solution.positions.interpolate(solution.values[0], state.offset)[0]
        if solution.variances is not None:
            today = solution.variances.interpolate(today, np.array([model.initial_variance]))
        found.append(float(state.scale[0] * today[0]))
    if not quick:
        _check_agreement(leg, model, *found)
    return found[1] + (found[1] - found[0]) / 3


def _check_agreement(leg: Leg, model: Dynamics, coarse: float, fine: float) -> None:
    state = leg.opening_state(1)
    # Around its breaks too, or a leg that is far out of the money would have no size.
    around = np.add.outer([*state.offset, *leg.breaks], [-1, 0, 1]).ravel()
    allowed = 0.05 * abs(fine) + 5e-4 * state.scale[0] * np.abs(leg.payoff(around)).max()
    if leg.knock_out and abs(_carry(leg)) > _MOST_CARRY * model.stdev(leg.maturity):
        allowed /= 500  # the grids then smear the barrier alike, and err by far more than their gap
    if abs(fine - coarse) > allowed:
        raise InputError(
            f"{leg.terms} cannot be priced accurately: two grids give {coarse:.6g} and "
            f"{fine:.6g}, as when the volatility is tiny beside the carry"
        )


def _carry(leg: Leg) -> float:
    """How far the forward moves the position by maturity."""
    return math.log(leg.forward / leg.curve.spot) * leg.follows_spot


def solve(leg: Leg, model: Dynamics, fineness: int, wanted: Sequence[float]) -> Solution:
    """The values at the wanted times, which rise; on one of the leg's dates, those after it."""
    position_cells, variance_cells, steps = grid_size(model, fineness)
    positions = _position_axis(leg, model, position_cells)
    variances = model_variance_axis(model, leg.maturity, variance_cells)
    knock_out = leg.knock_out
    fixed_row = -1 if knock_out is None else 0 if knock_out.side < 0 else len(positions) - 1
    weights = stencils(positions, variances, model, fixed_row)

    if model.jumps is not None:  # they are stepped explicitly, which is stable under one a step
        steps *= max(1, math.ceil(2 * model.jumps.rate * leg.maturity * fineness / steps))
    if leg.exercisable:  # the boundary costs accuracy in time, the more so under a strong carry
        steps *= min(max(round(abs(_carry(leg)) / max(model.stdev(leg.maturity), 1e-3)), 2), 24)
    breaks = [*leg.dates, leg.maturity] if leg.breaks_on_dates else [leg.maturity]
    stops = [*leg.dates, *wanted, *_opening_stops(leg, model, fineness)]
    if model.changes_with_time:
        stops += (leg.maturity * np.linspace(0, 1, steps + 1) ** 2).tolist()
    times, damped = step_times(breaks, stops, steps)
    lengths, discounts = -np.diff(times), leg.curve.discount(times[1:])
    log_forward = np.log(leg.curve.forward(times) / leg.curve.spot) * leg.follows_spot
    growth = -np.diff(log_forward) / lengths - (model.jumps.compensator if model.jumps else 0.0)
    variance = _variances(model, positions, variances, times, log_forward)

    payoff = leg.discount * positions.sample(leg.payoff, leg.breaks)
    values = np.repeat(payoff[:, None], variance.shape[2], axis=1)
    rebates = (knock_out.rebate if knock_out else 0.0) * leg.curve.discount(times[1:] + lengths / 2)
    exercise = leg.payoff(positions.nodes) if leg.exercisable else np.empty(0)
    multiplier, kept = np.zeros_like(values), np.empty((len(wanted), *values.shape))

    keep_at, date_at = _rows(times, wanted), _rows(times, leg.dates)
    for start, end in pairwise(sorted({0, *keep_at, *date_at})):
        part = slice(start, end)
        march(
            weights,
            values,
            lengths[part],
            damped[part],
            growth[part],
            variance[part] if len(variance) > 1 else variance,
            discounts[part],
            fixed_row,
            rebates[part],
            exercise,
            multiplier,
        )
        if end in keep_at:
            kept[keep_at[end]] = values
        if end in date_at:
            values = np.ascontiguousarray(leg.value_before(date_at[end], positions, values))
    return Solution(positions, variances, kept)


def _opening_stops(leg: Leg, model: Dynamics, fineness: int) -> list[float]:
    """Short steps near today, where they are otherwise longest, for a barrier that is soon reached.

    Its value turns on when the forward moves, and a chain's first expiries imply uneven carry.
    """
    opening, expiries = _OPENING * leg.maturity, leg.curve.maturities
    if leg.knock_out is None or len(expiries) == 1 or expiries[0] >= opening:
        return []
    if abs(leg.knock_out.position) > 2 * model.stdev(opening):
        return []
    doublings = math.ceil(math.log2(opening / expiries[0]))
    first = np.linspace(0.0, expiries[0], 2 * fineness + 1)
    return [*first, *np.geomspace(expiries[0], opening, doublings * fineness + 1)]


def _rows(falling_times: Floats, dates: Sequence[float]) -> dict[int, int]:
    """The number of each date, by its row."""
    rows = np.searchsorted(-falling_times, -np.array(dates) - 1.5 * SAME_TIME)
    return {int(row): number for number, row in enumerate(rows)}


def _variances(
    model: Dynamics, positions: Axis, variances: Axis | None, times: Floats, log_forward: Floats
) -> Floats:
    if variances is not None:
        return np.tile(variances.nodes, (1, len(positions), 1))
    log_level = positions.nodes - 0.5 * (log_forward[1:] + log_forward[:-1])[:, None]
    local = model.local_variance(0.5 * (times[1:] + times[:-1]), log_level)
    if local is None:
        return np.full((1, len(positions), 1), model.initial_variance)
    return np.ascontiguousarray(local[:, :, None])


def _position_axis(leg: Leg, model: Dynamics, cells: int) -> Axis:
    """Crowded over today's position and the payoff's breaks; a barrier is one of its ends."""
    today, stdev = float(leg.opening_state(1).offset[0]), max(model.stdev(leg.maturity), 1e-3)
    carry = _carry(leg)
    reach = min(max(model.reach(leg.maturity), 5 * stdev), _FARTHEST)
    marks = [today, today + carry, *leg.breaks]
    low, high = min(marks) - reach, max(marks) + reach
    if leg.knock_out is not None:
        marks.append(leg.knock_out.position)
        low, high = (marks[-1], high) if leg.knock_out.side < 0 else (low, marks[-1])
    near = np.clip(marks, today - abs(carry) - 3 * stdev, today + abs(carry) + 3 * stdev)
    near = np.clip(near, low, high)
    if leg.exercisable and abs(carry) > 2 * stdev:
        # The option is exercised long before the carry has played out, within a thin layer.
        near, stdev = np.delete(near, 1), max(2 * stdev**2 / abs(carry), 1e-3)
    width = 0.5 * float(np.ptp(near)) + 0.3 * stdev
    return Axis(low, high, 0.5 * float(near.min() + near.max()), width, cells)
