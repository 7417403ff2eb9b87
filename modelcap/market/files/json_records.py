"""Records in JSON, however deeply a vendor nests them."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from modelcap.errors import InputError
from modelcap.market.files.sheet import Sheet, check_width

GROUP = "(group)"  # the column that holds the keys under which a record was found
_MAX_DEPTH = 20
_DATE_KEY = re.compile(r"\d{4}-\d\d-\d\d")
_SYMBOL_KEY = re.compile(r"[.A-Z].{0,20}\d{6}[CP]\d|[A-Z_]+-\w+-\w+-[CP]$")

Record = dict[str, str | None]


def read_json(text: bytes, name: str = "") -> list[Sheet]:
    """One sheet for each kind of record. Values outside the records become notes."""
    found = _Found()
    found.walk(_parse(text), (), {})
    sheets = [_of_records(records, name, found.notes) for records in found.records.values()]
    several = len(found.grids) > 1
    sheets += [_of_rows(rows, key if several else name, found.notes) for key, rows in found.grids]
    if not sheets:
        raise InputError('the JSON holds no rows; send a list of objects, as in {"quotes": [...]}')
    return sheets


def _parse(text: bytes) -> Any:
    # Numbers stay text, so that they are read by the same code as in any other file.
    decoder = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)
    source = text.decode().strip()
    try:
        document, end = decoder.raw_decode(source)
        if end == len(source):
            return document
        lines = []
        end = 0
        while end < len(source):  # JSON Lines
            document, end = decoder.raw_decode(source, end)
            lines.append(document)
            while end < len(source) and source[end].isspace():
                end += 1
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"the file is not valid JSON: {place}: {error.msg}") from None
    except RecursionError:
        raise InputError("the JSON is nested too deeply") from None
    return lines


@dataclass
class _Found:
    records: dict[int, list[Record]] = field(default_factory=lambda: defaultdict(list))
    grids: list[tuple[str, list[list[Any]]]] = field(default_factory=list)
    notes: list[list[str]] = field(default_factory=list)

    def walk(self, node: Any, path: tuple[str, ...], inherited: Record, many: bool = False) -> None:
        """`inherited` holds the fields of enclosing objects; `many`, whether this has siblings."""
        if len(path) > _MAX_DEPTH:
            raise InputError("the JSON is nested too deeply")
        if isinstance(node, list):
            self._walk_list(node, path, inherited)
        elif isinstance(node, dict):
            self._walk_object(node, path, inherited, many)

    def _walk_list(self, items: list[Any], path: tuple[str, ...], inherited: Record) -> None:
        if items and all(isinstance(item, list) for item in items):
            self.grids.append((" ".join(filter(None, path)), items))
            return
        group = {GROUP: " ".join(filter(None, path))}
        for item in items:
            if isinstance(item, dict) and not _holds_rows(item):
                self.records[len(path)].append({**inherited, **dict(_scalars(item)), **group})
            else:
                self.walk(item, (*path, ""), inherited, many=len(items) > 1)

    def _walk_object(
        self, node: dict[str, Any], path: tuple[str, ...], inherited: Record, many: bool
    ) -> None:
        if records := _scattered(node):
            self._walk_list(records, path, inherited)
            return
        if records := _transposed(node):
            self._walk_list(records, path, inherited)
        own = dict(_scalars({key: item for key, item in node.items() if not _holds_rows(item)}))
        if many:
            inherited = inherited | own
        elif not records:
            self.notes += [[key, text] for key, text in own.items() if text]
        for key, item in node.items():
            if _holds_rows(item) and not (records and key == "data"):
                self.walk(item, (*path, key), inherited)


def _holds_rows(node: Any, depth: int = 0) -> bool:
    if isinstance(node, list):
        return bool(node) and isinstance(node[0], dict | list) and not _is_detail(node)
    if not isinstance(node, dict) or depth > _MAX_DEPTH:
        return False
    nested = [item for item in node.values() if isinstance(item, dict | list)]
    return bool(nested) and (
        any(_holds_rows(item, depth + 1) for item in nested) or bool(_transposed(node))
    )


def _is_detail(items: list[Any]) -> bool:
    """A lone object of a few plain fields, such as a contract's deliverable, is no table."""
    first = items[0]
    return (
        len(items) == 1
        and isinstance(first, dict)
        and len(first) <= 4
        and not any(isinstance(item, dict | list) for item in first.values())
    )


