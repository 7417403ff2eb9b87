"""Best- and worst-case prices, with the measured aggregate as the budget."""

from collections.abc import Callable

import numpy as np

from modelcap.entropy.density import UnsolvedError
from modelcap.entropy.price_bounds import Distribution
from modelcap.errors import InputError
from modelcap.models import TRANSFORM_FAMILIES
from modelcap.models.grid import SAME_TIME
from modelcap.models.transform_model import TransformModel
from modelcap.specs.base import DAYS_PER_YEAR
from modelcap.specs.claims import Digital, European
from modelcap.specs.entropy import Choice, EntropyRequest, PriceBounds
from modelcap.studies.entropy.slices import Day
from modelcap.studies.entropy.tracks import Row

_BY_PARITY = "priced from the put by parity, as a call's own worst case is infinite"
_UNBOUNDED = "a call's worst case is infinite without the forward constraint"
_FAR = 1.5  # a ratio of maturities


def claim_maturities(request: EntropyRequest, day: Day) -> list[float]:
    listed = {expiry: piece.maturity for (expiry, _), piece in day.slices.items()}
    maturities = []
    for number, claim in enumerate(request.claims):
        dated = claim.in_years(lambda end: listed.get(end, (end - day.date).days / DAYS_PER_YEAR))
        if dated.maturity is None or dated.maturity <= SAME_TIME:
            raise InputError(f"claims[{number}]: has expired by the chain's last date, {day.date}")
        maturities.append(dated.maturity)
    return maturities


def price_claims(
    request: EntropyRequest,
    choices: list[Choice],
    day: Day,
    rows: list[Row],
    progress: Callable[[float], None],
) -> list[PriceBounds]:
    """`rows` are the day's. A claim takes the model and budget of the nearest solved expiry."""
    prices = []
    for number, maturity in enumerate(claim_maturities(request, day)):
        claim = request.claims[number]
        for choice in choices:
            progress(number / len(request.claims))
            own = [row for row in rows if dict(choice).items() <= row.items()]
            solved = [row for row in own if not row.get("reason")]
            figures: Row = {"note": f"no expiry was solved on {day.date}"}
            if solved:
                row = min(solved, key=lambda row: abs(row["maturity"] - maturity))
                family = TRANSFORM_FAMILIES[choice.family]
                model = family(row.get("_nominal") or [row[p.name] for p in family.parameters])
                budget = row["aggregate" if "aggregate" in row else "calibration"]
                figures = {"budget": budget, "budget_expiry": row["expiry"]}
                try:
                    figures |= _bounds(
                        claim, maturity, day, model, budget, request.forward_constraint
                    )
                except UnsolvedError as error:
                    figures["note"] = str(error)
            prices.append(PriceBounds(**dict(choice), claim=claim, **figures))
    return prices


def far_budgets(request: EntropyRequest, day: Day, prices: list[PriceBounds]) -> list[str]:
    """A warning for each claim whose model and budget were measured at quite another maturity."""
    listed = {expiry: piece.maturity for (expiry, _), piece in day.slices.items()}
    warnings = []
    for number, maturity in enumerate(claim_maturities(request, day)):
        used = {p.budget_expiry for p in prices if p.claim == request.claims[number]}
        if far := [end for end in used if end and not 1 / _FAR <= maturity / listed[end] <= _FAR]:
            warnings.append(
                f"claims[{number}] runs for {maturity:.3g} years, and the nearest solved expiry "
                f"for {listed[min(far)]:.3g}; its range leaves out the error of reaching so far"
            )
    return warnings


def _bounds(
    claim: European | Digital,
    maturity: float,
    day: Day,
    model: TransformModel,
    budget: float,
    forward_constraint: bool,
) -> Row:
    forward, discount = float(day.curve.forward(maturity)), float(day.curve.discount(maturity))
    strike = claim.strike / forward
    spread = Distribution.of(model, maturity, strike)
    put, note = np.maximum(strike - spread.level, 0.0), None
    if isinstance(claim, Digital):
        pays = (spread.level > strike) == (claim.right == "call")
        prices = np.array(spread.price_range(pays.astype(np.float64), budget))
    else:
        prices = forward * np.array(spread.price_range(put, budget))
        if claim.right == "call":
            prices, note = prices + forward - claim.strike, _BY_PARITY
            if not forward_constraint:
                call = np.maximum(spread.level - strike, 0.0)
                prices[0], note = forward * spread.price_range(call, budget)[0], _UNBOUNDED
    best, price, worst = discount * np.maximum(prices, 0.0)
    worst = None if note == _UNBOUNDED else worst
    return {"best_case": best, "price": price, "worst_case": worst, "note": note}
