"""Tells rates in per cent from rates in decimals."""

import re
from collections.abc import Iterable
from typing import Literal

import polars as pl

from modelcap.errors import InputError
from modelcap.market.files.report import Report
from modelcap.specs.files import Unit

Mark = Literal["percent", "basis_points"]

_SCALES = {"decimal": 1, "percent": 100, "basis_points": 10_000}
_SPOKEN = {"decimal": "decimals", "percent": "per cent", "basis_points": "basis points"}
# As decimals, rates that peak below this are usual; as per cent they would be near zero throughout.
_USUAL_DECIMAL = 0.2
_HIGH_DECIMAL, _LOWEST_DECIMAL = 0.1, -0.03
# A unit, as opposed to a figure such as "up 2%".
_UNIT = re.compile(
    r"(?i)(?:^|[(\[]|\b(?:in|en|units?)\b\W*?)"
    r"(?:(?P<percent>%|per ?cent\b|prozent\b)|(?P<basis_points>bps?\b|basis points\b))"
)


def mark_in(texts: Iterable[str]) -> Mark | None:
    """The unit that titles or labels state, as in "(Unit: %)" or "in basis points"."""
    found = next(filter(None, map(_UNIT.search, texts)), None)
    return None if found is None else "percent" if found["percent"] else "basis_points"


def rates_in_decimals(
    values: pl.Series,
    name: str,
    *,
    marked: Mark | None,
    unit: Unit | None,
    report: Report,
    benchmark: bool = False,
) -> pl.Series:
    """`marked` is the unit that the file states; `unit` is the `rate_unit` option.

    `benchmark` is whether the rates go by a name under which they are published in per cent.
    """
    known = values.drop_nulls()
    peak = float(known.abs().to_numpy().max(initial=0.0))
    in_hundredths = known.n_unique() > 1 and (known == known.round(2)).all()
    read: Unit | Mark
    if unit is not None:
        read, reason = unit, "as rate_unit says"
    elif marked:
        read, reason = marked, "as the file says"
    elif peak >= 1:
        read, reason = "percent", f"since the largest is {peak:g}"
    elif benchmark and in_hundredths:
        read, reason = "percent", "as they are published"
    elif peak <= _USUAL_DECIMAL and not (known < _LOWEST_DECIMAL).any():
        read, reason = "decimal", f"since the largest is {peak:g}"
        if benchmark or peak > _HIGH_DECIMAL or (in_hundredths and len(known) > 10):
            report.warn(
                f"In {name}, {peak:g} is read as {100 * peak:g}%; if it is {peak:g}%, give "
                "rate_unit=percent."
            )
    else:
        raise InputError(
            f"{name}: the largest value, {peak:g}, could be {peak:g}% or {100 * peak:g}%; "
            "give rate_unit=percent or decimal"
        )
    scale = _SCALES[read]
    if peak / scale >= (1 if read == "decimal" else 5):
        raise InputError(f"{name}: {peak:g} would be a rate of {100 * peak / scale:g}%")
    report.state(f"Rates in {name} are read as {_SPOKEN[read]}, {reason}.")
    return values / scale


def volatilities_in_decimals(
    values: pl.Series, name: str, *, marked: bool, unit: Unit | None, report: Report
) -> pl.Series:
    """`marked` is whether the file says per cent; `unit` is the `volatility_unit` option."""
    typical = values.filter(values > 0).to_frame().median().item() or 0.0
    if unit is None and not marked and 2 < typical < 4:
        raise InputError(
            f"{name}: a typical volatility of {typical:g} could be {typical:g}% or "
            f"{100 * typical:g}%; give volatility_unit=percent or decimal"
        )
    per_cent = unit == "percent" if unit else marked or typical >= 4
    scale = 100 if per_cent else 1
    if typical / scale >= 5:
        raise InputError(f"{name}: {typical:g} would be a volatility of {100 * typical / scale:g}%")
    report.state(f"Volatilities in {name} are read as {'per cent' if per_cent else 'decimals'}.")
    return values / scale
