"""Writes a workbook's cell, keeping text as text."""

from typing import Any
from xml.sax.saxutils import escape


def write(sheet: Any, row: int, column: int, value: Any, style: Any = None) -> None:
    if not isinstance(value, str):
        sheet.write(row, column, value, style)
        return
    # Whatever its options, xlsxwriter copies such text into the file as XML,
    if value.startswith("<r>") and value.endswith("</r>"):
        value = f"<r><t>{escape(value)}</t></r>"
    # and its `write` takes text in braces for an array formula.
    sheet.write_string(row, column, value, style)
