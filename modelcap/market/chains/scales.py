"""Puts strikes, prices and the spot in one currency and on one scale, or refuses."""

import numpy as np
import polars as pl

from modelcap.arrays import Floats
from modelcap.errors import InputError
from modelcap.market.chains.cleaning import MID, SLICE
from modelcap.market.chains.parity import Pairs, fit_forwards, rough_discounts
from modelcap.market.chains.terms import SOON
from modelcap.market.files.report import Report

_NEAR = np.log(1.6)  # a slope this close to what a convention predicts confirms it


def with_slices(quotes: pl.DataFrame) -> pl.DataFrame:
    """Number each date's expiries, in order."""
    return quotes.with_columns(slice=pl.struct(SLICE).rle_id())


def pairs_of(quotes: pl.DataFrame) -> Pairs:
    return Pairs.of(quotes, quotes["slice"][-1] + 1)


def on_one_scale(quotes: pl.DataFrame, underlying: str | None, report: Report) -> pl.DataFrame:
    """The slope of call less put against the strike is a discount factor: about 1 in one unit."""
    pairs = pairs_of(quotes)
    slopes = rough_discounts(pairs)
    years = float(np.median(quotes["maturity"].unique().to_numpy()))
    slope = float(np.nanmedian(slopes)) if np.isfinite(slopes).any() else None
    level = pl.coalesce("spot", "forward")
    moneyness, strike = quotes.select(
        (pl.col("strike") / level).median(), typical=pl.median("strike")
    ).row(0)
    if _in_coin(quotes, underlying, slope, strike):
        return _from_coin(quotes, pairs, slopes, report)
    if slope is None:
        thousandths = moneyness is not None and 300 < moneyness < 3000
    else:
        thousandths = _is_near(slope, 1e-3) and (moneyness is None or moneyness > 100)
    if thousandths:
        report.state("Strikes are written times 1,000.")
        return quotes.with_columns(strike=quotes["strike"].to_numpy() / 1000)
    if slope is not None and slope <= 0:
        raise InputError(
            "calls gain on puts as the strike rises, so the two seem to be swapped; check the "
            "right column, or name the columns with columns=call_bid:HEADING,..."
        )
    if slope is not None and abs(np.log(slope)) > _NEAR + 0.1 * years:
        raise InputError(
            f"put-call parity implies a discount factor of {slope:.3g}, so prices and strikes are "
            "not in the same unit"
        )
    if slope is None and moneyness is not None and not 0.05 < moneyness < 20:
        raise InputError(f"the typical strike, {strike:g}, is {moneyness:.3g} times the spot")
    return quotes


def _is_near(slope: float, expected: float) -> bool:
    return slope > 0 and abs(np.log(slope / expected)) < _NEAR


def _in_coin(
    quotes: pl.DataFrame, underlying: str | None, slope: float | None, strike: float
) -> bool:
    """Whether prices are in units of the underlying, in which a call is worth less than 1."""
    dearest_call = quotes.filter("is_call").select(MID.max()).item()
    if (dearest_call or 0) > 1.05 or quotes["bid"].has_nulls():
        return False
    marked = quotes["market"].eq("crypto").any() or quotes["currency"].eq(underlying or "").any()
    if slope is None:
        return bool(marked) and strike > 100
    level = quotes.select(pl.coalesce("spot", "forward").median()).item() or strike
    return not _is_near(slope, 1.0) and _is_near(slope, 1 / level)


def _from_coin(quotes: pl.DataFrame, pairs: Pairs, slopes: Floats, report: Report) -> pl.DataFrame:
    """A coin at expiry is worth the discounted forward; call less put is 1 - strike / forward."""
    report.state(
        "Prices are in units of the underlying, and are converted to the strikes' currency."
    )
    implied = pl.Series(fit_forwards(pairs, np.where(slopes > 0, slopes, np.nan)), nan_to_null=True)
    forward = pl.coalesce(pl.col("forward").median().over("slice"), implied.gather(quotes["slice"]))
    quotes = quotes.with_columns(forward=forward)
    nearest = pl.col("forward").drop_nulls().first().over("date")
    soon = pl.col("maturity").filter(pl.col("forward").is_not_null()).first().over("date") <= SOON
    # The coin earns no interest, so it is worth today's price. An index taken a minute apart from
    # the forwards would make wild short rates, so a forward about to expire is preferred.
    coin = pl.when(soon).then(nearest).otherwise(pl.coalesce("spot", nearest))
    stated = pl.coalesce("discount", (-pl.col("rate") * pl.col("maturity")).exp())
    quotes = quotes.with_columns(
        pl.col("bid", "ask") * pl.coalesce(stated * pl.col("forward"), coin),
        discount=pl.coalesce(stated, coin / pl.col("forward")),
    )
    if quotes["bid"].has_nulls():
        raise InputError("prices are in units of the underlying; give its price with spot")
    return quotes
