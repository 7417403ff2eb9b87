"""200 vanillas, digitals and barriers of up to a year on the SPX chain, with 100,000 paths."""

import numpy as np

import modelcap
from benchmarks.harness import best_time, market_file, peak_megabytes, show
from modelcap.studies.warmup import warm_up
from tests.cases import SPX_FILE, barrier, claim


def generated_book(chain: modelcap.Chain, size: int, kinds: list[str]) -> list[dict]:
    """Random positions, the kinds in turn, on the chain's listed expiries."""
    day, random, positions = chain.day(), np.random.default_rng(1), []
    maturities = [years for years in day.expiries.values() if 0.08 < years < 1.05]
    for number in range(size):
        kind, maturity = kinds[number % len(kinds)], float(random.choice(maturities))
        strike = round(day.curve.spot * np.exp(0.2 * maturity**0.5 * random.standard_normal()))
        right, direction, knock = (
            str(random.choice(pair)) for pair in (["call", "put"], ["down", "up"], ["out", "in"])
        )
        terms = claim(kind, right, strike, maturity)
        if kind == "barrier":
            distance = random.uniform(0.05, 0.25) * (1 if direction == "up" else -1)
            level = round(day.curve.spot * (1 + distance))
            terms = barrier(direction, knock, right, strike, level, maturity)
        size_of_one = 100 if kind == "digital" else 1
        positions.append({"quantity": int(random.integers(-100, 80)) * size_of_one, "claim": terms})
    return positions


def main() -> None:
    chain, rows = modelcap.read_chain(market_file(SPX_FILE)), []
    warm_up()
    for size in (3, 200):
        positions = generated_book(chain, size, ["european", "digital", "barrier"])
        request = {"positions": positions, "simulation": {"paths": 100_000}}
        seconds, outcome = best_time(
            lambda r=request: modelcap.run("capital-charges", r, chain=chain), 1
        )
        charge = str(outcome.result.capital_charge)
        rows.append([str(size), f"{seconds:.1f}", f"{peak_megabytes():.0f}", charge])
    show(__doc__, ["positions", "seconds", "peak MB", "charge"], rows)


if __name__ == "__main__":
    main()
