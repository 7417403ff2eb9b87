"""The model-risk charge of a book."""

import polars as pl

from app.reports.description import (
    BLUE,
    GREY,
    ORANGE,
    Chart,
    Findings,
    KeyFigure,
    Mark,
    Picture,
    Tables,
    Trace,
    level,
)
from modelcap.specs.capital_charge import CapitalChargeRequest
from modelcap.specs.capital_charge_result import CapitalChargeResult, Optimum
from modelcap.specs.claims import in_words
from modelcap.specs.job import Estimate, Section, figure, model_name

_MOST_BARS = 15
_VISIBLE = 0.005  # of the highest bin: about a pixel
_MEASURES = {"es": "ES", "var": "VaR"}


def describe(
    request: CapitalChargeRequest, result: CapitalChargeResult, tables: Tables
) -> Findings:
    first = result.levels[0]
    measure = f"{level(first.confidence)} {_MEASURES[result.measure]}"
    best: Optimum = getattr(first.optimal, f"rho_{result.measure}")
    before = getattr(first.as_hedged, result.measure)
    after = ", after the best static hedge" if result.benchmarks else ""
    figures = [
        KeyFigure.of("Capital charge", result.capital_charge, measure + after),
        KeyFigure.of("As hedged today", before, f"{measure}, with any hedge held"),
        KeyFigure("Premium", result.premium, "positive when short"),
        KeyFigure("Model risk AVA", result.prudent_valuation.book.ava, "no part of the charge"),
    ]
    pictures = [
        _losses(result, tables["loss_distribution"]),
        _families(result),
        _contributions(tables["positions"], first.confidence),
    ]
    if result.benchmarks:
        pictures.append(_hedge(request, result, best))
    method = _method(request, result, measure)
    return Findings(figures, pictures, method, [_positions(tables["positions"])])


def _pricing(result: CapitalChargeResult) -> str:
    name = model_name(result.pricing_model.type)
    is_eponym = result.pricing_model.type in ("black_scholes", "heston", "merton")
    return f"{name if is_eponym else name.lower()} model"


def _losses(result: CapitalChargeResult, all_bins: pl.DataFrame) -> Picture:
    # Rare large gains, as from a knock-out, would squeeze the losses into a corner.
    height = pl.max_horizontal("as_hedged", "optimal")
    bins = all_bins.filter((height >= _VISIBLE * height.max()).cum_max())
    first, middles = result.levels[0], (bins["loss_from"] + bins["loss_to"]) / 2
    traces = [Trace("As hedged today", middles, bins["as_hedged"], "area", ORANGE)]
    marks = [
        Mark(f"VaR {figure(first.as_hedged.var.value)}", first.as_hedged.var.value, ORANGE, True),
        Mark(f"ES {figure(first.as_hedged.es.value)}", first.as_hedged.es.value, ORANGE),
    ]
    note = f"VaR and ES are at {level(first.confidence)}. A loss is positive."
    if result.benchmarks:
        var, es = first.optimal.rho_var.value, first.optimal.rho_es.value
        traces.append(Trace("After the static hedge", middles, bins["optimal"], "area", BLUE))
        marks += [
            Mark(f"Least VaR {figure(var)}", var, BLUE, True),
            Mark(f"Least ES {figure(es)}", es, BLUE),
        ]
        note += " The least VaR and ES are each under its own best hedge, and at least zero."
    if len(bins) < len(all_bins):
        note += " The thin tail to the left is not drawn."
    chart = Chart("", "Hedging loss", "Probability", traces, marks, percent=True)
    return Picture("Loss distribution", note, [chart])


