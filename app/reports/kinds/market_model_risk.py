"""Market risk, and what doubt about the parameters adds."""

import polars as pl

from app.reports.description import (
    BLUE,
    GREY,
    ORANGE,
    RED,
    Chart,
    Findings,
    KeyFigure,
    Picture,
    Tables,
    Trace,
    level,
)
from app.reports.kinds import backtest
from modelcap.specs.market_model_risk import MarketModelRiskRequest
from modelcap.specs.market_model_risk_result import JointLevel, MarketModelRiskResult

_MOST_BANDS = 7


def describe(
    request: MarketModelRiskRequest, result: MarketModelRiskResult, tables: Tables
) -> Findings:
    first = result.levels[0]
    figures = [
        KeyFigure.of("Market VaR", first.market_var, _name(first)),
        KeyFigure.of("Model at Risk", first.model_at_risk, "what doubt about parameters adds"),
        KeyFigure.of("Joint VaR", first.joint_var, "the two together"),
        backtest.light_figure("Joint VaR's backtest", first.backtest.joint)
        if first.backtest
        else KeyFigure("Position value", result.position_value, f"on {result.as_of}"),
    ]
    pictures = [_levels(result)]
    method = [
        f"Model {result.selected} ({result.candidates[0].description}) is estimated "
        f"{result.estimates.count:,} times, on {request.estimation.window} windows of the price "
        "history. Where several models are listed, it has the lowest BIC on the returns up to "
        f"{result.selection_date}.",
        "The market VaR is the risk of the price's moves. The joint VaR also allows for the "
        "spread of the estimates, and Model at Risk is the difference between the two.",
    ]
    if "days" in tables:
        pictures = [*_bands(result, tables["days"]), *pictures]
        method.append(backtest.TESTS)
    return Findings(figures, pictures, method)


def _name(at: JointLevel) -> str:
    return f"{at.horizon_days}-day, {level(at.confidence)}"


def _levels(result: MarketModelRiskResult) -> Picture:
    names = [_name(at) for at in result.levels]
    traces = [
        Trace(name, names, [getattr(at, field).value for at in result.levels], "bars")
        for name, field in (("Market VaR", "market_var"), ("Model at Risk", "model_at_risk"))
    ]
    chart = Chart("", "", "Loss", traces, stacked=True, sideways=True)
    return Picture(f"Risk on {result.as_of}", "The two parts add up to the joint VaR.", [chart])


def _bands(result: MarketModelRiskResult, table: pl.DataFrame) -> list[Picture]:
    charts = []
    for at in result.levels[:_MOST_BANDS]:
        days = table.filter(confidence=at.confidence, horizon_days=at.horizon_days)
        shown, failed = backtest.thinned(days), days.filter("joint_failed")
        traces = [
            Trace("Price", shown["date"], shown["price"], color=GREY),
            Trace("Market VaR", shown["date"], shown["market_band"], color=BLUE),
            Trace("Joint VaR", shown["date"], shown["joint_band"], color=ORANGE),
            Trace("Exception", failed["date"], failed["price"], "points", RED),
        ]
        charts.append(Chart(_name(at), "", "Price", traces))
    note = (
        "Each band is the price at which the loss equals the VaR that was forecast for that day. "
        "An exception is a loss beyond the joint VaR."
    )
    pictures = [Picture("The price and both VaR bands", note, charts[:1])]
    if charts[1:]:
        pictures.append(Picture("The bands at other levels and horizons", note, charts[1:]))
    return pictures
