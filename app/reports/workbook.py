"""A report as a workbook: the summary, charts, inputs and audit record, then every figure."""

import io
import math
import re
from collections.abc import Sequence
from typing import Any

import polars as pl
from xlsxwriter import Workbook

from app import spreadsheets
from app.reports.description import BLUE, Report
from app.reports.fields import leaves
from app.reports.page import numeric_columns
from app.reports.workbook_charts import add_charts
from modelcap.specs.job import Section

# Of each table. A million cells take the API several seconds to write.
MOST_CELLS = 300_000
_WIDTHS = (40, 26, *[18] * 6)
_PLAIN_NUMBER = re.compile(r"-?(?:0|[1-9][\d,]{0,14})(?:\.(\d+))?(%?)")


class _Sheet:
    """Writes down a sheet, a row at a time."""

    def __init__(self, book: Workbook, name: str, widths: Sequence[int] = _WIDTHS) -> None:
        self._book, self._widths, self._row = book, widths, 0
        self._formats: dict[str, Any] = {}
        self.sheet = book.add_worksheet(name)
        self.sheet.hide_gridlines(2)
        self.sheet.fit_to_pages(1, 0)
        for column, width in enumerate(widths):
            self.sheet.set_column(column, column, width)

    def style(self, **properties: Any) -> Any:
        if (key := repr(properties)) not in self._formats:
            self._formats[key] = self._book.add_format({"valign": "top", **properties})
        return self._formats[key]

    def paragraph(self, text: str, size: int = 11, **properties: Any) -> None:
        style = self.style(text_wrap=True, font_size=size, **properties)
        self.sheet.merge_range(self._row, 0, self._row, len(self._widths) - 1, "", style)
        self.sheet.write(self._row, 0, text, style)
        # A merged row does not grow by itself.
        lines = math.ceil(len(text) * size / 11 / sum(self._widths))
        self.sheet.set_row(self._row, 1.4 * size * max(lines, 1))
        self._row += 1

    def heading(self, text: str) -> None:
        self._row += self._row > 0
        self.paragraph(text, 12, bold=True, font_color=BLUE)

    def header(self, names: Sequence[str], numeric: Sequence[bool]) -> None:
        look = {"bold": True, "bg_color": BLUE, "font_color": "white", "text_wrap": True}
        self.row(names, [self.style(align="right" if n else "left", **look) for n in numeric])

    def row(self, cells: Sequence[Any], styles: Sequence[Any]) -> None:
        for column, (cell, style) in enumerate(zip(cells, styles, strict=True)):
            self.sheet.write(self._row, column, cell, style)
        self._row += 1

    def sections(self, sections: list[Section]) -> None:
        for section in sections:
            numeric = numeric_columns(section)
            self.heading(section.title)
            self.header(section.header, numeric)
            for texts in section.rows:
                self.row(*zip(*map(self._cell, texts, numeric), strict=True))

    def _cell(self, text: str, numeric: bool) -> tuple[str | float, Any]:
        """A figure that stands alone becomes a number, shown as it was written."""
        if not (numeric and (match := _PLAIN_NUMBER.fullmatch(text))):
            return text, self.style(align="right" if numeric else "left", text_wrap=True)
        decimals, percent = match.groups("")
        number = float(text.removesuffix("%").replace(",", "")) / (100 if percent else 1)
        places = "." + "0" * len(decimals) if decimals else ""
        return number, self.style(num_format=f"#,##0{places}{percent}")


def workbook(report: Report) -> bytes:
    file = io.BytesIO()
    with spreadsheets.workbook(file) as book:
        _summary(_Sheet(book, "Summary"), report)
        if report.findings.pictures:
            add_charts(book, report.findings.pictures)
        _Sheet(book, "Inputs").sections(report.inputs)
        _Sheet(book, "Audit record", (42, 70)).sections(report.audit)
        if report.result:
            _result(_Sheet(book, "Result", (60, 24)), report.result)
        for name, table in report.tables.items():
            _table(book, name, spreadsheets.flattened(table.head(MOST_CELLS // table.width)))
    return file.getvalue()


def _summary(out: _Sheet, report: Report) -> None:
    findings = report.findings
    out.paragraph(": ".join(filter(None, [report.title, report.subject])), 16, bold=True)
    out.paragraph(report.byline, font_color="#5b6676")
    if report.generated:
        out.paragraph("Generated sample data, not market data", bold=True)
    out.paragraph(report.headline, 13, bold=True)
    if findings.figures:
        out.heading("Key figures")
        out.header(["Figure", "Value", "Standard error"], [False, True, True])
    for figure in findings.figures:
        is_large = not isinstance(figure.value, str) and abs(figure.value) >= 1000
        shown = "0.00%" if figure.percent else "#,##0" if is_large else "General"
        number = out.style(num_format=shown, align="right", bold=True)
        styles = [
            out.style(),
            number,
            number,
            out.style(font_color="#5b6676", align="left", indent=1),
        ]
        out.row([figure.name, figure.value, figure.std_error, figure.note], styles)
    cut = [
        f"The sheet for {name} has the first {MOST_CELLS // table.width:,} of {len(table):,} rows. "
        "The table's CSV has them all."
        for name, table in report.tables.items()
        if len(table) > MOST_CELLS // table.width
    ]
    out.heading("Warnings")
    for warning in [*report.warnings, *cut] or ["None."]:
        out.paragraph(warning)
    out.sections(findings.sections)
    if findings.method:
        out.heading("Method")
    for paragraph in findings.method:
        out.paragraph(paragraph)


def _result(out: _Sheet, result: dict[str, Any]) -> None:
    out.header(["Field", "Value"], [False, True])
    for leaf in leaves(result):
        out.row(leaf, [None, out.style(align="right")])
    out.sheet.freeze_panes(1, 0)


def _table(book: Workbook, name: str, table: pl.DataFrame) -> None:
    widths = [max(len(column) + 4, 14) for column in table.columns]
    out = _Sheet(book, f"Table {name}"[:31], widths)
    out.header(table.columns, [False] * table.width)
    for row in table.iter_rows():
        out.row(row, [None] * table.width)
    out.sheet.freeze_panes(1, 0)
    out.sheet.autofilter(0, 0, len(table), table.width - 1)
