"""The capital charge's tables. Each estimate has a `_std_error` column beside it."""

from collections.abc import Callable, Sequence

import numpy as np
import polars as pl

from modelcap.arrays import Floats
from modelcap.calibration.model_set import Misfit, ModelSet
from modelcap.hedging.simulation import Block, Sample, over_blocks
from modelcap.measures.contributions import Allocation
from modelcap.measures.strata import Strata
from modelcap.studies.capital_charge.book import Book
from modelcap.studies.study import estimate_columns


def models_table(
    models: ModelSet, premiums: Floats, losses: Floats, strata: Strata, confidence: float
) -> pl.DataFrame:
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
            "premium": premiums,
            "paths": strata.counts,
            **estimate_columns("mean", [risk.mean for risk in risks]),
            **estimate_columns("var", [risk.var for risk in risks]),
            **estimate_columns("es", [risk.es for risk in risks]),
        }
    )


def positions_table(
    ids: list[str],
    book: Book,
    models: ModelSet,
    sample: Sample,
    losses: Floats,
    confidence: float,
    progress: Callable[[float], None],
) -> pl.DataFrame:
    """The benchmarks that the desk holds have rows too, so that the contributions add up."""
    held = np.flatnonzero(book.held)
    hedges = book.positions + [book.benchmarks[row] for row in held]
    sold = np.append(book.sold, -book.held[held])
    allocation = Allocation(losses, sample.strata, confidence)

    def replay(block: Block) -> Floats:
        per_unit = book.simulator.losses(hedges, models.models[block.stratum], block.keys)
        return allocation.sums(block.paths, sold[:, None] * per_unit)

    sums = np.zeros((7, len(hedges), len(models.models)))
    for stratum, block_sums in over_blocks(sample, replay, progress, only=allocation.paths):
        sums[:, :, stratum] += block_sums
    return pl.DataFrame(
        {
            "id": ids + [f"static_hedge[{row}]" for row in held],
            "claim": [str(hedge.contract.terms) for hedge in hedges],
            "quantity": -sold,
            "premium": sold * [hedge.premium for hedge in hedges],
            **estimate_columns("es_contribution", allocation.contributions(sums)),
        }
    )
