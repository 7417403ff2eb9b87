"""Model risk as hedging loss (Detering and Packham 2014)."""

from modelcap.studies.capital_charge.charge import run

__all__ = ["run"]
