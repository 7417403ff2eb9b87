"""From a file's bytes to a clean table of quotes and its summary."""

import datetime as dt

import polars as pl

from modelcap.errors import InputError
from modelcap.market.chains import cleaning, columns, contracts, grid, scales, timing
from modelcap.market.chains.arbitrage import find_arbitrage
from modelcap.market.chains.facts import with_facts
from modelcap.market.chains.fields import Fields
from modelcap.market.chains.frozen import drop_frozen
from modelcap.market.chains.pricing import with_european_prices
from modelcap.market.chains.rows import read_side
from modelcap.market.chains.symbols import is_symbol
from modelcap.market.files.finder import find_tables
from modelcap.market.files.json_records import GROUP
from modelcap.market.files.moments import Moment
from modelcap.market.files.names import key, listing, parse_mapping
from modelcap.market.files.report import Report
from modelcap.specs.chain import ChainOptions, ChainSummary, Expiry

_PLAIN = {"date", "expiry", "strike", "right", "bid", "ask"}
_PLAIN_EXTRAS = {"volume", "spot", "rate", "forward", "discount", key(GROUP), ""}
_STORED = (
    *("date", "expiry", "am", "maturity", "spot", "forward", "discount", "strike", "is_call"),
    *("bid", "ask", "quoted_bid", "quoted_ask", "volume", "used"),
)


def read_quotes(data: bytes, options: ChainOptions, id_: str) -> tuple[ChainSummary, pl.DataFrame]:
    report = Report()
    rows, plain = _read_rows(data, options, report)
    quotes_read = rows.height
    rows = report.drop(rows, "not_an_option", pl.col("strike").is_null())
    rows = report.drop(rows, "empty", pl.col("date").is_null() | pl.col("expiry").is_null())
    rows, underlying = contracts.select_underlying(_some(rows, report), options, report)
    if not plain:
        rows = cleaning.drop_old_updates(timing.move_saturday_expiries(rows, report), report)
    rows = _with_options(_selected(rows, options, report), options, report)
    exercise = contracts.exercise_style(rows, underlying, plain, options, report)
    rows = timing.with_maturities(contracts.with_settlement(rows, underlying), report)
    quotes = _with_one_spot(scales.with_slices(_some(cleaning.drop_unusable(rows, report), report)))
    del rows
    quotes = drop_frozen(scales.on_one_scale(quotes, underlying, report), exercise, report)
    quotes = with_european_prices(quotes, exercise, report)
    table = _stored_columns(_some(cleaning.drop_outside_bounds(quotes, report), report))
    arbitrage = find_arbitrage(table, report)
    if 4 * report.dropped["below_intrinsic"] > table.height:
        report.warn("Many quotes are below intrinsic value; check the spot, rate and date.")
    if 4 * report.dropped["above_bound"] > table.height:
        report.warn("Many quotes cost more than they could pay; check that prices are per unit.")
    summary = ChainSummary(
        id=id_,
        dates=table["date"].unique(maintain_order=True).to_list(),
        quotes_read=quotes_read,
        quotes_kept=table.height,
        dropped=dict(report.dropped.most_common()),
        underlying=underlying,
        exercise=exercise,
        arbitrage=arbitrage,
        spot=table["spot"][-1],
        expiries=_last_expiries(table),
        columns=report.columns,
        conventions=report.conventions,
        warnings=report.warnings,
    )
    return summary, table


def _read_rows(data: bytes, options: ChainOptions, report: Report) -> tuple[pl.DataFrame, bool]:
    """Every quote in the file, and whether the file is in the plain layout."""
    mapping = parse_mapping(options.columns, columns.MAPPABLE)
    tables = find_tables(
        data,
        options,
        report,
        score=lambda row, following: (
            2 * columns.header_score(row, following, mapping) or grid.is_grid_header(row, following)
        ),
        is_data=lambda row: is_symbol(row[0]),
        headless=columns.is_quote if "#" in (options.columns or "") else None,
        wanted="a strike or a contract symbol, and a bid and ask or a price; name such columns "
        "with columns=strike:HEADING,bid:HEADING,...",
    )
    parts = []
    for table in tables:
        if grid.is_grid(table):
            rows = grid.read_grid(table, options, report)
        else:
            table = columns.realigned(table, report)
            sides = columns.find_sides(table, mapping)
            rows = pl.concat(read_side(Fields(table, side, options, report)) for side in sides)
        parts.append(with_facts(rows, table, options, report))
    plain = all({key(name) for name in t.headers} - _PLAIN_EXTRAS == _PLAIN for t in tables)
    return pl.concat(parts), plain


