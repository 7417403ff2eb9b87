"""What a reader must know before relying on one pricing model's charge."""

from collections.abc import Iterator

import numpy as np

from modelcap.claims.american import American
from modelcap.claims.contract import Linear
from modelcap.models.grid import SAME_TIME
from modelcap.specs.capital_charge import CapitalChargeRequest
from modelcap.specs.job import figure
from modelcap.studies.capital_charge.assessment import Assessment
from modelcap.studies.capital_charge.book import Book
from modelcap.studies.capital_charge.valuations import Valuations

_FEWEST_TAIL_PATHS = 50
_NOTABLE = 0.1  # of the ES as hedged
_MOVING_MARKS = ("remarked", "heston")  # the pricing models that see the market's volatility


def of_request(request: CapitalChargeRequest, book: Book) -> Iterator[str]:
    tail_paths = request.simulation.paths * (1 - max(request.confidence))
    if tail_paths < _FEWEST_TAIL_PATHS:
        yield (
            f"only about {tail_paths:.0f} paths lie beyond the {max(request.confidence):g} level, "
            "so its figures and their standard errors are rough; raise simulation.paths"
        )
    sold = zip(book.positions, book.sold, strict=True)
    if any(isinstance(claim, American) and units > 0 for claim, units in sold):
        yield (
            "a sold American option is exercised where the pricing model would exercise it. A "
            "holder who knows the market better costs more: on average, up to its price in the "
            "market's model less the premium. Read price_range"
        )


def of_assessment(assessment: Assessment, valuations: Valuations) -> Iterator[str]:
    hedged, charge, level = assessment.hedged, assessment.charge, assessment.levels[0]
    book, pricing, es = hedged.book, hedged.desk.spec.type, abs(level.as_hedged.es.value)
    horizon = book.grid.times[-1] + SAME_TIME
    alive = np.array([c.maturity > horizon and not isinstance(c, Linear) for c in book.positions])

    if pricing == "remarked" and alive.any() and book.day:
        gap = float((valuations.mean_premiums() - hedged.premiums) @ alive)
        if abs(gap) > _NOTABLE * es:
            yield (
                f"{figure(gap)} of the loss is no move in the market: the first re-marking takes "
                "the positions from their premium to the model set's price"
            )
    replicates = level.optimal.mu_es.value <= 1e-6 * np.abs(assessment.as_hedged).max()
    costs = f"{figure(charge.upfront_cost)} upfront and {figure(charge.spread_cost)} in spreads"
    if alive.any() and pricing not in _MOVING_MARKS and charge.value < _NOTABLE * es:
        yield (
            f"the charge is small because {pricing} marks options at the horizon as if only the "
            f"spot had moved, which a static hedge can match; it costs {costs}. Read as_hedged, "
            "or use the pricing model remarked"
        )
    elif replicates:
        return
    elif charge.value == 0 and any(charge.static_hedge):
        yield (
            "the charge is zero only because the static hedge gains from the pricing model's "
            f"errors in the benchmarks; it costs {costs}. Read as_hedged, or set hedge_limits"
        )
    elif charge.upfront_cost + charge.spread_cost > charge.value:
        yield (
            f"the charge leaves out the static hedge's larger cost, {costs}; hedge_limits bounds it"
        )
