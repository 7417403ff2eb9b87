"""One day's option quotes, as studies use them."""

import datetime as dt
from dataclasses import dataclass, fields
from typing import Self

from modelcap.arrays import Bools, Floats, Ints
from modelcap.market.forwards import ForwardCurve


@dataclass(frozen=True)
class Quotes:
    """European quotes, one per expiry and strike, sorted by maturity and then strike.

    Of a strike's call and put this holds the one out of the money; a strike with only one keeps
    it. AM- and PM-settled twins of one date have different maturities.
    """

    maturity: Floats  # years, ACT/365, positive
    forward: Floats
    discount: Floats
    strike: Floats
    is_call: Bools
    bid: Floats
    ask: Floats
    volume: Floats  # contracts traded; NaN throughout where the file has no volumes

    @property
    def mid(self) -> Floats:
        return 0.5 * (self.bid + self.ask)

    def __len__(self) -> int:
        return len(self.strike)

    def take(self, rows: Bools | Ints) -> Self:
        return type(self)(*(getattr(self, column.name)[rows] for column in fields(self)))


@dataclass(frozen=True)
class ChainDay:
    """One date of a chain."""

    date: dt.date
    curve: ForwardCurve
    quotes: Quotes
    expiries: dict[dt.date, float]  # the maturity of each listed expiry; of twins, the later
