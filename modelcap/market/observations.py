"""From a file's bytes to one price or rate a day."""

import re

import numpy as np
import polars as pl

from modelcap.errors import InputError
from modelcap.market.files import dated
from modelcap.market.files.finder import find_tables, is_date
from modelcap.market.files.names import Vocabulary, key, listing, locate, parse_mapping, words
from modelcap.market.files.numbers import is_number
from modelcap.market.files.report import Report
from modelcap.market.files.table import Table
from modelcap.market.files.units import mark_in, rates_in_decimals
from modelcap.specs.series import SeriesKind, SeriesOptions, SeriesSummary

_VOCABULARY = Vocabulary(
    {
        "date": dated.DATE_NAMES,
        "value": "adj_close adjusted_close close_adj adjusted close close_last closing_price "
        "close_price "
        "px_last price last last_price settle settlement_price value obs_value level spot nav "
        "rate yield schluss schlusskurs zuletzt kurs dernier cloture cierre ultimo prix preis "
        "zamkniecie fechamento chiusura prc c",
        "underlying": "symbol ticker underlying series series_id",
        # Never the value, unless asked for.
        "other": "open high low volume vol change change_pct return turnover open_interest index "
        "unnamed_0 id eroffnung hoch tief o h l v",
    }
)
_RATE_WORDS = {"rate", "yield", "interest", "bill", "tbill", "zins", "rendite", "taux", "percent"}
_FX_WORDS = {"exchange", "fx", "change", "spot"}
_RATE_NAMES = re.compile(
    r"(sofr|sonia|saron|estr|eonia|tonar|effr|dff|fedfunds|d?gs\d+(mo)?)$|.*(libor|euribor)"
)
# As the Federal Reserve and the US Treasury name the discount rates of bills.
_BILL = re.compile(r"(?:[dw]?tb|(?=.*bankdiscount))(\d{1,2})(wk|ms|yr|weeks)?(?:bankdiscount)?")
_LEAP = np.log(3.0)


def read_observations(
    data: bytes, options: SeriesOptions, id_: str
) -> tuple[SeriesSummary, pl.DataFrame]:
    report = Report()
    mapping = parse_mapping(options.columns, ["date", "value", "underlying"])
    tables = find_tables(
        data,
        options,
        report,
        score=_header_score,
        is_data=lambda row: is_date(row[0]),
        wanted="a date and a value",
        headless=lambda row: is_date(row[0]),
    )
    found = [(table, _columns(table, mapping, options)) for table in tables]
    table, columns = found[0]
    heading = table.heading(columns["value"])
    sheets = listing([other.name for other in tables])
    if len({key(other.heading(at["value"])) for other, at in found}) > 1:
        raise InputError(f"the sheets hold different series; choose one of {sheets} with sheet")
    report.columns = {role: table.heading(column) for role, column in columns.items()}
    if not _meaning(heading) and not options.column and "value" not in mapping:
        _check_guess(table, columns, report)
    rows = _one_underlying(pl.concat(_rows(*pair) for pair in found), options, report)
    advice = f"; choose one of {sheets} with sheet" if len(tables) > 1 else ""
    rows = dated.one_each(rows, ["date"], report, advice)
    marked = table.unit(columns["value"])
    kind = _kind(heading, bool(marked), options, report)
    if kind == "rate":
        values = rates_in_decimals(
            rows["value"],
            f"column {heading!r}",
            marked=marked or mark_in(cell for note in table.titles for cell in note.cells),
            unit=options.rate_unit,
            report=report,
            benchmark=_is_benchmark(heading),
        )
        rows = rows.with_columns(value=values)
    else:
        rows = _checked_prices(rows, heading, report)
    bill_days = _bill_days(heading, rows, report) if kind == "rate" else None
    summary = SeriesSummary(
        id=id_,
        kind=kind,
        observations=rows.height,
        first_date=rows["date"][0],
        last_date=rows["date"][-1],
        last_value=rows["value"][-1],
        bill_days=bill_days,
        columns=report.columns,
        conventions=report.conventions,
        dropped=dict(report.dropped.most_common()),
        warnings=report.warnings,
    )
    return summary, rows.select("date", "value").rechunk()


