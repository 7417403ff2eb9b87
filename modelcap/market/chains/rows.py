"""Reads a long or side-by-side table into one row per quote, with nothing yet judged."""

import datetime as dt
from dataclasses import dataclass

import polars as pl

from modelcap.errors import InputError
from modelcap.market.chains import timing
from modelcap.market.chains.columns import PRICE_ROLES, Side, is_call, side_named
from modelcap.market.chains.symbols import decode_symbols
from modelcap.market.files.json_records import GROUP
from modelcap.market.files.moments import Moment
from modelcap.market.files.names import key, listing
from modelcap.market.files.report import Report
from modelcap.market.files.table import Table, translate
from modelcap.market.files.tenors import parse_tenor
from modelcap.market.files.units import rates_in_decimals
from modelcap.specs.base import DAYS_PER_YEAR, MAX_MATURITY
from modelcap.specs.chain import ChainOptions

SCHEMA = pl.Schema(
    {
        "row": pl.Int64(),
        **dict.fromkeys(("date", "expiry", "last_trade"), pl.Date()),
        **dict.fromkeys(("time", "expiry_time"), pl.Float64()),  # hours
        "years": pl.Float64(),  # where the file gives a maturity in place of an expiry
        "months": pl.Float64(),  # of which this many are calendar months
        **dict.fromkeys(("strike", "bid", "ask", "implied_vol", "volume"), pl.Float64()),
        **dict.fromkeys(("spot", "rate", "dividend_yield", "forward", "discount"), pl.Float64()),
        **dict.fromkeys(("is_call", "american", "am"), pl.Boolean()),
        **dict.fromkeys(("basis", "root", "underlying", "market", "currency"), pl.String()),
    }
)
LAST_EXPIRY_YEAR = 2079
_NOT_OPTIONS = ("xx", "f", "fut", "future", "futures", "stock", "stk", "index")
_STYLES = {"a": True, "american": True, "amer": True, "e": False, "european": False, "euro": False}
_SETTLEMENTS = {
    **dict.fromkeys(("1", "true", "am", "a", "open"), True),
    **dict.fromkeys(("0", "false", "pm", "close"), False),
}


def complete(rows: pl.DataFrame) -> pl.DataFrame:
    """With every column of `SCHEMA`, null where the file has none."""
    return rows.select(
        (pl.col(name) if name in rows.columns else pl.lit(None)).cast(dtype).alias(name)
        for name, dtype in SCHEMA.items()
    )


def style_named(text: str) -> bool | None:
    """Whether the text says American."""
    return _STYLES.get(key(text))


def read_side(table: Table, side: Side, options: ChainOptions, report: Report) -> pl.DataFrame:
    return _SideReader(table, side, options, report).read()


