"""The entropy study of GOOG in 2011: Black-Scholes and Heston at five intervals."""

import time

import numpy as np
import polars as pl
from scipy.optimize import minimize
from scipy.special import logsumexp

import modelcap
from benchmarks.harness import best_time, market_file, peak_megabytes, show
from modelcap.entropy.bands import make_bands
from modelcap.entropy.nearest import Nearest, Problem
from modelcap.models import BlackScholes
from modelcap.specs.entropy import EntropyFilter
from modelcap.studies.entropy.slices import read_day


def peer_entropy(ours: Nearest) -> float:
    """scipy's L-BFGS-B on the same dual and grid, with a multiplier for each edge of a band."""
    bands, payoffs = ours.problem.bands, ours.problem.payoffs[:, ours.live]
    payoffs = np.vstack([payoffs[:-1], -payoffs])
    edges = np.concatenate([bands.lower, -bands.upper, [0.0]])

    def dual(multipliers):
        exponent = ours.log_p + multipliers @ payoffs
        total = logsumexp(exponent)
        return total - multipliers @ edges, payoffs @ np.exp(exponent - total) - edges

    start = np.zeros(len(edges))
    return -minimize(dual, start, jac=True, method="L-BFGS-B", bounds=[(0, None)] * len(edges)).fun


def compare_solvers(chain: modelcap.Chain) -> None:
    days = [read_day(chain, date, EntropyFilter()) for date in chain.dates[::50]]
    bands = [make_bands(piece.quotes, True) for day in days for piece in day.slices.values()]
    cases = [(Problem(b), BlackScholes([b.stdev / b.maturity**0.5])) for b in bands]
    seconds, ours = best_time(lambda: [problem.nearest(model) for problem, model in cases])
    peer_seconds, theirs = best_time(lambda: [peer_entropy(found) for found in ours], 1)
    shortfall = max(found.entropy - bound for found, bound in zip(ours, theirs, strict=True))
    gap = max(found.duality_gap for found in ours)
    rows = [
        ["modelcap", f"{1e3 * seconds / len(cases):.2f}", f"{gap:.0e}"],
        ["scipy L-BFGS-B", f"{1e3 * peer_seconds / len(cases):.2f}", f"{shortfall:.0e}"],
    ]
    title = f"The market's density for Black-Scholes, {len(cases)} slices"
    show(title, ["solver", "ms a slice", "worst gap"], rows)


def main() -> None:
    path = market_file("history/goog_2011_joined.csv.gz")
    reading, chain = best_time(lambda: modelcap.read_chain(path, exercise="american"), 1)
    compare_solvers(chain)
    start = time.process_time()
    seconds, outcome = best_time(lambda: modelcap.run("entropy-studies", {}, chain=chain), 1)
    cpu = time.process_time() - start
    tight = ((pl.col("duality_gap") < 1e-6) & pl.col("reason").is_null()).fill_null(False)
    slices = outcome.tables["days"].group_by("date", "expiry").agg(tight=tight.all())
    times = [f"{value:.0f}" for value in (reading, seconds, cpu, peak_megabytes())]
    header = ["slices", "gap under 1e-6", "reading, s", "study, s", "CPU, s", "peak MB"]
    show(__doc__, header, [[f"{slices.height:,}", f"{slices['tight'].mean():.2%}", *times]])
    for section in outcome.result.summary().sections:
        show(section.title, section.header, section.rows)


if __name__ == "__main__":
    main()
