"""Prices of claims in one model."""

from app.reports.description import Findings, KeyFigure, Tables
from modelcap.specs.job import model_name
from modelcap.specs.valuation import ValuationRequest, ValuationResult

_MOST_FIGURES = 8


def describe(request: ValuationRequest, result: ValuationResult, tables: Tables) -> Findings:
    errors = result.std_errors or [0.0] * len(result.prices)
    priced = list(zip(request.claims, result.prices, errors, strict=True))
    figures = [
        KeyFigure(f"Claim {number}", price, str(claim), error or None)
        for number, (claim, price, error) in enumerate(priced[:_MOST_FIGURES], 1)
    ]
    method = (
        f"Each price is today's value of one unit in the {model_name(request.model.type)} model, "
        "with flat, continuously compounded rates and the parameters given under Inputs."
    )
    return Findings(figures, method=[method])
