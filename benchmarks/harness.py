"""What the benchmarks share. A benchmark is a module of this package, run as a script."""

import os
import resource
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TypeVar

from rich.console import Console
from rich.table import Table

Answer = TypeVar("Answer")


def market_file(name: str) -> Path:
    """A vendor's file. Without it the benchmark ends, saying so."""
    beside_checkout = Path(__file__).resolve().parents[2] / "shared" / "data"
    path = Path(os.environ.get("MODELCAP_MARKET_DATA", beside_checkout), name)
    if not path.exists():
        print(f"skipped: {name} is absent; set MODELCAP_MARKET_DATA to the market data's folder")
        sys.exit(0)
    return path


def best_time(work: Callable[[], Answer], repeats: int = 3) -> tuple[float, Answer]:
    """The least wall-clock seconds of some runs, and the last answer."""
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        answer = work()
        seconds.append(time.perf_counter() - start)
    return min(seconds), answer


def best_times(works: Sequence[Callable[[], Answer]], rounds: int) -> list[tuple[float, Answer]]:
    """`best_time` of each, taking turns, so that all meet the same moods of a shared machine."""
    runs = [[best_time(work, 1) for work in works] for _ in range(rounds)]
    return [min(own, key=lambda run: run[0]) for own in zip(*runs, strict=True)]


def peak_megabytes() -> float:
    """This process's greatest resident memory so far."""
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6


def show(title: str, header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    table = Table(*header, title=title, title_justify="left")
    for row in rows:
        table.add_row(*row)
    Console(width=150, markup=False).print(table)
