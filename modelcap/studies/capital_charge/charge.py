"""The capital charge, from request to result."""

import numpy as np

from modelcap.calibration.model_set import ModelSet
from modelcap.calibration.weights import effective_number
from modelcap.claims.contract import Linear
from modelcap.errors import InputError
from modelcap.hedging.desk import Desk
from modelcap.models.grid import SAME_TIME
from modelcap.specs.capital_charge import CapitalChargeRequest
from modelcap.specs.capital_charge_result import (
    Benchmark,
    CapitalChargeResult,
    PricingModelFigures,
)
from modelcap.specs.prudent_valuation import PrudentValuation
from modelcap.studies.capital_charge import cautions
from modelcap.studies.capital_charge.assessment import Assessment, assess
from modelcap.studies.capital_charge.book import Book
from modelcap.studies.capital_charge.hedged_book import HedgedBook
from modelcap.studies.capital_charge.market_models import market_models
from modelcap.studies.capital_charge.positions import positions_table
from modelcap.studies.capital_charge.tables import loss_distribution_table, models_table
from modelcap.studies.capital_charge.valuations import Valuations
from modelcap.studies.study import Data, Outcome, Progress, stage, within


def run(request: CapitalChargeRequest, data: Data, progress: Progress) -> Outcome:
    day = data.require_chain().day(request.date) if request.chain_id else None
    book = Book.of(request, day)
    continuous = request.simulation.rebalancing == "continuous"
    desks = [Desk(spec, day, continuous) for spec in request.pricing_models]
    models = market_models(request, book, desks[0], within(progress, 0.0, 0.15))
    valuations = Valuations.of(book, models, stage(progress, 0.15, 0.2, "valuing in each model"))

    each, worst, careful = [], None, [*cautions.of_request(request, book)]
    for desk, start in zip(desks, np.linspace(0.2, 0.9, len(desks), endpoint=False), strict=True):
        if continuous:
            _check_continuous(book, desk, models)
        own = within(progress, start, start + 0.7 / len(desks))
        hedged = HedgedBook(request, book, desk, stage(own, 0, 0.1, "preparing hedges"))
        assessment = assess(request, hedged, valuations, within(own, 0.1, 1.0))
        prudent, by_position = valuations.prudent(hedged.premiums, request.prudent_valuation)
        each.append(_figures(assessment, prudent))
        whose = f"pricing_model[{len(each) - 1}]: " if len(desks) > 1 else ""
        careful += [whose + words for words in cautions.of_assessment(assessment, valuations)]
        if worst is None or assessment.charge.value > worst.charge.value:  # Definition 14
            worst, chosen, prudent_table = assessment, each[-1], by_position
    assert worst is not None

    market = worst.market
    result = CapitalChargeResult(
        **dict(chosen),
        capital_charge_floor=worst.charge_floor,
        measure=request.measure,
        date=day and day.date,
        horizon=book.grid.times[-1],
        steps=len(book.grid.trades) - 1,
        price_range=valuations.price_range(),
        families=worst.families,
        worst_family=max(worst.families, key=lambda family: family.capital_charge.value).family,
        effective_models=effective_number(models.weights),
        benchmarks=[
            Benchmark(
                claim=contract.terms,
                expiry=book.listed_expiry(contract),
                model_price=own,
                market_price=price,
            )
            for contract, own, price in zip(
                book.benchmarks, market.model_prices, market.market_prices, strict=True
            )
        ],
        pricing_models=each if len(each) > 1 else [],
    )
    losses, confidence = worst.as_hedged, request.confidence[0]
    tables = {
        "models": models_table(valuations, losses, worst.strata, confidence),
        "loss_distribution": loss_distribution_table(worst, confidence),
        "positions": positions_table(request, worst, models, within(progress, 0.9, 1.0)),
        "prudent_valuation": prudent_table,
    }
    warnings = book.warnings + models.warnings + valuations.warnings
    warnings += [warning for desk in desks for warning in desk.warnings]
    return Outcome(result, tables, warnings + careful)


def _figures(assessment: Assessment, prudent: PrudentValuation) -> PricingModelFigures:
    hedged = assessment.hedged
    return PricingModelFigures(
        pricing_model=hedged.desk.spec,
        pricing_model_rmse=hedged.desk.rmse,
        premium=hedged.premiums.sum(),
        capital_charge=assessment.charge.model_dump(include={"value", "std_error"}),
        levels=assessment.levels,
        prudent_valuation=prudent,
    )


def _check_continuous(book: Book, desk: Desk, models: ModelSet) -> None:
    """Eq. 7 is summed over steps, which must be too short to cross an option's gamma in one."""
    horizon, step = book.grid.times[-1], np.diff(book.grid.times).max()
    move = max(model.stdev(horizon) for model in models.models) * (step / horizon) ** 0.5
    for contract in book.contracts:
        if isinstance(contract, Linear) or contract.maturity <= SAME_TIME:
            continue
        if desk.model_for(contract).stdev(contract.maturity) < 2 * move:
            raise InputError(
                f"simulation.rebalancing: for {contract.terms}, the pricing volatility is too low "
                "beside the market's for the continuous limit; use more steps, or discrete"
            )
