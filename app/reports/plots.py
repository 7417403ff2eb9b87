"""Charts as figures for plotly.js, whose script comes with the `plotly` package."""

import html
from functools import cache
from importlib.resources import files
from typing import Any

from pydantic_core import to_json

from app.reports.description import Chart, HeatMap, Mark, Trace

_GRID, _INK = "#e6e9ee", "#3c4858"
_FONT = '-apple-system, "Segoe UI", Roboto, Arial, sans-serif'
_MODES = {"points": "markers", "joined_points": "lines+markers"}
_LONGEST_NAME = 40


@cache
def plotly_script() -> str:
    return (files("plotly") / "package_data" / "plotly.min.js").read_text(encoding="utf-8")


def figure_json(chart: Chart | HeatMap) -> str:
    data, layout = _heat_map(chart) if isinstance(chart, HeatMap) else _chart(chart)
    layout |= {
        "font": {"family": _FONT, "size": 12, "color": _INK},
        "margin": {"l": 8, "r": 12, "t": 8, "b": 8},
        # Placed by the frame: placed by the plot, it slips over the data when tick labels turn.
        "legend": {"orientation": "h", "x": 0, "y": 1, "yref": "container", "yanchor": "top"},
        "dragmode": False,  # or a finger on a chart could not scroll the page
    }
    layout["legend"]["traceorder"] = "normal"
    return to_json({"data": data, "layout": layout}, inf_nan_mode="null").decode()


def height(chart: Chart | HeatMap, alone: bool) -> int:
    """In pixels."""
    if isinstance(chart, Chart) and chart.sideways:
        bars = 1 if chart.stacked else len(chart.traces)
        return 70 + 30 * (len(chart.traces) > 1) + len(chart.traces[0].x) * (14 + 11 * bars)
    return 310 if alone or isinstance(chart, HeatMap) else 270


def _text(value: Any) -> Any:
    """Plotly reads some HTML in text, links included."""
    return html.escape(value, quote=False) if isinstance(value, str) else value


def _axis(title: str, **more: Any) -> dict[str, Any]:
    return {
        "title": {"text": _text(title), "standoff": 8},
        "automargin": True,
        "ticklabelstandoff": 4,
        "gridcolor": _GRID,
        "zerolinecolor": "#b9c0cb",
        "exponentformat": "power",
        "minexponent": 9,
        "separatethousands": True,
        **more,
    }


def _chart(chart: Chart) -> tuple[list[dict[str, Any]], dict[str, Any]]:
    across, up = _axis(chart.x_title, showgrid=False, zeroline=False), _axis(chart.y_title)
    if chart.percent:
        up |= {"tickformat": ".3~%", "hoverformat": ".2%"}
    if chart.has_categories:
        across["type"] = "category"
    if chart.sideways:
        names = list(chart.traces[0].x)
        short = [n if len(n) <= _LONGEST_NAME else n[: _LONGEST_NAME - 1] + "…" for n in names]
        across |= {"tickvals": [*map(_text, names)], "ticktext": [*map(_text, short)]}
        across, up = up, across | {"autorange": "reversed"}
    layout = {
        "xaxis": across,
        "yaxis": up,
        "barmode": "relative" if chart.stacked else "group",
        "bargap": 0.25,
        "showlegend": len(chart.traces) + len(chart.marks) > 1,
        "shapes": [_mark(mark) for mark in chart.marks],
    }
    data = [_trace(trace, color, chart.sideways) for trace, color in chart.colored()]
    if chart.sideways and chart.percent:  # or a weight near zero would show as nothing at all
        for bars in data:
            places = ["inside" if share > 0.5 else "outside" for share in bars["x"]]
            bars |= {"texttemplate": "%{x:.1%}", "textposition": places, "cliponaxis": False}
    return data, layout


def _trace(trace: Trace, color: str, sideways: bool) -> dict[str, Any]:
    x, y = "yx" if sideways else "xy"
    drawn: dict[str, Any] = {
        "name": _text(trace.name),
        x: [*map(_text, trace.x)],
        y: list(trace.y),
        "marker": {"color": color},
    }
    if trace.error is not None:
        style = {"color": _INK if trace.style == "bars" else color, "thickness": 1.2, "width": 2}
        drawn[f"error_{y}"] = {"array": list(trace.error), **style}
    if trace.style == "bars":
        return drawn | {"type": "bar", "orientation": "h" if sideways else "v"}
    drawn["marker"]["size"] = 3 if trace.style == "points" and trace.error is not None else 5
    dash = "dash" if trace.style == "dashes" else "solid"
    drawn |= {
        "mode": _MODES.get(trace.style, "lines"),
        "line": {"color": color, "width": 1.6, "dash": dash},
    }
    if trace.style == "area":
        drawn |= {"fill": "tozeroy", "fillcolor": color + "30"}
    return drawn


def _mark(mark: Mark) -> dict[str, Any]:
    return {
        **{"type": "line", "x0": mark.x, "x1": mark.x, "yref": "paper", "y0": 0, "y1": 1},
        "line": {"color": mark.color, "width": 1.6, "dash": "dot" if mark.dashed else "solid"},
        "name": _text(mark.name),
        "showlegend": True,
    }


def _heat_map(chart: HeatMap) -> tuple[list[dict[str, Any]], dict[str, Any]]:
    cells = {
        "type": "heatmap",
        **{"x": [*map(_text, chart.x)], "y": [*map(_text, chart.y)], "z": chart.rows},
        **{"zmin": 0, "zmax": chart.most, "showscale": False, "xgap": 2, "ygap": 2},
        "colorscale": [[0, "#f3f7fb"], [1, "#6fa6dc"]],
        "text": [["" if z is None else f"{z:.1%}" for z in row] for row in chart.rows],
        "texttemplate": "%{text}",
        "textfont": {"color": "#1b2533"},
        "hoverinfo": "x+y+text",
    }
    axes = {"xaxis": chart.x_title, "yaxis": chart.y_title}
    return [cells], {k: _axis(title, type="category", showgrid=False) for k, title in axes.items()}
