"""Reads a long or side-by-side table into one row per quote, with nothing yet judged."""

from typing import NoReturn

import polars as pl

from modelcap.errors import InputError
from modelcap.market.chains.columns import PRICE_ROLES, right_reader, side_named
from modelcap.market.chains.dating import read_dates
from modelcap.market.chains.fields import Fields
from modelcap.market.chains.symbols import decode_symbols
from modelcap.market.files.names import key, listing
from modelcap.market.files.numbers import is_number
from modelcap.market.files.table import translate
from modelcap.market.files.units import rates_in_decimals, volatilities_in_decimals

SCHEMA = pl.Schema(
    {
        "row": pl.Int64(),
        **dict.fromkeys(("date", "expiry", "last_trade"), pl.Date()),
        **dict.fromkeys(("time", "expiry_time"), pl.Float64()),  # hours
        "years": pl.Float64(),  # where the file gives a maturity in place of an expiry
        "months": pl.Float64(),  # of which this many are calendar months
        **dict.fromkeys(("strike", "bid", "ask", "implied_vol", "volume"), pl.Float64()),
        **dict.fromkeys(("spot", "rate", "dividend_yield", "forward", "discount"), pl.Float64()),
        **dict.fromkeys(("is_call", "american", "am"), pl.Boolean()),
        "settled_at_close": pl.Boolean(),  # whether the settlement price is the closing trade's
        "basis": pl.Enum(["quote", *PRICE_ROLES]),  # what the prices were read from
        **dict.fromkeys(("root", "underlying", "market", "currency"), pl.String()),
    }
)
_FEW_QUOTED = 0.1
_NOT_OPTIONS = ("xx", "f", "fut", "future", "futures", "stock", "stk", "index")
_STYLES = {"a": True, "american": True, "amer": True, "e": False, "european": False, "euro": False}
_SETTLEMENTS = {
    **dict.fromkeys(("1", "true", "am", "a", "open"), True),
    **dict.fromkeys(("0", "false", "pm", "close"), False),
}

Columns = dict[str, pl.Series | pl.Expr]


def quote_rows(columns: Columns) -> pl.DataFrame:
    """With every column of `SCHEMA`, null where the file has none."""
    return pl.select(
        columns.get(name, pl.lit(None)).cast(dtype).alias(name) for name, dtype in SCHEMA.items()
    )


def style_named(text: str) -> bool | None:
    """Whether the text says American."""
    return _STYLES.get(key(text))


def read_side(fields: Fields) -> pl.DataFrame:
    table = fields.table
    none = pl.repeat(None, len(table.rows), dtype=pl.String, eager=True)
    symbols = decode_symbols(table.text(fields.use("symbol")) if fields.has("symbol") else none)
    market = next(iter(symbols["market"].drop_nulls()), None)
    prices = _prices(fields)
    strikes, rights = _contracts(fields, symbols, need_right="implied_vol" not in prices)
    return quote_rows(
        {
            "row": table.rows,
            "market": pl.lit(market),
            "root": symbols["root"],
            "strike": strikes,
            "is_call": rights,
            **prices,
            **read_dates(fields, symbols["expiry"], market),
            **_market_data(fields),
            **_labels(fields, strikes),
        }
    )


def _refuse_lack(fields: Fields, role: str) -> NoReturn:
    raise InputError(
        f"{fields.table.place}no column gives the {role}; name it with columns={role}:HEADING. "
        f"The file has: {listing(fields.table.headers)}"
    )


def _contracts(
    fields: Fields, symbols: pl.DataFrame, need_right: bool
) -> tuple[pl.Series, pl.Series]:
    """Strikes and whether each is a call. The strike is null in a row that is no option."""
    table = fields.table
    if not fields.has("strike") and not fields.has("symbol"):
        _refuse_lack(fields, "strike")
    strikes, rights = _strikes(fields, symbols["strike"]), _rights(fields, symbols["is_call"])
    no_strike = strikes.fill_null(0.0) == 0
    other = no_strike & (fields.unpriced | rights.is_null())
    if fields.has("right"):
        other |= table.text(fields.column("right")).str.to_lowercase().is_in(_NOT_OPTIONS)
    other = other.fill_null(False)
    named_by = fields.column("strike" if fields.has("strike") else "symbol")
    if not fields.has("strike") and 2 * (other & ~fields.unpriced).sum() > len(other):
        table.refuse(named_by, other, "is not a contract symbol that can be decoded")
    table.refuse(named_by, strikes.is_null() & ~other, "gives no strike")
    table.refuse(named_by, ~strikes.is_between(1e-12, 1e12) & ~other, "is not a positive strike")
    if not need_right and not fields.has("right"):
        rights = rights.fill_null(True)  # a volatility serves a call and a put alike
    if (unnamed := rights.is_null() & ~other).any():
        column = fields.side.columns.get("right", fields.side.columns.get("symbol"))
        if column is None:
            _refuse_lack(fields, "right")
        table.refuse(column, unnamed, "says neither call nor put")
    return strikes.set(other, None), rights


def _strikes(fields: Fields, decoded: pl.Series) -> pl.Series:
    if not fields.has("strike") or (
        not decoded.has_nulls() and not fields.table.share(fields.column("strike"), is_number)
    ):
        return decoded
    column = fields.use("strike")
    strikes = fields.table.numbers(column)
    if fields.table.unit(column) == "percent":
        fields.table.refuse(
            column, strikes.is_not_null(), "is in per cent; write the strike itself"
        )
    if (strikes / decoded).round().median() == 1000:
        fields.report.state("Strikes are written times 1,000.")
        strikes = pl.Series(strikes.to_numpy() / 1000, nan_to_null=True)
    elif (decoded / strikes).round().median() == 1000:
        decoded = decoded / 1000
    differs = (strikes / decoded - 1).abs() > 0.01
    fields.table.refuse(column, differs, "is not the strike in the row's contract symbol")
    return strikes.fill_null(decoded)


