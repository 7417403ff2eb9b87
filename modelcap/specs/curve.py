"""Options for reading yield curves, and the answer to an upload."""

import datetime as dt
from typing import Annotated, Literal

from modelcap.specs.base import Date
from modelcap.specs.files import AnyCase, FileOptions, FileSummary, Unit

QuotedAs = Literal["par", "zero"]
Compounding = Literal["continuous", "annual", "semiannual", "quarterly"]


class CurveOptions(FileOptions):
    """Facts that a curve's file may lack."""

    quoted_as: Annotated[QuotedAs, AnyCase] | None = None
    """Par yields are bootstrapped to zero rates."""
    compounding: Annotated[Compounding, AnyCase] | None = None
    """By default continuous for zero rates, and semiannual coupons for par yields."""
    as_of: Date | None = None
    """For a file with no dates. Of a history, the one date to read."""
    rate_unit: Annotated[Unit, AnyCase] | None = None
    """The unit of the file's rates."""


class CurveSummary(FileSummary):
    quoted_as: QuotedAs
    curves: int
    """The number of dates."""
    first_date: dt.date
    last_date: dt.date
    maturities: list[float]
    """In years, on the last date."""
    zero_rates: list[float]
    """Continuously compounded decimals, on the last date."""
