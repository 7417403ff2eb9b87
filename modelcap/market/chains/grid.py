"""Reads a grid of implied volatilities, with maturities one way and strikes the other."""

import re

import polars as pl

from modelcap.errors import InputError
from modelcap.market.chains.rows import Columns, quote_rows
from modelcap.market.chains.titles import Titles
from modelcap.market.files.finder import is_date
from modelcap.market.files.moments import (
    LAST_EXPIRY_YEAR,
    AmbiguousDateError,
    parse_moment,
    possible_orders,
)
from modelcap.market.files.names import words
from modelcap.market.files.numbers import is_number
from modelcap.market.files.report import Report
from modelcap.market.files.table import Table
from modelcap.market.files.tenors import PER_YEAR, parse_tenor, unit_in
from modelcap.market.files.units import volatilities_in_decimals
from modelcap.specs.chain import ChainOptions

_TIME_WORDS = {"maturity", "tenor", "term", "expiry", "t", *PER_YEAR}
_STRIKE_WORDS = {"strike", "strikes", "k", "moneyness"}
_WIDEST_RANGE = 30  # of the highest volatility to the lowest; prices range far more widely


def _is_maturity(text: str) -> bool:
    return bool(parse_tenor(text)) or (not is_number(text) and is_date(text))


def _is_strike(text: str) -> bool:
    return text.upper() == "ATM" or (is_number(text) and not _is_maturity(text))


def _labelled(row: list[str]) -> list[int]:
    """The columns of a header that are all strikes, or all maturities."""
    for test in (_is_strike, _is_maturity):
        columns = [index for index, cell in enumerate(row) if index and cell and test(cell)]
        if len(columns) >= 2 and not any(row[columns[0] :][len(columns) :]):
            return columns
    return []


def is_grid_header(row: list[str], following: list[str]) -> bool:
    first = next((cell for cell in following if cell), "")
    if not first or not (columns := _labelled(row)):
        return False
    if _is_maturity(row[columns[0]]):
        return _is_strike(first) and not any(map(is_number, row[: columns[0]]))
    corner = " ".join(row[: columns[0]])
    named = set(words(corner)) & (_TIME_WORDS | _STRIKE_WORDS)
    return not _is_maturity(corner) and (_is_maturity(first) or bool(named and is_number(first)))


def is_grid(table: Table) -> bool:
    return is_grid_header(table.headers, [cell or "" for cell in table.cells.row(0)[:-1]])


def read_grid(table: Table, options: ChainOptions, report: Report) -> pl.DataFrame:
    columns = _labelled(table.headers)
    side = next(column for column in range(len(table.headers)) if table.sample(column))
    table.refuse(side, table.text(side).is_null(), "gives no maturity or strike")
    across, down = [table.headers[column] for column in columns], table.text(side).to_list()
    corner = words(table.headers[side])
    first_word = next((word for word in corner if word in _TIME_WORDS | _STRIKE_WORDS), None)
    strikes_down = _is_maturity(across[0]) or (is_number(down[0]) and first_word in _STRIKE_WORDS)
    cell_down = pl.Series(list(range(len(down))) * len(across))
    cell_across = pl.Series([index for index in range(len(across)) for _ in down])
    strike_labels, strike_cell, time_labels, time_cell = (
        (down, cell_down, across, cell_across)
        if strikes_down
        else (across, cell_across, down, cell_down)
    )
    values = pl.concat([table.numbers(column) for column in columns])
    _check_volatilities(values, table)
    volatilities = volatilities_in_decimals(
        values,
        "the grid",
        marked=any(text.endswith("%") for text in table.sample(columns[0])),
        unit=options.volatility_unit,
        report=report,
    )
    report.columns["implied_vol"] = f"(grid of {len(down)} rows and {len(across)} columns)"
    times = _maturities(time_labels, unit_in(table.headers[side]), table)
    rows: Columns = {
        "row": table.rows.gather(cell_down),
        "strike": _strikes(strike_labels, table, options, report).gather(strike_cell),
        "implied_vol": volatilities,
        "is_call": pl.lit(True),
        "basis": pl.lit("implied_vol"),
    }
    return quote_rows(rows | {column.name: column.gather(time_cell) for column in times})


def _check_volatilities(values: pl.Series, table: Table) -> None:
    positive = values.filter(values > 0).to_numpy()
    text = " ".join([*table.headers, *(cell for note in table.titles for cell in note.cells)])
    says_prices = re.search(r"(?i)\b(prices|premiums?)\b", text) and "vol" not in text.lower()
    if says_prices or (len(positive) and positive.max() / _WIDEST_RANGE > positive.min()):
        raise InputError(
            f"{table.place}a grid must hold implied volatilities, and this one seems to hold "
            "prices; list prices one to a row, with strike, expiry and right"
        )


def _strikes(labels: list[str], table: Table, options: ChainOptions, report: Report) -> pl.Series:
    """Labels are strikes, or per cent or fractions of the spot."""
    spot = options.spot or Titles(table).number("spot")
    if not spot or spot < 0:
        raise InputError(f"{table.place}a volatility grid needs the underlying's price; give spot")
    numbers = {label: table.number_in(label) for label in labels if label.upper() != "ATM"}
    said = {word for text in table.headers + list(table.banner) for word in words(text)}
    if said & {"delta", "deltas"}:
        raise InputError(
            f"{table.place}a grid by delta is not read; give it by strike or moneyness"
        )
    for label, number in numbers.items():
        if number is None or not 1e-12 < number < 1e12:
            raise InputError(f"{table.place}the grid's {label!r} is not a positive strike")
    levels = sorted(number for number in numbers.values() if number) or [spot]
    relative = "moneyness" in said or any(label.endswith("%") for label in labels)
    # The unit is whichever puts the spot among the strikes, or close to them.
    units = {"strikes": spot, "per cent of the spot": 100.0, "fractions of the spot": 1.0}
    fitting = [name for name, at in units.items() if 0.9 * levels[0] <= at <= 1.1 * levels[-1]]
    unit = next((name for name in fitting if not (relative and name == "strikes")), None)
    if unit is None:
        raise InputError(
            f"{table.place}the grid's strikes, {levels[0]:g} to {levels[-1]:g}, do not surround "
            f"the spot, {spot:g}"
        )
    report.state(f"The grid's labels are read as {unit}.")
    scale = spot / units[unit]
    return pl.Series([(numbers.get(label) or units[unit]) * scale for label in labels])


def _maturities(labels: list[str], unit: str | None, table: Table) -> pl.DataFrame:
    orders = possible_orders(labels) or set()
    order = table.options.date_order or (min(orders) if len(orders) == 1 else None)
    rows: list[tuple[object, float | None, float | None]] = []
    for label in labels:
        try:
            moment = (
                None
                if is_number(label) and len(label) < 8
                else parse_moment(label, order, LAST_EXPIRY_YEAR)
            )
        except AmbiguousDateError:
            raise InputError(
                f"{table.place}{label!r} can be read as more than one date; give date_order"
            ) from None
        years = (table.number_in(label) or 0.0) / PER_YEAR[unit or "years"]
        if tenor := parse_tenor(label):
            rows.append((None, tenor.years, tenor.months))
        elif moment:
            rows.append((moment.date, None, None))
        elif 0 < years <= (50 if unit else 20):
            rows.append((None, years, None))
        else:
            raise InputError(f"{table.place}the grid's {label!r} is not a tenor, a date or years")
    schema = pl.Schema({"expiry": pl.Date(), "years": pl.Float64(), "months": pl.Float64()})
    return pl.DataFrame(rows, schema=schema, orient="row")
