"""The capital charge, from request to result."""

import numpy as np

from modelcap.arrays import Floats
from modelcap.calibration.model_set import ModelSet
from modelcap.calibration.weights import effective_number
from modelcap.claims import prices
from modelcap.hedging.simulation import Block, Purpose, Sample, gather
from modelcap.measures.static_hedge import MEASURES, Measure, measure_of
from modelcap.measures.strata import Strata
from modelcap.specs.capital_charge import CapitalChargeRequest
from modelcap.specs.capital_charge_result import (
    Benchmark,
    CapitalChargeResult,
    FamilyFigures,
    Level,
    Optima,
    Optimum,
    PriceRange,
)
from modelcap.specs.job import figure
from modelcap.studies.capital_charge.book import Book
from modelcap.studies.capital_charge.market_models import market_models, share_paths
from modelcap.studies.capital_charge.static_hedges import BenchmarkMarket, HedgeChooser, Losses
from modelcap.studies.capital_charge.tables import models_table, positions_table
from modelcap.studies.study import Data, Outcome, Progress, stage

_FEWEST_TAIL_PATHS = 50


def run(request: CapitalChargeRequest, data: Data, progress: Progress) -> Outcome:
    day = data.require_chain().day(request.date) if request.chain_id else None
    book = Book.of(request, day)
    models = market_models(request, day, book, lambda done, words: progress(0.25 * done, words))
    model_prices = book.netted(np.array([prices(book.contracts, m) for m in models.models]).T)
    market = BenchmarkMarket.of(request, day, book, model_prices[1:] @ models.weights)
    sample, fresh, training, floor = _simulate(request, book, models, progress)

    chooser, levels = HedgeChooser(market, training, fresh), []
    as_hedged, as_hedged_floor = fresh.hedged(book.held), floor.hedged(book.held)
    for done, confidence in enumerate(request.confidence):
        stage(progress, 0.8, 0.9, "choosing static hedges")(done / len(request.confidence))
        levels.append(
            Level(
                confidence=confidence,
                as_hedged=fresh.strata.risk(as_hedged, confidence),
                optimal=Optima(**{name: chooser.optimum(name, confidence) for name in MEASURES}),
                rebalancing_floor=floor.strata.risk(as_hedged_floor, confidence),
            )
        )

    name, confidence = _charged(request), request.confidence[0]
    charge: Optimum = getattr(levels[0].optimal, name)
    hedge = np.array(charge.static_hedge)
    families = _families(request, models, model_prices[0], market, training, fresh, hedge)
    result = CapitalChargeResult(
        premium=book.netted(book.premiums)[0],
        capital_charge=charge.model_dump(include={"value", "std_error"}),
        capital_charge_floor=measure_of(name, floor.hedged(hedge), floor.strata, confidence),
        measure=request.measure,
        horizon=book.simulator.grid.times[-1],
        steps=len(book.simulator.grid.trades) - 1,
        levels=levels,
        price_range=_price_range(model_prices[0]),
        families=families,
        worst_family=max(families, key=lambda family: family.capital_charge.value).family,
        effective_models=effective_number(models.weights),
        benchmarks=[
            Benchmark(claim=one.contract.terms, model_price=one.premium, market_price=price)
            for one, price in zip(book.benchmarks, market.market_prices, strict=True)
        ],
    )
    allocating = stage(progress, 0.92, 1.0, "allocating to positions")
    tables = {
        "models": models_table(models, model_prices[0], as_hedged, fresh.strata, confidence),
        "positions": positions_table(
            request.position_ids, book, models, sample, as_hedged, confidence, allocating
        ),
    }
    return Outcome(result, tables, book.warnings + models.warnings + _cautions(request, charge))


def _charged(request: CapitalChargeRequest) -> Measure:
    return "rho_es" if request.measure == "es" else "rho_var"


def _simulate(
    request: CapitalChargeRequest, book: Book, models: ModelSet, progress: Progress
) -> tuple[Sample, Losses, Losses, Losses]:
    """The main sample and its losses, those to choose hedges on, and those of the floor."""
    paths, seed, hedges = request.simulation.paths, request.simulation.seed, book.hedges

    def in_market(block: Block) -> Floats:
        return book.netted(book.simulator.losses(hedges, models.models[block.stratum], block.keys))

    def in_own_model(block: Block) -> Floats:
        return book.netted(book.simulator.own_model_losses(hedges, block.keys))

    sample = Sample(share_paths(models, paths), seed, Purpose.MEASURE)
    rows = gather(sample, in_market, stage(progress, 0.25, 0.55, "simulating hedging losses"))
    training = fresh = Losses(rows, sample.strata)
    if book.benchmarks:
        strata = share_paths(models, max(paths // 2, min(paths, 20_000)))
        words = stage(progress, 0.55, 0.7, "simulating paths to choose hedges on")
        rows = gather(Sample(strata, seed, Purpose.CHOOSE_HEDGE), in_market, words)
        training = Losses(rows, strata)
    strata = Strata.single(max(paths // 4, min(paths, 20_000)))
    words = stage(progress, 0.7, 0.8, "simulating the rebalancing floor")
    floor = Losses(gather(Sample(strata, seed, Purpose.FLOOR), in_own_model, words), strata)
    return sample, fresh, training, floor


def _price_range(premiums: Floats) -> PriceRange:
    return PriceRange(low=premiums.min(), high=premiums.max())


def _families(
    request: CapitalChargeRequest,
    models: ModelSet,
    premiums: Floats,
    market: BenchmarkMarket,
    training: Losses,
    fresh: Losses,
    optimal_hedge: Floats,
) -> list[FamilyFigures]:
    name, confidence, found = _charged(request), request.confidence[0], []
    for family, rows in models.families.items():
        weights = models.family_weights[rows]
        own = fresh.part(rows, weights)
        chooser = HedgeChooser(market, training.part(rows, weights), own)
        found.append(
            FamilyFigures(
                family=family,
                weight=models.weights[rows].sum(),
                effective_models=effective_number(weights),
                rmse=min(models.misfits[row].rmse for row in rows) if models.misfits else None,
                converged=models.fits[family].converged if models.fits else None,
                price_range=_price_range(premiums[rows]),
                as_hedged=own.strata.risk(own.hedged(market.held), confidence),
                capital_charge=chooser.optimum(name, confidence),
                with_optimal_hedge=measure_of(
                    name, own.hedged(optimal_hedge), own.strata, confidence
                ),
            )
        )
    return found


def _cautions(request: CapitalChargeRequest, charge: Optimum) -> list[str]:
    cautions = []
    tail_paths = request.simulation.paths * (1 - max(request.confidence))
    if tail_paths < _FEWEST_TAIL_PATHS:
        cautions.append(
            f"only about {tail_paths:.0f} paths lie beyond the {max(request.confidence):g} level, "
            "so its figures and their standard errors are rough; raise simulation.paths"
        )
    if charge.upfront_cost > max(charge.value, 1e-9 * np.abs(charge.static_hedge).sum()):
        cautions.append(
            f"the charge leaves out the static hedge's upfront cost, {figure(charge.upfront_cost)}"
            ", which is larger than the charge; hedge_limits bounds the hedge"
        )
    return cautions
