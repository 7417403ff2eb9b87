"""Models compared out of sample, for prices and for VaR."""

import polars as pl

from app.reports.description import (
    GREY,
    Chart,
    Findings,
    HeatMap,
    KeyFigure,
    Picture,
    Tables,
    Trace,
    level,
)
from app.reports.kinds import backtest
from modelcap.specs.comparison import ComparisonRequest, ComparisonResult, VarTests
from modelcap.specs.job import model_name
from modelcap.specs.models import Family


def describe(request: ComparisonRequest, result: ComparisonResult, tables: Tables) -> Findings:
    figures = [
        KeyFigure(
            f"{model.rank}. {model_name(model.family)}",
            model.arpe.median,
            "median absolute pricing error",
            percent=True,
        )
        for model in sorted(result.models, key=lambda model: model.rank)
    ]
    figures.append(KeyFigure("Quotes tested", result.quotes_tested, f"in {result.windows} windows"))
    pictures = [_errors(request, tables["error_buckets"])]
    if "failures" in tables:
        pictures.append(_failures(request, tables["failures"]))
    pictures += _tests({m.family: m for m in result.models}, "single options")
    if "portfolio" in tables:
        pictures.append(_book(request, tables["portfolio"]))
        books = {m.family: m.portfolio for m in result.models if m.portfolio}
        pictures += _tests(books, "the positions")
    method = [
        'The method is that of Lehar, Scheicher and Schittenkopf, "GARCH vs stochastic '
        'volatility: option pricing and risk management" (2001). Each family is fitted to a window '
        f"of {request.window_days} dates and tested on the next. The relative pricing error (RPE) "
        "is the model's price less the mid, over the mid; ARPE is its absolute value.",
        "For VaR, each option is sold alone, revalued in scenarios of the next weekday under the "
        "model's own dynamics, and set against the change in its mid.",
        backtest.TESTS,
    ]
    return Findings(figures, pictures, method)


def _errors(request: ComparisonRequest, buckets: pl.DataFrame) -> Picture:
    def ranges(name: str, scale: int, unit: str) -> dict[float | None, str]:
        """Each bucket's name, by its lower edge."""
        edges = buckets.select(f"{name}_from", f"{name}_to").unique().sort(f"{name}_from")
        return {
            low: f"under {high * scale:g}{unit}"
            if low is None
            else f"over {low * scale:g}{unit}"
            if high is None
            else f"{low * scale:g} to {high * scale:g}{unit}"
            for low, high in edges.rows()
        }

    across, down = ranges("maturity", 1, ""), ranges("moneyness", 100, "%")
    cells = buckets.select("family", "maturity_from", "moneyness_from", "arpe_median").rows()
    errors = {tuple(place): error for *place, error in cells}
    maps = [
        HeatMap(
            model_name(family),
            "Years to expiry",
            "Moneyness",
            list(across.values()),
            list(down.values()),
            [[errors.get((family, x, y)) for x in across] for y in down],
            max(errors.values()),
        )
        for family in request.families
    ]
    note = "The median absolute pricing error out of sample. Negative is out of the money."
    return Picture("Where each model misprices", note, maps)


def _failures(request: ComparisonRequest, failures: pl.DataFrame) -> Picture:
    charts = []
    for confidence in request.confidence:
        traces = []
        for family in request.families:
            days = failures.filter(family=family, confidence=confidence).sort("date")
            rates = days["failures"] / days["options"]
            traces.append(Trace(model_name(family), days["date"], rates, "joined_points"))
        traces.append(Trace("Expected", days["date"], [1 - confidence] * len(days), "dashes", GREY))
        charts.append(Chart(f"{level(confidence)} VaR", "", "Options", traces, percent=True))
    note = "The share of each day's options whose loss exceeded their VaR."
    return Picture("Exceptions through time", note, charts)


def _book(request: ComparisonRequest, days: pl.DataFrame) -> Picture:
    confidence = request.confidence[-1]
    charts = [
        backtest.exceptions(
            days.filter(family=family, confidence=confidence).sort("date"),
            "date",
            model_name(family),
        )
        for family in request.families
    ]
    note = f"Their P&L against the {level(confidence)} VaR, drawn as a negative P&L."
    return Picture("Exceptions of the positions", note, charts)


def _tests(families: dict[Family, VarTests], of: str) -> list[Picture]:
    lights = [
        backtest.traffic_light(last, f"{model_name(family)}: {last.traffic_light}")
        for family, tests in families.items()
        for last in tests.backtests[-1:]
    ]
    if not lights:
        return []
    histograms = [
        backtest.histogram(tests.kuiper, model_name(family))
        for family, tests in families.items()
        if tests.kuiper
    ]
    confidence = level(next(iter(families.values())).backtests[-1].confidence)
    note = f"The chance of each count of exceptions if the {confidence} VaR were right."
    return [
        Picture(f"Traffic lights of {of}", note, lights),
        Picture(f"Kuiper histograms of {of}", backtest.KUIPER_NOTE, histograms),
    ]
