"""A report's pictures as a workbook's own charts, drawn from a sheet of their data."""

import datetime as dt
from collections.abc import Iterable
from itertools import pairwise
from typing import Any

from xlsxwriter import Workbook
from xlsxwriter.utility import xl_range_abs

from app.reports.description import BLUE, Chart, HeatMap, Picture, Trace

_DATA = "Chart data"
_CHART_ROWS = 19
_PAGE_ROWS = 66


class _Data:
    """Columns, each under its name."""

    def __init__(self, book: Workbook) -> None:
        self._sheet, self._columns = book.add_worksheet(_DATA), 0
        self._header = book.add_format({"bold": True, "text_wrap": True, "valign": "top"})
        self._sheet.set_row(0, 62)

    def add(self, name: str, values: Iterable[Any]) -> str:
        """The reference to the values."""
        column, row = self._columns, 1
        self._sheet.set_column(column, column, 16)
        self._sheet.write_string(0, column, name, self._header)
        for row, value in enumerate(values, 1):
            self._sheet.write(row, column, value)
        self._columns += 1
        return f"='{_DATA}'!{xl_range_abs(1, column, row, column)}"


def add_charts(book: Workbook, pictures: list[Picture]) -> None:
    sheet, data, row = book.add_worksheet("Charts"), _Data(book), 0
    sheet.hide_gridlines(2)
    sheet.set_column(0, 12, 14)
    sheet.fit_to_pages(1, 0)
    heading = book.add_format({"bold": True, "font_size": 12, "font_color": BLUE})
    starts = []
    for picture in pictures:
        starts.append(row)
        sheet.write_string(row, 0, picture.title, heading)
        sheet.write_string(row + 1, 0, picture.note)
        row += 3
        for number, chart in enumerate(picture.charts):
            starts += [row] if number else []
            if isinstance(chart, HeatMap):
                row += _heat_map(book, sheet, row, chart)
            else:
                sheet.insert_chart(row, 0, _chart(book, data, chart, chart.title or picture.title))
                row += _CHART_ROWS
    breaks = [0]
    for start, end in pairwise([*starts, row]):
        if end - breaks[-1] > _PAGE_ROWS:
            breaks.append(start)
    sheet.set_h_pagebreaks(breaks[1:])


def _chart(book: Workbook, data: _Data, chart: Chart, title: str) -> Any:
    traces = [(trace, color) for trace, color in chart.colored() if len(trace.x)]
    has_bars = any(trace.style == "bars" for trace, _ in traces)
    kind = {"type": "bar" if chart.sideways else "column" if has_bars else "scatter"}
    drawn = book.add_chart(kind | ({"subtype": "stacked"} if chart.stacked else {}))
    # Columns stand on categories, which all must share, and lines over them are a second chart.
    lines = book.add_chart({"type": "line"}) if has_bars else drawn
    categories = list(dict.fromkeys(x for trace, _ in traces for x in trace.x))
    for trace, color in traces:
        x, y = list(trace.x), list(trace.y)
        if has_bars:
            at = dict(zip(x, y, strict=True))
            x, y = categories, [at.get(category) for category in categories]
        series = {
            "name": trace.name,
            "categories": data.add(f"{title}: {chart.x_title or 'item'}", x),
            "values": data.add(trace.name, y),
            **_look(trace, color),
        }
        if trace.error is not None:
            errors = data.add(f"{trace.name} ±", trace.error)
            bars = {"type": "custom", "plus_values": errors, "minus_values": errors}
            series["x_error_bars" if chart.sideways else "y_error_bars"] = bars
        (drawn if trace.style == "bars" else lines).add_series(series)
    if has_bars and lines.series:
        drawn.combine(lines)
    if has_bars:
        title = ". ".join([title, *(mark.name for mark in chart.marks)])
    else:
        _marks(drawn, data, chart)
    _finish(drawn, chart, title, dated=isinstance(categories[0], dt.date))
    return drawn


def _marks(drawn: Any, data: _Data, chart: Chart) -> None:
    top = max((y for trace in chart.traces for y in trace.y if y is not None), default=0)
    for mark in chart.marks:
        x, y = data.add(mark.name, [mark.x] * 2), data.add(chart.y_title, [0, top])
        look = _look(Trace("", [], [], "dashes" if mark.dashed else "line"), mark.color)
        drawn.add_series({"name": mark.name, "categories": x, "values": y, **look})


def _look(trace: Trace, color: str) -> dict[str, Any]:
    if trace.style == "bars":
        return {"fill": {"color": color}, "gap": 40}
    line = {
        "color": color,
        "width": 1.5,
        "dash_type": "dash" if trace.style == "dashes" else "solid",
    }
    dot = {"type": "circle", "size": 4, "fill": {"color": color}, "border": {"none": True}}
    return {
        "line": {"none": True} if trace.style == "points" else line,
        "marker": dot if trace.style.endswith("points") else {"type": "none"},
    }


def _finish(drawn: Any, chart: Chart, title: str, dated: bool) -> None:
    across: dict[str, Any] = {"name": chart.x_title, "label_position": "low"}
    up: dict[str, Any] = {"name": chart.y_title, "label_position": "low"}
    up["major_gridlines"] = {"visible": True, "line": {"color": "#e6e9ee"}}
    if dated:
        across["num_format"] = "yyyy-mm-dd"
    if chart.percent:
        up["num_format"] = "0.0%"
    if chart.sideways:
        across, up = up, across | {"reverse": True}
    drawn.set_x_axis(across)
    drawn.set_y_axis(up)
    drawn.set_title({"name": title, "name_font": {"size": 11}})
    drawn.set_legend({"position": "bottom", "none": len(chart.traces) + len(chart.marks) < 2})
    drawn.set_size({"width": 820, "height": 20 * (_CHART_ROWS - 1)})


def _heat_map(book: Workbook, sheet: Any, top: int, chart: HeatMap) -> int:
    """Coloured cells, as a workbook has no such chart. Returns the rows that it takes."""
    bold = book.add_format({"bold": True, "align": "right"})
    percent = book.add_format({"num_format": "0.0%"})
    sheet.write_string(top, 0, f"{chart.title}: {chart.y_title} down, {chart.x_title} across")
    sheet.write_row(top + 1, 1, chart.x, bold)
    for row, (name, cells) in enumerate(zip(chart.y, chart.rows, strict=True), top + 2):
        sheet.write_string(row, 0, name, bold)
        sheet.write_row(row, 1, cells, percent)
    scale = {"type": "2_color_scale", "min_color": "#f3f7fb", "max_color": "#6fa0d2"}
    scale |= {"min_type": "num", "max_type": "num"}
    limits = {"min_value": 0, "max_value": chart.most}
    sheet.conditional_format(top + 2, 1, top + 1 + len(chart.y), len(chart.x), scale | limits)
    return len(chart.y) + 3
