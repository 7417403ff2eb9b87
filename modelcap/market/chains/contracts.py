"""Picks one underlying, and settles exercise style and settlement time."""

import polars as pl

from modelcap.errors import InputError
from modelcap.market import holidays
from modelcap.market.files.names import listing
from modelcap.market.files.report import Report
from modelcap.specs.chain import ChainOptions, Exercise

# US options are American unless they are on one of these indices. The monthly series of the first
# group settles on the opening price, and a suffix on the root marks those that settle at the close.
_AM_INDICES = {"SPX", "NDX", "RUT", "DJX", "MNX", "RUI", "RLG", "RLV", "SOX", "HGX", "OSX", "UTY"}
_VOLATILITY_INDICES = {"VIX", "SPIKE"}  # every series settles in the morning
_PM_INDICES = {"XSP", "XEO", "MRUT", "XND", "NQX", "NANOS", "MXEA", "MXEF", "XAU", "SPESG"}
_EUROPEAN = _AM_INDICES | _VOLATILITY_INDICES | _PM_INDICES
_PM_SUFFIXES = ("W", "P", "PM", "Q")


def family(name: str) -> str:
    """The underlying that a ticker or an option root stands for."""
    bare = name.upper().removeprefix("I:").strip("^$._ ").removesuffix(".X")
    for suffix in _PM_SUFFIXES:
        if bare.removesuffix(suffix) in _EUROPEAN:
            return bare.removesuffix(suffix)
    return bare


def is_european_index(name: str) -> bool:
    return family(name) in _EUROPEAN


def select_underlying(
    rows: pl.DataFrame, options: ChainOptions, report: Report
) -> tuple[pl.DataFrame, str | None]:
    roots = set(rows["root"].drop_nulls().unique())
    # After a corporate action, the old contracts get a digit and deliver something else.
    adjusted = [root for root in roots if root[-1].isdigit() and root[:-1] in roots]
    rows = report.drop(rows, "adjusted_contract", pl.col("root").is_in(adjusted))
    named = rows["underlying"]
    # A database's number says less than a root, and a coin's "underlying" is one of its futures.
    if roots and (named.str.contains(r"^\d+(\.0)?$").all() or rows["market"].eq("crypto").any()):
        named = rows["root"]
    named = named.fill_null(rows["root"])
    families = {name: family(name) for name in named.drop_nulls().unique()}
    found = sorted(set(families.values()))
    wanted = family(options.underlying) if options.underlying else None
    if wanted is None and len(found) > 1:
        raise InputError(
            f"the file holds several underlyings ({listing(found, 20)}); choose one with "
            "underlying, or if they are one, give columns=underlying:"
        )
    if wanted is not None and found and wanted not in found:
        raise InputError(f"underlying: the file has no {wanted}, only {listing(found, 20)}")
    chosen = wanted or next(iter(found), None)
    others = [name for name, own in families.items() if own != chosen]
    rows = rows.with_columns(underlying=named, root=pl.coalesce("root", named))
    return report.drop(rows, "other_underlying", pl.col("underlying").is_in(others)), chosen


def with_settlement(rows: pl.DataFrame, underlying: str | None) -> pl.DataFrame:
    """Fill `am` where the file does not state it, from the expiry's time or from the root."""
    morning = (pl.col("expiry_time") < 12) & pl.col("market").ne_missing("crypto")
    by_root = pl.lit(underlying in _VOLATILITY_INDICES)
    if underlying in _AM_INDICES:
        monthly = [
            day
            for day in rows["expiry"].unique()
            if day == holidays.last_open_day(holidays.third_friday(day))
        ]
        closing = [underlying + suffix for suffix in _PM_SUFFIXES]
        root = pl.col("root").str.strip_chars("^$._")
        by_root = pl.col("expiry").is_in(monthly) & ~root.is_in(closing) & pl.col("years").is_null()
    # Vendors stamp every expiry with the close, so only a morning time is evidence.
    return rows.with_columns(am=pl.coalesce("am", morning.fill_null(False) | by_root, False))


def exercise_style(
    rows: pl.DataFrame, underlying: str | None, plain: bool, options: ChainOptions, report: Report
) -> Exercise:
    """As the file states it, else as the option says, else as the symbols imply."""
    stated = rows["american"].drop_nulls().unique().to_list()
    style: Exercise
    if len(stated) > 1:
        raise InputError("the file mixes European and American options; choose with exercise")
    if stated:
        style, source = "american" if stated[0] else "european", "as the file states"
        if options.exercise not in (None, style):
            report.warn(f"The file states {style} exercise, so the exercise option is ignored.")
    elif options.exercise:
        style, source = options.exercise, "as the exercise option says"
    elif underlying in _EUROPEAN:
        style, source = "european", f"as for all {underlying} options"
    elif rows["market"].eq("us").any():
        style, source = "american", "as for US options on shares and funds"
    else:
        style, source = "european", "since nothing says otherwise"
        if not plain and rows["market"].ne_missing("crypto").all() and rows["bid"].count():
            report.warn(
                "The file gives no exercise style; for American options give exercise=american."
            )
    report.state(f"Exercise is {style.capitalize()}, {source}.")
    return style
