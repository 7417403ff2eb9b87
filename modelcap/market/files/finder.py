"""Finds the table in a sheet: its header, its rows, and the titles around them."""

import re
from collections.abc import Callable
from dataclasses import replace

import polars as pl

from modelcap.errors import InputError
from modelcap.market.files.containers import open_sheets
from modelcap.market.files.json_records import GROUP
from modelcap.market.files.moments import AmbiguousDateError, parse_moment
from modelcap.market.files.names import key, listing
from modelcap.market.files.numbers import is_number
from modelcap.market.files.report import Report
from modelcap.market.files.sheet import ROW, Sheet
from modelcap.market.files.table import Note, Table
from modelcap.specs.files import FileOptions

# How well a row would serve as the header, given the row after it; 0 if not at all.
HeaderScore = Callable[[list[str], list[str]], int]
RowTest = Callable[[list[str]], object]

_HEADER_WITHIN = 100  # rows that are not blank
_MARGIN = 20  # rows at either end, where further headers and footers stand
_SUMMARY_ROW = r"(?i)^(#|(grand |sub)?totals?\b|sum(me)?\b|gesamt|average\b|mean\b|count\b|highest)"


def is_date(text: str) -> bool:
    try:
        return parse_moment(text, None) is not None
    except AmbiguousDateError:
        return True


def find_tables(
    data: bytes,
    options: FileOptions,
    report: Report,
    *,
    score: HeaderScore,
    is_data: RowTest,
    wanted: str,
    headless: RowTest | None = None,
) -> list[Table]:
    """The table of every sheet that has one.

    `is_data` tells the filled cells of a sparse row from a title. `wanted` says, for a
    refusal, what the header must have. A sheet with no header is read with its columns
    numbered if its first row passes `headless`.
    """
    sheets = open_sheets(data)
    if options.sheet is not None:
        names = [sheet.name for sheet in sheets]
        sheets = [sheet for sheet in sheets if key(sheet.name) == key(options.sheet)]
        if not sheets:
            choice = listing(names) or "no named sheets"
            raise InputError(f"sheet: none is called {options.sheet!r}; the file has {choice}")
    several = len({sheet.name for sheet in sheets}) > 1
    tables, skipped = [], []
    for sheet in sheets:
        header = _header_index(sheet, score)
        if header is None and headless and any(map(headless, _rows(sheet.cells.head(1)))):
            sheet, header = _with_numbered_header(sheet), 0
        if header is not None:
            place = f"sheet {sheet.name!r}, " if several else ""
            tables.append(_table(sheet, header, options, is_data, place))
        elif several and sheet.cells.height:
            skipped.append(sheet.name)
    if not tables:
        rows = [row for sheet in sheets for row in _rows(sheet.cells.head(_HEADER_WITHIN))]
        widest = max(rows, key=lambda row: sum(map(bool, row)), default=[])
        raise InputError(f"no header row was found with {wanted}. The file has: {listing(widest)}")
    if skipped:
        report.warn(f"Sheets with no such table were left out: {listing(skipped)}.")
    tables = [table for table in tables if table.cells.height]
    if not tables:
        raise InputError("the file has a header but no rows")
    return tables


def _rows(cells: pl.DataFrame) -> list[list[str]]:
    return [[cell or "" for cell in row] for row in cells.drop(ROW).rows()]


def _notes(cells: pl.DataFrame) -> list[Note]:
    rows = zip(cells[ROW], _rows(cells), strict=True)
    return [Note(number, [cell for cell in row if cell]) for number, row in rows]


def _header_index(sheet: Sheet, score: HeaderScore) -> int | None:
    rows = _rows(sheet.cells.head(_HEADER_WITHIN))
    scores = [score(row, following) for row, following in zip(rows, [*rows[1:], []], strict=False)]
    return scores.index(max(scores)) if any(scores) else None


def _with_numbered_header(sheet: Sheet) -> Sheet:
    used = [name for name in sheet.cells.drop(ROW).columns if sheet.cells[name].count()]
    header = pl.DataFrame({name: [f"#{int(name) + 1}"] for name in used} | {ROW: [0]})
    return replace(
        sheet, cells=pl.concat([sheet.cells.clear(), header, sheet.cells], how="diagonal")
    )


