"""A VaR backtest, and the pictures that other kinds share with it."""

import math

import polars as pl
from scipy.special import bdtr

from app.reports.description import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    RED,
    Chart,
    Findings,
    KeyFigure,
    Mark,
    Picture,
    Tables,
    Trace,
    level,
)
from modelcap.specs.backtest import Backtest, BacktestRequest, BacktestResult, Kuiper
from modelcap.specs.job import figure

_MOST_POINTS = 3_000
# Basel's zones, by the binomial chance of no more exceptions than were seen.
_ZONES = (("Green", 0.95, GREEN), ("Amber", 0.9999, ORANGE), ("Red", math.inf, RED))

TESTS = (
    "An exception is a loss greater than the VaR. Kupiec's test asks whether exceptions come at "
    "the right rate, Christoffersen's whether one is independent of the one before, and Kuiper's "
    "whether the whole forecast distribution is right. A small p-value rejects the forecasts. "
    "Basel's traffic light turns amber where the binomial chance of so few exceptions reaches "
    "95%, and red at 99.99%."
)
KUIPER_NOTE = (
    "Where each outcome fell in its forecast distribution. Right forecasts fill it evenly."
)


def describe(request: BacktestRequest, result: BacktestResult, tables: Tables) -> Findings:
    expected = figure(result.observations * (1 - result.confidence), 3)
    figures = [
        light_figure("Traffic light", result),
        KeyFigure("Exceptions", result.failures, f"against {expected} expected"),
        KeyFigure("Kupiec p-value", result.kupiec.p_value, "the rate of exceptions"),
        KeyFigure("Christoffersen p-value", result.christoffersen.p_value, "their independence"),
    ]
    days = tables["observations"]
    note = f"The P&L against the {level(result.confidence)} VaR, drawn as a negative P&L."
    if len(days) > _MOST_POINTS:
        note += " The series is thinned for drawing."
    pictures = [
        Picture(
            "Exceptions through time",
            note,
            [exceptions(days, "date" if request.dates else "observation")],
        ),
        Picture(
            "Traffic light",
            "The chance of each count of exceptions if the VaR were right, in Basel's zones.",
            [traffic_light(result)],
        ),
    ]
    if result.kuiper:
        pictures.append(Picture("Kuiper histogram", KUIPER_NOTE, [histogram(result.kuiper)]))
    return Findings(figures, pictures, [TESTS])


def light_figure(name: str, test: Backtest) -> KeyFigure:
    note = f"{test.failures:,} exceptions in {test.observations:,} at {level(test.confidence)}"
    return KeyFigure(name, test.traffic_light.title(), note, light=test.traffic_light)


def exceptions(days: pl.DataFrame, when: str, title: str = "") -> Chart:
    shown, failed = thinned(days), thinned(days.filter("failed"))
    traces = [
        Trace("P&L", shown[when], shown["pnl"], "points", GREY),
        Trace("VaR", shown[when], -shown["var"], color=BLUE),
        Trace("Exception", failed[when], failed["pnl"], "points", RED),
    ]
    return Chart(title, "" if when == "date" else "Observation", "P&L", traces)


def thinned(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.gather_every(len(rows) // _MOST_POINTS + 1)


def traffic_light(test: Backtest, title: str = "") -> Chart:
    trials, rate = test.observations, 1 - test.confidence
    mean, stdev = trials * rate, math.sqrt(trials * rate * (1 - rate))
    low, high = max(int(mean - 4 * stdev), 0), min(int(mean + 6 * stdev) + 2, trials)
    counts = range(low, high + 1, (high - low) // 200 + 1)
    zones: dict[tuple[str, str], dict[int, float]] = {}
    for count in counts:
        at_most, fewer = bdtr(count, trials, rate), bdtr(count - 1, trials, rate) if count else 0
        zone = next((name, color) for name, limit, color in _ZONES if at_most < limit or not count)
        zones.setdefault(zone, {})[count] = float(at_most - fewer)
    traces = [
        Trace(f"{name}, from {min(chances):,}" if name != "Green" else name, *xy, "bars", color)
        for (name, color), chances in zones.items()
        for xy in [(list(chances), list(chances.values()))]
    ]
    seen = Mark(f"Seen: {test.failures:,}", test.failures, "#1b2533")
    return Chart(title, "Exceptions", "Probability", traces, [seen], percent=True, stacked=True)


def histogram(kuiper: Kuiper, title: str = "") -> Chart:
    bins, total = len(kuiper.histogram), sum(kuiper.histogram)
    middles = [(n + 0.5) / bins for n in range(bins)]
    traces = [
        Trace("Seen", middles, kuiper.histogram, "bars"),
        Trace("Expected", middles, [total / bins] * bins, "dashes"),
    ]
    p_value = figure(kuiper.p_value, 2) if kuiper.p_value >= 0.001 else "below 0.001"
    title = ", ".join(filter(None, [title, f"p-value {p_value}"]))
    return Chart(title, "Forecast probability", "Observations", traces)
