"""Reads a book of positions from a table with one to a row."""

import re
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from modelcap.errors import InputError
from modelcap.market import stored
from modelcap.market.chains.contracts import family, is_european_index
from modelcap.market.chains.symbols import decode_symbols, is_symbol
from modelcap.market.claim_fields import ClaimFields, Field
from modelcap.market.files.containers import load
from modelcap.market.files.dated import is_written_date
from modelcap.market.files.finder import find_tables
from modelcap.market.files.json_records import GROUP
from modelcap.market.files.moments import LAST_EXPIRY_YEAR
from modelcap.market.files.names import key, listing, locate, parse_mapping
from modelcap.market.files.report import Report
from modelcap.market.files.table import Table
from modelcap.market.files.tenors import parse_tenor
from modelcap.specs.claims import Position
from modelcap.specs.positions import PositionsOptions, PositionsSummary

MAX_POSITIONS = 100_000
_SIGNS = {
    **dict.fromkeys(("buy", "b", "long", "l", "bought", "bot"), 1),
    **dict.fromkeys(("sell", "s", "short", "sold", "sld", "written"), -1),
}
_FLAGS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


def read_positions(source: bytes | str | Path, **options: Any) -> list[Position]:
    """Read positions from a file's content or path. `options`: see `PositionsOptions`."""
    return summarise_positions(source, **options).positions


def summarise_positions(source: bytes | str | Path, **options: Any) -> PositionsSummary:
    """The positions, with how their columns were read and which were not."""
    parsed, report, fields = (
        stored.parse_options(PositionsOptions, options),
        Report(),
        ClaimFields(),
    )
    mapping = parse_mapping(parsed.columns, [*fields.vocabulary.roles, "symbol"])

    def score(row: list[str], following: list[str]) -> int:
        roles = set(fields.vocabulary.match(row))
        roles |= {role for role, name in mapping.items() if key(name) in map(key, row)}
        return len(roles) if "quantity" in roles and sum(map(bool, row)) > 1 else 0

    tables = find_tables(
        load(source),
        parsed,
        report,
        score=score,
        starts_row=lambda text: is_symbol(text) or fields.terms_in(text),
        wanted="a quantity and a claim's terms; name them with columns=quantity:HEADING,...",
    )
    if sum(len(table.rows) for table in tables) > MAX_POSITIONS:
        raise InputError(f"the file has over {MAX_POSITIONS:,} positions")
    sheets = [_Sheet(table, fields, mapping, report) for table in tables]
    names = sorted({name for sheet in sheets for name in sheet.underlyings if name})
    wanted = family(parsed.underlying) if parsed.underlying else None
    if wanted is None and len(names) > 1:
        raise InputError(
            f"the file holds several underlyings ({listing(names, 20)}); choose one with underlying"
        )
    if wanted and names and wanted not in names:
        raise InputError(f"underlying: the file has no {wanted}, only {listing(names, 20)}")
    positions = [
        sheet.position(index)
        for sheet in sheets
        for index, name in enumerate(sheet.underlyings)
        if wanted is None or name in (None, wanted)
    ]
    return PositionsSummary(positions=positions, columns=report.columns, warnings=report.warnings)


