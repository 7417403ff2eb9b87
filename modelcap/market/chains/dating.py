"""Reads each quote's date and expiry, wherever in the table they stand."""

import datetime as dt

import polars as pl

from modelcap.errors import InputError
from modelcap.market.chains import timing
from modelcap.market.chains.columns import side_named
from modelcap.market.chains.fields import Fields
from modelcap.market.files.clock import times_of_day
from modelcap.market.files.moments import LAST_EXPIRY_YEAR, Moment
from modelcap.market.files.table import Table, translate
from modelcap.market.files.tenors import PER_YEAR, parse_tenor, unit_in
from modelcap.specs.base import MAX_MATURITY


def read_dates(fields: Fields, decoded: pl.Series, market: str | None) -> dict[str, pl.Series]:
    """Columns of `rows.SCHEMA`. `decoded` holds the expiries in the contract symbols."""
    table, values = fields.table, {}
    zone = timing.ZONES.get(market)
    if fields.has("date"):
        column = fields.use("date")
        moments = table.moments(column)
        zone = zone or next((moment.zone for moment in moments.values() if moment.zone), None)
        values["date"], values["time"] = _on_clock(table, column, moments, zone)
        if not values["time"].count() and (beside := times_of_day(table)) is not None:
            hours = beside.dt.hour() + beside.dt.minute() / 60 + beside.dt.second() / 3600
            values["time"] = (
                hours if hours.sum() else values["time"]
            )  # midnight throughout is no time
        table.refuse(column, values["date"].is_null() & ~fields.unpriced, "gives no date")
    if fields.has("last_trade"):
        column = fields.column("last_trade")
        if table.has_clear_dates(column):
            values["last_trade"] = _on_clock(table, column, table.moments(column), zone)[0]
    return values | _expiries(fields, decoded, zone)


def read_tenors(table: Table, column: int) -> dict[str, pl.Series]:
    text = table.text(column)
    table.refuse(column, text.is_null(), "gives no maturity")
    tenors = table.decode(column, parse_tenor, "is not a tenor such as 3M")
    return {
        "years": translate(text, {k: tenor.years for k, tenor in tenors.items()}, pl.Float64),
        "months": translate(text, {k: tenor.months for k, tenor in tenors.items()}, pl.Float64),
    }


def _on_clock(
    table: Table, column: int, moments: dict[str, Moment], zone: dt.tzinfo | None
) -> tuple[pl.Series, pl.Series]:
    """The date and the hour of each row."""
    text = table.text(column)
    local = {written: moment.on_clock(zone) for written, moment in moments.items()}
    dates = {written: moment.date for written, moment in local.items()}
    times = {written: timing.hours(moment) for written, moment in local.items()}
    return translate(text, dates, pl.Date), translate(text, times, pl.Float64)


def _expiries(fields: Fields, decoded: pl.Series, zone: dt.tzinfo | None) -> dict[str, pl.Series]:
    table = fields.table
    if not fields.has("expiry"):
        if decoded.is_not_null().any():
            return {"expiry": decoded}
        return _lengths(fields) or {"expiry": _section_expiries(fields)}
    column = fields.column("expiry")
    if table.share(column, parse_tenor) > 0.5:
        return read_tenors(table, fields.use("expiry"))
    try:
        moments = table.moments(column, LAST_EXPIRY_YEAR)
    except InputError:
        # Such as "Mar 17", whose year stands in the symbol or in a section title.
        if not decoded.has_nulls():
            return {"expiry": decoded}
        titled = _section_expiries(fields)
        day = table.text(column).str.extract(r"^(?:\pL+\W*)?([0-9]{1,2})(?:\W*\pL+)?$")
        if titled.has_nulls() or day.cast(pl.Int8).ne_missing(titled.dt.day()).any():
            raise
        return {"expiry": titled}
    dates, times = _on_clock(table, fields.use("expiry"), moments, zone)
    differs = (dates - decoded).dt.total_days().abs() > 3
    table.refuse(column, differs, "is not the expiry in the row's contract symbol")
    dates = dates.fill_null(decoded)
    table.refuse(column, dates.is_null() & ~fields.unpriced, "gives no expiry")
    return {"expiry": dates, "expiry_time": times}


def _section_expiries(fields: Fields) -> pl.Series:
    """From section titles, JSON keys or the sheet's name. A lone title is left to `Titles`."""
    table = fields.table

    def date_in(text: str) -> dt.date | None:
        moment = table.moment_in(text)
        return moment.date if moment else None

    if (groups := fields.groups) is not None:
        dates = {group: date_in(group) for group in groups.drop_nulls().unique()}
        if any(dates.values()):
            return translate(groups, dates, pl.Date)
    among = [note for note in table.sections if note.row > table.rows[0]]
    own = [note for note in table.sections if among or note not in table.titles]
    sections: dict[int, object] = {note.row: date_in(" ".join(note.cells)) for note in own}
    for note in among if any(sections.values()) else ():
        # Its rows would otherwise pass for those of the expiry before.
        if not sections[note.row] and side_named(" ".join(note.cells)) is None:
            raise InputError(
                f"{table.place}row {note.row}: the section title {note.cells[0][:60]!r} gives no "
                "expiry"
            )
    if not any(sections.get(note.row) for note in among):
        sections = {row: date for row, date in sections.items() if row > table.header_row}
    return fields.by_section({0: date_in(table.name) if table.place else None} | sections, pl.Date)


def _lengths(fields: Fields) -> dict[str, pl.Series]:
    role = next(filter(fields.has, ("days", "maturity")), None)
    if role is None:
        return {}
    table, column = fields.table, fields.use(role)
    if table.share(column, parse_tenor) > 0.5:
        return read_tenors(table, column)
    years = table.numbers(column)
    if unit := "days" if role == "days" else unit_in(table.headers[column]):
        years = pl.Series(years.to_numpy() / PER_YEAR[unit], nan_to_null=True)
    elif (years == years.round()).all():
        table.refuse(column, years > 5, "looks like days; if so give columns=days:HEADING")
    usable = years.is_between(-MAX_MATURITY, MAX_MATURITY).fill_null(False)
    table.refuse(column, ~usable, f"is not a maturity of at most {MAX_MATURITY:g} years")
    return {"years": years}
