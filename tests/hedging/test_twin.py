"""The hedge kernels against their NumPy twin, path by path."""

import numpy as np
import pytest

from modelcap.claims import CONTRACTS
from modelcap.hedging.black_scholes import ContinuousHedge, DeltaHedge
from modelcap.hedging.simulation import Simulator
from modelcap.market.forwards import ForwardCurve
from modelcap.models.black_scholes import BlackScholes
from modelcap.models.grid import TimeGrid
from modelcap.models.heston import Heston
from modelcap.specs.claims import Position
from tests import twins

HESTON = [0.0167, 1.6052, 0.0501, 0.56, -0.6243]
OPTIONS = [
    twins.Option(kind, right, strike, 1.0, 0.18)
    for kind in ("european", "digital")
    for right, strike in (("call", 1.1), ("put", 0.9))
]


@pytest.mark.parametrize("horizon", [1.0, 0.4])
@pytest.mark.parametrize("hedge", [DeltaHedge, ContinuousHedge])
def test_losses_match_the_twin(hedge, horizon):
    grid, keys = TimeGrid.up_to(horizon, 100), twins.path_keys(3, 0, np.arange(600))
    curve, hedges = ForwardCurve.flat(1.0, 0.0, 0.0), []
    for option in OPTIONS:
        terms = Position(quantity=1, claim=option.claim).claim
        contract = CONTRACTS[option.kind](terms, curve)
        hedges.append([(1.0, hedge(contract, BlackScholes([option.sigma])))])
    found = Simulator(grid, curve).losses(hedges, Heston(HESTON), keys)
    expected = twins.hedging_losses(
        OPTIONS,
        HESTON,
        grid.times,
        len(keys),
        twins.path_draws(keys, 100),
        continuous=hedge is ContinuousHedge,
    )
    np.testing.assert_allclose(found, expected, atol=1e-7)
