"""The request's model set."""

import numpy as np

from modelcap.calibration import model_set
from modelcap.calibration.model_set import Misfit, ModelSet
from modelcap.calibration.objectives import Target
from modelcap.calibration.selection import select_quotes
from modelcap.claims import PriceList
from modelcap.hedging.desk import Desk
from modelcap.market.quotes import ChainDay
from modelcap.models import FAMILIES, build_model
from modelcap.models.model import Model
from modelcap.specs.capital_charge import CapitalChargeRequest
from modelcap.specs.market import QuoteFilter
from modelcap.specs.model_set import CalibratedFamilies
from modelcap.studies.capital_charge.book import Book
from modelcap.studies.study import Progress

_MOST_RECENT = 16
_RECENT: dict[tuple[object, ...], ModelSet] = {}  # the last used comes last


def market_models(
    request: CapitalChargeRequest, book: Book, desk: Desk, progress: Progress
) -> ModelSet:
    spec, day = request.model_set, book.day
    if isinstance(spec, CalibratedFamilies):
        assert day is not None  # the request was checked
        return _calibrated(request.chain_id, day, spec, progress)

    models = [build_model(member.model) for member in spec.models]
    given = np.array([member.weight or 0.0 for member in spec.models])
    weighting = spec.weighting or ("given" if given.any() else "aic" if day else "equal")
    misfits = None
    if day:
        target = Target(select_quotes(day.quotes, QuoteFilter())[0])
        misfits = [model_set.misfit_to_quotes(model, target) for model in models]
    elif request.benchmark_prices or weighting not in ("given", "equal"):
        misfits = _misfits_without_chain(models, request, book, desk)
    return model_set.given_set(models, weighting, given, misfits)


def _calibrated(
    chain_id: str | None, day: ChainDay, spec: CalibratedFamilies, progress: Progress
) -> ModelSet:
    """A chain's id is a hash of its content, so its model sets can be kept for later jobs."""
    key = chain_id, day.date, spec.model_dump_json()
    if (found := _RECENT.pop(key, None)) is None:
        target = Target(select_quotes(day.quotes, spec.filter)[0], spec.objective)
        families = [FAMILIES[name] for name in spec.families]
        found = model_set.calibrated_set(families, target, spec.samples, spec.weighting, progress)
    _RECENT[key] = found
    for oldest in list(_RECENT)[:-_MOST_RECENT]:
        _RECENT.pop(oldest, None)
    return found


def _misfits_without_chain(
    models: list[Model], request: CapitalChargeRequest, book: Book, desk: Desk
) -> list[Misfit]:
    """To the benchmarks' prices or, as in the paper's section 6.1, to the positions' premiums."""
    contracts = book.benchmarks if request.benchmark_prices else book.positions
    known = np.array(request.benchmark_prices or [desk.price(one) for one in contracts])
    price_list = PriceList(contracts)
    return [model_set.misfit_to_prices(m, price_list.prices(m, True), known) for m in models]
