"""Market and model risk together, from a price history alone."""

from modelcap.studies.market_model_risk.study import run

__all__ = ["run"]
