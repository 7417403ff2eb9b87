"""CSV files and workbooks in which users' text stays text, whatever a spreadsheet makes of `=`."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import polars as pl
from pydantic_core import to_json
from xlsxwriter import Workbook

XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"

# Some spreadsheets skip leading space before they look for a formula.
_FORMULA_START = r"^([\t\r\n]|\s*[=+\-@\x{FF1D}\x{FF0B}\x{FF0D}\x{FF20}])"


def csv_text(table: pl.DataFrame) -> str:
    """The table as CSV. Text that would start a formula gets a leading apostrophe."""
    flat = flattened(table)
    flat.columns = _as_text(pl.Series(flat.columns, dtype=pl.String)).to_list()
    return flat.with_columns(
        _as_text(column.cast(pl.String))
        for column in flat.iter_columns()
        if column.dtype in (pl.String, pl.Categorical, pl.Enum)
    ).write_csv()


@contextmanager
def workbook(file: io.BytesIO) -> Iterator[Workbook]:
    """A workbook that writes every string as text: never as a formula, a link or a number."""
    options = {
        "in_memory": True,
        "strings_to_formulas": False,
        "strings_to_numbers": False,
        "strings_to_urls": False,
        "remove_timezone": True,  # all times are UTC
        "default_date_format": "yyyy-mm-dd",
    }
    with Workbook(file, options) as book:
        yield book


def flattened(table: pl.DataFrame) -> pl.DataFrame:
    """A sheet has no nesting, so a list or a struct becomes JSON text in its cell."""
    return table.with_columns(
        pl.Series(
            column.name,
            [
                None if cell is None else to_json(compact(cell)).decode()
                for cell in column.to_list()
            ],
            pl.String,
        )
        for column in table.iter_columns()
        if column.dtype.is_nested()
    )


def compact(cell: Any) -> Any:
    """A struct column has every row's fields, so leave out those that this row lacks."""
    return {k: v for k, v in cell.items() if v is not None} if isinstance(cell, dict) else cell


def _as_text(texts: pl.Series) -> pl.Series:
    return texts.str.replace(_FORMULA_START, "'${1}")
