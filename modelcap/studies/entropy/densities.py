"""The model's and the market's density on one date and expiry, for plotting."""

import datetime as dt

import numpy as np
import polars as pl

from modelcap.entropy.bands import make_bands
from modelcap.entropy.density import UnsolvedError
from modelcap.entropy.fitting import FINEST_LEVEL
from modelcap.entropy.nearest import Problem
from modelcap.errors import InputError
from modelcap.models.transform_model import TransformModel
from modelcap.studies.entropy.slices import Day, Listing

_TAIL = 1e-6  # the mass left out at each end
_SCHEMA = pl.Schema(
    {"date": pl.Date(), "expiry": pl.Date(), "family": pl.String()}
    | dict.fromkeys(["spot", "model_density", "market_density"], pl.Float64())
)


def choose_listing(day: Day, expiry: dt.date | None) -> Listing | None:
    """Of those that match, the one with most quotes."""
    matches = [listing for listing in day.slices if expiry in (None, listing[0])]
    if expiry and not matches:
        listed = ", ".join(sorted({str(listing[0]) for listing in day.slices})) or "none"
        raise InputError(f"densities.expiry: {day.date} has no expiry {expiry}; it has {listed}")
    return max(matches, key=lambda listing: len(day.slices[listing].quotes), default=None)


def density_table(
    day: Day, listing: Listing | None, models: list[TransformModel], forward_constraint: bool
) -> pl.DataFrame:
    """Per unit of the spot at expiry, for each of the day's fits."""
    tables = [pl.DataFrame(schema=_SCHEMA)]
    for model in models:
        assert listing is not None
        quotes = day.slices[listing].quotes
        bands = make_bands(quotes, forward_constraint)
        for level in range(2, FINEST_LEVEL + 1):
            try:
                found = Problem(bands, level).nearest(model)
            except UnsolvedError:
                continue
            grid = found.problem.grid
            spot = quotes.forward[0] * np.exp(grid.x[found.live])
            masses = np.exp([found.log_p, found.log_q])
            below = masses.cumsum(axis=1)
            shown = (below.max(axis=0) > _TAIL) & ((below - masses).min(axis=0) < 1 - _TAIL)
            densities = masses / (np.exp(grid.log_weights[found.live]) * spot)
            labels = [[label] * len(spot) for label in (day.date, listing[0], model.family())]
            tables.append(pl.DataFrame([*labels, spot, *densities], _SCHEMA).filter(shown))
            break
    return pl.concat(tables)
