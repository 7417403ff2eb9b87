"""A rectangle of text cells: what every container is reduced to."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Self

import polars as pl

from modelcap.errors import InputError

ROW = "row"
MAX_COLUMNS = 2000
_BLANKS = " \t\r\n\u00a0\u200b\ufeff"


@dataclass(frozen=True)
class Sheet:
    """Trimmed cells in columns "0", "1", ..., null where blank, and their row numbers in `ROW`."""

    cells: pl.DataFrame
    name: str = ""
    delimiter: str | None = None  # None where the container stores numbers as numbers
    notes: list[list[str]] = field(default_factory=list)  # what stands outside the rectangle

    @classmethod
    def of(
        cls,
        text: pl.DataFrame,
        name: str = "",
        *,
        first_row: int = 1,
        delimiter: str | None = None,
        notes: Sequence[list[str]] = (),
    ) -> Self:
        check_width(text.width)
        cells = pl.DataFrame([_trimmed(column).alias(str(at)) for at, column in enumerate(text)])
        if not cells.width:
            cells = pl.DataFrame(schema={"0": pl.String})
        cells = cells.with_columns(pl.int_range(first_row, first_row + pl.len()).alias(ROW))
        filled = cells.select(pl.any_horizontal(pl.exclude(ROW).is_not_null())).to_series()
        return cls(cells if filled.all() else cells.filter(filled), name, delimiter, list(notes))

    @classmethod
    def of_records(cls, records: pl.DataFrame, name: str, notes: Sequence[list[str]] = ()) -> Self:
        """From named columns. The names become row 0, so that records count from 1."""
        names = pl.DataFrame({column: [column] for column in records.columns})
        text = pl.concat([names, records.cast(pl.String)])
        return cls.of(text, name, first_row=0, notes=notes)


def check_width(columns: int) -> None:
    if columns > MAX_COLUMNS:
        raise InputError(f"the file has {columns:,} columns; at most {MAX_COLUMNS:,} are read")


def _trimmed(cells: pl.Series) -> pl.Series:
    """A column that needs no trimming is not copied, to spare memory."""
    if not cells.str.contains(f"^[{_BLANKS}]|[{_BLANKS}]$|^$").any():
        return cells
    text = cells.str.strip_chars(_BLANKS)
    return pl.select(pl.when(text != "").then(text)).to_series()