@dataclass
class _SideReader:
    table: Table
    side: Side
    options: ChainOptions
    report: Report

    def read(self) -> pl.DataFrame:
        symbols = self._symbols()
        market = next(iter(symbols["market"].drop_nulls()), None)
        values: dict[str, pl.Series | pl.Expr] = {
            "row": self.table.rows,
            "market": pl.lit(market),
            "root": symbols["root"],
            **self._contract(symbols),
            **self._times(symbols, market),
            **self._prices(),
            **self._market_data(),
            **self._labels(),
        }
        return complete(pl.select(**values))

    def _has(self, role: str) -> bool:
        return role in self.side.columns

    def _use(self, role: str) -> int:
        """The role's column, noted in the report."""
        column = self.side.columns[role]
        own = self.side.is_call is not None and role in (*PRICE_ROLES, "volume", "symbol")
        prefix = ("call_" if self.side.is_call else "put_") if own else ""
        heading = self.table.heading(column)
        repeats = self.table.headers.count(heading) > 1
        self.report.columns[prefix + role] = f"{heading} (#{column + 1})" if repeats else heading
        return column

    def _symbols(self) -> pl.DataFrame:
        if self._has("symbol"):
            return decode_symbols(self.table.text(self._use("symbol")))
        return decode_symbols(pl.repeat(None, len(self.table.rows), dtype=pl.String, eager=True))

    def _contract(self, symbols: pl.DataFrame) -> dict[str, pl.Series]:
        """Strike and right. Both are null in a row that is no option."""
        strike, rights = self._strikes(symbols["strike"]), self._rights(symbols["is_call"])
        other = strike.fill_null(0.0).le(0) & rights.is_null()
        if self._has("right"):
            other |= self.table.text(self._use("right")).str.to_lowercase().is_in(_NOT_OPTIONS)
        if self.side.is_call is not None:
            other |= strike.is_null() & symbols["symbol"].is_null() & self._unpriced()
        other = other.fill_null(False)
        for role, bad, cause in (
            ("strike", strike.is_null(), "gives no strike"),
            ("strike", ~strike.is_between(1e-12, 1e12), "is not a positive strike"),
            ("right", rights.is_null(), "says neither call nor put"),
        ):
            if (bad & ~other).any():
                column = self.side.columns.get(role, self.side.columns.get("symbol"))
                if column is None:
                    raise InputError(
                        f"{self.table.place}no column gives the {role}; name it with "
                        f"columns={role}:HEADING. The file has: {listing(self.table.headers)}"
                    )
                self.table.refuse(column, bad & ~other, cause)
        if (lost := other & ~self._unpriced()).any() and not self._has("right"):
            column = self.side.columns.get("symbol", self.side.columns.get("strike", 0))
            if lost.sum() > len(lost) / 2:
                self.table.refuse(column, lost, "is not a contract that can be decoded")
        return {
            "strike": strike.set(other, None),
            "is_call": pl.select(pl.when(~other).then(rights)).to_series(),
        }

    def _unpriced(self) -> pl.Series:
        columns = [self.side.columns[role] for role in PRICE_ROLES if self._has(role)]
        blanks = (self.table.text(column).is_null() for column in columns)
        return pl.select(pl.all_horizontal(self.table.rows.is_not_null(), *blanks)).to_series()

    def _strikes(self, decoded: pl.Series) -> pl.Series:
        if not self._has("strike"):
            return decoded
        column = self._use("strike")
        strikes = self.table.numbers(column)
        if (strikes / decoded).median() == 1000:
            self.report.state("Strikes are written times 1,000.")
            strikes = pl.Series(strikes.to_numpy() / 1000, nan_to_null=True)
        differs = (strikes / decoded - 1).abs() > 0.01
        self.table.refuse(column, differs, "is not the strike in the row's contract symbol")
        return strikes.fill_null(decoded)

    def _rights(self, decoded: pl.Series) -> pl.Series:
        table = self.table
        if self._has("right"):
            column = self._use("right")
            text = table.text(column)
            flags = {"1": True, "true": True, "0": False, "false": False}
            flags = flags if key(table.headers[column]) == "iscall" else {}
            meanings = {
                word: flags.get(key(word), is_call(word)) for word in text.drop_nulls().unique()
            }
            rights = translate(text, meanings, pl.Boolean)
            table.refuse(column, rights != decoded, "contradicts the row's contract symbol")
            return rights.fill_null(decoded)
        if self.side.is_call is not None:
            return decoded.fill_null(self.side.is_call)
        if self._has("symbol"):
            return decoded
        if GROUP in table.headers:
            groups = table.text(table.headers.index(GROUP))
            named = {group: side_named(group) for group in groups.drop_nulls().unique()}
            return translate(groups, named, pl.Boolean)
        sections = {note.row: side_named(" ".join(note.cells)) for note in table.sections}
        return self._by_section({0: side_named(table.name), **sections}, pl.Boolean)

    def _by_section(self, values: dict[int, object], dtype: type[pl.DataType]) -> pl.Series:
        """For each row, the value of the last section above it that has one."""
        starts = {-1: None} | {row: value for row, value in values.items() if value is not None}
        section = pl.Series(list(starts)).search_sorted(self.table.rows, "right") - 1
        return pl.Series(list(starts.values()), dtype=dtype).gather(section)

    def _times(self, symbols: pl.DataFrame, market: str | None) -> dict[str, pl.Series]:
        values: dict[str, pl.Series] = {}
        zone = timing.ZONES.get(market)
        if self._has("date"):
            column = self._use("date")
            moments = self.table.moments(column)
            zone = zone or next((moment.zone for moment in moments.values() if moment.zone), None)
            local = {text: moment.on_clock(zone) for text, moment in moments.items()}
            values["date"], values["time"] = self._split(column, local)
            undated = values["date"].is_null() & ~self._unpriced()
            self.table.refuse(column, undated, "gives no date")
        elif self._has("last_trade") and self.options.as_of is None:
            column = self.side.columns["last_trade"]
            moments = self.table.moments(column)
            local = {text: moment.on_clock(zone) for text, moment in moments.items()}
            values["last_trade"] = self._split(column, local)[0]
        return values | self._expiries(symbols["expiry"], zone)

    def _split(self, column: int, moments: dict[str, Moment]) -> tuple[pl.Series, pl.Series]:
        text = self.table.text(column)
        dates = {written: moment.date for written, moment in moments.items()}
        times = {written: timing.hours(moment) for written, moment in moments.items()}
        return translate(text, dates, pl.Date), translate(text, times, pl.Float64)

    def _expiries(self, decoded: pl.Series, zone: dt.tzinfo | None) -> dict[str, pl.Series]:
        if not self._has("expiry"):
            if self._has("symbol"):
                undecoded = decoded.is_null() & ~self._unpriced()
                if not undecoded.all():
                    return {"expiry": decoded}
            return self._lengths() or {"expiry": self._section_expiries()}
        column = self.side.columns["expiry"]
        if self.table.share(column, parse_tenor) > 0.5:
            return self._tenors(self._use("expiry"))
        try:
            moments = self.table.moments(column, LAST_EXPIRY_YEAR)
        except InputError:
            # Such as "Mar 17", whose year stands in the symbol or in a section title.
            fallback = self._section_expiries() if decoded.has_nulls() else decoded
            if fallback.has_nulls() or (decoded.has_nulls() and not self._days_match(fallback)):
                raise
            return {"expiry": fallback}
        local = {text: moment.on_clock(zone) for text, moment in moments.items()}
        dates, times = self._split(self._use("expiry"), local)
        differs = (dates - decoded).dt.total_days().abs() > 3
        self.table.refuse(column, differs, "is not the expiry in the row's contract symbol")
        dates = dates.fill_null(decoded)
        self.table.refuse(column, dates.is_null() & ~self._unpriced(), "gives no expiry")
        return {"expiry": dates, "expiry_time": times}

    def _days_match(self, expiries: pl.Series) -> bool:
        """Whether the expiry column is just a month's name and the day of these dates."""
        text = self.table.text(self.side.columns["expiry"])
        day = text.str.extract(r"^(?:\pL+\W*)?([0-9]{1,2})(?:\W*\pL+)?$").cast(pl.Int8)
        return bool(day.eq_missing(expiries.dt.day()).all())

    def _section_expiries(self) -> pl.Series:
        """From section titles, JSON keys or the sheet's name. A lone title is left to `Titles`."""
        table = self.table

        def date_in(text: str) -> dt.date | None:
            moment = table.moment_in(text)
            return moment.date if moment else None

        if GROUP in table.headers:
            groups = table.text(table.headers.index(GROUP))
            dates = {group: date_in(group) for group in groups.drop_nulls().unique()}
            return translate(groups, dates, pl.Date)
        among = any(note.row > table.rows[0] for note in table.sections)
        own = [note for note in table.sections if among or note not in table.titles]
        sections: dict[int, object] = {note.row: date_in(" ".join(note.cells)) for note in own}
        if among and any(sections.values()):
            for note in own:
                if not sections[note.row] and side_named(" ".join(note.cells)) is None:
                    if note.row > table.rows[0]:
                        raise InputError(
                            f"{table.place}row {note.row}: the section title "
                            f"{note.cells[0][:60]!r} gives no expiry"
                        )
        named = date_in(table.name) if table.place else None
        return self._by_section({0: named, **sections}, pl.Date)

    def _lengths(self) -> dict[str, pl.Series]:
        if self._has("days"):
            column = self._use("days")
            years = pl.Series(self.table.numbers(column).to_numpy() / DAYS_PER_YEAR).fill_nan(None)
        elif self._has("maturity"):
            column = self._use("maturity")
            if self.table.share(column, parse_tenor) > 0.5:
                return self._tenors(column)
            years = self.table.numbers(column)
            if "day" in self.table.headers[column].lower():
                years /= DAYS_PER_YEAR
            elif (years == years.round()).all():
                advice = "looks like days, not years; if so give columns=days:HEADING"
                self.table.refuse(column, years > 5, advice)
        else:
            return {}
        usable = years.is_between(-MAX_MATURITY, MAX_MATURITY).fill_null(False)
        self.table.refuse(column, ~usable, f"is not a maturity of at most {MAX_MATURITY:g} years")
        return {"years": years}

    def _tenors(self, column: int) -> dict[str, pl.Series]:
        text = self.table.text(column)
        self.table.refuse(column, text.is_null(), "gives no maturity")
        tenors = self.table.decode(column, parse_tenor, "is not a tenor such as 3M")
        return {
            "years": translate(text, {k: tenor.years for k, tenor in tenors.items()}, pl.Float64),
            "months": translate(text, {k: tenor.months for k, tenor in tenors.items()}, pl.Float64),
        }

    def _prices(self) -> dict[str, pl.Series | pl.Expr]:
        table = self.table
        filled = [r for r in PRICE_ROLES if self._has(r) and table.sample(self.side.columns[r])]
        if self._has("bid") and self._has("ask") and ({"bid", "ask"} & set(filled) or not filled):
            bid, ask = (table.numbers(self._use(role)) for role in ("bid", "ask"))
            return {"bid": bid, "ask": ask, "basis": pl.lit("quote")}
        if ("bid" in filled) != ("ask" in filled) and not {"price", "settle"} & set(filled):
            filled = [role for role in filled if role in ("bid", "ask")]
        role = next((role for role in filled if role not in ("bid", "ask")), None)
        if role is None:
            lacking = "ask" if self._has("bid") else "bid"
            raise InputError(
                f"{table.place}no column gives the {lacking}; name it with columns={lacking}:"
                f"HEADING, or one price with columns=price:HEADING. The file has: "
                f"{listing(table.headers)}"
            )
        column = self._use(role)
        values = table.numbers(column)
        if role == "implied_vol":
            scale = 100 if table.in_per_cent(column) else 1
            return {"implied_vol": values / scale, "basis": pl.lit(role)}
        self.report.warn(
            f"The file has no bids and asks; {table.heading(column)!r} stands for both."
        )
        return {"bid": values, "ask": values, "basis": pl.lit(role)}

    def _market_data(self) -> dict[str, pl.Series]:
        table, values = self.table, {}
        for role in ("volume", "spot", "forward", "discount", "rate", "dividend_yield"):
            if not self._has(role):
                continue
            column = self._use(role)
            numbers = table.numbers(column)
            if role in ("rate", "dividend_yield"):
                if getattr(self.options, role) is None:
                    values[role] = rates_in_decimals(
                        numbers,
                        f"column {table.heading(column)!r}",
                        marked=table.in_per_cent(column),
                        unit=self.options.rate_unit,
                        report=self.report,
                    )
                continue
            table.refuse(column, numbers < 0, f"is a negative {role}")
            table.refuse(column, numbers > (2 if role == "discount" else 1e12), f"is no {role}")
            values[role] = numbers if role == "volume" else numbers.set(numbers < 1e-12, None)
        if "spot" not in values and self._has("spot_bid") and self._has("spot_ask"):
            bid, ask = (table.numbers(self._use(role)) for role in ("spot_bid", "spot_ask"))
            values["spot"] = ((bid + ask) / 2).set(((bid <= 0) | (ask <= 0)).fill_null(True), None)
        return values

    def _labels(self) -> dict[str, pl.Series]:
        table, values = self.table, {}
        for role in ("root", "underlying", "currency"):
            if self._has(role):
                column = self.side.columns[role] if role == "currency" else self._use(role)
                values[role] = table.text(column).str.to_uppercase()
        if self._has("exercise"):
            column = self._use("exercise")
            styles = table.decode(column, style_named, "is neither European nor American")
            values["american"] = translate(table.text(column), styles, pl.Boolean)
        if self._has("settlement"):
            column = self.side.columns["settlement"]
            # The same headings also go with cash or physical delivery, which does not matter here.
            if table.share(column, lambda text: key(text.removesuffix(".0")) in _SETTLEMENTS) > 0:
                text = table.text(self._use("settlement")).str.to_lowercase().str.strip_suffix(".0")
                values["am"] = translate(text, _SETTLEMENTS, pl.Boolean)
        return values
