"""The walk through a history, and its result."""

import datetime as dt
from collections import Counter
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import polars as pl

from modelcap.calibration.selection import none_left
from modelcap.errors import InputError
from modelcap.market import Chain
from modelcap.models import TRANSFORM_FAMILIES
from modelcap.parallel import map_parts
from modelcap.specs.entropy import Choice, EntropyRequest, EntropyResult
from modelcap.studies.entropy.densities import choose_listing, density_table
from modelcap.studies.entropy.prices import claim_maturities, far_budgets, price_claims
from modelcap.studies.entropy.slices import Day, read_day
from modelcap.studies.entropy.state import resume, state_table
from modelcap.studies.entropy.statistics import summarise
from modelcap.studies.entropy.tracks import Memory, Row, Step, Track, Values, take_step
from modelcap.studies.study import Data, Outcome, Progress, stage

_BLOCK = 10  # dates walked between meetings of the parts, which bounds the wait to cancel
_WALK = 0.97  # its share of the progress
_LEADING = {
    "date": pl.Date,
    "expiry": pl.Date,
    "am": pl.Boolean,
    "maturity": pl.Float64,
    "family": pl.String,
    "recalibrate_every": pl.Int64,
    "recalibrated": pl.Boolean,
}
_MEASURES = ["calibration", "recalibration", "aggregate", "residual", "aggregate_minimal"]
_TRAILING = {
    **dict.fromkeys(["duality_gap", "constraint_violation", "grid_error"], pl.Float64),
    "converged": pl.Boolean,
    "quotes": pl.Int64,
    "widened_quotes": pl.Int64,
    "widened_by": pl.Float64,
    "escaped_forward": pl.Float64,
    "reason": pl.String,
}


@dataclass
class _History:
    memories: dict[Track, Memory]
    tables: list[pl.DataFrame] = field(default_factory=list)
    last_rows: list[Row] = field(default_factory=list)
    fits: dict[tuple[dt.date, Track], Values] = field(default_factory=dict)
    quotes_used: int = 0
    left_out: Counter[str] = field(default_factory=Counter)


def run(request: EntropyRequest, data: Data, progress: Progress) -> Outcome:
    chain = data.require_chain()
    dates, memories = chain.dates, dict[Track, Memory]()
    if request.previous_job_id is not None:
        if data.previous_job is None:
            raise InputError("the request has a previous_job_id, but no previous job was given")
        dates, memories = resume(request, chain, data.previous_job)
    plotted_date = request.densities.date or dates[-1]
    if plotted_date not in dates:
        raise InputError(
            f"densities.date: {plotted_date} is not among the dates studied, "
            f"{dates[0]} to {dates[-1]}"
        )
    plotted, last = (read_day(chain, date, request.filter) for date in (plotted_date, dates[-1]))
    listing = choose_listing(plotted, request.densities.expiry)
    claim_maturities(request, last)  # refuses before the long part

    history = _walk(request, chain, dates, memories, progress)
    days = pl.concat(history.tables).sort("date", "maturity", maintain_order=True)
    choices = [
        Choice(family=family, recalibrate_every=interval)
        for family in request.families
        for interval in request.recalibrate_every
    ]
    summary, lowest = summarise(days, choices)
    unsolved = dict(Counter(days["reason"].drop_nulls()).most_common())
    if not history.quotes_used:
        raise none_left(history.left_out)
    if not summary:
        raise InputError(f"no slice could be solved: {next(iter(unsolved))}")
    slices = days.unique(["date", "expiry", "am"])
    pricing = stage(progress, _WALK, 1.0, "pricing claims")
    result = EntropyResult(
        first_date=dates[0],
        last_date=dates[-1],
        underlying=chain.summary.underlying,
        slices=slices.height,
        unsolved=unsolved,
        not_converged=int((~days["converged"]).sum()),
        widened_slices=int((slices["widened_quotes"] > 0).sum()),
        worst_duality_gap=days["duality_gap"].max(),
        quotes_used=history.quotes_used,
        quotes_left_out=history.left_out,
        summary=summary,
        lowest=lowest,
        prices=price_claims(request, choices, last, history.last_rows, pricing),
    )
    models = [
        TRANSFORM_FAMILIES[family](values)
        for family in request.families
        if listing and (values := history.fits.get((plotted_date, Track(family, listing))))
    ]
    tables = {
        "days": days,
        "densities": density_table(plotted, listing, models, request.forward_constraint),
        "state": state_table(history.memories, len(dates) - 1, dates[-1]),
    }
    warnings = _warnings(request, data, result, tables["densities"])
    return Outcome(result, tables, warnings + far_budgets(request, last, result.prices))


def _walk(
    request: EntropyRequest,
    chain: Chain,
    dates: list[dt.date],
    memories: dict[Track, Memory],
    progress: Progress,
) -> _History:
    names = [p.name for family in request.families for p in TRANSFORM_FAMILIES[family].parameters]
    schema = _LEADING | dict.fromkeys(names + _MEASURES, pl.Float64) | _TRAILING
    history = _History(memories, [pl.DataFrame(schema=schema)])
    share = _WALK / len(dates)
    for first in range(0, len(dates), _BLOCK):
        end = min(first + _BLOCK, len(dates))
        days = {n: read_day(chain, dates[n], request.filter) for n in range(first, end)}
        for day in days.values():
            history.quotes_used += len(day.quotes)
            history.left_out += day.left_out
        listings = sorted({listing for day in days.values() for listing in day.slices})
        tracks = [Track(family, listing) for family in request.families for listing in listings]
        answers = map_parts(
            partial(_follow, request, days, dict(memories)),
            tracks,
            stage(progress, share * first, share * end, f"fitting from {dates[first]}"),
        )
        rows = []
        for track, steps in zip(tracks, answers, strict=True):
            for date, step in steps.items():
                rows += step.rows
                if step.memory and step.fitted:
                    memories[track], history.fits[date, track] = step.memory, step.fitted
        history.tables.append(pl.DataFrame(rows, schema))
        history.last_rows = [row for row in rows if row["date"] == dates[-1]]
    return history


def _follow(
    request: EntropyRequest, days: dict[int, Day], memories: dict[Track, Memory], track: Track
) -> dict[dt.date, Step]:
    steps, memory = {}, memories.get(track)
    for number, day in days.items():
        if track.listing in day.slices:
            steps[day.date] = take_step(request, track, day, number, memory)
            memory = steps[day.date].memory
    return steps


def _warnings(
    request: EntropyRequest, data: Data, result: EntropyResult, densities: pl.DataFrame
) -> list[str]:
    warnings = [f"{count:,} rows lack figures: {why}" for why, count in result.unsolved.items()]
    if result.not_converged:
        warnings.append(f"the search for parameters stopped short on {result.not_converged:,} rows")
    if result.widened_slices:
        warnings.append(f"spreads were widened on {result.widened_slices:,} slices with arbitrage")
    if missing := [name for name in request.families if name not in densities["family"]]:
        warnings.append(f"densities: the chosen slice was not solved for {', '.join(missing)}")
    if data.previous_job:
        done = data.previous_job.result["last_date"]
        if skipped := data.require_chain().dates.index(result.first_date):
            warnings.append(f"skipped the chain's {skipped:,} dates up to {done}, already studied")
        if (weekdays := np.busday_count(done, result.first_date) - 1) > 1:
            warnings.append(
                f"{weekdays} weekdays are missing between {done} and {result.first_date}, "
                "and do not count towards any interval"
            )
    return warnings
