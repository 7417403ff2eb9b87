"""Option chains."""

import datetime as dt
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from modelcap.errors import InputError
from modelcap.market import stored
from modelcap.market.chains.reader import read_quotes
from modelcap.market.files.containers import load
from modelcap.market.forwards import ForwardCurve
from modelcap.market.quotes import ChainDay, Quotes
from modelcap.specs.chain import ChainOptions, ChainSummary


@dataclass(frozen=True, eq=False)
class Chain(stored.Dataset[ChainSummary]):
    """Cleaned option quotes on one underlying, for one date or many.

    `table` has a row for each quote kept, sorted by date, maturity, strike and `is_call`. Its
    `bid` and `ask` are European prices; `quoted_bid` and `quoted_ask` still hold any
    early-exercise premium. `used` marks the quotes that `day` gives to studies.
    """

    _kind, _summary_type = "chain", ChainSummary

    @property
    def dates(self) -> list[dt.date]:
        return self.summary.dates

    def day(self, date: dt.date | None = None) -> ChainDay:
        """One date's quotes; by default the last date's."""
        date = date or self.dates[-1]
        rows = self.rows(date).filter("used")
        column = {name: rows[name].to_numpy(writable=True) for name in Quotes.__annotations__}
        _, first = np.unique(column["maturity"], return_index=True)
        maturities, forwards, discounts = (
            column[name][first] for name in ("maturity", "forward", "discount")
        )
        return ChainDay(
            date,
            ForwardCurve(rows["spot"][0], maturities, forwards, discounts),
            Quotes(**column),
            dict(zip(rows["expiry"].gather(first), maturities.tolist(), strict=True)),
        )

    def rows(self, date: dt.date) -> pl.DataFrame:
        """One date's part of `table`: calls and puts, in and out of the money."""
        dates = self.table["date"]
        start, end = dates.search_sorted(date, "left"), dates.search_sorted(date, "right")
        if start == end:
            first, last = self.dates[0], self.dates[-1]
            span = f"its date is {last}" if first == last else f"it runs from {first} to {last}"
            raise InputError(f"date: the chain has no quotes on {date}; {span}")
        return self.table.slice(start, end - start)


def read_chain(source: bytes | str | Path, **options: Any) -> Chain:
    """Read option quotes from a file's content or path. `options` are those of `ChainOptions`."""
    parsed = stored.parse_options(ChainOptions, options)
    data = load(source)
    return Chain(*read_quotes(data, parsed, stored.content_id("chain", data, parsed)))
