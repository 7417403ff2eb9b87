"""What the reports have in common, and their CSV and workbook forms."""

import datetime as dt
import io
from typing import Any, ClassVar

import polars as pl
from pydantic import BaseModel, ConfigDict

from app.spreadsheets import csv_text, workbook
from modelcap.specs.job import Estimate

_HEADER_ROW = 3
_TOTALS_COLUMN = 5  # under the charge, and under the AVA
_NUMBERS = "#,##0.00"
_SMALL_NUMBERS = "0.0000###"


class Fields(BaseModel):
    """A field's title, or else its name, heads its column in a workbook."""

    model_config = ConfigDict(use_attribute_docstrings=True)


class Report(Fields):
    name: ClassVar[str]
    title: ClassVar[str]
    notes: ClassVar[tuple[str, ...]]
    row_type: ClassVar[type[Fields]]

    date: dt.date
    rows: list[Any]
    warnings: list[str]
    """Books that are missing or stale, and figures that are not like the others."""

    def totals(self) -> list[tuple[str, float]]:
        raise NotImplementedError

    def csv(self) -> str:
        names = ["date", *self._headings()]
        cells = [[self.date, *_cells(row)] for row in self.rows]
        return csv_text(pl.DataFrame(cells, names, orient="row", infer_schema_length=None))

    def xlsx(self) -> bytes:
        file = io.BytesIO()
        with workbook(file) as book:
            self._write_table(book)
            self._write_notes(book)
        return file.getvalue()

    def _headings(self) -> dict[str, str]:
        headings = {}
        for name, field in self.row_type.model_fields.items():
            headings[name] = field.title or name.replace("_", " ").capitalize()
            if field.annotation is Estimate:
                headings[f"{name}_std_error"] = "Standard error"
        return headings

    def _write_table(self, book: Any) -> None:
        sheet, bold = book.add_worksheet("Report"), book.add_format({"bold": True})
        large, small = (book.add_format({"num_format": n}) for n in (_NUMBERS, _SMALL_NUMBERS))

        def write(row: int, column: int, value: Any) -> None:
            style = (small if 0 < abs(value) < 1 else large) if isinstance(value, float) else None
            sheet.write(row, column, value, style)

        sheet.write(0, 0, f"{self.title}, {self.date}", book.add_format({"bold": 1, "size": 14}))
        if self.warnings:
            count = f"Warnings: {len(self.warnings)}. See the sheet Notes."
            sheet.write(1, 0, count, book.add_format({"font_color": "#9C5700"}))
        headings, rows = list(self._headings().values()), [_cells(row) for row in self.rows]
        header = {"bold": True, "text_wrap": True, "valign": "top", "bg_color": "#E8ECF1"}
        sheet.write_row(_HEADER_ROW, 0, headings, book.add_format(header))
        sheet.set_row(_HEADER_ROW, 62)
        for number, cells in enumerate(rows, _HEADER_ROW + 1):
            for column, value in enumerate(cells):
                write(number, column, value)
        for column in range(len(headings)):
            longest = max((_width(cells[column]) for cells in rows), default=0)
            sheet.set_column(column, column, min(max(longest + 2, 14), 50))
        for number, (label, value) in enumerate(self.totals(), _HEADER_ROW + len(rows) + 2):
            sheet.merge_range(number, 0, number, _TOTALS_COLUMN - 1, label, bold)
            write(number, _TOTALS_COLUMN, value)
        sheet.freeze_panes(_HEADER_ROW + 1, 0)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        sheet.repeat_rows(_HEADER_ROW)

    def _write_notes(self, book: Any) -> None:
        sheet, bold = book.add_worksheet("Notes"), book.add_format({"bold": True})
        sheet.set_column(0, 0, 110, book.add_format({"text_wrap": True, "valign": "top"}))
        warnings = self.warnings or ["None."]
        sheet.write(0, 0, "Warnings", bold)
        sheet.write_column(1, 0, warnings)
        sheet.write(len(warnings) + 2, 0, "Method", bold)
        sheet.write_column(len(warnings) + 3, 0, self.notes)
        sheet.fit_to_pages(1, 0)


def _cells(row: Fields) -> list[Any]:
    cells: list[Any] = []
    for _, value in row:
        cells += [value.value, value.std_error] if isinstance(value, Estimate) else [value]
    return cells


def _width(value: Any) -> int:
    return len(f"{value:,.2f}" if isinstance(value, float) else str(value))
