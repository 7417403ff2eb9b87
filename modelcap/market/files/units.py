"""Tells rates in per cent from rates in decimals."""

import polars as pl

from modelcap.errors import InputError
from modelcap.market.files.report import Report
from modelcap.specs.files import Unit

# As decimals, rates that peak below this are usual; as per cent they would be near zero throughout.
_USUAL_DECIMAL = 0.2


def rates_in_decimals(
    values: pl.Series, name: str, *, marked: bool, unit: Unit | None, report: Report
) -> pl.Series:
    """`marked` is whether the file says per cent; `unit` is the `rate_unit` option."""
    peak = float(values.abs().fill_null(0.0).to_numpy().max(initial=0.0))
    if unit is not None:
        reason = "as rate_unit says"
    elif marked:
        unit, reason = "percent", "as the file says"
    elif peak >= 1 or peak <= _USUAL_DECIMAL:
        unit, reason = "percent" if peak >= 1 else "decimal", f"since the largest is {peak:g}"
    else:
        raise InputError(
            f"{name}: the largest value, {peak:g}, could be {peak:g}% or {100 * peak:g}%; "
            "give rate_unit=percent or decimal"
        )
    scale = 100 if unit == "percent" else 1
    if peak / scale >= (5 if unit == "percent" else 1):
        raise InputError(f"{name}: {peak:g} would be a rate of {100 * peak / scale:g}%")
    report.state(
        f"Rates in {name} are read as {'per cent' if scale > 1 else 'decimals'}, {reason}."
    )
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
