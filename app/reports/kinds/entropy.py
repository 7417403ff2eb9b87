"""Model risk as relative entropy."""

import polars as pl

from app.reports.description import (
    BLUE,
    GREY,
    ORANGE,
    Chart,
    Findings,
    KeyFigure,
    Picture,
    Tables,
    Trace,
)
from modelcap.specs.entropy import EntropyRequest, EntropyResult
from modelcap.specs.job import model_name

_UNIT = "Relative entropy"
_PARTS = (("Calibration error", "calibration", BLUE), ("Recalibration", "recalibration", ORANGE))
_METHOD = [
    "For each date and expiry, the market's density is the one nearest the model's, in relative "
    "entropy, that prices every quote within its bid and ask. The calibration error is that "
    "distance for the day's best parameters.",
    "Model risk due to recalibration is the distance of the day's best model from the one with "
    "the earlier parameters, and aggregate model risk is the market's distance from that earlier "
    "model. The two parts need not add up to the aggregate; the table of days has the residual.",
]


def describe(request: EntropyRequest, result: EntropyResult, tables: Tables) -> Findings:
    best = result.lowest[0].mean
    row = next(
        row
        for row in result.rows
        if (row.bucket, row.family, row.recalibrate_every)
        == ("all", best.family, best.recalibrate_every)
    )
    figures = [
        KeyFigure(name, statistics.mean, f"mean, for {best}")
        for name, statistics in (
            ("Aggregate model risk", row.aggregate),
            ("Calibration error", row.calibration),
            ("Due to recalibration", row.recalibration),
        )
        if statistics
    ]
    figures.append(KeyFigure("Slices", result.slices, "pairs of a date and an expiry"))
    pictures = [
        _through_time(request, tables["days"], best.recalibrate_every),
        _trade_off(request, result),
        _densities(tables["densities"]),
    ]
    return Findings(figures, [picture for picture in pictures if picture.charts], _METHOD)


def _through_time(request: EntropyRequest, days: pl.DataFrame, every: int) -> Picture:
    charts = []
    for family in request.families:
        own = days.filter(family=family, recalibrate_every=every).drop_nulls("aggregate")
        means = own.group_by("date").agg(pl.mean("calibration", "recalibration", "aggregate"))
        means = means.sort("date")
        if len(means):
            traces = [Trace(n, means["date"], means[c], "bars", color) for n, c, color in _PARTS]
            traces.append(Trace("Aggregate", means["date"], means["aggregate"], "points", GREY))
            charts.append(Chart(model_name(family), "", _UNIT, traces, stacked=True))
    interval = "daily" if every == 1 else f"every {every} days"
    note = (
        f"Means over each day's expiries, recalibrating {interval}. Each chart has its own scale."
    )
    return Picture("The decomposition through time", note, charts)


def _trade_off(request: EntropyRequest, result: EntropyResult) -> Picture:
    charts = []
    for family in request.families:
        rows = [r for r in result.rows if (r.bucket, r.family) == ("all", family) and r.aggregate]
        rows.sort(key=lambda row: row.recalibrate_every)
        intervals = [str(row.recalibrate_every) for row in rows]
        traces = [
            Trace(name, intervals, [getattr(row, measure).mean for row in rows], "bars", color)
            for name, measure, color in _PARTS
        ]
        totals = [row.aggregate.mean for row in rows if row.aggregate]
        traces.append(Trace("Aggregate", intervals, totals, "joined_points", GREY))
        if rows:
            across = "Days between recalibrations"
            charts.append(Chart(model_name(family), across, _UNIT, traces, stacked=True))
    note = "Means over all dates and expiries. Each chart has its own scale."
    return Picture("The trade-off by interval", note, charts)


def _densities(densities: pl.DataFrame) -> Picture:
    charts = []
    for own in densities.partition_by("family"):
        # The far tails would squeeze the body, where the two differ visibly.
        height = pl.max_horizontal("model_density", "market_density")
        body = own.filter(height > height.max() / 500)
        traces = [
            Trace("Market", body["spot"], body["market_density"], "area", BLUE),
            Trace("Model", body["spot"], body["model_density"], color=ORANGE),
        ]
        charts.append(Chart(model_name(own["family"][0]), "Spot at expiry", "Density", traces))
    note = "Each model's density, and the nearest that prices the quotes"
    if charts:
        note += f" of {densities['date'][0]} for the expiry {densities['expiry'][0]}."
    return Picture("The two densities", note, charts)
