"""Reads a book of positions from a table with one to a row."""

import warnings
from pathlib import Path
from typing import Any

from modelcap.errors import InputError
from modelcap.market import stored
from modelcap.market.books.columns import find_columns
from modelcap.market.books.fields import ClaimFields
from modelcap.market.books.rows import Book
from modelcap.market.chains.contracts import family
from modelcap.market.chains.symbols import is_symbol
from modelcap.market.files.containers import load
from modelcap.market.files.finder import find_tables
from modelcap.market.files.names import key, listing, parse_mapping
from modelcap.market.files.numbers import is_number
from modelcap.market.files.report import Report
from modelcap.market.files.table import Table
from modelcap.specs.claims import Position
from modelcap.specs.positions import PositionsOptions, PositionsSummary

MAX_POSITIONS = 100_000


def read_positions(source: bytes | str | Path, **options: Any) -> list[Position]:
    """Read positions from a file's content or path. `options`: see `PositionsOptions`.

    Gives a `UserWarning` for anything in the file that it leaves unread.
    """
    summary = summarise_positions(source, **options)
    for warning in summary.warnings:
        warnings.warn(warning, stacklevel=2)
    return summary.positions


def summarise_positions(source: bytes | str | Path, **options: Any) -> PositionsSummary:
    """The positions, with how their columns were read and which were not."""
    parsed = stored.parse_options(PositionsOptions, options)
    report, fields = Report(), ClaimFields(Position)
    mapping = parse_mapping(parsed.columns, [*fields.vocabulary.roles, "symbol"])

    def score(row: list[str], following: list[str]) -> int:
        roles = set(fields.vocabulary.match(row))
        roles |= {role for role, name in mapping.items() if key(name) in map(key, row)}
        return len(roles) if "quantity" in roles and sum(map(bool, row)) > 1 else 0

    def is_position(row: list[str]) -> bool:
        return len(row) > 1 and any(is_symbol(cell) or fields.terms_in(cell) for cell in row)

    tables = find_tables(
        load(source),
        parsed,
        report,
        score=score,
        is_data=is_position,
        wanted="a quantity and a claim's terms; name them with columns=quantity:HEADING,...",
    )
    if sum(len(table.rows) for table in tables) > MAX_POSITIONS:
        raise InputError(f"the file has over {MAX_POSITIONS:,} positions")
    rows = []
    for table in tables:
        _check_notes(table, report)
        book = Book(table, find_columns(table, fields, mapping, report), fields)
        rows += [(book, index, name) for index, name in enumerate(book.underlyings())]
    wanted = _chosen(sorted({name for _, _, name in rows if name}), parsed.underlying)
    positions = [book.position(index) for book, index, name in rows if name in (None, wanted)]
    return PositionsSummary(positions=positions, columns=report.columns, warnings=report.warnings)


def _check_notes(table: Table, report: Report) -> None:
    """A row that is no position may still say something about those below it."""
    notes = [note for note in (*table.sections, *table.titles) if note.row > table.header_row]
    if telling := [n.row for n in notes if n in table.sections or any(map(is_number, n.cells))]:
        report.warn(
            f"In {table.place or 'the file, '}these rows were not read: {listing(telling)}."
        )


def _chosen(names: list[str], asked: str | None) -> str | None:
    if asked is None and len(names) > 1:
        raise InputError(
            f"the file holds several underlyings ({listing(names, 20)}); choose one with underlying"
        )
    if asked and names and family(asked) not in names:
        raise InputError(f"underlying: the file has no {asked}, only {listing(names, 20)}")
    return family(asked) if asked else next(iter(names), None)
