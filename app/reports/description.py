"""What a report says, apart from how it is drawn. All text in it is plain text."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, Self

import polars as pl

from modelcap.specs.job import Estimate, Section, figure

Tables = dict[str, pl.DataFrame]
Light = Literal["green", "amber", "red"]

# Okabe and Ito's, which the colour-blind can tell apart, with a darker blue.
BLUE, ORANGE, GREEN, PURPLE, SKY, RED = PALETTE = (
    *("#1f5a96", "#e69f00", "#009e73"),
    *("#cc79a7", "#56b4e9", "#c8401a"),
)
GREY = "#8a94a3"


@dataclass(frozen=True)
class KeyFigure:
    name: str
    value: float | str
    note: str = ""
    std_error: float | None = None
    percent: bool = False
    light: Light | None = None

    @classmethod
    def of(cls, name: str, estimate: Estimate, note: str = "", percent: bool = False) -> Self:
        # A formula's standard error is zero, and is not shown.
        return cls(name, estimate.value, note, estimate.std_error or None, percent)

    def written(self, number: float | str, digits: int = 4) -> str:
        if isinstance(number, str):
            return number
        return (
            f"{figure(100 * number, min(digits, 3))}%" if self.percent else figure(number, digits)
        )


@dataclass(frozen=True)
class Trace:
    name: str
    x: Sequence[Any] | pl.Series
    y: Sequence[float | None] | pl.Series
    style: Literal["line", "dashes", "points", "joined_points", "bars", "area"] = "line"
    color: str | None = None
    """By default the next of the palette."""
    error: Sequence[float | None] | pl.Series | None = None
    """Half the length of each error bar."""


@dataclass(frozen=True)
class Mark:
    """A vertical line."""

    name: str
    x: float
    color: str = GREY
    dashed: bool = False


@dataclass(frozen=True)
class Chart:
    title: str
    x_title: str
    y_title: str
    traces: list[Trace]
    marks: list[Mark] = field(default_factory=list)
    percent: bool = False
    """Whether y holds fractions."""
    stacked: bool = False
    sideways: bool = False
    """Bars run across, for long names."""

    @property
    def has_categories(self) -> bool:
        return any(isinstance(x, str) for trace in self.traces for x in trace.x[:1])

    def colored(self) -> list[tuple[Trace, str]]:
        return [(t, t.color or PALETTE[n % len(PALETTE)]) for n, t in enumerate(self.traces)]


@dataclass(frozen=True)
class HeatMap:
    """Fractions from zero to `most`, a row for each of `y`."""

    title: str
    x_title: str
    y_title: str
    x: list[str]
    y: list[str]
    rows: list[list[float | None]]
    most: float


@dataclass(frozen=True)
class Picture:
    """One chart, or several that are read side by side."""

    title: str
    note: str
    charts: Sequence[Chart | HeatMap]


@dataclass(frozen=True)
class Findings:
    """What a kind of job adds to its result's summary."""

    figures: list[KeyFigure] = field(default_factory=list)
    pictures: list[Picture] = field(default_factory=list)
    method: list[str] = field(default_factory=list)
    sections: list[Section] = field(default_factory=list)


@dataclass(frozen=True)
class Report:
    title: str
    subject: str | None
    """Such as the job's label."""
    byline: str
    headline: str
    findings: Findings = field(default_factory=Findings)
    warnings: list[str] = field(default_factory=list)
    inputs: list[Section] = field(default_factory=list)
    audit: list[Section] = field(default_factory=list)
    tables: Tables = field(default_factory=dict)
    result: dict[str, Any] = field(default_factory=dict)
    failed: bool = False
    generated: bool = False
    """Whether it rests on generated sample data."""


def level(confidence: float) -> str:
    return f"{confidence * 100:g}%"


def spread_over(items: list[Any], most: int) -> list[Any]:
    """All the items, or `most` at even steps from the first to the last."""
    if len(items) <= most:
        return items
    return [items[round(n * (len(items) - 1) / (most - 1))] for n in range(most)]
