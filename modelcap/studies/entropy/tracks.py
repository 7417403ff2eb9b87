"""One family and one expiry, followed from day to day under every recalibration interval."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from modelcap.entropy.bands import make_bands
from modelcap.entropy.decomposition import Drift, measure_drift
from modelcap.entropy.density import UnsolvedError
from modelcap.entropy.fitting import EntropyFit, fit_parameters
from modelcap.entropy.nearest import Problem
from modelcap.models import TRANSFORM_FAMILIES
from modelcap.models.transform_model import TransformModel
from modelcap.specs.entropy import EntropyRequest
from modelcap.studies.entropy.slices import FEWEST_QUOTES, Day, Listing

Row = dict[str, Any]
Values = tuple[float, ...]


@dataclass(frozen=True)
class Held:
    """Parameters, and the day they were fitted, counted from the start of the first job."""

    values: Values
    day: int


@dataclass(frozen=True)
class Memory:
    """All that one day passes to the next."""

    latest: Held
    held: dict[int, Held]  # by interval


@dataclass(frozen=True)
class Track:
    family: str
    listing: Listing


@dataclass(frozen=True)
class Step:
    """A track's day."""

    rows: list[Row]
    memory: Memory | None
    fitted: Values | None = None


def take_step(
    request: EntropyRequest, track: Track, day: Day, number: int, memory: Memory | None
) -> Step:
    """A slice that cannot be solved leaves the memory as it was."""
    family, piece = TRANSFORM_FAMILIES[track.family], day.slices[track.listing]
    quotes = piece.quotes
    shared: Row = {
        "date": day.date,
        "expiry": track.listing[0],
        "am": track.listing[1],
        "maturity": piece.maturity,
        "family": track.family,
        "quotes": len(quotes),
    }
    try:
        if len(quotes) < FEWEST_QUOTES:
            raise UnsolvedError(f"fewer than {FEWEST_QUOTES} quotes pass the filter")
        problem = Problem(make_bands(quotes, request.forward_constraint))
        widening = problem.bands.widening * quotes.discount * quotes.forward
        shared |= {"widened_quotes": np.count_nonzero(widening), "widened_by": widening.sum()}
        today = _daily_fit(problem, day, family, memory)
    except UnsolvedError as error:
        failed = shared | {"reason": str(error)}
        return Step([failed | {"recalibrate_every": n} for n in request.recalibrate_every], memory)

    latest = Held(tuple(today.nearest.model.values.tolist()), number)
    drifts: dict[Held, Drift | str] = {}  # intervals often hold the same parameters
    rows, held = [], {}
    for interval in request.recalibrate_every:
        before = memory.held[interval] if memory else None
        due = before is None or number - before.day >= interval
        held[interval] = latest if due or before is None else before
        if before and before not in drifts:
            try:
                drifts[before] = measure_drift(problem, today, family(before.values))
            except UnsolvedError as error:
                drifts[before] = str(error)
        figures = _figures(today, drifts[before] if before else None, due)
        rows.append(shared | {"recalibrate_every": interval, "recalibrated": due} | figures)
    return Step(rows, Memory(latest, held), latest.values)


def _daily_fit(
    problem: Problem, day: Day, family: type[TransformModel], memory: Memory | None
) -> EntropyFit:
    if memory:
        try:
            return fit_parameters(problem, family(memory.latest.values))
        except UnsolvedError:
            pass  # yesterday's parameters are too far from today's quotes to start from
    return fit_parameters(problem, day.first_guess(family))


def _figures(today: EntropyFit, drift: Drift | str | None, recalibrated: bool) -> Row:
    """`drift` is None on a first day, and the reason if it could not be measured."""
    fit = today.nearest
    if not isinstance(drift, Drift):
        if not recalibrated:
            return {"reason": drift}
        first = {"calibration": fit.entropy, "reason": drift}
        return fit.model.named_values | first | _accuracy([today], 0.0)
    # Without recalibration, all of the aggregate is calibration error (the paper's footnote 16).
    calibration = fit.entropy if recalibrated else drift.aggregate
    recalibration = drift.recalibration if recalibrated else 0.0
    return {
        **(fit.model if recalibrated else drift.earlier).named_values,
        "calibration": calibration,
        "recalibration": recalibration,
        "aggregate": drift.aggregate,
        "residual": drift.aggregate - calibration - recalibration,
        "aggregate_minimal": drift.minimal.nearest.entropy,
        **_accuracy([today, drift.minimal], drift.grid_error),
        "_nominal": tuple(drift.earlier.values.tolist()),
    }


def _accuracy(fits: list[EntropyFit], grid_error: float) -> Row:
    return {
        "duality_gap": max(fit.nearest.duality_gap for fit in fits),
        "constraint_violation": max(fit.nearest.violation for fit in fits),
        "grid_error": max(grid_error, *(fit.grid_error for fit in fits)),
        "converged": all(fit.converged for fit in fits),
        "escaped_forward": fits[0].nearest.escaped,
    }
