"""Curve studies: Buraschi and Corielli's Table 2, a non-Markov panel and the Treasury's history."""

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.special import ndtr

import modelcap
from benchmarks.harness import best_time, market_file, peak_megabytes, show
from modelcap.rates.curves import linear_forwards
from modelcap.rates.gaussian import OneFactor, TwoFactor, bond_option, exposure

PEER_PATHS = 20_000
MONEYNESS = np.array([0.8, 0.9, 0.95, 1.0, 1.05, 1.1, 1.2])


def plain_table_2(paths: int) -> float:
    """The peer: Table 2's refitted hedger alone, in NumPy with a SciPy spline each day."""
    economy, belief = TwoFactor(0.0506, 0.01, 0.01, 0.002), OneFactor(0.0506, 0.013688)
    curve, times = linear_forwards(0.07, 0.0), np.linspace(0, 3, 757)
    knots = np.array([0, 0.25, 0.5, 1, 2, 3, 5, 7, 10])
    lives = [8 - times, times[1:2], *knots[:, None]]
    terms = np.stack([economy.bond_terms(curve, times, years) for years in lives], axis=1)
    decay, drift, root = economy.transition(times[1])
    strikes, stdev = np.exp(-0.35) / MONEYNESS[:, None], economy.option_stdev(np.array(3.0), 5)
    wealth = premiums = bond_option(np.exp(-0.21), np.exp(-0.56), strikes, stdev, put=False)
    random, state, deflator = np.random.default_rng(1), np.zeros((2, paths)), np.ones(paths)
    prices = np.exp(terms[0, :, :1] + terms[0, :, 1:] @ state)
    for step, time in enumerate(times[:-1]):
        short, long = CubicSpline(knots, prices[2:], bc_type="natural")([3 - time, 8 - time])
        stdev = belief.option_stdev(3 - time, 5)
        d1 = np.log(long / (strikes * short)) / stdev + stdev / 2
        ratio = exposure(belief.a, 3 - time) / exposure(belief.a, 8 - time)
        held = ndtr(d1) - strikes * ndtr(d1 - stdev) * ratio * short / long
        before, deflator = deflator * prices[0], deflator * prices[1]
        state = decay @ state + drift[:, None] + root @ random.standard_normal((2, paths))
        prices = np.exp(terms[step + 1, :, :1] + terms[step + 1, :, 1:] @ state)
        wealth = wealth + held * (deflator * prices[0] - before)
    errors = (deflator * np.maximum(prices[0] - strikes, 0) - wealth) / premiums
    return float(np.sqrt(np.mean(errors[3] ** 2)))


def timed(name: str, request: dict, **data: modelcap.Curve) -> list[str]:
    seconds, outcome = best_time(lambda: modelcap.run("curve-studies", request, **data), 1)
    (option,) = (each for each in outcome.result.options if each.moneyness == 1)
    return [name, f"{seconds:.1f}", f"{peak_megabytes():.0f}", str(option.recalibrated_error)]


def main() -> None:
    header = ["case", "seconds", "peak MB", "recalibrated error at the money"]
    table_2, panel = {"economy": {"type": "hull_white_2f"}}, {"economy": {"type": "non_markov"}}
    for request in (table_2, panel):  # compiles the kernels
        modelcap.run("curve-studies", request | {"simulation": {"paths": 100}})
    rows = [
        timed("Table 2: 20,000 paths, 7 strikes, 3 hedgers", table_2),
        timed("non-Markov: 1,000 paths, 5 strikes", panel | {"simulation": {"paths": 1000}}),
    ]
    seconds, error = best_time(lambda: plain_table_2(PEER_PATHS), 1)
    rows.insert(1, ["NumPy and SciPy: one of those hedgers", f"{seconds:.1f}", "", f"{error:.4f}"])
    show(__doc__, header, rows)
    curve = modelcap.read_curve(market_file("curves/ust_par_1990_2023.csv"))
    replay = timed("a one-year option each week", {"economy": {"type": "history"}}, curve=curve)
    show("Treasury par yields, 1990 to 2023", header, [replay])


if __name__ == "__main__":
    main()