def _header_score(row: list[str], following: list[str]) -> int:
    names = [cell for cell in row if cell]
    if any(map(dated.is_written_date, names)) or all(map(is_number, names)):
        return 0
    if len(names) < 2 and row[0]:
        return 0
    known = sum(bool(_VOCABULARY.meaning(name)) for name in names)
    # A date with no figure beside it may be a further header's, such as that of the last update.
    cells = [cell for cell in following if cell]
    dated_next = any(map(is_date, cells[:10])) and (is_date(cells[0]) or any(map(is_number, cells)))
    # Series codes over unheaded dates, with further headers between them and the figures.
    coded = not row[0] and len(names) > 1 and all(re.fullmatch(r"\S*\d\S*", name) for name in names)
    return 2 * known + 3 * dated_next + coded


def _columns(table: Table, mapping: dict[str, str], options: SeriesOptions) -> dict[str, int]:
    headers = table.headers
    given = {role: locate(name, headers, "columns") for role, name in mapping.items() if name}
    if options.column:
        given["value"] = locate(options.column, headers, "column")
    matched = _VOCABULARY.match(headers)
    date = given.get("date", matched.get("date", dated.find_date_column(table)))
    if date is None:
        raise InputError(
            f"{table.place}no column holds dates; name it with columns=date:HEADING. The file has: "
            f"{listing(headers)}"
        )
    columns = {"date": date}
    if mapping.get("underlying") != "" and "underlying" in matched | given:
        columns["underlying"] = (matched | given)["underlying"]
    among = [at for at in range(len(headers)) if at != date and table.sample(at)]
    if options.underlying and "underlying" not in columns:
        among = _columns_of(options.underlying, table, among)
    return columns | {"value": given["value"] if "value" in given else _value(table, among)}


def _columns_of(underlying: str, table: Table, among: list[int]) -> list[int]:
    """In a wide table, those that name it in their heading or in a further header."""
    names = {at: [table.headers[at].partition(".")[0], *table.labels(at)] for at in among}
    own = [at for at in among if key(underlying) in map(key, [table.headers[at], *names[at]])]
    tickers = next((row for row in table.label_rows if _role(row[0]) == "underlying"), None)
    if tickers and not own:
        found = listing(sorted(set(tickers[1:])), 20)
        raise InputError(f"underlying: the file has no {underlying}, only {found}")
    return own or among


def _meaning(name: str) -> tuple[str, int] | None:
    return _VOCABULARY.meaning(name) or _VOCABULARY.meaning(name.rpartition(".")[2])


def _role(name: str) -> str | None:
    return (_VOCABULARY.meaning(name) or (None,))[0]


def _value(table: Table, among: list[int]) -> int:
    """The best-named column, or the only one with numbers."""
    meanings = {column: _meaning(table.headers[column]) for column in among}
    ranks = {
        column: found[1] for column, found in meanings.items() if found and found[0] == "value"
    }
    choices = [column for column, rank in ranks.items() if rank == min(ranks.values())]
    unknown = [c for c, found in meanings.items() if not found and table.share(c, is_number) > 0.5]
    choices = choices or [column for column in unknown if table.headers[column]] or unknown
    if len(choices) == 1:
        return choices[0]
    if not table.header_row and (close := _close_of_bars(table, choices)) is not None:
        return close
    problem = "several columns could be the series" if choices else "no column has its values"
    names = [table.heading(column) for column in choices] or table.headers
    if choices and len(set(names)) < len(names):
        names = [" ".join([f"#{at + 1}", *table.labels(at)[:1]]) for at in choices]
    raise InputError(f"{table.place}{problem}; choose with column, out of: {listing(names)}")


