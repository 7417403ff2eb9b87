"""Implied volatility against strike, a chart for each expiry."""

import polars as pl

from app.reports.description import BLUE, ORANGE, Chart, Picture, Trace, spread_over
from modelcap.specs.base import DAYS_PER_YEAR

_MOST_EXPIRIES = 12


def smiles(quotes: pl.DataFrame, title: str) -> Picture:
    """`quotes` has `maturity`, `strike`, `bid_vol`, `ask_vol` and perhaps `model_vol`."""
    expiries = quotes.sort("maturity", "strike").partition_by("maturity")
    shown = spread_over(expiries, _MOST_EXPIRIES)
    note = "Each bar runs from the bid's implied volatility to the ask's."
    if len(shown) < len(expiries):
        note += f" These are {len(shown)} of the {len(expiries)} expiries."
    return Picture(title, note, [_smile(expiry) for expiry in shown])


def _smile(quotes: pl.DataFrame) -> Chart:
    # A bid with no time value has no volatility, and any low one would do.
    strikes, bid, ask = quotes["strike"], quotes["bid_vol"].fill_null(0), quotes["ask_vol"]
    traces = [Trace("Market bid to ask", strikes, (bid + ask) / 2, "points", BLUE, (ask - bid) / 2)]
    if "model_vol" in quotes:
        traces.append(Trace("Model", strikes, quotes["model_vol"], color=ORANGE))
    days = round(quotes["maturity"][0] * DAYS_PER_YEAR, 1)
    title = f"{days:,g} {'day' if days == 1 else 'days'} to expiry"
    return Chart(title, "Strike", "Implied volatility", traces, percent=True)
