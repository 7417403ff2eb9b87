"""Targets that are timed in the library, on all cores."""

import tracemalloc

import numpy as np
import polars as pl

import modelcap
from benchmarks.book import generated_book
from benchmarks.harness import best_time, market_file
from modelcap.specs.capital_charge import Simulation
from tests.cases import SPX_FILE, charge, claim, short


def _on_spx(chain: modelcap.Chain, positions: list[dict], **simulation: int) -> float:
    request = {"positions": positions, "simulation": simulation}
    return modelcap.run("capital-charges", request, chain=chain).result.capital_charge.std_error


def large_book() -> list[str]:
    chain = modelcap.read_chain(market_file(SPX_FILE))
    books = [generated_book(chain, size, ["european", "digital"]) for size in (10, 1000)]
    small, large = (best_time(lambda book=book: _on_spx(chain, book), 2)[0] for book in books)
    work = "a book of 1,000 vanillas and digitals"
    return [
        work,
        f"{large:.1f} s",
        f"10 of them: {small:.1f} s",
        f"{large / small:.1f}x",
        "under 10x",
    ]


def standard_errors() -> list[list[str]]:
    """Plain sampling is given as many more paths as take the same time."""
    chain, rows, seeds = modelcap.read_chain(market_file(SPX_FILE)), [], range(1, 5)

    def measured(positions: list[dict], **simulation: int) -> tuple[float, float]:
        runs = [
            best_time(lambda s=s: _on_spx(chain, positions, seed=s, **simulation), 1) for s in seeds
        ]
        seconds, errors = np.transpose(runs)
        return float(np.median(seconds)), float(np.sqrt(np.mean(errors**2)))

    for kind, strike in (("digital", 3500), ("european", 3700)):
        positions = short(claim(kind, "put", strike, 0.5))
        seconds, error = measured(positions)
        paths = Simulation().paths * seconds / measured(positions, importance_sampling=False)[0]
        plain = measured(positions, paths=round(paths), importance_sampling=False)[1]
        work = f"standard error of the default charge, {kind} put"
        rows.append([work, f"{error:.2g}", f"plain: {plain:.2g}", f"{error / plain:.2f}", "0.5"])
    return rows


def scaling() -> list[list[str]]:
    call, rows = short(claim("european", "call", 1.1, 1.0)), []

    def row(what: str, base: float, tenfold: float, more: str = "") -> list[str]:
        beside = f"1x: {base:.2f} s"
        return [
            f"10x the {what}",
            f"{tenfold:.2f} s{more}",
            beside,
            f"{tenfold / base:.1f}x",
            "11x",
        ]

    def seconds(paths: int, steps: int) -> float:
        return best_time(lambda: charge(call, paths=paths, steps=steps), 2)[0]

    def memory(steps: int) -> int:
        tracemalloc.start()
        charge(call, paths=100_000, steps=steps)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    base = seconds(100_000, 250)
    rows.append(row("paths", base, seconds(1_000_000, 250)))
    rows.append(
        row("steps", base, seconds(100_000, 2_500), f", {memory(2_500) / memory(250):.1f}x memory")
    )

    history = pl.read_csv(market_file("history/goog_2011_joined.csv.gz"), infer_schema=False)
    request = {"families": ["black_scholes"]}
    dates, by_days = history["date"].unique().sort(), []
    for days in (dates[:250:10], dates[:250]):  # spread over the year, as some months are harder
        chain = modelcap.read_chain(
            history.filter(pl.col("date").is_in(days.to_list())).write_csv().encode()
        )
        by_days.append(
            best_time(lambda c=chain: modelcap.run("entropy-studies", request, chain=c), 2)[0]
        )
    return [*rows, row("days of an entropy study", *by_days)]
