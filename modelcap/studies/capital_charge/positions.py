"""The table of positions: what each adds to the book's risk, and what it would risk alone."""

from collections.abc import Callable

import numpy as np
import polars as pl

from modelcap.arrays import Floats
from modelcap.calibration.model_set import ModelSet
from modelcap.claims.barrier import Barrier
from modelcap.hedging.sample import Block, Sample, gather, over_blocks
from modelcap.hedging.semi_static import static_options
from modelcap.hedging.simulation import Turnover
from modelcap.measures.contributions import Allocation
from modelcap.measures.strata import Strata
from modelcap.specs.capital_charge import CapitalChargeRequest
from modelcap.specs.job import Estimate
from modelcap.studies.capital_charge.assessment import Assessment
from modelcap.studies.capital_charge.hedged_book import HedgedBook
from modelcap.studies.capital_charge.static_hedges import market_prices
from modelcap.studies.study import Progress, estimate_columns, stage

# Stand-alone figures need every position's loss on every path, so a large book gets fewer paths.
_STAND_ALONE_LOSSES, _FEWEST_STAND_ALONE_PATHS = 2_000_000, 4_000


def positions_table(
    request: CapitalChargeRequest, assessment: Assessment, models: ModelSet, progress: Progress
) -> pl.DataFrame:
    """Benchmarks that the desk holds, and trading costs, have rows too, so contributions add up."""
    hedged = assessment.hedged
    book, confidence, held = hedged.book, request.confidence[0], list(hedged.held)
    if len(book.positions) == 1 and not held:
        alone = [assessment.levels[0].as_hedged.es]
    else:
        alone = _stand_alone(
            request, assessment, models, stage(progress, 0, 0.7, "positions alone")
        )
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
    shares = _contributions(assessment, confidence, allocating)
    return table.hstack(pl.DataFrame(estimate_columns("es_contribution", shares)))


def _contributions(
    assessment: Assessment, confidence: float, progress: Callable[[float], None]
) -> list[Estimate]:
    hedged, losses, sample = assessment.hedged, assessment.as_hedged, assessment.sample
    portfolios = [*hedged.positions, *hedged.held.values()]
    if len(portfolios) == 1 and not hedged.cost:
        return [assessment.levels[0].as_hedged.es]
    allocation = Allocation(losses, assessment.strata, confidence)

    def replay(block: Block) -> Floats:
        parts = hedged.on_block(portfolios, block)
        rest = losses[block.paths] - parts.sum(axis=0)
        if hedged.cost:
            return allocation.sums(block.paths, np.vstack([parts, rest]))
        # Only the error of a summed book's look-ups is left; it is shared by size.
        shares = np.abs(parts) / (np.abs(parts).sum(axis=0) + 1e-300)
        return allocation.sums(block.paths, parts + rest * shares)

    sums = np.zeros((Allocation.SUMS, len(portfolios) + (hedged.cost > 0), len(sample.models)))
    for stratum, block_sums in over_blocks(sample, replay, progress, only=allocation.paths):
        sums[:, :, stratum] += block_sums
    return allocation.contributions(sums)


def _stand_alone(
    request: CapitalChargeRequest,
    assessment: Assessment,
    models: ModelSet,
    progress: Callable[[float], None],
) -> list[Estimate]:
    hedged, sample, count = assessment.hedged, assessment.sample, len(request.positions)
    paths = max(_STAND_ALONE_LOSSES // count, _FEWEST_STAND_ALONE_PATHS)
    if paths < request.simulation.paths:
        rows = np.flatnonzero(models.weights > 1e-6)
        weights = models.weights[rows] / models.weights[rows].sum()
        strata = Strata(weights, np.maximum(np.round(weights * paths), 2).astype(np.int64))
        sample = Sample(strata, [models.models[row] for row in rows], sample.seed, sample.purpose)

    def work(block: Block) -> Floats:
        turnover = Turnover(count, len(block.keys)) if hedged.cost else None
        losses = hedged.on_block(hedged.positions, block, turnover)
        return losses + hedged.cost * turnover.traded if turnover else losses

    each, strata = gather(sample, work, progress)
    return [strata.expected_shortfall(losses, request.confidence[0]) for losses in each]


def _semi_static_costs(
    request: CapitalChargeRequest, hedged: HedgedBook, models: ModelSet
) -> Floats:
    """What each semi-static hedge costs in the market beyond its value in the pricing model."""
    book, costs = hedged.book, np.full(len(request.positions), np.nan)
    for row, (position, claim) in enumerate(zip(request.positions, book.positions, strict=True)):
        if position.hedge == "semi_static" and isinstance(claim, Barrier) and not claim.is_crossed:
            units, options = zip(*static_options(claim), strict=True)
            own = [hedged.desk.price(option) for option in options]
            costs[row] = book.sold[row] * (market_prices([*options], book, models) - own) @ units
    return costs
