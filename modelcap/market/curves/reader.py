"""From a file's bytes to continuously compounded zero rates."""

import numpy as np
import polars as pl

from modelcap.errors import InputError
from modelcap.market.curves import layouts
from modelcap.market.curves.bootstrap import bootstrap
from modelcap.market.files import dated
from modelcap.market.files.finder import find_tables, is_date
from modelcap.market.files.names import listing, parse_mapping
from modelcap.market.files.report import Report
from modelcap.market.files.tenors import parse_tenor
from modelcap.market.files.units import rates_in_decimals
from modelcap.specs.curve import CurveOptions, CurveSummary, QuotedAs

_TIMES_A_YEAR = {"annual": 1, "semiannual": 2, "quarterly": 4}
_PLACEHOLDER_GAP = 0.01


def read_yields(data: bytes, options: CurveOptions, id_: str) -> tuple[CurveSummary, pl.DataFrame]:
    report = Report()
    mapping = parse_mapping(options.columns, layouts.VOCABULARY.roles)
    tables = find_tables(
        data,
        options,
        report,
        score=lambda row, following: layouts.header_score(row, following, mapping),
        is_data=lambda row: is_date(row[0]) or parse_tenor(row[0]),
        wanted="tenors such as 3M and 10Y, or a maturity and a rate; name such columns with "
        "columns=maturity:HEADING,rate:HEADING",
    )
    found = [layouts.read_table(table, mapping, options, report) for table in tables]
    yields = found[0]
    if len({(part.are_discounts, part.unit) for part in found}) > 1:
        raise InputError("the sheets hold different kinds of curve; choose one with sheet")
    rows = pl.concat((part.rows for part in found), how="diagonal")
    rows, quoted_as = _one_kind(rows, yields, options, report)
    if "heading" in rows.columns:
        headings = rows["heading"].drop_nulls().unique(maintain_order=True)
        report.columns["rate"] = listing(headings.to_list())
    stated = {layouts.compounding_in(table) for table in tables}
    compounding = options.compounding or (stated.pop() if len(stated) == 1 else None)
    if options.as_of is not None:
        if options.as_of not in rows["date"]:
            raise InputError(f"as_of: the file has no curve on {options.as_of}")
        rows = report.drop(rows, "other_date", pl.col("date") != options.as_of)
    names = listing([table.name for table in tables])
    advice = f"; choose one of {names} with sheet" if len(tables) > 1 else " and one maturity"
    rows = dated.one_each(rows, ["date", "maturity"], report, advice)
    if yields.are_discounts:
        rows = _from_discounts(rows, yields.name)
    else:
        quoted = rates_in_decimals(
            rows["value"],
            yields.name,
            marked=yields.unit,
            unit=options.rate_unit,
            report=report,
            benchmark=yields.published,
        )
        rows = _without_placeholders(rows.with_columns(quoted=quoted), report)
        rows = (_from_par if quoted_as == "par" else _from_zero)(rows, compounding, report)
    unusable = rows.filter(~pl.col("zero_rate").is_finite())
    if unusable.height:
        row, years = unusable.select("row", "maturity").row(0)
        raise InputError(f"row {row}: no discount factor fits the yield at {years:g} years")
    last = rows.filter(pl.col("date") == pl.col("date").last())
    summary = CurveSummary(
        id=id_,
        quoted_as=quoted_as,
        curves=rows["date"].n_unique(),
        first_date=rows["date"][0],
        last_date=rows["date"][-1],
        maturities=last["maturity"].to_list(),
        zero_rates=last["zero_rate"].to_list(),
        columns=report.columns,
        conventions=report.conventions,
        dropped=dict(report.dropped.most_common()),
        warnings=report.warnings,
    )
    return summary, rows.select("date", "maturity", "zero_rate", "quoted").rechunk()


def _one_kind(
    rows: pl.DataFrame, yields: layouts.Yields, options: CurveOptions, report: Report
) -> tuple[pl.DataFrame, QuotedAs]:
    """Of par yields, zero rates and forward rates in one file, only one kind makes the curve."""
    other = pl.col("kind") == "other"
    rows = report.drop(rows, "other_curve", other & pl.col("maturity").is_null())
    if yields.are_discounts:
        return rows, "zero"
    if rows["kind"].eq_missing("other").all():
        if options.quoted_as:
            return rows, options.quoted_as
        raise InputError(
            "the file seems to hold forward rates, spreads or changes; if they are par yields or "
            "zero rates after all, give quoted_as"
        )
    rows = report.drop(rows, "other_curve", other)
    stated = set(rows["kind"].drop_nulls())
    if len(stated) > 1 and not options.quoted_as:
        report.state("The file has both zero rates and par yields; quoted_as=par reads the latter.")
    kind: QuotedAs = "zero" if "zero" in stated or not (stated or yields.by_tenor) else "par"
    if not stated and not options.quoted_as:
        report.warn(
            "The file does not say whether it holds par yields or zero rates. It is read as "
            f"{kind}, as is usual for its layout; give quoted_as."
        )
    kind = options.quoted_as or kind
    if len(stated) > 1:
        rows = report.drop(rows, "other_curve", pl.col("kind") != kind)
    return rows, kind


def _without_placeholders(rows: pl.DataFrame, report: Report) -> pl.DataFrame:
    """A yield of 0 is real where rates are near zero, and stands for a blank elsewhere."""
    size = pl.when(pl.col("quoted") != 0).then(pl.col("quoted").abs())
    nearest = pl.min_horizontal(size.forward_fill().over("date"), size.backward_fill().over("date"))
    # On a date with nothing but zeros, the rows of the dates around it tell.
    nearest = pl.coalesce(nearest, pl.min_horizontal(size.forward_fill(), size.backward_fill()))
    return report.drop(rows, "zero_for_blank", size.is_null() & (nearest > _PLACEHOLDER_GAP))


def _from_discounts(rows: pl.DataFrame, name: str) -> pl.DataFrame:
    odd = rows.filter(~pl.col("value").is_between(1e-12, 2))
    if odd.height:
        raise InputError(f"row {odd['row'][0]}, {name}: {odd['value'][0]:g} is no discount factor")
    return rows.with_columns(quoted="value", zero_rate=-pl.col("value").log() / pl.col("maturity"))


def _from_zero(rows: pl.DataFrame, compounding: str | None, report: Report) -> pl.DataFrame:
    compounding = compounding or "continuous"
    report.state(f"The file holds zero rates with {compounding} compounding.")
    times, quoted = _TIMES_A_YEAR.get(compounding), pl.col("quoted")
    return rows.with_columns(zero_rate=times * (quoted / times).log1p() if times else quoted)


def _from_par(rows: pl.DataFrame, compounding: str | None, report: Report) -> pl.DataFrame:
    coupons = compounding or "semiannual"
    if coupons not in _TIMES_A_YEAR:
        raise InputError("compounding: par yields have annual, semiannual or quarterly coupons")
    report.state(f"The file holds par yields with {coupons} coupons; they are bootstrapped.")
    days = rows.with_row_index().group_by("date").agg("index", "maturity", "quoted")
    zero_rates = np.empty(rows.height)
    # Dates that quote the same maturities are solved together.
    for (maturities,), alike in days.group_by("maturity"):
        index, quoted = (np.array(alike[name].to_list()) for name in ("index", "quoted"))
        zero_rates[index] = bootstrap(np.array(maturities), quoted, _TIMES_A_YEAR[coupons])
    return rows.with_columns(zero_rate=zero_rates)
