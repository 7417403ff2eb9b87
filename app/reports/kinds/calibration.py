"""One family's fit to a chain."""

from app.reports.description import Findings, KeyFigure, Tables
from app.reports.fields import words
from app.reports.smiles import smiles
from modelcap.specs.calibration import CalibrationRequest, CalibrationResult
from modelcap.specs.job import Section, model_name

_ERRORS = {
    "price": "errors in price",
    "relative_price": "errors as a fraction of the price",
    "implied_vol": "errors in implied volatility",
    "spread": "errors in bid-ask spreads",
}


def describe(request: CalibrationRequest, result: CalibrationResult, tables: Tables) -> Findings:
    left_out = [[words(why), f"{count:,}"] for why, count in result.quotes_left_out.items()]
    figures = [
        KeyFigure("Error in price", result.rmse, "root mean square"),
        KeyFigure("Within bid and ask", result.within_spread, "of quotes used", percent=True),
        KeyFigure("Quotes used", result.quotes_used, f"on {result.date}"),
        KeyFigure("AIC", result.aic, "lower is better, on the same quotes"),
    ]
    method = (
        f"The parameters of the {model_name(request.family)} model minimise the sum of squared "
        f"{_ERRORS[request.objective]}, against the mids of the out-of-the-money quotes that pass "
        "the filter. The search is bounded, and a parameter that ends on a bound is marked."
    )
    return Findings(
        figures,
        [smiles(tables["quotes"], "Market and model smiles")],
        [method],
        [Section("Quotes left out", ["Reason", "Quotes"], left_out)] if left_out else [],
    )
