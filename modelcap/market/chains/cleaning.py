"""Drops the quotes that no model should see, and counts them by reason."""

import polars as pl

from modelcap.errors import InputError
from modelcap.market import holidays
from modelcap.market.files.names import listing
from modelcap.market.files.report import Report
from modelcap.specs.base import MAX_MATURITY

SLICE = ["date", "maturity"]
STRIKE = [*SLICE, "strike"]
CONTRACT = [*STRIKE, "is_call"]
MID = (pl.col("bid") + pl.col("ask")) / 2

_MOSTLY_ZEROS = 0.9
_FEW_OLD, _LOPSIDED = 0.3, 1.25
_ENOUGH_TRADED = 20
_ROUNDING = 1e-9  # of the forward


def drop_unusable(rows: pl.DataFrame, report: Report) -> pl.DataFrame:
    """What can be judged without a forward. The result is sorted by `CONTRACT`."""
    rows = report.drop(rows, "expired", pl.col("maturity") <= 0)
    distant = rows.filter(pl.col("maturity") > MAX_MATURITY)
    if distant.height:
        row, expiry = distant.select("row", "expiry").row(0)
        raise InputError(f"row {row}: the expiry, {expiry}, is over {MAX_MATURITY:g} years away")
    rows = _drop_stale_days(rows, report)
    bid, ask = pl.col("bid").fill_null(0.0), pl.col("ask").fill_null(0.0)
    priced = pl.col("basis") != "implied_vol"
    unbid = int(rows.select((priced & (bid <= 0)).sum()).item())
    if unbid > _MOSTLY_ZEROS * rows.height:
        raise InputError(
            f"almost all prices are zero or missing: {unbid:,} of {rows.height:,} unexpired quotes "
            f"({unbid / rows.height:.0%}) have no bid, as in a file saved while the market is shut"
        )
    empty = pl.when(priced).then((bid <= 0) & (ask <= 0))
    rows = report.drop(rows, "empty", empty.otherwise(pl.col("implied_vol").fill_null(0.0) <= 0))
    rows = report.drop(rows, "negative", (bid < 0) | (ask < 0))
    rows = report.drop(rows, "no_ask", priced & (ask == 0))
    rows = report.drop(rows, "crossed", bid > ask)
    rows = report.drop(rows, "above_bound", ask > 1e15)
    rows = _drop_repeats(rows.sort(CONTRACT, maintain_order=True), report)
    # Where one option of a strike is too cheap to be bid, the other's time value is only noise.
    rows = rows.with_columns(twin_unbid=(priced & (bid == 0)).any().over(STRIKE))
    rows = report.drop(rows, "no_bid", priced & (bid == 0))
    return _drop_untraded(rows, report)


def drop_old_updates(rows: pl.DataFrame, report: Report) -> pl.DataFrame:
    """In a snapshot that stamps each quote with its last update, earlier dates are no history."""
    old = pl.col("date") < pl.col("date").max()
    share = rows.select(old.mean()).item()
    by_date = rows["date"].value_counts().sort("date")["count"]
    # A snapshot has more quotes on its last date than on any other, and some of every expiry.
    lopsided = (by_date[:-1] * _LOPSIDED < by_date[-1]).all() and (
        rows.select(pl.col("expiry").is_in(pl.col("expiry").filter(~old).implode()).all()).item()
    )
    if not share or not (lopsided or (share < _FEW_OLD and not rows["time"].has_nulls())):
        return rows
    if rows.select(pl.struct("root", "expiry", "strike", "is_call").is_duplicated().any()).item():
        return rows
    if share >= _FEW_OLD or rows["time"].has_nulls():
        report.warn(
            "No contract has two dates, so the file is taken for one snapshot, and quotes with "
            "earlier dates were dropped. If those are dates of trades, give "
            "columns=last_trade:HEADING."
        )
    return report.drop(rows, "stale_price", old)


