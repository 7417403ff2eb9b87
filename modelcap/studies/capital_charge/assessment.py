"""The hedging loss of one desk: simulated, hedged statically and measured."""

from dataclasses import dataclass

import numpy as np

from modelcap.arrays import Floats
from modelcap.calibration.weights import effective_number
from modelcap.hedging.sample import Sample
from modelcap.measures.static_hedge import MEASURES, Measure, measure_of
from modelcap.measures.strata import Strata
from modelcap.specs.capital_charge import CapitalChargeRequest
from modelcap.specs.capital_charge_result import FamilyFigures, Level, Optima, Optimum
from modelcap.specs.job import Estimate
from modelcap.studies.capital_charge import samples
from modelcap.studies.capital_charge.hedged_book import HedgedBook
from modelcap.studies.capital_charge.static_hedges import BenchmarkMarket, Choice
from modelcap.studies.capital_charge.valuations import Valuations
from modelcap.studies.study import Progress, stage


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
    name: Measure = "rho_es" if request.measure == "es" else "rho_var"
    charged = name, request.confidence[0]
    market = BenchmarkMarket.of(request, hedged, models)

    pilot, training = samples.pilot(request, hedged, models, progress)
    progress(0.25, "choosing static hedges")
    choice = Choice(market, training, [(m, c) for c in request.confidence for m in MEASURES])
    by_family = {
        family: Choice(market, training.part(rows, models.family_weights[rows]), [charged])
        for family, rows in models.families.items()
    }
    costed = [held, *(hedge for one in (choice, *by_family.values()) for hedge in one.hedges)]
    sample = samples.main(request, hedged, models, pilot, training, choice.best(*charged))
    fresh = hedged.losses(sample, stage(progress, 0.35, 0.8, "simulating hedging losses"), costed)
    words = stage(progress, 0.8, 1.0, "simulating the rebalancing floor")
    floor = hedged.floor(samples.floor(request, hedged, models), words)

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
