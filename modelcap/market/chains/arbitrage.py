"""Counts static arbitrage among the quotes that studies use."""

import polars as pl

from modelcap.market.chains.cleaning import SLICE
from modelcap.market.files.report import Report
from modelcap.specs.chain import Arbitrage

_ROUNDING = 1e-7  # of the forward


def find_arbitrage(table: pl.DataFrame, report: Report) -> Arbitrage:
    """Quotes are compared as undiscounted calls per unit of the forward."""
    moneyness = pl.col("strike") / pl.col("forward")
    to_call = pl.when("is_call").then(0.0).otherwise(1 - moneyness)
    calls = table.filter("used").select(
        *SLICE,
        "expiry",
        "strike",
        pl.col("bid", "ask") / (pl.col("forward") * pl.col("discount")) + to_call,
        moneyness=moneyness,
        slice=pl.struct(SLICE).rle_id().cast(pl.Int64),
    )
    here, bid, ask = pl.col("moneyness"), pl.col("bid"), pl.col("ask")
    has_lower, has_higher = (pl.col("slice") == pl.col("slice").shift(n) for n in (1, -1))
    lower, higher = here.shift(1), here.shift(-1)
    rising = bid - ask.shift(1) > _ROUNDING
    too_steep = bid.shift(1) - ask - (here - lower) > _ROUNDING
    chord = ask.shift(1) + (ask.shift(-1) - ask.shift(1)) * (here - lower) / (higher - lower)
    found = {
        "vertical": calls.filter(has_lower & (rising | too_steep)),
        "butterfly": calls.filter(has_lower & has_higher & (bid - chord > _ROUNDING)),
        "calendar": _calendar(calls),
    }
    for kind, cases in found.items():
        if cases.height:
            date, expiry, strike = cases.select("date", "expiry", "strike").row(-1)
            report.warn(
                f"{kind.capitalize()} arbitrage beyond the spread at {cases.height:,} of "
                f"{calls.height:,} strikes, such as {strike:g} expiring {expiry}, quoted {date}."
            )
    return Arbitrage(**{kind: cases.height for kind, cases in found.items()})


def _calendar(calls: pl.DataFrame) -> pl.DataFrame:
    """Prices are convex, so the chord between two later asks bounds the price between them."""
    later = calls.select("date", "moneyness", "ask", at="moneyness", slice=pl.col("slice") - 1)
    for strategy in ("backward", "forward"):
        calls = calls.join_asof(
            later.rename({"ask": f"{strategy}_ask", "at": f"{strategy}_at"}),
            on="moneyness",
            by=["date", "slice"],
            strategy=strategy,
            check_sortedness=False,
        )
    below, above = pl.col("backward_at"), pl.col("forward_at")
    share = ((pl.col("moneyness") - below) / (above - below)).fill_nan(0.0)
    chord = pl.col("backward_ask") * (1 - share) + pl.col("forward_ask") * share
    return calls.filter(pl.col("bid") - chord > _ROUNDING)
