"""Decodes contract symbols."""

import datetime as dt
import re
from typing import NamedTuple

import polars as pl

from modelcap.market.files.moments import month_number

_ROOT = r"(?P<root>[A-Z][A-Z0-9./]{0,7}?)"
_STRIKE = r"(?P<strike>\d+(?:\.\d+)?)"
_YYMMDD = r"(?P<year>\d\d)(?P<month>[01]\d)(?P<day>[0-3]\d)"
_US_DATE = r"(?P<month>\d\d?)/(?P<day>\d\d?)/(?P<year>\d{4}|\d\d)"
_DAY_MONTH = r"(?P<day>\d\d?) ?(?P<month>[A-Z]{3}) ?(?P<year>\d\d)"
# Options settled in a stablecoin are priced in it too, so they keep a root of their own.
_COIN = r"(?P<root>[A-Z0-9]+(?:_USD[A-Z]|-USD_UM)?)(?:-USD)?"
_COIN_STRIKE = r"(?P<strike>\d+(?:[.D]\d+)?)"
_RIGHT = r"(?P<right>[CP])"
_SPELT_RIGHT = r"(?P<right>[CP])(?:ALL|UT|E)?"


class Scheme(NamedTuple):
    name: str
    pattern: str
    market: str | None = None  # "us" or "crypto", where the scheme implies the trading hours
    strike_scale: float | None = 1.0  # None where only the size of the strikes tells


# The first scheme that fits a symbol decodes it.
_SCHEMES = [
    # SPXW230313C01000000, O:SPY230317P00400000
    Scheme("OCC", rf"(?:O:)?{_ROOT} *{_YYMMDD}{_RIGHT}(?P<strike>\d{{8}})", "us", 1000),
    # SPY 230317P400; or with the strike times 1,000, SPY 230317P400000
    Scheme("spaced", rf"{_ROOT} +{_YYMMDD}{_RIGHT}{_STRIKE}", "us", None),
    # .SPXW230317C3900, -SPY230317P387.5
    Scheme("short OCC", rf"[-.]?{_ROOT}{_YYMMDD}{_RIGHT}{_STRIKE}", "us"),
    # SPY_031723C400
    Scheme(
        "month-first",
        rf"{_ROOT}_(?P<month>\d\d)(?P<day>\d\d)(?P<year>\d\d){_RIGHT}{_STRIKE}",
        "us",
    ),
    # 11 Jan 1075.00 (SPXW1128A1075-E): A to L are calls of January to December, M to X puts
    Scheme(
        "month-letter",
        rf"(?:.*\()?{_ROOT}(?P<year>\d\d)(?P<day>[0-3]\d)(?P<letter>[A-X]){_STRIKE}(?:-\w+)?\)?",
        "us",
    ),
    # AAPL US 3/21/25 C200 Equity, SPXW 3/21/25 C5510, SX5E 06/20/25 P5000 Index
    Scheme("ticker", rf"{_ROOT} US {_US_DATE} {_RIGHT}{_STRIKE}(?: INDEX| EQUITY)?", "us"),
    Scheme("ticker", rf"{_ROOT}(?: [A-Z]{{2}})? {_US_DATE} {_RIGHT}{_STRIKE}(?: INDEX| EQUITY)?"),
    # SPY 03/17/2023 400.00 C
    Scheme("description", rf"{_ROOT} {_US_DATE} \$?{_STRIKE} {_SPELT_RIGHT}", "us"),
    # SPY MAR 17 2023 $400 CALL, SPX (SPXW) Mar17'23 3900 PUT
    Scheme(
        "description",
        rf"(?:[A-Z]+ \()?{_ROOT}\)? (?P<month>[A-Z]{{3}}) ?(?P<day>\d\d?)(?:,? | ?')"
        rf"(?P<year>\d{{4}}|\d\d) \$?{_STRIKE} {_SPELT_RIGHT}",
    ),
    # SPX 17MAR23 3900 P. Without the spaces, year and strike could not be told apart.
    Scheme("description", rf"{_ROOT} {_DAY_MONTH} {_STRIKE} ?{_SPELT_RIGHT}"),
    # SPX|20230317|3900.00C
    Scheme(
        "piped",
        rf"\$?{_ROOT}\|(?P<year>\d{{4}})(?P<month>\d\d)(?P<day>\d\d)\|{_STRIKE}W?{_RIGHT}",
        "us",
    ),
    # BTC-24APR26-88000-C, XRP_USDC-24APR26-1d5-C, BTC-USD-260424-88000-C
    Scheme("crypto", rf"{_COIN}-{_DAY_MONTH}-{_COIN_STRIKE}-{_RIGHT}(?:-USD\w?)?", "crypto"),
    Scheme("crypto", rf"{_COIN}-{_YYMMDD}-{_STRIKE}-{_RIGHT}", "crypto"),
]
_BEYOND_US_STRIKES = 100_000
_ANY = re.compile("|".join(re.sub(r"\?P<\w+>", "?:", scheme.pattern) for scheme in _SCHEMES))
_SCHEMA = pl.Schema(
    {
        "symbol": pl.String(),
        "root": pl.String(),
        "expiry": pl.Date(),
        "strike": pl.Float64(),
        "is_call": pl.Boolean(),
        "market": pl.String(),
    }
)


def is_symbol(text: str) -> bool:
    return len(text) < 80 and bool(_ANY.fullmatch(text.upper()))


def decode_symbols(symbols: pl.Series) -> pl.DataFrame:
    """Root, expiry, strike, `is_call` and market, row for row; null where no scheme fits."""
    pending = symbols.drop_nulls().unique()
    decoded = [pl.DataFrame(schema=_SCHEMA)]
    for scheme in _SCHEMES:
        pattern = f"^(?:{scheme.pattern})$".replace(r"\d", "[0-9]")
        fitting = pending.str.to_uppercase().str.contains(pattern)
        if fitting.any():
            decoded.append(_decode(pending.filter(fitting), pattern, scheme))
            pending = pending.filter(~fitting)
    return symbols.to_frame("symbol").join(
        pl.concat(decoded), on="symbol", how="left", maintain_order="left"
    )


def _decode(symbols: pl.Series, pattern: str, scheme: Scheme) -> pl.DataFrame:
    parts = symbols.str.to_uppercase().str.extract_groups(pattern).struct.unnest()
    if "letter" in parts.columns:
        position = pl.col("letter").replace_strict({chr(ord("A") + n): n for n in range(24)})
        parts = parts.with_columns(
            month=(position % 12 + 1).cast(pl.String),
            right=pl.when(position < 12).then(pl.lit("C")).otherwise(pl.lit("P")),
        )
    written = parts.select(pl.concat_str("year", "month", "day", separator=" ")).to_series()
    dates = {text: _date(*text.split()) for text in written.unique()}
    strikes = parts["strike"].str.replace("D", ".").cast(pl.Float64)
    scale = scheme.strike_scale or (1000 if (strikes >= _BEYOND_US_STRIKES).any() else 1)
    return parts.select(
        symbol=symbols,
        root="root",
        expiry=written.replace_strict(dates, return_dtype=pl.Date),
        strike=strikes / scale,
        is_call=pl.col("right") == "C",
        market=pl.lit(scheme.market, pl.String),
    )


def _date(year: str, month: str, day: str) -> dt.date | None:
    century = 0 if len(year) == 4 else 1900 if int(year) >= 80 else 2000
    number = int(month) if month.isdigit() else month_number(month) or 0
    try:
        return dt.date(century + int(year), number, int(day))
    except ValueError:
        return None
