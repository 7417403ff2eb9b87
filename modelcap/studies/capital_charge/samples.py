"""The three samples of a charge: how many paths each has, and which."""

import numpy as np

from modelcap.arrays import Floats
from modelcap.calibration.model_set import ModelSet
from modelcap.hedging.importance import Selection
from modelcap.hedging.sample import Purpose, Sample
from modelcap.measures.strata import Strata
from modelcap.measures.tail import value_at_risk
from modelcap.specs.capital_charge import MIN_PATHS_PER_MODEL, CapitalChargeRequest
from modelcap.studies.capital_charge.hedged_book import HedgedBook, Losses
from modelcap.studies.study import Progress, stage

# The share of paths spread evenly, so that a family with no weight still gets figures of its own.
_EVEN_SHARE = 0.3
_FEWEST_PATHS, _MOST_PATHS = 20_000, 500_000  # of the samples that are a part of the main one
# The floor simulates each distinct own model apart, so a large book gets fewer paths.
_FLOOR_PATHS_IN_ALL, _FEWEST_FLOOR_PATHS = 3_000_000, 3_000
# Importance sampling needs a tail to learn from, and paths enough to normalise their weights.
_FEWEST_STEERED, _FEWEST_IN_TAIL, _FEWEST_IN_STRATUM = 50_000, 150, 100


def pilot(
    request: CapitalChargeRequest, hedged: HedgedBook, models: ModelSet, progress: Progress
) -> tuple[Sample, Losses]:
    """The paths on which static hedges are chosen, before trading costs, and the tail is sought."""
    share = min(0.1 + 0.05 * len(hedged.benchmarks), 0.5)  # each holding to be chosen needs more
    strata = _share_paths(models, _part_of(request, share))
    selections = _of_gaps(hedged, models) if _is_steered(request) else {}
    sample = _sample(request, models, strata, Purpose.CHOOSE_HEDGE, selections)
    if not hedged.benchmarks and not _is_steered(request):  # there is nothing to learn
        return sample, Losses(np.zeros((1, len(strata.weights))), strata)
    return sample, hedged.losses(sample, stage(progress, 0, 0.25, "simulating a pilot sample"))


def main(
    request: CapitalChargeRequest,
    hedged: HedgedBook,
    models: ModelSet,
    pilot: Sample,
    training: Losses,
    hedge: Floats,
) -> Sample:
    """The paths that are measured, steered to the pilot's tail under the charge's static hedge."""
    selections = {}
    if _is_steered(request):
        losses, weights = training.hedged(hedge), training.strata.weights
        excess = np.maximum(losses - value_at_risk(losses, weights, request.confidence[0]), 0.0)
        excess = np.sign(excess) if request.measure == "var" else excess
        selections = _of_gaps(hedged, models) | _learnt(hedged, models, pilot, training, excess)
    strata = _share_paths(models, request.simulation.paths)
    return _sample(request, models, strata, Purpose.MEASURE, selections)


def floor(request: CapitalChargeRequest, hedged: HedgedBook, models: ModelSet) -> Sample:
    affordable = max(_FLOOR_PATHS_IN_ALL // max(hedged.own_models, 1), _FEWEST_FLOOR_PATHS)
    strata = Strata.single(min(_part_of(request, 0.1), affordable))
    return _sample(request, models, strata, Purpose.FLOOR, {})


def _sample(
    request: CapitalChargeRequest,
    models: ModelSet,
    strata: Strata,
    purpose: Purpose,
    selections: dict[int, Selection],
) -> Sample:
    kept = {row: one for row, one in selections.items() if strata.counts[row] >= _FEWEST_IN_STRATUM}
    return Sample(strata, models.models, request.simulation.seed, purpose, kept)


def _part_of(request: CapitalChargeRequest, share: float) -> int:
    paths = request.simulation.paths
    return min(max(round(share * paths), _FEWEST_PATHS), paths, _MOST_PATHS)


def _is_steered(request: CapitalChargeRequest) -> bool:
    return request.simulation.importance_sampling and request.simulation.paths >= _FEWEST_STEERED


def _share_paths(models: ModelSet, paths: int) -> Strata:
    families = models.families
    shares = (1 - _EVEN_SHARE) * models.weights
    for rows in families.values():
        even = 0.5 * (models.family_weights[rows] + 1 / len(rows))
        shares[rows] += _EVEN_SHARE * even / len(families)
    spare = max(paths - MIN_PATHS_PER_MODEL * len(shares), 0)
    edges = np.round(np.cumsum(shares) / shares.sum() * spare).astype(np.int64)
    return Strata(models.weights, MIN_PATHS_PER_MODEL + np.diff(edges, prepend=0))


def _of_gaps(hedged: HedgedBook, models: ModelSet) -> dict[int, Selection]:
    each = (Selection.of_gaps(hedged.book.grid, model) for model in models.models)
    return {row: one for row, one in enumerate(each) if one}


def _learnt(
    hedged: HedgedBook, models: ModelSet, pilot: Sample, training: Losses, excess: Floats
) -> dict[int, Selection]:
    """For each family that matters to the charge, and has enough of the pilot's tail to go by."""
    found: dict[int, Selection] = {}
    starts, counts = pilot.strata.starts, pilot.strata.counts
    for rows in models.families.values():
        strata, paths = training.strata.part(rows, models.family_weights[rows])
        in_tail = np.count_nonzero(excess[paths] * strata.weights)
        if models.weights[rows].sum() > 0.02 and in_tail >= _FEWEST_IN_TAIL:
            blocks = (
                pilot.block(row, range(starts[row], starts[row] + counts[row])) for row in rows
            )
            drawn = [(block.model, block.keys) for block in blocks]
            selection = Selection.learn(hedged.book.grid, drawn, strata.weights, excess[paths])
            found |= dict.fromkeys(rows.tolist(), selection)
    return found