def _families(result: CapitalChargeResult) -> Picture:
    names = [model_name(family.family) for family in result.families]
    weights = Trace("Weight", names, [family.weight for family in result.families], "bars")
    own = [family.capital_charge for family in result.families]
    charges = Trace(
        "Charge", names, [c.value for c in own], "bars", BLUE, [c.std_error for c in own]
    )
    return Picture(
        "Model weights",
        "How likely each family is held to be, and the charge if the market were known to follow "
        f"it. The worst is {model_name(result.worst_family)}.",
        [
            Chart("Weight in the model set", "", "Weight", [weights], percent=True, sideways=True),
            Chart("Each family's own charge", "", "Charge", [charges], sideways=True),
        ],
    )


def _contributions(positions: pl.DataFrame, confidence: float) -> Picture:
    shown = positions.sort(pl.col("es_contribution").abs(), descending=True).head(_MOST_BARS)
    traces = [
        Trace(name, shown["id"], shown[column], "bars", color, shown[f"{column}_std_error"])
        for name, column, color in (
            ("Contribution", "es_contribution", BLUE),
            ("Standing alone", "stand_alone_es", GREY),
        )
    ]
    note = f"The contributions add up to the {level(confidence)} ES as hedged today."
    if len(shown) < len(positions):
        note += f" These are the {len(shown)} largest of {len(positions):,}."
    chart = Chart("", "", "Expected shortfall", traces, sideways=True)
    return Picture("Contributions by position", note, [chart])


def _hedge(request: CapitalChargeRequest, result: CapitalChargeResult, best: Optimum) -> Picture:
    names = [f"{n}. {benchmark}" for n, benchmark in enumerate(result.benchmarks, 1)]
    names = [name.replace(" european ", " ") for name in names]  # room for the bars on a phone
    traces = [Trace("Best holding", names, best.static_hedge, "bars")]
    if request.static_hedge:
        traces.append(Trace("Held today", names, request.static_hedge, "bars", GREY))
    note = (
        f"The holdings that give the charge. They cost {figure(best.upfront_cost)} beyond their "
        f"value in the pricing model, and {figure(best.spread_cost)} in spreads; the charge "
        "leaves both out."
    )
    chart = Chart("", "", "Units (+ is long)", traces, sideways=True)
    return Picture("The hedge to put on", note, [chart])


def _positions(positions: pl.DataFrame) -> Section:
    def estimate(row: dict, name: str) -> str:
        value, error = row[name], row[f"{name}_std_error"]
        return "" if value is None else str(Estimate(value=value, std_error=error))

    rows = [
        [
            row["id"],
            row["claim"] or "",
            *("" if row[name] is None else figure(row[name]) for name in ("quantity", "premium")),
            estimate(row, "stand_alone_es"),
            estimate(row, "es_contribution"),
        ]
        for row in positions.iter_rows(named=True)
    ]
    header = ["Position", "Claim", "Quantity", "Premium", "ES alone", "Contribution"]
    return Section("By position", header, rows)


def _method(request: CapitalChargeRequest, result: CapitalChargeResult, measure: str) -> list[str]:
    families = ", ".join(model_name(family.family) for family in result.families)
    prudent = request.prudent_valuation
    return [
        'The method is that of Detering and Packham, "Model risk of contingent claims" (2014). '
        f"The desk prices and hedges in the {_pricing(result)}, while the market follows a model "
        f"drawn from a weighted set ({families}). The loss on what was sold is its value at the "
        "horizon, less its premium and the gains of its hedge, discounted to today.",
        f"The charge is the {measure} of that loss under the best static hedge in the benchmarks, "
        f"if there are any, and at least zero. It rests on {request.simulation.paths:,} paths of "
        f"{result.steps:,} steps over {in_words(result.horizon)}. Static hedges are chosen on "
        "separate paths. Standard errors are the simulation's, given the models and the hedge.",
        "The rebalancing error is the same figure in a market that follows the pricing model. It "
        "can exceed the charge, as when the market's models value what was sold below its premium.",
        "The additional valuation adjustment (AVA) follows Article 11 of Delegated Regulation (EU) "
        f"2016/101: the fair value less the value that {level(prudent.confidence)} of the "
        "plausible models meet or beat. modelcap calculates; it does not certify compliance.",
    ]
