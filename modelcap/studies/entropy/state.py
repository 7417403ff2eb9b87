"""The table `state`, from which a later job continues."""

import datetime as dt

import polars as pl

from modelcap.errors import InputError
from modelcap.market import Chain
from modelcap.specs.entropy import EntropyRequest
from modelcap.studies.entropy.tracks import Held, Memory, Track
from modelcap.studies.study import PreviousJob

_SETTINGS = ("families", "recalibrate_every", "filter", "forward_constraint")
_SCHEMA = pl.Schema(
    {
        "family": pl.String(),
        "expiry": pl.Date(),
        "am": pl.Boolean(),
        "recalibrate_every": pl.Int64(),  # null for the latest daily fit
        "age": pl.Int64(),  # in dates of the chain, at the job's last date
        "parameters": pl.List(pl.Float64),
    }
)


def state_table(memories: dict[Track, Memory], last_day: int, last_date: dt.date) -> pl.DataFrame:
    rows = [
        (track.family, *track.listing, interval, last_day - held.day, list(held.values))
        for track, memory in memories.items()
        if track.listing[0] > last_date
        for interval, held in [(None, memory.latest), *memory.held.items()]
    ]
    table = pl.DataFrame(rows, schema=_SCHEMA, orient="row")
    return table.sort("family", "expiry", "am", "recalibrate_every")


def resume(
    request: EntropyRequest, chain: Chain, previous: PreviousJob
) -> tuple[list[dt.date], dict[Track, Memory]]:
    """The dates still to do, and the memories before the first of them, which is day 0."""
    now = request.model_dump(mode="json")
    for name in _SETTINGS:
        ours, theirs = now[name], previous.request[name]
        if sorted(ours) != sorted(theirs) if isinstance(ours, list) else ours != theirs:
            raise InputError(
                f"{name}: must be as in the previous job, which had {theirs}, but is {ours}"
            )
    ours, theirs = chain.summary.underlying, previous.result["underlying"]
    if ours and theirs and ours != theirs:
        raise InputError(f"previous_job_id: that job studied {theirs}, but this chain is of {ours}")
    done = dt.date.fromisoformat(previous.result["last_date"])
    dates = [date for date in chain.dates if date > done]
    if not dates:
        raise InputError(
            f"previous_job_id: that job ran to {done}, and the chain has no later date: "
            f"its last is {chain.dates[-1]}"
        )
    memories = {}
    for (family, expiry, am), rows in previous.tables["state"].group_by("family", "expiry", "am"):
        held = {
            interval: Held(tuple(values), -1 - age)
            for interval, age, values in rows.select(
                "recalibrate_every", "age", "parameters"
            ).rows()
        }
        memories[Track(family, (expiry, am))] = Memory(held.pop(None), held)
    return dates, memories
