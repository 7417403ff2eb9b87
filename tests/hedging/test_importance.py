import numpy as np
import pytest

from modelcap.hedging.importance import Selection
from modelcap.kernels.random import path_keys
from modelcap.market.forwards import ForwardCurve
from modelcap.models import FAMILIES
from modelcap.models.grid import TimeGrid
from modelcap.models.paths import simulate

GRID = TimeGrid.up_to(1.0, 32)


def first_jump_times(model, keys):
    """From the full simulation; infinite without a jump."""
    times = np.full(len(keys), np.inf)
    for stretch in simulate(model, GRID, ForwardCurve.flat(1.0, 0.0, 0.0), keys):
        np.minimum.at(times, stretch.jumps[:, 0].astype(int), stretch.jumps[:, 2])
    return times


def test_rare_late_crashes_are_sought_and_weighted_back_to_the_poisson_chance():
    rate = 0.02
    model = FAMILIES["merton"]([0.1, rate, -1.0, 0.1])
    pilot, keys = (path_keys(1, stream, np.arange(40_000)) for stream in (0, 1))

    def is_late(keys):
        times = first_jump_times(model, keys)
        return (times > 0.75) & np.isfinite(times)

    selection = Selection.learn(GRID, [(model, pilot)], np.ones(len(pilot)), 1.0 * is_late(pilot))
    chosen, boosts = selection.choose(model, keys)
    late, chance = is_late(chosen), np.exp(-0.75 * rate) - np.exp(-rate)
    assert late.mean() > 20 * chance
    weights = boosts / boosts.sum()
    error = np.sqrt(weights**2 @ (late - chance) ** 2)
    assert weights @ late == pytest.approx(chance, abs=3.5 * error)


@pytest.mark.parametrize("rate", [0.0, 1e-6, 2.9, 50.0])
def test_any_jump_rate_keeps_the_level_a_martingale(rate):
    model = FAMILIES["merton"]([0.01, rate, -0.2 / max(rate, 1) ** 0.5, 0.05])
    pilot, keys = (path_keys(2, stream, np.arange(20_000)) for stream in (0, 1))

    def last_level(keys):
        *_, stretch = simulate(model, GRID, ForwardCurve.flat(1.0, 0.0, 0.0), keys)
        return stretch.level[stretch.trades[-1]]

    excess = np.maximum(0.99 - last_level(pilot), 0.0)
    chosen, boosts = Selection.learn(GRID, [(model, pilot)], np.ones(len(pilot)), excess).choose(
        model, keys
    )
    level, weights = last_level(chosen), boosts / boosts.sum()
    assert weights @ level == pytest.approx(1, abs=3.5 * np.sqrt(weights**2 @ (level - 1) ** 2))
