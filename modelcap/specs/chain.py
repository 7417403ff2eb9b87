"""Options for reading a chain, and the answer to an upload."""

import datetime as dt
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from modelcap.specs.base import Date, Name, Price, Rate, Spec
from modelcap.specs.files import AnyCase, FileOptions, FileSummary, FromText, Unit

Exercise = Literal["european", "american"]


def _iso_moment(value: object) -> object:
    if isinstance(value, str):
        try:
            kind = dt.date if len(value.strip()) <= len("YYYY-MM-DD") else dt.datetime
            value = kind.fromisoformat(value.strip())
        except ValueError:
            raise ValueError("should be written YYYY-MM-DD or YYYY-MM-DDTHH:MM") from None
    if not isinstance(value, dt.date) or not 1900 <= value.year <= 2200:
        raise ValueError("should be a date between 1900 and 2200")
    return value


class ChainOptions(FileOptions):
    """Facts that a chain's file may lack."""

    as_of: Annotated[dt.datetime | dt.date, BeforeValidator(_iso_moment)] | None = None
    """When the quotes were taken. Of a history, the one date to read."""
    spot: Annotated[Price, FromText] | None = None
    """The underlying's price; otherwise from the file or from put-call parity."""
    rate: Annotated[Rate, FromText] | None = None
    """Continuously compounded, as a decimal; otherwise from the file or from put-call parity."""
    dividend_yield: Annotated[Rate, FromText] | None = None
    """Continuously compounded; used where put-call parity gives no forward."""
    underlying: Name | None = None
    """The one to read, of several in the file."""
    expiry: Date | None = None
    """For a file that names none. Of several, the one to read."""
    exercise: Annotated[Exercise, AnyCase] | None = None
    """Used unless the file states the style."""
    rate_unit: Annotated[Unit, AnyCase] | None = None
    """The unit of the file's rate and dividend yield columns."""
    volatility_unit: Annotated[Unit, AnyCase] | None = None
    """The unit of the file's volatilities, where it has those and no prices."""


class Expiry(Spec):
    expiry: dt.date
    maturity: float
    """Years, ACT/365."""
    forward: float
    discount: float
    settlement: Literal["am", "pm"] = "pm"
    """`am` settles on the opening price."""


class Arbitrage(Spec):
    """Quotes that could be traded at their bids and asks for a sure gain. They are kept."""

    vertical: int = 0
    """Neighbouring strikes whose prices are out of order."""
    butterfly: int = 0
    """Strikes at which prices are not convex."""
    calendar: int = 0
    """Quotes dearer than the next expiry's at the same forward moneyness."""


class ChainSummary(FileSummary):
    dates: list[dt.date]
    quotes_read: int
    """Calls and puts each count."""
    quotes_kept: int
    underlying: str | None = None
    exercise: Exercise = "european"
    """The style as quoted. American prices have had their early-exercise premium removed."""
    arbitrage: Arbitrage = Field(default_factory=Arbitrage)
    spot: float
    """On the last date."""
    expiries: list[Expiry]
    """On the last date."""
