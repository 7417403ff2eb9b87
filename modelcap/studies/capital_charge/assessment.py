"""The hedging loss of one desk: simulated, hedged statically and measured."""

from dataclasses import dataclass

import numpy as np

from modelcap.arrays import Floats
from modelcap.calibration.model_set import ModelSet
from modelcap.calibration.weights import effective_number
from modelcap.hedging.importance import Selection
from modelcap.hedging.sample import Purpose, Sample
from modelcap.measures.static_hedge import MEASURES, Measure, measure_of
from modelcap.measures.strata import Strata
from modelcap.measures.tail import value_at_risk
from modelcap.specs.capital_charge import CapitalChargeRequest
from modelcap.specs.capital_charge_result import FamilyFigures, Level, Optima, Optimum
from modelcap.specs.job import Estimate
from modelcap.studies.capital_charge.hedged_book import HedgedBook, Losses
from modelcap.studies.capital_charge.market_models import share_paths
from modelcap.studies.capital_charge.static_hedges import BenchmarkMarket, Choice
from modelcap.studies.capital_charge.valuations import Valuations
from modelcap.studies.study import Progress, stage

_FEWEST_PATHS, _MOST_PATHS = 20_000, 500_000  # of the samples that are a part of the main one
# The floor simulates each distinct own model apart, so a large book gets fewer paths.
_FLOOR_PATHS_IN_ALL, _FEWEST_FLOOR_PATHS = 3_000_000, 3_000
# Importance sampling needs a tail to learn from, and paths enough to normalise their weights.
_FEWEST_STEERED, _FEWEST_IN_TAIL, _FEWEST_IN_STRATUM = 50_000, 150, 100


@dataclass(frozen=True)
class Assessment:
    hedged: HedgedBook
    market: BenchmarkMarket
    sample: Sample
    strata: Strata  # with the weights of the paths that were chosen
    as_hedged: Floats  # the loss on each path of the sample
    optimally_hedged: Floats  # the same under the static hedge of the charge
    levels: list[Level]
    charge: Optimum
    charge_floor: Estimate
    families: list[FamilyFigures]


def assess(
    request: CapitalChargeRequest, hedged: HedgedBook, valuations: Valuations, progress: Progress
) -> Assessment:
    models, held = valuations.models, hedged.book.held
    paths, seed = request.simulation.paths, request.simulation.seed
    name: Measure = "rho_es" if request.measure == "es" else "rho_var"
    charged = name, request.confidence[0]
    market = BenchmarkMarket.of(request, hedged, models)

    pilot, training = _pilot(request, hedged, models, progress)
    progress(0.25, "choosing static hedges")
    choice = Choice(market, training, [(m, c) for c in request.confidence for m in MEASURES])
    by_family = {
        family: Choice(market, training.part(rows, models.family_weights[rows]), [charged])
        for family, rows in models.families.items()
    }
    costed = [held, *(hedge for one in (choice, *by_family.values()) for hedge in one.hedges)]
    selections = {}
    if _is_steered(request):
        selections = _selections(hedged, models, pilot, training, choice.best(*charged), charged)
    sample = Sample(share_paths(models, paths), models.models, seed, Purpose.MEASURE, selections)
    fresh = hedged.losses(sample, stage(progress, 0.35, 0.8, "simulating hedging losses"), costed)
    affordable = max(_FLOOR_PATHS_IN_ALL // max(hedged.own_models, 1), _FEWEST_FLOOR_PATHS)
    strata = Strata.single(min(_part_of(paths, 0.1), affordable))
    words = stage(progress, 0.8, 1.0, "simulating the rebalancing floor")
    floor = hedged.floor(Sample(strata, models.models, seed, Purpose.FLOOR), words)

    levels = [
        Level(
            confidence=confidence,
            as_hedged=fresh.strata.risk(fresh.hedged(held), confidence),
            optimal=Optima(**{m: choice.optimum(m, confidence, fresh) for m in MEASURES}),
            rebalancing_floor=floor.strata.risk(floor.hedged(held), confidence),
        )
        for confidence in request.confidence
    ]
    charge: Optimum = getattr(levels[0].optimal, name)
    hedge, families = np.array(charge.static_hedge), []
    for family, rows in models.families.items():
        own = fresh.part(rows, models.family_weights[rows])
        figures = FamilyFigures(
            family=family,
            weight=min(models.weights[rows].sum(), 1.0),
            effective_models=effective_number(models.family_weights[rows]),
            rmse=min(models.misfits[row].rmse for row in rows) if models.misfits else None,
            converged=models.fits[family].converged if models.fits else None,
            price_range=valuations.price_range(rows),
            as_hedged=own.strata.risk(own.hedged(held), charged[1]),
            capital_charge=by_family[family].optimum(*charged, own),
            with_optimal_hedge=measure_of(name, own.hedged(hedge), own.strata, charged[1]),
        )
        families.append(figures)
    charge_floor = measure_of(name, floor.hedged(hedge), floor.strata, charged[1])
    losses = fresh.hedged(held), fresh.hedged(hedge)
    return Assessment(
        hedged, market, sample, fresh.strata, *losses, levels, charge, charge_floor, families
    )


def _part_of(paths: int, share: float) -> int:
    return min(max(round(share * paths), _FEWEST_PATHS), paths, _MOST_PATHS)


def _is_steered(request: CapitalChargeRequest) -> bool:
    return request.simulation.importance_sampling and request.simulation.paths >= _FEWEST_STEERED


def _pilot(
    request: CapitalChargeRequest, hedged: HedgedBook, models: ModelSet, progress: Progress
) -> tuple[Sample, Losses]:
    """The paths on which static hedges are chosen, before trading costs, and the tail is sought."""
    paths = request.simulation.paths
    share = min(0.1 + 0.05 * len(hedged.benchmarks), 0.5)  # each holding to be chosen needs more
    strata = share_paths(models, _part_of(paths, share))
    sample = Sample(strata, models.models, request.simulation.seed, Purpose.CHOOSE_HEDGE)
    if not hedged.benchmarks and not _is_steered(request):  # there is nothing to learn
        return sample, Losses(np.zeros((1, len(strata.weights))), strata)
    return sample, hedged.losses(sample, stage(progress, 0, 0.25, "simulating a pilot sample"))


def _selections(
    hedged: HedgedBook,
    models: ModelSet,
    pilot: Sample,
    training: Losses,
    hedge: Floats,
    charged: tuple[Measure, float],
) -> dict[int, Selection]:
    """For each family that matters to the charge, and has enough of the pilot's tail to go by."""
    losses = training.hedged(hedge)
    excess = np.maximum(losses - value_at_risk(losses, training.strata.weights, charged[1]), 0.0)
    if charged[0] == "rho_var":
        excess = np.sign(excess)
    found: dict[int, Selection] = {}
    for rows in models.families.values():
        own = excess[training.strata.part(rows, models.family_weights[rows])[1]]
        if models.weights[rows].sum() > 0.02 and np.count_nonzero(own) >= _FEWEST_IN_TAIL:
            starts, counts = pilot.strata.starts, pilot.strata.counts
            blocks = [
                pilot.block(row, range(starts[row], starts[row] + counts[row])) for row in rows
            ]
            selection = Selection.learn(hedged.book.grid, [(b.model, b.keys) for b in blocks], own)
            found |= {int(row): selection for row in rows if counts[row] >= _FEWEST_IN_STRATUM}
    return found