def _transposed(node: dict[str, Any]) -> list[dict[str, Any]]:
    """Records from an object of columns, or of records keyed by their dates or contracts."""
    if len(node) > 1 and all(isinstance(x, dict) and _SYMBOL_KEY.match(k) for k, x in node.items()):
        return [{"symbol": key, **item} for key, item in node.items()]
    if node and all(isinstance(item, dict) and _DATE_KEY.match(key) for key, item in node.items()):
        flat = not any(isinstance(x, list) for item in node.values() for x in item.values())
        return [{"date": key, **item} for key, item in node.items()] if flat else []
    names = node.get("columns", node.get("column_names"))
    rows = node.get("data")
    if isinstance(names, list) and isinstance(rows, list):
        return [dict(zip(map(str, names), row, strict=False)) for row in rows if type(row) is list]
    columns = {
        key: list(item.values()) if isinstance(item, dict) else item
        for key, item in node.items()
        if (isinstance(item, list) and item and not isinstance(item[0], dict | list))
        or (isinstance(item, dict) and "0" in item)
    }
    lengths = {len(column) for column in columns.values()}
    if len(columns) < 2 or len(lengths) > 1 or lengths == {1} or 2 * len(columns) <= len(node):
        return []
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _scattered(node: dict[str, Any]) -> list[dict[str, Any]]:
    """Records from a column of time stamps, whose other columns stand in the objects beside it."""
    stamps = node.get("timestamp")
    if not isinstance(stamps, list):
        return []
    columns = dict(_columns_within(node, len(stamps), 0))
    if columns.keys() <= node.keys() and all(node[key] is columns[key] for key in columns):
        return []
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _columns_within(node: dict[str, Any], length: int, depth: int) -> Iterator[tuple[str, Any]]:
    for key, item in node.items():
        only = item[0] if isinstance(item, list) and len(item) == 1 else item
        if isinstance(only, dict) and depth < _MAX_DEPTH:
            yield from _columns_within(only, length, depth + 1)
        elif isinstance(item, list) and len(item) == length:
            yield key, item


def _scalars(node: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str | None]]:
    for key, item in node.items():
        if isinstance(item, dict):
            if prefix.count(".") < _MAX_DEPTH:
                yield from _scalars(item, f"{prefix}{key}.")
        else:
            yield prefix + key, _text(item)


def _text(item: Any) -> str | None:
    if item is None:
        return None
    text = item if isinstance(item, str) else json.dumps(item)
    return text if text.isascii() else text.encode(errors="replace").decode()  # lone surrogates


def _of_records(records: list[Record], name: str, notes: list[list[str]]) -> Sheet:
    keys = dict.fromkeys(key for record in records for key in record)
    check_width(len(keys))
    columns = {_text(key) or " ": [record.get(key) for record in records] for key in keys}
    frame = pl.DataFrame(columns, schema=dict.fromkeys(columns, pl.String))
    return Sheet.of_records(frame, name, notes)


def _of_rows(rows: list[list[Any]], name: str, notes: list[list[str]]) -> Sheet:
    width = max(1, *map(len, rows))
    check_width(width)
    text = [[_text(item) for item in row] + [None] * (width - len(row)) for row in rows]
    schema = {str(index): pl.String for index in range(width)}
    return Sheet.of(pl.DataFrame(text, schema=schema, orient="row"), name, notes=notes)