def _drop_stale_days(rows: pl.DataFrame, report: Report) -> pl.DataFrame:
    """Holidays on which a vendor repeated the day before."""
    days = rows.group_by("date").agg(pl.col("spot").median()).sort("date")
    days = days.with_columns(before=pl.col("date").shift(), still=pl.col("spot").diff() == 0)
    if days.height < 2:
        return rows
    usually_moves = 2 * days["still"].sum() < days.height - 1
    suspects = days.drop_nulls("before").filter(pl.col("still").fill_null(True))
    contract = ["expiry", "am", "strike", "is_call"]
    bids = rows.select("date", *contract, "bid", "ask").filter(pl.col("bid") > 0)
    bids = bids.filter(pl.col("date").is_in([*suspects["date"], *suspects["before"]]))
    bids = bids.unique(["date", *contract], keep="last")
    repeated = (
        bids.join(suspects.select("date", "before"), on="date")
        .join(bids, left_on=["before", *contract], right_on=["date", *contract])
        .group_by("date")
        .agg(
            same=(
                (pl.col("bid") == pl.col("bid_right")) & (pl.col("ask") == pl.col("ask_right"))
            ).mean()
        )
    )
    copies = set(repeated.filter(pl.col("same") > 0.95)["date"])
    stale = [
        date
        for date, still in suspects.select("date", "still").rows()
        if (date in copies and (usually_moves or holidays.is_closed(date)))
        or (still and usually_moves and holidays.is_closed(date))
    ]
    if stale:
        report.warn(f"Dates that repeat the day before were left out: {listing(stale, 10)}.")
    return report.drop(rows, "stale_day", pl.col("date").is_in(stale))


def _drop_repeats(rows: pl.DataFrame, report: Report) -> pl.DataFrame:
    as_before = pl.all_horizontal(pl.col(name) == pl.col(name).shift() for name in CONTRACT)
    if not rows.select(as_before.any()).item():
        return rows
    rows = report.drop(rows, "superseded", pl.col("time") < pl.col("time").max().over(CONTRACT))
    low, high = pl.coalesce("bid", "implied_vol"), pl.coalesce("ask", "implied_vol")
    disagree = low.max().over(CONTRACT) > high.min().over(CONTRACT)
    conflicts = rows.filter(disagree)
    if conflicts.height:
        first, second = conflicts["row"][:2]
        cause = f"rows {first} and {second} give different prices for one contract"
        if 2 * conflicts.height > rows.height:
            raise InputError(
                f"{cause}, as do most others. Name the column that tells them apart with "
                "columns=date:HEADING, expiry:HEADING or underlying:HEADING"
            )
        report.warn(f"{cause.capitalize()}; all {conflicts.height:,} such quotes were dropped.")
    rows = report.drop(rows, "conflicting", disagree)
    tightest_first = rows.sort(*CONTRACT, high - low, low, "volume")
    return report.drop(tightest_first, "duplicate", as_before)


def _drop_untraded(rows: pl.DataFrame, report: Report) -> pl.DataFrame:
    """Without a trade that day, a last price is old and a settlement price is a model's."""
    traded = pl.col("volume").fill_null(0.0) > 0
    some, enough = traded.any().over("date"), traded.sum().over("date") >= _ENOUGH_TRADED
    basis = pl.col("basis")
    if not rows["basis"].is_in(["last", "settle"]).any():
        return rows
    suspect = ((basis == "last") & some) | ((basis == "settle") & enough)
    rows = report.drop(rows, "untraded", suspect & ~traded)
    # An exchange that usually settles at the closing trade turns to its model when that is old.
    at_close = pl.col("settled_at_close")
    usually = (at_close.mean().over("date") > 0.5) & (at_close.sum().over("date") >= _ENOUGH_TRADED)
    return report.drop(rows, "stale_price", usually & ~at_close)


def drop_outside_bounds(quotes: pl.DataFrame, report: Report) -> pl.DataFrame:
    """Drop prices that no volatility explains, and mark the quotes that studies use."""
    forward, strike, discount = pl.col("forward"), pl.col("strike"), pl.col("discount")
    payoff = pl.when("is_call").then(forward - strike).otherwise(strike - forward)
    floor = discount * payoff - _ROUNDING * forward
    ceiling = discount * pl.when("is_call").then(forward).otherwise(strike)
    quotes = report.drop(quotes, "below_intrinsic", pl.col("ask") < floor)
    quotes = report.drop(quotes, "above_bound", ceiling <= MID)
    alone = (pl.len().over(STRIKE) == 1) & ~(pl.col("twin_unbid") & (payoff > 0))
    quotes = quotes.with_columns(used=alone | (pl.col("is_call") == (strike >= forward)))
    # A wide quote may straddle its intrinsic value, but a study needs a time value at the mid.
    quotes = report.drop(quotes, "below_intrinsic", pl.col("used") & (floor > MID))
    return report.drop(quotes, "no_time_value", ~pl.col("used").any().over(SLICE))