def _table(sheet: Sheet, header: int, options: FileOptions, is_data: RowTest, place: str) -> Table:
    *above, headers = _rows(sheet.cells.head(header + 1))
    body = sheet.cells.slice(header + 1)
    written = body.drop(str(headers.index(GROUP))) if GROUP in headers else body
    notes = _notes_among(written, headers, is_data) if written.width > 1 else []
    if not headers[0]:
        notes = sorted(
            {n.row: n for n in _further_headers(body) + notes}.values(), key=lambda n: n.row
        )
    under = body.head(_MARGIN)
    body = body.filter(~pl.col(ROW).is_in([note.row for note in notes])) if notes else body
    under = under.filter(pl.col(ROW) < (body[ROW][0] if body.height else 0))
    notes = [note for note in notes if note.cells not in ([], list(filter(None, headers)))]
    last = body[ROW][-1] if body.height else 0
    titles = _notes(sheet.cells.head(header))
    return Table(
        _aligned(headers, above[-1] if above else [], body, sheet, place),
        body,
        options,
        name=sheet.name,
        place=place,
        header_row=sheet.cells[ROW][header],
        delimiter=sheet.delimiter,
        banner=above[-1] if above else (),
        label_rows=[*(row for row in above[-_MARGIN:] if sum(map(bool, row)) > 1), *_rows(under)],
        titles=[
            *(Note(0, cells) for cells in sheet.notes),
            *titles,
            *(note for note in notes if note.row > last),
        ],
        sections=[*titles[-1:], *(note for note in notes if note.row < last)],
    )


def _further_headers(body: pl.DataFrame) -> list[Note]:
    """Above an unheaded column of dates, each row that has none describes the other columns."""
    firsts = body["0"].head(_MARGIN).fill_null("")
    start = next((at for at, cell in enumerate(firsts) if is_date(cell) and not is_number(cell)), 0)
    above = body.head(start)
    return _notes(above) if not any(re.search(r"\d", cell) for cell in firsts[:start]) else []


def _notes_among(body: pl.DataFrame, headers: list[str], is_data: RowTest) -> list[Note]:
    """Section titles, footers and repeats of the header."""
    if not body.height:
        return []
    cells = pl.exclude(ROW)
    shape = body.select(
        filled=pl.sum_horizontal(cells.is_not_null().cast(pl.Int16)), first=pl.coalesce(cells)
    )
    names = [name for name in headers if name]
    sparse = max(min(shape["filled"].quantile(0.75) or 0, len(names)) // 2, 1)
    first = pl.col("first")
    suspect = shape.select(
        ((pl.col("filled") <= sparse) & ~first.str.contains(r"^[\d.,]+$"))
        | first.str.contains(_SUMMARY_ROW)
        | (first == names[0])
        | ~pl.int_range(pl.len()).is_between(_MARGIN, pl.len() - _MARGIN)
    ).to_series()

    def is_note(row: list[str]) -> bool:
        if row == names or not row:
            return True
        if is_data(row):
            return False
        figures = sum(is_number(cell) or is_date(cell) for cell in row)
        if re.match(_SUMMARY_ROW, row[0]):
            return not any(is_date(cell) and not is_number(cell) for cell in row[1:2])
        if len(row) == 1:
            return not is_number(row[0])
        labelled = not (is_number(row[0]) or is_date(row[0]))
        return labelled and (not figures or len(row) <= sparse or row[0].endswith(":"))

    return [note for note in _notes(body.filter(suspect)) if is_note(note.cells)]


def _aligned(
    headers: list[str], above: list[str], body: pl.DataFrame, sheet: Sheet, place: str
) -> list[str]:
    """The headings, once it is clear that no row of a text file spills beyond them."""
    # A header of several rows is as wide as the widest.
    rows = (headers, above) if above and not above[0] and not headers[0] else (headers,)
    named = 1 + max(index for row in rows for index, name in enumerate(row) if name)
    if sheet.delimiter is None or named == len(headers):
        return headers if sheet.delimiter is None else headers[:named]
    beyond = [pl.col(str(index)).is_not_null() for index in range(named, len(headers))]
    spilling = body.filter(pl.any_horizontal(beyond))
    if not spilling.height:
        return headers[:named]
    if spilling.height == body.height and body["0"].equals(
        pl.int_range(1, body.height + 1, eager=True).cast(pl.String)
    ):
        return ["", *headers[:named]]  # R numbers its rows and gives that column no heading
    raise InputError(
        f"{place}row {spilling[ROW][0]} has more cells than the header's {named}; a value that "
        f"holds {sheet.delimiter!r} must be in quotes"
    )
