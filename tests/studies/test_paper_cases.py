"""Detering and Packham (2014), section 6, against long simulations of the same cases."""

import numpy as np
import pytest

from tests.cases import PAPER_HESTON, barrier, black_scholes, charge, claim, price, short

BENCHMARKS = [claim("european", "put", 0.8, 1.0), claim("european", "call", 1.0, 1.0)]
SECTION_6_2 = {
    "call": {
        "claim": claim("european", "call", 1.1, 1.0),
        "sigma": 0.142,
        "premium": 0.022305,
        "held": {(0, 0): (0.0429, 0.0715), (1, 0): (0.0330, 0.0603), (0, 1): (0.0164, 0.0272)},
        "optimal": (0.000212, 0.0277, 0.0401, 0.0138, 0.0267),
        "tolerance": 0.03,
    },
    "digital": {
        "claim": claim("digital", "put", 0.8, 1.0),
        "sigma": 0.216,
        "premium": 0.177464,
        "held": {(0, 0): (0.161, 0.343), (1, 0): (0.143, 0.316), (0, 1): (0.142, 0.320)},
        "optimal": (0.0159, 0.254, 0.429, 0.051, 0.184),
        "tolerance": 0.08,
    },
}


@pytest.mark.parametrize("held", [(0, 0), (1, 0), (0, 1)])
@pytest.mark.parametrize("name", SECTION_6_2)
def test_section_6_2(name, held):
    case = SECTION_6_2[name]
    result = charge(
        short(case["claim"]),
        sigma=case["sigma"],
        paths=200_000,
        steps=1000,
        benchmarks=BENCHMARKS,
        static_hedge=held,
    ).result
    level, tolerance = result.levels[0], case["tolerance"]
    assert result.premium == pytest.approx(case["premium"], abs=1e-6)
    as_hedged = level.as_hedged.var.value, level.as_hedged.es.value
    assert as_hedged == pytest.approx(case["held"][held], rel=tolerance)
    optima = [optimum.value for _, optimum in level.optimal]
    assert optima == pytest.approx(case["optimal"], rel=tolerance)
    if name == "call":
        assert level.optimal.sqe.static_hedge == pytest.approx([-0.15, 0.72], abs=0.02)
        gaps = np.subtract(
            price(PAPER_HESTON, BENCHMARKS, {"spot": 1}),
            price(black_scholes(case["sigma"]), BENCHMARKS, {"spot": 1}),
        )
        best = level.optimal.rho_es
        assert best.upfront_cost == pytest.approx(gaps @ best.static_hedge)
        # The reference holds 0.94 of each. ES is flat there, so seeds scatter the cost by 0.001.
        assert best.upfront_cost == pytest.approx(gaps @ [0.94, 0.94], abs=0.003)


def test_section_6_1():
    sigmas = np.arange(15, 36) / 100
    outcome = charge(
        short(claim("european", "call", 1.0, 0.25)),
        sigma=0.25401,
        market={"spot": 1.0, "rate": 0.02064},
        model_set={"models": [{"model": black_scholes(s)} for s in sigmas], "weighting": "aic"},
        drift=0.05,
        confidence=[0.95, 0.99],
        simulation={"paths": 200_000, "steps": 504, "rebalancing": "continuous"},
    )
    assert outcome.result.premium == pytest.approx(0.05312, abs=1e-5)
    assert outcome.tables["models"]["weight"][10:12].to_list() == pytest.approx(
        [0.283, 0.190], abs=1e-3
    )
    found = [level.as_hedged.var.value for level in outcome.result.levels]
    assert found == pytest.approx([0.0124, 0.0228], rel=0.04)
    assert outcome.result.levels[0].rebalancing_floor.es.value == 0


GAP_MARKET = {
    "type": "merton", "sigma": 0.10293, "jump_rate": 0.23203, "jump_mean": -0.1864,
    "jump_vol": 0.2871,
}  # fmt: skip
# The paper's drift is that of the log price between jumps; ours is the expected return.
LOG_DRIFT_OF_5 = 0.05 + 0.10293**2 / 2 + 0.23203 * np.expm1(-0.1864 + 0.2871**2 / 2)


@pytest.mark.parametrize(
    ("drift", "percentages"), [(None, (14.1, 87, 129)), (LOG_DRIFT_OF_5, (12.4, 82, 125))]
)
def test_section_6_3(drift, percentages):
    position = {"quantity": -1, "claim": barrier("down", "out", "call", 0.75, 0.75, 5.0)}
    result = charge(
        [position | {"hedge": "semi_static"}],
        GAP_MARKET,
        paths=100_000,
        drift=drift,
        confidence=[0.95, 0.99],
    ).result
    at_95, at_99 = (level.as_hedged for level in result.levels)
    assert result.premium == pytest.approx(0.25, abs=1e-12)
    found = np.array([at_95.mean.value, at_95.var.value, at_99.var.value]) / 0.25 * 100
    assert found == pytest.approx(percentages, rel=0.03)
    assert result.levels[0].rebalancing_floor.es.value == 0
