"""What a hedge remembers from one stretch of steps to the next."""

import pytest

from tests.cases import MARKET, MODELS, NOTE, barrier, charge, claim, short

VANILLAS = short(*(claim("european", "put", 90 + 2 * n, 0.1 * (n + 1)) for n in range(10)))
EXOTICS = short(
    barrier("down", "out", "call", 100, 85, rebate=1),
    claim("american", "put", 105, 0.6),
    claim("asian", "call", 100, 1.0, fixings=12),
    NOTE,
)
GAP = {"quantity": -1, "claim": barrier("down", "out", "call", 100, 90), "hedge": "semi_static"}


@pytest.mark.parametrize(
    ("positions", "request_"),
    [
        ([*VANILLAS, *EXOTICS, GAP], {"trading_cost": 0.001}),
        (VANILLAS[-2:], {"pricing_model": {"type": "remarked", "sigma": 0.2, "interval_days": 20}}),
    ],
)
def test_losses_do_not_depend_on_how_steps_are_grouped(positions, request_, monkeypatch):
    def figures():
        outcome = charge(positions, MODELS["bates"], paths=300, steps=40, market=MARKET, **request_)
        level = outcome.result.levels[0]
        return [one.value for risk in (level.as_hedged, level.rebalancing_floor) for _, one in risk]

    at_once = figures()
    monkeypatch.setattr("modelcap.models.paths._STRETCH_SIZE", 1)
    assert figures() == pytest.approx(at_once, rel=1e-9)
