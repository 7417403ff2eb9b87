"""The claims, registered here by the `type` of their spec."""

from collections.abc import Sequence

import numpy as np

from modelcap.arrays import Floats
from modelcap.claims.contract import Contract
from modelcap.claims.terminal import Digital, European, Forward
from modelcap.errors import InputError
from modelcap.market.forwards import ForwardCurve
from modelcap.market.quotes import ChainDay
from modelcap.models.model import Model
from modelcap.specs.base import DAYS_PER_YEAR, MAX_MATURITY
from modelcap.specs.claims import ClaimSpec

CONTRACTS: dict[str, type[Contract]] = {
    "european": European,
    "digital": Digital,
    "forward": Forward,
}


def build_contract(claim: ClaimSpec, curve: ForwardCurve, day: ChainDay | None = None) -> Contract:
    """A listed expiry takes the chain's own maturity; any other counts whole days."""
    maturity = claim.maturity
    if maturity is None:
        assert claim.expiry is not None  # the specs see to both
        assert day is not None
        maturity = day.expiries.get(claim.expiry, (claim.expiry - day.date).days / DAYS_PER_YEAR)
        if not 0 <= maturity <= MAX_MATURITY:
            where = "before" if maturity < 0 else f"over {MAX_MATURITY:g} years after"
            raise InputError(f"expiry {claim.expiry} is {where} the chain's date, {day.date}")
    return CONTRACTS[claim.type](claim, maturity, curve)


def prices(contracts: Sequence[Contract], model: Model) -> Floats:
    """Today's value of one unit of each contract."""
    values = np.empty(len(contracts))
    by_maturity = sorted(range(len(contracts)), key=lambda i: contracts[i].maturity)
    for kind in {type(contract) for contract in contracts}:
        rows = [i for i in by_maturity if type(contracts[i]) is kind]
        values[rows] = kind.prices([contracts[i] for i in rows], model)
    return values
