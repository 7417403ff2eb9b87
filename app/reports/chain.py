"""The description of an option chain: its smiles, and how its file was read."""

import polars as pl

from app.reports.description import Chart, Findings, KeyFigure, Picture, Report, Trace
from app.reports.fields import words
from app.reports.smiles import smiles
from modelcap import Chain
from modelcap.specs.job import Section, figure


def describe_chain(chain: Chain, generated: bool) -> Report:
    summary, dates = chain.summary, chain.dates
    span = f"{len(dates):,} dates from {dates[0]} to {dates[-1]}" if dates[1:] else str(dates[0])
    figures = [
        KeyFigure("Quotes kept", summary.quotes_kept, f"of {summary.quotes_read:,} read"),
        KeyFigure("Spot", summary.spot, f"on {dates[-1]}"),
        KeyFigure("Expiries", len(summary.expiries), f"{summary.exercise.title()} exercise"),
        KeyFigure(
            "Arbitrages", sum(count for _, count in summary.arbitrage), "after paying the spread"
        ),
    ]
    kept = f"{summary.quotes_kept:,} of {summary.quotes_read:,}"
    quotes = _volatilities(chain)
    return Report(
        title="Option chain",
        subject=summary.underlying,
        byline=f"Id {chain.id}",
        headline=f"{kept} quotes are usable, on {span}.",
        findings=Findings(
            figures,
            [smiles(quotes, f"Smiles on {dates[-1]}"), _term_structure(quotes)],
            summary.conventions,
            [section for section in _quality(chain) if section.rows],
        ),
        warnings=summary.warnings,
        generated=generated,
    )


def _volatilities(chain: Chain) -> pl.DataFrame:
    from modelcap.models.smile import implied_vols  # here, so that the API starts without numba

    quotes = chain.day().quotes
    columns = {name: getattr(quotes, name) for name in ("maturity", "forward", "strike")}
    vols = {f"{side}_vol": implied_vols(quotes, getattr(quotes, side)) for side in ("bid", "ask")}
    return pl.DataFrame(columns | vols, nan_to_null=True)


def _term_structure(quotes: pl.DataFrame) -> Picture:
    nearest = (
        quotes.drop_nulls()
        .sort((pl.col("strike") - pl.col("forward")).abs())
        .unique("maturity", keep="first")
        .sort("maturity")
    )
    mids = (nearest["bid_vol"] + nearest["ask_vol"]) / 2
    trace = Trace("At the money", nearest["maturity"], mids, "joined_points")
    chart = Chart("", "Years to expiry", "Implied volatility", [trace], percent=True)
    return Picture("Term structure", "At the strike nearest each expiry's forward.", [chart])


def _quality(chain: Chain) -> list[Section]:
    summary = chain.summary
    dropped = [[words(reason), f"{count:,}"] for reason, count in summary.dropped.items()]
    arbitrage = [[words(kind), f"{count:,}"] for kind, count in summary.arbitrage]
    expiries = [
        [str(e.expiry), e.settlement.upper(), *(figure(x, 5) for x in numbers)]
        for e in summary.expiries
        for numbers in [(e.maturity, e.forward, e.discount)]
    ]
    columns = [[words(role), heading] for role, heading in summary.columns.items()]
    return [
        Section("Quotes dropped", ["Reason", "Quotes"], dropped),
        Section("Arbitrages, whose quotes are kept", ["Kind", "Count"], arbitrage),
        Section("Expiries", ["Expiry", "Settles", "Years", "Forward", "Discount"], expiries),
        Section("Columns read", ["Role", "Heading in the file"], columns),
    ]
