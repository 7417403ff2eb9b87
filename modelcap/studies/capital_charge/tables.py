"""The capital charge's tables. Each estimate has a `_std_error` column beside it."""

from collections.abc import Callable, Sequence

import numpy as np
import polars as pl

from modelcap.arrays import Floats
from modelcap.calibration.model_set import Misfit, ModelSet
from modelcap.claims.barrier import Barrier
from modelcap.hedging.sample import Block, Purpose, Sample, gather, over_blocks
from modelcap.hedging.semi_static import static_options
from modelcap.hedging.simulation import Turnover
from modelcap.measures.contributions import Allocation
from modelcap.measures.strata import Strata
from modelcap.measures.tail import value_at_risk
from modelcap.specs.capital_charge import CapitalChargeRequest
from modelcap.specs.job import Estimate
from modelcap.studies.capital_charge.assessment import Assessment
from modelcap.studies.capital_charge.hedged_book import HedgedBook
from modelcap.studies.capital_charge.market_models import share_paths
from modelcap.studies.capital_charge.static_hedges import market_prices
from modelcap.studies.capital_charge.valuations import Valuations
from modelcap.studies.study import Progress, estimate_columns, stage

_BINS = 100
# Stand-alone figures need every position's loss on every path, so a large book gets fewer paths.
_STAND_ALONE_LOSSES, _FEWEST_STAND_ALONE_PATHS = 4_000_000, 4_000


def models_table(
    valuations: Valuations, losses: Floats, strata: Strata, confidence: float
) -> pl.DataFrame:
    models = valuations.models
    risks = [
        Strata.single(len(own)).risk(own, confidence) for own in np.split(losses, strata.starts[1:])
    ]
    misfits: Sequence[Misfit | None] = models.misfits or [None] * len(risks)
    parameters = pl.from_dicts([m.named_values for m in models.models], infer_schema_length=None)
    return pl.DataFrame(
        {
            "type": [model.family() for model in models.models],
            "parameters": parameters.to_struct(),
            "rmse": pl.Series([misfit and misfit.rmse for misfit in misfits], dtype=pl.Float64),
            "aic": pl.Series([m and m.criterion() for m in misfits], dtype=pl.Float64),
            "weight": models.weights,
            "premium": pl.Series(valuations.totals, nan_to_null=True),
            "premium_std_error": pl.Series(valuations.std_errors, nan_to_null=True),
            "paths": strata.counts,
            **estimate_columns("mean", [risk.mean for risk in risks]),
            **estimate_columns("var", [risk.var for risk in risks]),
            **estimate_columns("es", [risk.es for risk in risks]),
        }
    )


def loss_distribution_table(assessment: Assessment, confidence: float) -> pl.DataFrame:
    """Histograms on common bins. The few losses beyond the ends are left out."""
    strata = assessment.sample.strata
    samples = {"as_hedged": assessment.as_hedged, "optimal": assessment.optimally_hedged}
    far = 1 - 0.1 * (1 - confidence)
    low = -max(value_at_risk(-losses, strata.weights, 0.997) for losses in samples.values())
    high = max(value_at_risk(losses, strata.weights, far) for losses in samples.values())
    edges = np.histogram_bin_edges([low, high], _BINS)
    columns = {"loss_from": edges[:-1], "loss_to": edges[1:]}
    for name, losses in samples.items():
        by_stratum = np.split(losses, strata.starts[1:])
        counts = np.array([np.histogram(own, edges)[0] for own in by_stratum]).T
        columns[name] = counts @ (strata.probabilities / strata.counts)
        columns[f"{name}_std_error"] = strata.std_error(counts, counts)
    return pl.DataFrame(columns)


def positions_table(
    request: CapitalChargeRequest,
    hedged: HedgedBook,
    models: ModelSet,
    sample: Sample,
    losses: Floats,
    progress: Progress,
) -> pl.DataFrame:
    """Benchmarks that the desk holds, and trading costs, have rows too, so contributions add up."""
    book, confidence, held = hedged.book, request.confidence[0], list(hedged.held)
    if len(book.positions) == 1 and not held:
        alone = [sample.strata.risk(losses, confidence).es]
    else:
        alone = _stand_alone(request, hedged, models, stage(progress, 0, 0.7, "positions alone"))
    positions = {
        "id": book.ids,
        "claim": [str(contract.terms) for contract in book.positions],
        "quantity": -book.sold,
        "premium": hedged.premiums,
        **estimate_columns("stand_alone_es", alone),
        "upfront_cost": _semi_static_costs(request, hedged, models),
    }
    others = [
        {
            "id": f"static_hedge[{row}]",
            "claim": str(book.benchmarks[row].terms),
            "quantity": book.held[row],
        }
        for row in held
    ] + [{"id": "trading_costs"}] * (hedged.cost > 0)
    table = pl.DataFrame(positions, nan_to_null=True)
    table = pl.concat([table, pl.DataFrame(others, schema=table.schema)])
    allocating = stage(progress, 0.7, 1.0, "allocating to positions")
    shares = _contributions(hedged, sample, losses, confidence, allocating)
    return table.hstack(pl.DataFrame(estimate_columns("es_contribution", shares)))


def _contributions(
    hedged: HedgedBook,
    sample: Sample,
    losses: Floats,
    confidence: float,
    progress: Callable[[float], None],
) -> list[Estimate]:
    portfolios = [*hedged.positions, *hedged.held.values()]
    allocation = Allocation(losses, sample.strata, confidence)

    def replay(block: Block) -> Floats:
        parts = hedged.on_block(portfolios, block)
        if hedged.cost:
            parts = np.vstack([parts, losses[block.paths] - parts.sum(axis=0)])
        return allocation.sums(block.paths, parts)

    by_stratum = list(over_blocks(sample, replay, progress, only=allocation.paths))
    sums = np.zeros((*by_stratum[0][1].shape, len(sample.strata.counts)))
    for stratum, block_sums in by_stratum:
        sums[:, :, stratum] += block_sums
    return allocation.contributions(sums)


def _stand_alone(
    request: CapitalChargeRequest,
    hedged: HedgedBook,
    models: ModelSet,
    progress: Callable[[float], None],
) -> list[Estimate]:
    count = len(hedged.positions)
    paths = max(_STAND_ALONE_LOSSES // count, _FEWEST_STAND_ALONE_PATHS)
    strata = share_paths(models, min(paths, request.simulation.paths))

    def work(block: Block) -> Floats:
        turnover = Turnover(count, len(block.keys)) if hedged.cost else None
        losses = hedged.on_block(hedged.positions, block, turnover)
        return losses + hedged.cost * turnover.traded if turnover else losses

    rows = gather(Sample(strata, request.simulation.seed, Purpose.MEASURE), work, progress)
    return [strata.risk(losses, request.confidence[0]).es for losses in rows]


def _semi_static_costs(
    request: CapitalChargeRequest, hedged: HedgedBook, models: ModelSet
) -> Floats:
    """What each semi-static hedge costs in the market beyond its value in the pricing model."""
    book, costs = hedged.book, np.full(len(request.positions), np.nan)
    for row, (position, claim) in enumerate(zip(request.positions, book.positions, strict=True)):
        if position.hedge == "semi_static" and isinstance(claim, Barrier) and not claim.is_crossed:
            units, options = zip(*static_options(claim), strict=True)
            own = [option.price(hedged.desk.model_for(claim)) for option in options]
            costs[row] = book.sold[row] * (market_prices([*options], book, models) - own) @ units
    return costs
