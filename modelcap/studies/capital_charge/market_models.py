"""The request's model set, and how the paths are shared among its models."""

import numpy as np

from modelcap.calibration import model_set
from modelcap.calibration.model_set import Misfit, ModelSet
from modelcap.calibration.objectives import Target
from modelcap.calibration.selection import select_quotes
from modelcap.claims import PriceList
from modelcap.hedging.desk import Desk
from modelcap.market.quotes import ChainDay
from modelcap.measures.strata import Strata
from modelcap.models import FAMILIES, build_model
from modelcap.models.model import Model
from modelcap.specs.capital_charge import MIN_PATHS_PER_MODEL, CapitalChargeRequest
from modelcap.specs.market import QuoteFilter
from modelcap.specs.model_set import CalibratedFamilies
from modelcap.studies.capital_charge.book import Book
from modelcap.studies.study import Progress

# The share of paths spread evenly, so that a family with no weight still gets figures of its own.
_EVEN_SHARE = 0.3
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


def share_paths(models: ModelSet, paths: int) -> Strata:
    families = models.families
    shares = (1 - _EVEN_SHARE) * models.weights
    for rows in families.values():
        even = 0.5 * (models.family_weights[rows] + 1 / len(rows))
        shares[rows] += _EVEN_SHARE * even / len(families)
    spare = max(paths - MIN_PATHS_PER_MODEL * len(shares), 0)
    edges = np.round(np.cumsum(shares) / shares.sum() * spare).astype(np.int64)
    return Strata(models.weights, MIN_PATHS_PER_MODEL + np.diff(edges, prepend=0))