def _close_of_bars(table: Table, columns: list[int]) -> int | None:
    """The fourth column, if the first four are an open, a high, a low and a close."""
    if len(columns) < 4:
        return None
    first, high, low, last = (table.numbers(column) for column in columns[:4])
    within = (low <= first) & (first <= high) & (low <= last) & (last <= high)
    return columns[3] if within.all() and (low < high).any() else None


def _check_guess(table: Table, columns: dict[str, int], report: Report) -> None:
    """Beside an open, a high or a low, a column of unknown name need not be the close."""
    if {"open", "high", "low"} & set(map(key, table.headers)):
        heading = table.heading(columns["value"])
        report.warn(f"No column is named as a close, so {heading!r} was read; check it.")


def _rows(table: Table, columns: dict[str, int]) -> pl.DataFrame:
    rows = pl.DataFrame(dated.stamps(table, columns["date"])).with_columns(
        value=table.numbers(columns["value"]),
        underlying=table.text(columns["underlying"])
        if "underlying" in columns
        else pl.lit(None, pl.String),
    )
    table.refuse(
        columns["date"], rows["date"].is_null() & rows["value"].is_not_null(), "gives no date"
    )
    return rows


def _one_underlying(rows: pl.DataFrame, options: SeriesOptions, report: Report) -> pl.DataFrame:
    names = sorted(rows["underlying"].drop_nulls().unique())
    if options.underlying is None and len(names) > 1:
        raise InputError(
            f"the file holds several series ({listing(names, 20)}); choose with underlying"
        )
    if options.underlying is None or not names:
        return rows
    chosen = [name for name in names if name.upper() == options.underlying.upper()]
    if not chosen:
        raise InputError(
            f"underlying: the file has no {options.underlying}, only {listing(names, 20)}"
        )
    return report.drop(rows, "other_underlying", ~pl.col("underlying").is_in(chosen))


def _kind(heading: str, marked: bool, options: SeriesOptions, report: Report) -> SeriesKind:
    if options.kind or options.rate_unit:
        return options.kind or "rate"
    said = set(words(heading))
    if _is_benchmark(heading) or marked or (said & _RATE_WORDS and not said & _FX_WORDS):
        report.state(f"{heading!r} is taken for an interest rate; kind=price overrides this.")
        return "rate"
    return "price"


def _is_benchmark(heading: str) -> bool:
    names = (key(heading), *words(heading))
    return (any(map(_RATE_NAMES.match, names)) and "index" not in names[-1:]) or bool(
        _BILL.fullmatch(names[0])
    )


def _bill_days(heading: str, rows: pl.DataFrame, report: Report) -> int | None:
    bill = _BILL.fullmatch(key(heading))
    if not bill:
        return None
    days = round(int(bill[1]) * {"wk": 7, "weeks": 7, "yr": 364}.get(bill[2], 91 / 3))
    if not days or (rows["value"] * days >= 360).any():
        return None
    report.state(
        f"These are discount rates of a {days}-day bill; studies compound them continuously."
    )
    return days


def _checked_prices(rows: pl.DataFrame, heading: str, report: Report) -> pl.DataFrame:
    unusable = rows.filter(pl.col("value") <= 0)
    if unusable.height:
        row, value = unusable.select("row", "value").row(0)
        cause = f"row {row}, column {heading!r}: {value:g} is not a positive price"
        if 10 * unusable.height > rows.height:
            raise InputError(f"{cause}, like {unusable.height:,} in all; for rates give kind=rate")
        report.warn(f"In {cause}; all {unusable.height:,} such rows were dropped.")
    rows = report.drop(rows, "not_positive", pl.col("value") <= 0)
    leaps = rows.filter(pl.col("value").log().diff().abs() > _LEAP)
    if leaps.height:
        report.warn(
            f"The price moves over threefold in one step on {listing(leaps['date'].to_list(), 5)}; "
            "check for a split or a change of unit."
        )
    return rows