def _some(rows: pl.DataFrame, report: Report) -> pl.DataFrame:
    if rows.is_empty():
        raise InputError(f"no usable quote is left; dropped: {report.drop_counts()}")
    return rows


def _selected(rows: pl.DataFrame, options: ChainOptions, report: Report) -> pl.DataFrame:
    """Options that name something the file has select it."""
    if options.as_of is not None:
        moment = Moment.of(options.as_of).on_clock(timing.ZONES.get(rows["market"][0]))
        rows = _only(rows, "date", moment.date, "as_of", report)
        hour = timing.hours(moment)
        if hour is not None and (rows["time"] <= hour).any():
            rows = report.drop(rows, "other_date", pl.col("time") > hour)
        rows = rows.with_columns(pl.col("time").fill_null(pl.lit(hour, pl.Float64)))
    if options.expiry is not None:
        friday = options.expiry - dt.timedelta(days=1)
        moved = options.expiry not in rows["expiry"] and friday.isoweekday() == 5
        rows = _only(rows, "expiry", friday if moved else options.expiry, "expiry", report)
    if options.exercise is not None and rows["american"].drop_nulls().n_unique() > 1:
        other = pl.col("american") != (options.exercise == "american")
        rows = report.drop(rows, "other_exercise", other)
    return rows


def _only(
    rows: pl.DataFrame, column: str, wanted: dt.date, option: str, report: Report
) -> pl.DataFrame:
    if wanted not in rows[column]:
        found = listing(rows[column].unique().sort().to_list(), 8)
        raise InputError(f"{option}: the file has no {column} {wanted}, only {found}")
    return report.drop(rows, f"other_{column}", pl.col(column) != wanted)


def _with_options(rows: pl.DataFrame, options: ChainOptions, report: Report) -> pl.DataFrame:
    """A figure given as an option replaces the file's."""
    if options.spot is not None and (dates := rows["date"].n_unique()) > 1:
        raise InputError(f"spot: one price cannot serve {dates} dates; leave it out, or give as_of")
    for name in ("spot", "rate", "dividend_yield"):
        if (value := getattr(options, name)) is not None:
            if report.columns.pop(name, None):
                report.warn(f"The {name} option replaces the file's own.")
            rows = rows.with_columns(pl.lit(value, pl.Float64).alias(name))
    return rows


def _with_one_spot(quotes: pl.DataFrame) -> pl.DataFrame:
    """That of the nearest expiry, since some vendors give each expiry's forward under this name."""
    spot = pl.col("spot")
    by_expiry = quotes.with_columns(spot.median().over("slice"))
    return by_expiry.with_columns(spot.drop_nulls().first().over("date"))


def _stored_columns(quotes: pl.DataFrame) -> pl.DataFrame:
    no_volumes = quotes["volume"].null_count() == quotes.height
    volume = pl.col("volume") if no_volumes else pl.col("volume").fill_null(0.0)
    return quotes.with_columns(volume).select(_STORED).rechunk()


def _last_expiries(table: pl.DataFrame) -> list[Expiry]:
    last = table.filter(pl.col("date") == pl.col("date").last())
    slices = last.unique("maturity", keep="first", maintain_order=True).select(
        *("expiry", "maturity", "forward", "discount"),
        settlement=pl.when("am").then(pl.lit("am")).otherwise(pl.lit("pm")),
    )
    return [Expiry(**row) for row in slices.iter_rows(named=True)]
