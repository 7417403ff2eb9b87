"""Targets that are timed from POST to result, on an embedded service."""

import io
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from itertools import count

import httpx

from benchmarks.harness import best_time, market_file
from benchmarks.targets.hedge_kernel import STEPS
from modelcap.studies.warmup import warm_up
from tests.cases import PAPER_HESTON, SPX_FILE, black_scholes, claim, short
from tests.servers import finished, serving

_seeds = count(1)  # a repeated request would be answered from the store
DIGITAL = short(claim("digital", "put", 3500, 0.5))


@contextmanager
def service(workers: int, **settings: str) -> Iterator[httpx.Client]:
    warm_up()
    with (
        redirect_stdout(io.StringIO()),  # the server's log
        tempfile.TemporaryDirectory() as folder,
        serving("--data-dir", folder, "--workers", workers, **settings) as (_, http),
    ):
        yield http


def charge(http: httpx.Client, request: dict, **simulation: int) -> dict:
    request = request | {"simulation": {"seed": next(_seeds), **simulation}}
    job = finished(http, http.post("/v1/capital-charges", json=request))
    return job["result"]["capital_charge"]


def section_6_2(http: httpx.Client, paths: int, steps: int = STEPS) -> dict:
    request = {
        "market": {"spot": 1.0},
        "positions": short(claim("european", "call", 1.1, 1.0)),
        "pricing_model": black_scholes(0.142),
        "model_set": {"models": [{"weight": 1, "model": PAPER_HESTON}]},
        "benchmarks": [claim("european", "put", 0.8, 1.0), claim("european", "call", 1.0, 1.0)],
        "confidence": [0.95],
    }
    return charge(http, request, paths=paths, steps=steps)


def whole_job(twin_nanoseconds: float) -> list[str]:
    with service(1, MODELCAP_THREADS="1") as http:
        seconds = best_time(lambda: section_6_2(http, 200_000), 2)[0]
    twin = twin_nanoseconds * 1e-9 * 200_000 * STEPS
    work = "that job over HTTP, 200,000 paths, one core"
    return [
        work,
        f"{seconds:.2f} s",
        f"twin's paths: {twin:.1f} s",
        f"{twin / seconds:.1f}x",
        "3.5x",
    ]


def two_workers() -> list[str]:
    seconds = []
    for workers in (1, 2):
        with service(workers, MODELCAP_THREADS="1") as http:
            section_6_2(http, 50_000, 10)
            seconds.append(best_time(lambda: section_6_2(http, 400_000, 5_000), 1)[0])
    one, two = seconds
    work = "400,000 paths by 5,000 steps on two workers"
    return [work, f"{two:.1f} s", f"one worker: {one:.1f} s", f"{one / two:.2f}x", "1.8x"]


def shortest_request() -> list[list[str]]:
    quotes, start = market_file(SPX_FILE).read_bytes(), time.perf_counter()
    with service(1) as http:
        request = {"chain_id": http.post("/v1/chains", content=quotes).json()["id"]}
        charge(http, request | {"positions": DIGITAL})
        from_start = time.perf_counter() - start
        # Other ids for the same quotes, so that each run calibrates them afresh.
        uploads = [http.post("/v1/chains", content=quotes + b"\n" * n) for n in (1, 2, 3)]
        requests = [{"chain_id": one.json()["id"], "positions": DIGITAL} for one in uploads]
        unused = iter(requests)
        first, found = best_time(lambda: charge(http, next(unused)), len(requests))
        again = best_time(lambda: charge(http, requests[0]))[0]
    error = f"{first:.2f} s, error {found['std_error'] / found['value']:.1%}"
    return [
        [
            "shortest request on SPX, warm",
            error,
            f"calibrated before: {again:.2f} s",
            "",
            "2 s, 2%",
        ],
        ["second start, upload and that result", f"{from_start:.1f} s", "", "", "10 s"],
    ]
