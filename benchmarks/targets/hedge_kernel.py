"""The paper's section 6.2 on one core: three options hedged 1,000 times along Heston paths."""

from collections.abc import Iterator

import numpy as np
import QuantLib as ql

from benchmarks.harness import best_time, best_times, show
from modelcap.claims import build_contract
from modelcap.hedging.black_scholes import DeltaHedge
from modelcap.hedging.sample import BLOCK
from modelcap.hedging.simulation import Simulator
from modelcap.kernels.random import path_keys
from modelcap.market.forwards import ForwardCurve
from modelcap.models.black_scholes import BlackScholes
from modelcap.models.grid import TimeGrid
from modelcap.models.heston import Heston
from modelcap.specs.claims import European
from tests import oracle, twins
from tests.cases import PAPER_HESTON

STEPS, PATHS = 1000, 16_384
MARKET = Heston.from_spec(Heston.spec_type(**PAPER_HESTON))
GRID = TimeGrid.up_to(1.0, STEPS)
OPTIONS = [
    twins.Option("european", right, strike, 1.0, 0.142)
    for right, strike in (("call", 1.1), ("put", 0.8), ("call", 1.0))
]


def with_kernels(paths: int = PATHS) -> np.ndarray:
    simulator = Simulator(GRID, ForwardCurve.flat(1.0, 0.0, 0.0))
    contracts = [build_contract(European(**option.claim), simulator.curve) for option in OPTIONS]
    hedges = [[(1.0, DeltaHedge(contract, BlackScholes([0.142])))] for contract in contracts]
    blocks = np.split(np.arange(paths), paths // BLOCK)
    return np.hstack([simulator.losses(hedges, MARKET, path_keys(1, 0, b)) for b in blocks])


def with_numpy(paths: int = PATHS) -> np.ndarray:
    """The twin at its quickest: NumPy's own generator, and blocks that stay in the cache."""
    random, block = np.random.Generator(np.random.SFC64(1)), 8192

    def draws() -> Iterator[tuple[np.ndarray, ...]]:
        while True:
            yield *random.standard_normal((2, block)), random.random(block)

    return np.hstack(
        [
            twins.hedging_losses(OPTIONS, MARKET.values, GRID.times, block, draws())
            for _ in range(paths // block)
        ]
    )


def quantlib_paths(paths: int) -> None:
    uniforms = ql.UniformRandomSequenceGenerator(2 * STEPS, ql.UniformRandomGenerator(1))
    generator = ql.GaussianMultiPathGenerator(
        oracle.process({"spot": 1.0}, PAPER_HESTON),
        ql.TimeGrid(1.0, STEPS),
        ql.GaussianRandomSequenceGenerator(uniforms),
    )
    for _ in range(paths):
        generator.next()


def measure() -> tuple[float, list[str]]:
    """The twin's nanoseconds per path-step, and a row of the table."""
    (ours, losses), (twin, twin_losses) = best_times([with_kernels, with_numpy], rounds=8)
    bare = best_time(lambda: quantlib_paths(PATHS // 8), repeats=2)[0] * 8
    rows = [
        [name, f"{seconds / PATHS / STEPS * 1e9:.1f}", f"{seconds / ours:.1f}x", deviation]
        for name, seconds, deviation in (
            ("numba kernels", ours, f"{losses[0].std():.4f}"),
            ("NumPy twin", twin, f"{twin_losses[0].std():.4f}"),
            ("QuantLib, paths alone", bare, ""),
        )
    ]
    show(__doc__, ["", "ns per path-step", "time", "deviation of the call's loss"], rows)
    beside = f"NumPy twin: {rows[1][1]} ns; QuantLib's paths alone: {rows[2][1]} ns"
    work = "hedge kernel, section 6.2, one core"
    row = [work, f"{rows[0][1]} ns a path-step", beside, rows[1][2], "7x with AVX-512, else 4x"]
    return twin / PATHS / STEPS * 1e9, row
