"""Facts about a chain that stand in its titles and footers."""

import re
from collections.abc import Iterator
from itertools import pairwise

from modelcap.market.files.moments import Moment
from modelcap.market.files.names import Vocabulary
from modelcap.market.files.numbers import is_number
from modelcap.market.files.table import Table

_LABELS = Vocabulary(
    {
        "date": "date as_of quote_date valuation_date trade_date date_export datum timestamp "
        "underlying_quote_time quote_regular_market_time time",
        "expiry": "expiry expiration expiry_date expiration_date expires echeance verfall",
        "spot": "spot spot_price underlying_price underlying_value underlying_last index_price "
        "current_price quote_regular_market_price stock_price index_level last last_price",
        "underlying": "underlying underlying_symbol sous_jacent basiswert symbol ticker",
        "rate": "rate risk_free_rate",
        "dividend_yield": "dividend_yield",
        "exercise": "exercise exercise_style",
    }
)
_FIGURES = ("spot", "rate", "dividend_yield")
# SPX (S&P 500 INDEX), followed by its price in the next cell
_TICKER_AND_NAME = re.compile(r"\^?([A-Z][A-Z0-9.]{0,6}) \(.+\)")
_ABOUT = re.compile(r"(?:[Qq]uotes?|[Cc]hain|[Oo]ptions) for ([$^]?[A-Z][A-Z.]{0,5})\b")
_EXPIRING = re.compile(r"(?i)\b(exp|expir\w*|matur\w*|[eé]ch[eé]ance|verfall\w*)\b")


class Titles:
    """Each fact is read only when asked for, so a title that is not needed can do no harm."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self._lines = [", ".join(note.cells) for note in table.titles]
        ranked = [
            (found, -order, value)
            for order, (label, value) in enumerate(self._pairs())
            if (found := _LABELS.meaning(label)) and (found[0] not in _FIGURES or is_number(value))
        ]
        ranked.sort(key=lambda entry: (-entry[0][1], entry[1]))
        self._values = {role: value for (role, _), _, value in ranked}

    def _pairs(self) -> Iterator[tuple[str, str]]:
        titles = self._table.titles
        for note in titles:
            for cell, following in zip(note.cells, [*note.cells[1:], ""], strict=True):
                if inline := re.fullmatch(r"([^:=\d]+)[:=]\s*(.+)", cell):
                    yield inline[1], inline[2]
                elif (named := _TICKER_AND_NAME.fullmatch(cell)) and is_number(following):
                    yield from (("underlying", named[1]), ("spot", following))
                elif about := _ABOUT.search(cell):
                    yield "ticker", about[1]
                elif following:
                    yield cell, following
        # A small table of its own: labels in one row and figures in the next.
        for labels, figures in pairwise(titles):
            if figures.row != labels.row + 1 or any(map(is_number, labels.cells)):
                continue
            if len(labels.cells) == len(figures.cells):
                yield from zip(labels.cells, figures.cells, strict=True)
            elif is_number(figures.cells[0]):
                yield labels.cells[0], figures.cells[0]

    def text(self, role: str) -> str | None:
        return self._values.get(role)

    def number(self, role: str) -> float | None:
        text = self._values.get(role)
        return self._table.number_in(text) if text else None

    def underlying(self) -> str | None:
        name = self._values.get("underlying")
        return name if name and not is_number(name) else None

    def quoted(self) -> Moment | None:
        """The labelled date, or else the first in prose that is not an expiry."""
        titled = zip(self._table.titles, self._lines, strict=True)
        lines = [line for note, line in titled if note.row or "as of" in line.lower()]
        labelled = [line for line in self._lines if (self.text("date") or "\0") in line]
        prose = (_EXPIRING.split(line)[0] for line in lines)
        # A date with a comma in it may have been cut in two, so the label's whole line comes next.
        for text in (self.text("date") or "", *labelled, *prose):
            if moment := self._table.moment_in(text):
                return moment
        return None

    def expiry(self) -> Moment | None:
        after_word = (parts[-1] for line in self._lines if (parts := _EXPIRING.split(line))[1:])
        for text in (self.text("expiry") or "", *after_word):
            if moment := self._table.moment_in(text):
                return moment
        return None
