"""Which column of a book holds what, and its cells as values."""

import re
from typing import Any

from modelcap.errors import InputError
from modelcap.market.books.fields import ClaimFields, Field
from modelcap.market.chains.contracts import is_european_index
from modelcap.market.chains.symbols import decode_symbols, is_symbol
from modelcap.market.files.dated import is_written_date
from modelcap.market.files.json_records import GROUP
from modelcap.market.files.moments import LAST_EXPIRY_YEAR
from modelcap.market.files.names import key, listing, locate
from modelcap.market.files.report import Report
from modelcap.market.files.table import Table
from modelcap.market.files.tenors import PER_YEAR, parse_tenor, unit_in

_SIGNS = {
    **dict.fromkeys(("buy", "b", "long", "l", "bought", "bot"), 1),
    **dict.fromkeys(("sell", "s", "short", "sold", "sld", "written"), -1),
}
_FLAGS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


def find_columns(
    table: Table, fields: ClaimFields, mapping: dict[str, str], report: Report
) -> dict[str, int]:
    filled = [column for column in range(len(table.headers)) if table.sample(column)]
    columns = _recognised(table, fields, filled)
    for role, name in mapping.items():
        columns.pop(role, None)
        if name:
            named = locate(name, table.headers, "columns")
            columns = {other: at for other, at in columns.items() if at != named} | {role: named}
    if "quantity" not in columns:
        raise InputError(f"{table.place}row {table.rows[0]}: the quantity is missing")
    columns = dict(sorted(columns.items(), key=lambda entry: entry[1]))
    report.columns |= {role: table.heading(at) for role, at in columns.items()}
    unread = [table.heading(at) for at in filled if at not in columns.values()]
    if unread := [heading for heading in unread if heading != GROUP]:
        report.warn(f"These columns were not read: {listing(unread)}.")
    listed = "symbol" in columns or key(table.headers[columns["quantity"]]) in ("contracts", "lots")
    if listed and "multiplier" not in columns:
        report.warn("Quantities count units of the underlying; for contracts add a multiplier.")
    if "symbol" in columns:
        _check_styles(table, columns, fields, report)
    return columns


def _check_styles(
    table: Table, columns: dict[str, int], fields: ClaimFields, report: Report
) -> None:
    """Some symbols are used in every market, so they do not tell how an option is exercised."""
    cells = {
        cell for role in {"type", "style"} & columns.keys() for cell in table.sample(columns[role])
    }
    if any("type" in dict(fields.terms_in(cell) or ()) for cell in cells):
        return
    decoded = decode_symbols(table.text(columns["symbol"]))
    roots = decoded.filter(decoded["market"].is_null())["root"].drop_nulls().unique().sort()
    if unsure := [root for root in roots if not is_european_index(root)]:
        report.warn(
            f"Options on {listing(unsure)} are taken for European; if not, add a style column."
        )


def _recognised(table: Table, fields: ClaimFields, filled: list[int]) -> dict[str, int]:
    """By heading, except where only the cells tell: a "side" is buy or sell, or call or put."""
    headers = [name if at in filled else "" for at, name in enumerate(table.headers)]
    told: dict[str, int] = {}
    for at in filled:
        heading = key(headers[at])
        if table.share(at, is_symbol) > 0.5 and not heading.endswith("id"):
            told.setdefault("symbol", at)
        elif heading in ("side", "direction") and table.share(at, _sign) > 0.5:
            told["side"] = at
        elif heading == "side" and table.share(at, fields.terms_in) > 0.5:
            told["right"] = at
        else:
            continue
        headers[at] = ""
    named = fields.vocabulary.match(headers)
    # Beside a contract's symbol, a broker's "type" may be that of the account.
    if "symbol" in told and "type" in named and _is_account_type(table, named["type"]):
        del named["type"]
    if "side" not in named | told:
        # Left unread, a column that says buy or sell would turn every sale into a purchase.
        spare = (at for at in filled if at not in named.values() and at not in told.values())
        if signed := [at for at in spare if table.share(at, _spelt_sign) == 1]:
            told["side"] = signed[0]
    return named | told


def _sign(text: str) -> int | None:
    return _SIGNS.get(key(text))


def _spelt_sign(text: str) -> int | None:
    """Whole words say buy or sell under any heading."""
    return _sign(text) if len(text) > 1 else None


def _is_account_type(table: Table, column: int) -> bool:
    return table.share(column, lambda cell: key(cell) in ("cash", "margin")) == 1


def read_column(table: Table, column: int, role: str, fields: ClaimFields) -> list[Any]:
    """A value for each row; None where blank. A description gives a list of (field, value)."""
    text = table.text(column)
    field = fields.fields.get(role, Field("number" if role == "multiplier" else "string"))
    if role == "symbol":
        decoded = decode_symbols(text).iter_rows(named=True)
        return [symbol if symbol["root"] else None for symbol in decoded]
    meanings: dict[str, Any]
    if role == "side":
        meanings = table.decode(column, _sign, "is neither buy nor sell")
    elif fields.describes(role):
        known = fields.types if role in ("type", "style") else field.choices
        meanings = table.decode(column, fields.terms_in, f"is none of {listing(known)}")
    elif field.choices:
        choices = {key(choice): choice for choice in field.choices}
        cause = f"is none of {listing(field.choices)}"
        meanings = table.decode(column, lambda cell: choices.get(key(cell)), cause)
    elif field.is_list:
        cause = f"is not a list of {field.kind}s"
        meanings = table.decode(column, lambda cell: _items(cell, field, table), cause)
    elif field.kind == "boolean":
        meanings = table.decode(column, lambda cell: _FLAGS.get(key(cell)), "is neither yes nor no")
    elif role == "maturity":
        cause = "is not years, a tenor or a date"
        meanings = table.decode(column, lambda cell: _maturity(cell, table, column), cause)
    elif field.kind == "date":
        return table.dates(column, LAST_EXPIRY_YEAR).to_list()
    else:
        return text.to_list() if field.kind == "string" else _numbers(table, column, field)
    return [meanings.get(cell) for cell in text]


def _numbers(table: Table, column: int, field: Field) -> list[float | None]:
    text = table.text(column)
    per_cent = text.str.ends_with("%") | (text.is_not_null() & ("%" in table.headers[column]))
    if field.is_amount:
        table.refuse(column, per_cent, "is in per cent; write the amount itself")
    numbers = zip(table.numbers(column), per_cent, strict=True)
    return [number / 100 if scaled else number for number, scaled in numbers]


def _maturity(text: str, table: Table, column: int) -> object:
    if tenor := parse_tenor(text):
        return tenor.years
    if is_written_date(text):
        return table.date_of(text, column, LAST_EXPIRY_YEAR)
    number, unit = table.number_in(text), unit_in(table.headers[column])
    return None if number is None else number / PER_YEAR[unit or "years"]


def _items(text: str, field: Field, table: Table) -> list[object] | None:
    items: list[object] = []
    for part in re.split(r",?[;|\s]+", text.strip("[]").replace('"', "")):
        if field.kind == "date":
            moment = table.moment_in(part)
            items.append(moment and moment.date)
        else:
            tenor = parse_tenor(part)
            items.append(tenor.years if tenor else table.number_in(part))
    return None if None in items or "%" in text else items