class _Sheet:
    """One table's columns as values, and its rows as positions."""

    def __init__(
        self, table: Table, fields: ClaimFields, mapping: dict[str, str], report: Report
    ) -> None:
        self.table, self.fields = table, fields
        self.columns = self._find_columns(mapping, report)
        self.values = {role: self._read(role, column) for role, column in self.columns.items()}
        blank = [None] * len(table.rows)
        roots = [symbol and symbol["root"] for symbol in self.values.get("symbol", blank)]
        named = zip(self.values.get("underlying", blank), roots, strict=True)
        self.underlyings = [family(name or root) if name or root else None for name, root in named]

    def _find_columns(self, mapping: dict[str, str], report: Report) -> dict[str, int]:
        table = self.table
        filled = [column for column in range(len(table.headers)) if table.sample(column)]
        symbols = [column for column in filled if table.share(column, is_symbol) > 0.5]
        headers = [name if column in filled else "" for column, name in enumerate(table.headers)]
        columns = self.fields.vocabulary.match(headers)
        columns = {role: at for role, at in columns.items() if at not in symbols or role == "id"}
        if symbols and (symbols[0] != columns.get("id") or "strike" not in columns):
            columns["symbol"] = symbols[0]
        # "Direction" may say buy or sell, and "side" call or put.
        for role in ("direction", "side"):
            at = columns.get(role, headers.index(role) if role in headers else None)
            at = next((c for c, name in enumerate(headers) if key(name) == role), at)
            if at is not None and table.share(at, lambda text: key(text) in _SIGNS) > 0.5:
                columns.pop(role, None)
                columns["side"] = at
            elif role == "side" and at is not None and table.share(at, self.fields.terms_in) > 0.5:
                columns.setdefault("right", columns.pop("side"))
        for role, name in mapping.items():
            columns.pop(role, None)
            if name:
                at = locate(name, table.headers, "columns")
                columns = {other: c for other, c in columns.items() if c != at} | {role: at}
        if "quantity" not in columns:
            raise InputError(f"{table.place}row {table.rows[0]}: the quantity is missing")
        report.columns |= {
            role: table.heading(at)
            for role, at in sorted(columns.items(), key=lambda item: item[1])
        }
        unread = [
            table.heading(c) for c in filled if c not in columns.values() and headers[c] != GROUP
        ]
        if unread:
            report.warn(f"These columns were not read: {listing(unread)}.")
        listed = "symbol" in columns or key(headers[columns["quantity"]]) in ("contracts", "lots")
        if listed and "multiplier" not in columns:
            report.warn(
                "Quantities count units of the underlying; for contracts, add a multiplier column."
            )
        return columns

    def _read(self, role: str, column: int) -> list[Any]:
        table, text = self.table, self.table.text(column)
        field = self.fields.fields.get(role, Field("number" if role == "multiplier" else "string"))
        meanings: dict[str, Any]
        if role == "symbol":
            decoded = decode_symbols(text).iter_rows(named=True)
            return [symbol if symbol["root"] else None for symbol in decoded]
        if role == "side":
            meanings = table.decode(column, lambda t: _SIGNS.get(key(t)), "is neither buy nor sell")
        elif role == "style" or (field.choices and role not in self.fields.of_position):
            known = self.fields.of_claim if role in ("type", "style") else field.choices
            meanings = table.decode(
                column, self.fields.terms_in, f"is none of {listing(list(known))}"
            )
        elif field.choices:
            choices = {key(choice): choice for choice in field.choices}
            meanings = table.decode(
                column, lambda t: choices.get(key(t)), f"is none of {listing(field.choices)}"
            )
        elif field.is_list:
            meanings = table.decode(
                column, lambda t: self._items(t, field), f"is not a list of {field.kind}s"
            )
        elif field.kind == "boolean":
            meanings = table.decode(column, lambda t: _FLAGS.get(key(t)), "is neither yes nor no")
        elif field.kind == "date":
            return table.dates(column, LAST_EXPIRY_YEAR).to_list()
        elif role == "maturity":
            meanings = table.decode(
                column, lambda t: self._maturity(t, column), "is not years, a tenor or a date"
            )
        elif field.kind in ("number", "integer"):
            return self._numbers(column, field)
        else:
            return text.to_list()
        return [meanings.get(cell) for cell in text]

    def _numbers(self, column: int, field: Field) -> list[float | None]:
        per_cent = self.table.text(column).str.ends_with("%") | ("%" in self.table.headers[column])
        if field.is_price:
            self.table.refuse(column, per_cent, "is in per cent; write the amount itself")
        numbers = zip(self.table.numbers(column), per_cent, strict=True)
        return [number / 100 if scaled and number else number for number, scaled in numbers]

    def _maturity(self, text: str, column: int) -> object:
        if tenor := parse_tenor(text):
            return tenor.years
        if is_written_date(text) and not re.fullmatch(r"\d*[.,]\d+", text):
            return self.table.date_of(text, column, LAST_EXPIRY_YEAR)
        number, unit = self.table.number_in(text), self.table.headers[column].lower()
        per_year = 365 if "day" in unit else 12 if "month" in unit else 1
        return None if number is None else number / per_year

    def _items(self, text: str, field: Field) -> list[object] | None:
        items: list[object] = []
        for part in re.split(r"[;|\s]+|,\s+", text.strip("[]").replace('"', "")):
            if field.kind == "date":
                moment = self.table.moment_in(part)
                items.append(moment and moment.date)
            else:
                tenor = parse_tenor(part)
                items.append(tenor.years if tenor else self.table.number_in(part))
        return None if None in items or "%" in text else items

    def position(self, index: int) -> Position:
        row = {
            role: column[index] for role, column in self.values.items() if column[index] is not None
        }
        own = {name: row.pop(name) for name in self.fields.of_position if name in row}
        if "quantity" not in own:
            self.table.refuse_at(self.columns["quantity"], index, "gives no quantity")
        sign, multiplier = row.pop("side", None), row.pop("multiplier", 1.0)
        if "side" in self.columns and sign is None:
            self.table.refuse_at(self.columns["side"], index, "says neither buy nor sell")
        if sign == 1 and own["quantity"] < 0:
            self.table.refuse_at(self.columns["side"], index, "contradicts the negative quantity")
        if multiplier <= 0:
            self.table.refuse_at(self.columns["multiplier"], index, "is not a positive multiplier")
        own["quantity"] = multiplier * (sign * abs(own["quantity"]) if sign else own["quantity"])
        row.pop("underlying", None)
        try:
            return Position.model_validate({**own, "claim": self._claim(row, index)})
        except ValidationError as error:
            problem = error.errors()[0]
            name = next((str(p) for p in problem["loc"][::-1] if p in self.fields.fields), "")
            name = name if len(problem["loc"]) != 2 or problem["loc"][0] != "claim" else ""
            cause = {
                "missing": f"the {name} is missing",
                "extra_forbidden": f"this type of claim has no {name}",
            }.get(problem["type"], problem["msg"].removeprefix("Value error, "))
            column = (
                f", column {self.table.heading(self.columns[name])!r}"
                if name in self.columns
                else ""
            )
            raise InputError(
                f"{self.table.place}row {self.table.rows[index]}{column}: {cause}"
            ) from None

    def _claim(self, row: dict[str, Any], index: int) -> dict[str, Any]:
        symbol = row.pop("symbol", None)
        claim: dict[str, Any] = {}
        types: set[str] = set()
        for role, value in row.items():
            described = role == "style" or bool(self.fields.fields[role].choices)
            dated = role == "maturity" and not isinstance(value, float)
            for name, term in value if described else [("expiry" if dated else role, value)]:
                if name == "type":
                    types.add(term)
                elif claim.setdefault(name, term) != term:
                    self.table.refuse_at(self.columns[role], index, f"contradicts the row's {name}")
        if symbol:
            terms = {
                "right": "call" if symbol["is_call"] else "put",
                "strike": symbol["strike"],
                "expiry": symbol["expiry"],
            }
            for name, term in terms.items():
                if claim.setdefault(name, term) != term:
                    self.table.refuse_at(
                        self.columns["symbol"], index, f"contradicts the row's {name}"
                    )
            if not types and symbol["market"] == "us" and not is_european_index(symbol["root"]):
                types.add("american")
        return claim | {"type": self._type(types, claim, index)}

    def _type(self, named: set[str], claim: dict[str, Any], index: int) -> str:
        """As named; "European" or nothing leaves it to the terms, as in "European digital"."""
        named = named - {"european"}
        known = self.fields.of_claim
        fitting = [name for name in ("european", *known) if claim.keys() <= known[name].keys()]
        if len(named) > 1 or not named <= known.keys():
            raise InputError(
                f"{self.table.place}row {self.table.rows[index]}: the claim is "
                f"{' and '.join(sorted(named))}; give one type out of {listing(list(known))}"
            )
        if named:
            return named.pop()
        return fitting[0] if len(set(fitting)) == 1 else "european"
