"""A table of text under a header, and its columns as numbers and dates."""

import datetime as dt
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NoReturn, TypeVar

import polars as pl

from modelcap.errors import InputError
from modelcap.market.files import numbers
from modelcap.market.files.moments import (
    AmbiguousDateError,
    Moment,
    find_moment,
    parse_moment,
    possible_orders,
)
from modelcap.market.files.sheet import ROW
from modelcap.market.files.units import Mark, mark_in
from modelcap.specs.files import DateOrder, DecimalMark, FileOptions

T = TypeVar("T")
_SAMPLE_ROWS = 400
_ASK_ORDER = "give date_order=day_first, month_first or year_first"


@dataclass(frozen=True)
class Note:
    """A title, section or footer row."""

    row: int
    cells: list[str]


@dataclass(frozen=True)
class Table:
    """Data rows as text. Columns go by their position, since headings repeat."""

    headers: list[str]
    cells: pl.DataFrame
    options: FileOptions
    name: str = ""  # of the worksheet or archive member
    place: str = ""  # how messages name it: empty if the file has only one
    header_row: int = 0
    delimiter: str | None = None
    banner: Sequence[str] = ()  # the row above the header, cell by cell
    label_rows: Sequence[Sequence[str]] = ()  # around the header, cell by cell
    titles: Sequence[Note] = ()  # above the header and below the last row
    sections: Sequence[Note] = ()  # among the rows, and directly above the first

    @property
    def rows(self) -> pl.Series:
        return self.cells[ROW]

    def text(self, column: int) -> pl.Series:
        return numbers.without_missing(self.cells[str(column)])

    def sample(self, column: int) -> list[str]:
        """Some of the column's values, from all over the table."""
        found = numbers.without_missing(self._sample[str(column)]).drop_nulls()
        if found.is_empty() and self.cells.height > _SAMPLE_ROWS:
            found = self.text(column).drop_nulls().head(_SAMPLE_ROWS)
        return found.to_list()

    def share(self, column: int, test: Callable[[str], object]) -> float:
        """The fraction of a column's sampled values that pass the test; 0 if it is empty."""
        values = self.sample(column)
        values = values[:: 1 + len(values) // 40]
        return sum(bool(test(value)) for value in values) / max(len(values), 1)

    def heading(self, column: int) -> str:
        return self.headers[column] or f"#{column + 1}"

    def labels(self, column: int) -> list[str]:
        """What stands above and below the heading, such as a ticker, a description or a unit."""
        return [row[column] for row in self.label_rows if column < len(row) and row[column]]

    def refuse(self, column: int, bad: pl.Series, cause: str) -> None:
        """Raise for the first row in which `bad` is true, if there is one."""
        if bad.any():
            self.refuse_at(column, bad.arg_true()[0], cause)

    def refuse_at(self, column: int, index: int, cause: str) -> NoReturn:
        value = self.cells[str(column)][index]
        shown = "an empty cell" if value is None else repr(value[:60])
        raise InputError(
            f"{self.place}row {self.rows[index]}, column {self.heading(column)!r}: {shown} {cause}"
        )

    def numbers(self, column: int) -> pl.Series:
        """Null where missing. A per cent sign is dropped, not applied: see `unit`."""
        cells = self.cells[str(column)]
        if (self.options.decimal or self._decimal_mark) == "point":
            plain = cells.cast(pl.Float64, strict=False)
            if plain.null_count() == cells.null_count() and plain.is_finite().all():
                return plain
        text = numbers.undecorated(self.text(column))
        mark = self.options.decimal or numbers.evident_mark(text) or self._mark_for(column, text)
        values = numbers.to_floats(text, mark)
        cause = f"is not a number (with a decimal {mark})"
        self.refuse(column, values.is_null() & text.is_not_null(), cause)
        return values

    def number_in(self, text: str) -> float | None:
        """One number from a title or a heading."""
        cell = numbers.undecorated(pl.Series([text]))
        mark = self.options.decimal or numbers.evident_mark(cell) or self._decimal_mark
        value: float | None = numbers.to_floats(cell, mark or "point")[0]
        return value

    def unit(self, column: int) -> Mark | None:
        """As the heading, the cells or the labels state it."""
        heading = self.headers[column].lower()
        if re.search("%|per ?cent|pct", heading) or any(v[-1] == "%" for v in self.sample(column)):
            return "percent"
        if re.search(r"(\b|_)(bps?|basis points)\b", heading):
            return "basis_points"
        return mark_in(self.labels(column))

    def decode(self, column: int, read: Callable[[str], T | None], cause: str) -> dict[str, T]:
        """What each distinct text in the column means. `read` gives None for one to refuse."""
        cells = self.text(column)
        meanings = {}
        for text in cells.drop_nulls().unique(maintain_order=True):
            try:
                meaning = read(text)
            except AmbiguousDateError:
                cause, meaning = f"can be read as more than one date; {_ASK_ORDER}", None
            if meaning is None:
                self.refuse_at(column, (cells == text).arg_true()[0], cause)
            meanings[text] = meaning
        return meanings

    def moments(self, column: int, last_year: int = 2049) -> dict[str, Moment]:
        order = self.date_order(column)
        cause = "is not a date" + (f" ({order.replace('_', ' ')})" if order else "")
        return self.decode(column, lambda text: parse_moment(text, order, last_year), cause)

    def dates(self, column: int, last_year: int = 2049) -> pl.Series:
        dates = {text: moment.date for text, moment in self.moments(column, last_year).items()}
        return translate(self.text(column), dates, pl.Date)

    def date_of(self, text: str, column: int, last_year: int) -> dt.date | None:
        """One of a column's dates, where it holds other things too."""
        moment = parse_moment(text, self.date_order(column), last_year)
        return moment.date if moment else None

    def moments_across(self) -> dict[int, Moment]:
        """The headings that are dates, by column."""
        orders = possible_orders(self.headers) or set()
        order = self.options.date_order or (min(orders) if len(orders) == 1 else None)
        try:
            found = {at: parse_moment(name, order) for at, name in enumerate(self.headers)}
        except AmbiguousDateError as error:
            raise InputError(
                f"{self.place}{str(error)!r} can be read as more than one date; {_ASK_ORDER}"
            ) from None
        if not (dates := {at: moment for at, moment in found.items() if moment}):
            raise InputError(f"{self.place}no heading is a date in the order {order}")
        return dates

    def has_clear_dates(self, column: int) -> bool:
        try:
            self.moments(column)
        except InputError:
            return False
        return True

    def moment_in(self, text: str) -> Moment | None:
        """The first date in a title or a section row."""
        try:
            return find_moment(text, self.options.date_order)
        except AmbiguousDateError as error:
            if self._date_order is None:
                raise InputError(
                    f"{self.place}{str(error)!r} can be read as more than one date; {_ASK_ORDER}"
                ) from None
            return find_moment(text, self._date_order)

    def date_order(self, column: int) -> DateOrder | None:
        """Decided by the whole column, or failing that by the table's other dates."""
        if self.options.date_order:
            return self.options.date_order
        texts = self._digit_dates(column)
        orders = possible_orders(texts)
        if orders is None:
            return None
        if not orders:
            # No order fits all. Go by the first date that settles it; the odd one is then refused.
            settled = (possible_orders([text]) or set() for text in texts)
            return next((min(found) for found in settled if len(found) == 1), "day_first")
        if len(orders) == 1:
            return min(orders)
        return self._date_order if self._date_order in orders else None

    def _digit_dates(self, column: int) -> list[str]:
        texts = self.cells[str(column)].drop_nulls().unique(maintain_order=True)
        return texts.filter(
            texts.str.contains(r"^(\pL+,? )?\d\d?[-/. ] ?\d\d?[-/. ] ?\d\d")
        ).to_list()

    @cached_property
    def _date_order(self) -> DateOrder | None:
        columns = range(len(self.headers))
        dated = [column for column in columns if possible_orders(self.sample(column)[:5])]
        texts = [text for column in dated for text in self._digit_dates(column)]
        orders = possible_orders(texts) or set()
        return min(orders) if len(orders) == 1 else None

    @cached_property
    def _sample(self) -> pl.DataFrame:
        return self.cells.gather_every(1 + self.cells.height // _SAMPLE_ROWS)

    @cached_property
    def _decimal_mark(self) -> DecimalMark | None:
        cells = pl.concat(self._sample.drop(ROW).get_columns()).drop_nulls()
        return numbers.evident_mark(numbers.undecorated(cells))

    def _mark_for(self, column: int, text: pl.Series) -> DecimalMark:
        """For a column of whole numbers, or of ones like 1,234 that can be read both ways."""
        if self.delimiter is None and not text.str.contains(",").any():
            return "point"
        if self._decimal_mark:
            return self._decimal_mark
        doubtful = {";": "[.,]", ",": None}.get(self.delimiter or "", ",")
        if doubtful:
            cause = "may have a decimal mark or a thousands separator; give decimal=point or comma"
            self.refuse(column, text.str.contains(doubtful) & numbers.fits(text, "point"), cause)
        return "point"


def translate(text: pl.Series, meanings: dict[str, T], dtype: type[pl.DataType]) -> pl.Series:
    """Each text's meaning; null where it has none."""
    if not meanings:
        return pl.Series([None], dtype=dtype).new_from_index(0, len(text))
    values = pl.Series(list(meanings.values()), dtype=dtype)
    return text.replace_strict(pl.Series(list(meanings)), values, default=None)
