"""Reading chain histories in full, beside polars only splitting the same file into columns."""

import datetime as dt
import gzip
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

import modelcap
from benchmarks.harness import best_time, market_file, peak_megabytes, show

SPX, GOOG = "history/spx_2019_daily.csv.gz", "history/goog_2011_joined.csv.gz"
COPIES = 10


def write_longer(source: Path, target: Path) -> None:
    """The history ten times over, each copy quoted thirteen weeks before the last."""
    rows = pl.read_csv(source, infer_schema=False)
    date = pl.col("quotedate").str.to_date("%m/%d/%Y")
    with gzip.open(target, "wb", compresslevel=1) as file:
        for copy in range(COPIES):
            earlier = (date - dt.timedelta(weeks=13 * copy)).dt.strftime("%m/%d/%Y")
            file.write(rows.with_columns(earlier).write_csv(include_header=not copy).encode())


def read(path: Path, options: dict[str, str]) -> list[str]:
    seconds, summary = best_time(lambda: modelcap.read_chain(path, **options).summary, 1)
    return [f"{summary.quotes_read:,}", f"{seconds:.2f}", f"{peak_megabytes():.0f}"]


def split(path: Path) -> list[str]:
    seconds, _ = best_time(lambda: pl.read_csv(path), 1)
    return [f"{seconds:.2f}", f"{peak_megabytes():.0f}"]


def every_day(path: Path) -> float:
    chain = modelcap.read_chain(path, exercise="american")
    return best_time(lambda: [chain.day(date) for date in chain.dates])[0]


def main() -> None:
    spx, goog = market_file(SPX), market_file(GOOG)
    # A fresh process for each measurement, so that its peak memory is its own.
    pool = ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1)
    with pool, TemporaryDirectory() as folder:
        longer = Path(folder, "longer.csv.gz")
        pool.submit(write_longer, spx, longer).result()
        days = pool.submit(every_day, goog).result()  # also compiles the early-exercise kernel
        cases = {
            "SPX 2019": (spx, {}),
            f"SPX 2019, {COPIES} times": (longer, {}),
            "GOOG 2011, American": (goog, {"exercise": "american"}),
        }
        rows = [
            [name, *pool.submit(read, path, options).result(), *pool.submit(split, path).result()]
            for name, (path, options) in cases.items()
        ]
    show(__doc__, ["file", "quotes", "seconds", "peak MB", "polars seconds", "polars MB"], rows)
    print(f"Every day of GOOG 2011 from the chain, as studies take them: {days:.2f} s")


if __name__ == "__main__":
    main()
