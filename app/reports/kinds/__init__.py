"""Each kind's key figures, pictures and method. A kind that is not listed gets a plain report."""

from collections.abc import Callable
from typing import Any

from app.reports.description import Findings, Tables
from app.reports.fields import words
from app.reports.kinds import (
    backtest,
    calibration,
    capital_charge,
    comparison,
    curve_study,
    entropy,
    market_model_risk,
    valuation,
)

DESCRIBERS: dict[str, Callable[[Any, Any, Tables], Findings]] = {
    "capital-charges": capital_charge.describe,
    "calibrations": calibration.describe,
    "entropy-studies": entropy.describe,
    "model-comparisons": comparison.describe,
    "backtests": backtest.describe,
    "market-model-risks": market_model_risk.describe,
    "curve-studies": curve_study.describe,
    "valuations": valuation.describe,
}


def title_of(kind: str) -> str:
    """`entropy-studies` is an "Entropy study"."""
    if kind == "market-model-risks":
        return "Market and model risk"
    return words(kind[:-3] + "y" if kind.endswith("ies") else kind.removesuffix("s"))
