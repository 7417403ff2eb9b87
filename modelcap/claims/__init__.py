"""The claims: one file each, registered here by the `type` of their spec."""

import datetime as dt
from collections.abc import Sequence

import numpy as np

from modelcap.arrays import Floats
from modelcap.claims.american import American
from modelcap.claims.asian import Asian
from modelcap.claims.autocallable import Autocallable
from modelcap.claims.barrier import Barrier
from modelcap.claims.contract import Contract, Forward, Linear, Piece
from modelcap.claims.simulated import AMERICAN_CAVEAT, simulated_prices
from modelcap.claims.terminal import Digital, European
from modelcap.errors import InputError
from modelcap.market.forwards import ForwardCurve
from modelcap.market.quotes import ChainDay
from modelcap.models.dynamics import Dynamics
from modelcap.models.simulated_model import SimulatedModel
from modelcap.specs.base import DAYS_PER_YEAR, MAX_MATURITY
from modelcap.specs.claims import ClaimSpec

CONTRACTS: dict[str, type[Contract]] = {
    "european": European,
    "digital": Digital,
    "forward": Forward,
    "barrier": Barrier,
    "american": American,
    "asian": Asian,
    "autocallable": Autocallable,
}


def build_contract(claim: ClaimSpec, curve: ForwardCurve, day: ChainDay | None = None) -> Contract:
    """A listed expiry takes the chain's own maturity; any other date counts whole days."""

    def years_to(date: dt.date) -> float:
        assert day is not None  # the request was checked
        years = day.expiries.get(date, (date - day.date).days / DAYS_PER_YEAR)
        if not 0 <= years <= MAX_MATURITY:
            where = "before" if years < 0 else f"over {MAX_MATURITY:g} years after"
            raise InputError(f"{date} is {where} the chain's date, {day.date}")
        return years

    return CONTRACTS[claim.type](claim.in_years(years_to), curve)


class PriceList:
    """Contracts taken apart once, to be priced in many models."""

    def __init__(self, contracts: Sequence[Contract]) -> None:
        self._contracts = contracts
        self._by_type: dict[type[Piece], list[tuple[int, float, Piece]]] = {}
        for row in sorted(range(len(contracts)), key=lambda row: contracts[row].maturity):
            for units, piece in contracts[row].pieces():
                self._by_type.setdefault(type(piece), []).append((row, units, piece))

    @property
    def grid_count(self) -> int:
        """How many pieces have no formula, and take milliseconds each."""
        formulas = (European, Digital, Linear)
        return sum(len(v) for kind, v in self._by_type.items() if not issubclass(kind, formulas))

    def caveats(self, model: Dynamics) -> list[str]:
        if isinstance(model, SimulatedModel) and American in self._by_type:
            return [AMERICAN_CAVEAT.format(model.family())]
        return []

    def estimates(self, model: Dynamics, quick: bool = False) -> Floats:
        """The prices, and below them their standard errors: zero unless they are simulated."""
        if isinstance(model, SimulatedModel):
            return np.array(simulated_prices(self._contracts, model))
        return np.array([self.prices(model, quick), np.zeros(len(self._contracts))])

    def prices(self, model: Dynamics, quick: bool = False) -> Floats:
        """Today's value of one unit of each contract."""
        if isinstance(model, SimulatedModel):
            return self.estimates(model)[0]
        values, gross = np.zeros((2, len(self._contracts)))
        for kind, entries in self._by_type.items():
            rows, units, pieces = zip(*entries, strict=True)
            found = np.array(units) * kind.prices(pieces, model, quick)
            np.add.at(values, list(rows), found)
            np.add.at(gross, list(rows), np.abs(found))
        return np.where(np.abs(values) > 1e-13 * gross, values, 0.0)  # where pieces cancel
