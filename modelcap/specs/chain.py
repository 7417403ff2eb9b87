"""Options for reading a chain, and the answer to an upload."""

import datetime as dt
from typing import Literal

from modelcap.specs.base import Name, Price, Rate, Spec


class ChainOptions(Spec):
    """Facts that a chain's file may lack."""

    as_of: dt.datetime | dt.date | None = None
    spot: Price | None = None
    rate: Rate | None = None
    dividend_yield: Rate | None = None
    underlying: Name | None = None
    expiry: dt.date | None = None
    exercise: Literal["european", "american"] | None = None


class Expiry(Spec):
    expiry: dt.date
    maturity: float
    forward: float
    discount: float


class ChainSummary(Spec):
    id: str
    dates: list[dt.date]
    quotes_read: int
    quotes_kept: int
    dropped: dict[str, int]
    warnings: list[str]
    spot: float
    expiries: list[Expiry]
