"""Options for reading a series of prices or rates, and the answer to an upload."""

import datetime as dt
from typing import Annotated, Literal

from modelcap.specs.base import Name
from modelcap.specs.files import AnyCase, FileOptions, FileSummary, Unit

SeriesKind = Literal["price", "rate"]


class SeriesOptions(FileOptions):
    """Facts that a series' file may lack."""

    column: Name | None = None
    """The heading of the values; by default the adjusted close, the close, or the only one."""
    underlying: Name | None = None
    """The one to read, where a column names several."""
    kind: Annotated[SeriesKind, AnyCase] | None = None
    """By default `rate` if the heading names an interest rate, and otherwise `price`."""
    rate_unit: Annotated[Unit, AnyCase] | None = None
    """The unit of the file's rates."""


class SeriesSummary(FileSummary):
    kind: SeriesKind
    observations: int
    first_date: dt.date
    last_date: dt.date
    last_value: float
    """A rate is a decimal."""
    bill_days: int | None = None
    """The term of the bill, if the rates are quoted on a discount basis."""
