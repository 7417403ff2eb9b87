"""Any JSON, such as a request or an audit record, as small tables."""

from collections.abc import Iterator
from typing import Any

from modelcap.specs.job import Section

_LISTED = 25
_ABBREVIATIONS = {"es": "ES", "var": "VaR", "pnl": "P&L", "id": "id", "sha256": "SHA-256"}


def words(name: str) -> str:
    text = " ".join(_ABBREVIATIONS.get(w, w) for w in name.replace("-", "_").split("_"))
    return text[:1].upper() + text[1:]


def leaves(value: Any, path: str = "") -> Iterator[tuple[str, Any]]:
    """Each plain value, under the path that the API gives it."""
    if isinstance(value, dict):
        for name, inner in value.items():
            yield from leaves(inner, f"{path}.{name}" if path else name)
    elif isinstance(value, list):
        for index, inner in enumerate(value):
            yield from leaves(inner, f"{path}[{index}]")
    elif value is not None:
        yield path, value


def sections_of(title: str, fields: dict[str, Any]) -> list[Section]:
    """A table of the plain fields, and one more for each list of objects. Nulls are left out."""
    rows: list[list[str]] = []
    lists: list[Section] = []

    def add(path: list[str], value: Any) -> None:
        name = ": ".join([words(path[0]), *(part.replace("_", " ") for part in path[1:])])
        if isinstance(value, dict):
            for key, inner in value.items():
                add([*path, key], inner)
        elif value and isinstance(value, list) and all(isinstance(v, dict) for v in value):
            lists.append(_objects(name, value))
        elif value not in (None, []):
            rows.append([name, _text(value)])

    for key, value in fields.items():
        add([key], value)
    return [Section(title, ["Field", "Value"], rows), *lists]


def _objects(title: str, objects: list[dict[str, Any]]) -> Section:
    """What the objects all have gets columns, and what only some have shares one."""
    flat = [_flat(each) for each in objects]
    shared = [name for name in flat[0] if all(name in row for row in flat)]
    rows = [
        [
            *(row[name] for name in shared),
            "; ".join(f"{k.replace('_', ' ')} {v}" for k, v in row.items() if k not in shared),
        ]
        for row in flat
    ]
    header = [*map(words, shared), "Other terms"]
    width = len(header) if any(row[-1] for row in rows) else len(shared)
    return Section(title, header[:width], [row[:width] for row in rows])


def _flat(fields: dict[str, Any]) -> dict[str, str]:
    found: dict[str, str] = {}
    for name, value in fields.items():
        if isinstance(value, dict):
            found |= _flat(value)
        elif value is not None:
            found[name] = _text(value)
    return found


def _text(value: Any) -> str:
    if isinstance(value, list):
        return f"{len(value):,} values" if len(value) > _LISTED else ", ".join(map(_text, value))
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:,.12g}" if isinstance(value, float) else str(value)
