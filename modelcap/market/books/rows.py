"""Turns each row of a book into a position."""

from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError

from modelcap.errors import InputError
from modelcap.market.books.columns import read_column
from modelcap.market.books.fields import ClaimFields
from modelcap.market.chains.contracts import family, is_european_index
from modelcap.market.files.names import listing
from modelcap.market.files.table import Table
from modelcap.specs.claims import Position


class Book:
    def __init__(self, table: Table, columns: dict[str, int], fields: ClaimFields) -> None:
        self._table, self._columns, self._fields = table, columns, fields
        self._values = {role: read_column(table, at, role, fields) for role, at in columns.items()}

    def underlyings(self) -> list[str | None]:
        """One for each row."""
        blank = [None] * len(self._table.rows)
        roots = (symbol and symbol["root"] for symbol in self._values.get("symbol", blank))
        named = zip(self._values.get("underlying", blank), roots, strict=True)
        return [family(name or root) if name or root else None for name, root in named]

    def position(self, index: int) -> Position:
        row = {role: column[index] for role, column in self._values.items()}
        row = {role: value for role, value in row.items() if value is not None}
        row.pop("underlying", None)
        quantity = self._quantity(row, index)
        own = {name: row.pop(name) for name in self._fields.of_position if name in row}
        terms = own | {"quantity": quantity, "claim": self._claim(row, index)}
        try:
            return self._fields.position.model_validate(terms)
        except ValidationError as error:
            raise self._explained(error.errors()[0], index) from None

    def _explained(self, problem: Mapping[str, Any], index: int) -> InputError:
        # Within a claim the place is ("claim", its type, the field).
        place = problem["loc"][2:] if problem["loc"][:1] == ("claim",) else problem["loc"]
        name = str(place[0]) if place else ""
        causes = {
            "missing": f"the {name} is missing",
            "extra_forbidden": f"this type of claim has no {name}",
            "string_pattern_mismatch": f"the {name} holds a line break or other control character",
        }
        return self._refusal(index, name, causes.get(problem["type"], problem["msg"]))

    def _refusal(self, index: int, role: str, cause: str) -> InputError:
        table = self._table
        column = f", column {table.heading(self._columns[role])!r}" if role in self._columns else ""
        cause = cause.removeprefix("Value error, ")
        return InputError(f"{table.place}row {table.rows[index]}{column}: {cause}")

    def _quantity(self, row: dict[str, Any], index: int) -> float:
        for role in ("quantity", "side", "multiplier"):
            if role in self._columns and role not in row:
                raise self._refusal(index, role, f"the {role} is missing")
        quantity: float = row.pop("quantity")
        sign, multiplier = row.pop("side", None), row.pop("multiplier", 1.0)
        if sign == 1 and quantity < 0:
            raise self._refusal(index, "side", "a purchase has a negative quantity")
        if multiplier <= 0:
            raise self._refusal(index, "multiplier", "the multiplier is not positive")
        return float(multiplier * (sign * abs(quantity) if sign else quantity))

    def _claim(self, row: dict[str, Any], index: int) -> dict[str, Any]:
        claim: dict[str, Any] = {}
        types: set[str] = set()
        for role, value in row.items():
            for name, term in self._terms(role, value):
                if name == "type":
                    types.add(term)
                elif claim.setdefault(name, term) != term:
                    self._table.refuse_at(
                        self._columns[role], index, f"contradicts the row's {name}"
                    )
        symbol = row.get("symbol")
        if (
            symbol
            and not types
            and symbol["market"] == "us"
            and not is_european_index(symbol["root"])
        ):
            types.add("american")
        return claim | {"type": self._type(types, claim, index)}

    def _terms(self, role: str, value: Any) -> list[tuple[str, Any]]:
        if role == "symbol":
            right = "call" if value["is_call"] else "put"
            return [("right", right), ("strike", value["strike"]), ("expiry", value["expiry"])]
        if self._fields.describes(role):
            return list(value)
        dated = role == "maturity" and not isinstance(value, float)
        return [("expiry" if dated else role, value)]

    def _type(self, named: set[str], claim: dict[str, Any], index: int) -> str:
        """As named. "European" alone leaves it to the terms, as for one with a barrier."""
        named, known = named - {"european"}, self._fields.of_claim
        if len(named) > 1 or not named <= known.keys():
            said = " and ".join(sorted(named))
            cause = f"the claim is {said}; give one type out of {listing(self._fields.types)}"
            raise self._refusal(index, "type", cause)
        fitting = [name for name, fields in known.items() if claim.keys() <= fields.keys()]
        return named.pop() if named else fitting[0] if len(fitting) == 1 else "european"