def _rights(fields: Fields, decoded: pl.Series) -> pl.Series:
    table = fields.table
    if fields.has("right"):
        column = fields.use("right")
        text, read = table.text(column), right_reader(table, column)
        meanings = {word: read(word) for word in text.drop_nulls().unique()}
        rights = translate(text, meanings, pl.Boolean)
        table.refuse(column, rights != decoded, "contradicts the row's contract symbol")
        return rights.fill_null(decoded)
    if fields.side.is_call is not None:
        return decoded.fill_null(fields.side.is_call)
    if fields.has("symbol"):
        return decoded
    if (groups := fields.groups) is not None:
        named = {group: side_named(group) for group in groups.drop_nulls().unique()}
        return translate(groups, named, pl.Boolean).fill_null(pl.lit(side_named(table.name)))
    sections = {note.row: side_named(" ".join(note.cells)) for note in table.sections}
    return fields.by_section({0: side_named(table.name), **sections}, pl.Boolean)


def _prices(fields: Fields) -> Columns:
    """Bids and asks; failing those, the best single price; failing that, a volatility."""
    table = fields.table
    filled = [r for r in PRICE_ROLES if fields.has(r) and table.sample(fields.column(r))]
    sided = [role for role in filled if role in ("bid", "ask")]
    if fields.has("bid") and fields.has("ask") and (len(sided) == 2 or sided == filled):
        bid, ask = (table.numbers(fields.column(role)) for role in ("bid", "ask"))
        # An exchange's closing file settles every contract, and may quote hardly any.
        if "settle" not in filled or (bid > 0).sum() >= _FEW_QUOTED * len(bid):
            fields.use("bid")
            fields.use("ask")
            return {"bid": bid, "ask": ask, "basis": pl.lit("quote")}
        filled = ["settle", *filled]
    # One of bid and ask suggests that the other has an unknown name; a last trade is no substitute.
    usable = ("price", "settle") if sided else ("price", "settle", "last", "implied_vol")
    role = next((role for role in filled if role in usable), None)
    if role is None:
        _refuse_lack(fields, "ask" if "bid" in sided else "bid")
    column = fields.use(role)
    values, heading = table.numbers(column), table.heading(column)
    if role == "implied_vol":
        volatilities = volatilities_in_decimals(
            values,
            f"column {heading!r}",
            marked=table.unit(column) == "percent",
            unit=fields.options.volatility_unit,
            report=fields.report,
        )
        return {"implied_vol": volatilities, "basis": pl.lit(role)}
    few = "hardly any" if len(sided) == 2 else "no"
    fields.report.warn(f"The file has {few} bids and asks; {heading!r} stands for both.")
    prices: Columns = {"bid": values, "ask": values, "basis": pl.lit(role)}
    if role == "settle" and "last" in filled:
        prices["settled_at_close"] = values == table.numbers(fields.column("last"))
    return prices


def _market_data(fields: Fields) -> Columns:
    table = fields.table
    values: Columns = {}
    for role in filter(fields.has, ("volume", "spot", "forward", "discount")):
        column = fields.use(role)
        numbers = table.numbers(column)
        table.refuse(column, numbers < 0, f"is a negative {role}")
        table.refuse(column, numbers > (2 if role == "discount" else 1e12), f"is no {role}")
        values[role] = numbers if role == "volume" else _positive(numbers)
    for role in filter(fields.has, ("rate", "dividend_yield")):
        column = fields.use(role)
        if getattr(fields.options, role) is None:
            values[role] = rates_in_decimals(
                table.numbers(column),
                f"column {table.heading(column)!r}",
                marked=table.unit(column),
                unit=fields.options.rate_unit,
                report=fields.report,
            )
    if "spot" not in values and fields.has("spot_bid") and fields.has("spot_ask"):
        bid, ask = (_positive(table.numbers(fields.use(r))) for r in ("spot_bid", "spot_ask"))
        values["spot"] = (bid + ask) / 2
    return values


def _positive(numbers: pl.Series) -> pl.Expr:
    """Vendors write 0 for a price that they lack."""
    return pl.when(numbers >= 1e-12).then(numbers)


def _labels(fields: Fields, strikes: pl.Series) -> Columns:
    table = fields.table
    values: Columns = {}
    for role in filter(fields.has, ("root", "underlying")):
        names = table.text(fields.column(role)).str.to_uppercase()
        # A "symbol" that changes with every strike names the contract, not the underlying.
        strikes_by_name = pl.DataFrame({"name": names, "strike": strikes}).n_unique()
        if not 2 < names.n_unique() == strikes_by_name:
            values[role] = names
            fields.use(role)
    if fields.has("currency"):
        values["currency"] = table.text(fields.column("currency")).str.to_uppercase()
    if fields.has("exercise"):
        column = fields.use("exercise")
        styles = table.decode(column, style_named, "is neither European nor American")
        values["american"] = translate(table.text(column), styles, pl.Boolean)
    if fields.has("settlement"):
        text = table.text(fields.column("settlement")).str.to_lowercase().str.strip_suffix(".0")
        # The same headings also go with cash or physical delivery, which does not matter here.
        if (morning := translate(text, _SETTLEMENTS, pl.Boolean)).is_not_null().any():
            values["am"] = morning
            fields.use("settlement")
    return values
