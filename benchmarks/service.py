"""The service on loopback: polls of a finished job, jobs through worker kills, and a shared job.

It starts its own servers, as the tests do. Without Postgres and Redis it runs embedded only.
"""

import asyncio
import io
import os
import random
import signal
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress

import httpx
import numpy as np

import modelcap
from benchmarks.harness import show
from modelcap.studies.warmup import warm_up
from tests.samples import VALUATION, charge
from tests.servers import (
    Postgres,
    Process,
    eventually,
    finished,
    free_port,
    has_servers,
    key_by_command,
    redis_server,
    serving,
)

POLLS, CONNECTIONS = 10_000, 16
JOBS, SECONDS_BETWEEN_KILLS, MOST_SECONDS = 1000, 1.0, 600
LARGE = charge(2_000_000, 1000)


@contextmanager
def storage(mode: str) -> Iterator[dict[str, str]]:
    if mode == "embedded":
        with tempfile.TemporaryDirectory() as folder:
            yield {"MODELCAP_DATA_DIR": folder}
        return
    with Postgres() as postgres, redis_server(free_port()) as redis_url:
        yield {"MODELCAP_DATABASE_URL": f"{postgres.url}/postgres", "MODELCAP_REDIS_URL": redis_url}


@contextmanager
def service(mode: str, workers: int) -> Iterator[tuple[Process, httpx.Client]]:
    """With single-threaded workers, all ready, and a key required."""
    with (
        storage(mode) as settings,
        serving("--workers", workers, MODELCAP_THREADS="1", **settings) as (server, http),
    ):
        http.headers.update(key_by_command("analyst", **settings))
        eventually(lambda: len(server.workers()) >= workers, "the workers")
        yield server, http


async def poll(http: httpx.Client, path: str, count: int) -> list[float]:
    """The seconds of each poll. On a bare socket, since httpx costs more than the server does."""
    reader, writer = await asyncio.open_connection(http.base_url.host, http.base_url.port)
    key = http.headers["Authorization"]
    request = f"GET {path} HTTP/1.1\r\nHost: localhost\r\nAuthorization: {key}\r\n\r\n".encode()
    seconds = []
    for _ in range(count):
        started = time.perf_counter()
        writer.write(request)
        head = await reader.readuntil(b"\r\n\r\n")
        assert head.startswith(b"HTTP/1.1 200"), head
        await reader.readexactly(int(head.partition(b"content-length: ")[2].partition(b"\r")[0]))
        seconds.append(time.perf_counter() - started)
    writer.close()
    return seconds


def polls(http: httpx.Client) -> str:
    job = finished(http, http.post("/v1/capital-charges", json=charge(10_000, 50)))

    async def together() -> list[list[float]]:
        each = (
            poll(http, f"/v1/jobs/{job['id']}", POLLS // CONNECTIONS) for _ in range(CONNECTIONS)
        )
        return await asyncio.wait_for(asyncio.gather(*each), MOST_SECONDS)

    started = time.perf_counter()
    seconds = np.ravel(asyncio.run(together()))
    rate = len(seconds) / (time.perf_counter() - started)
    return f"{rate:,.0f} a second, p99 {1000 * np.quantile(seconds, 0.99):.0f} ms"


def through_kills(server: Process, http: httpx.Client) -> str:
    requests = [charge(10_000, 100, seed) for seed in range(JOBS)]
    ids, killed, choose = [], set(), random.Random(1).choice
    started = last_kill = time.monotonic()

    def kill_now_and_then() -> None:
        nonlocal last_kill
        alive = [worker for worker in server.workers() if worker not in killed]
        if len(alive) < 2:  # the count starts when the last one's successor is ready
            last_kill = time.monotonic()
        elif time.monotonic() > last_kill + SECONDS_BETWEEN_KILLS:
            killed.add(victim := choose(alive))
            with suppress(ProcessLookupError):
                os.kill(victim, signal.SIGKILL)

    for count, request in enumerate(requests):
        ids.append(http.post("/v1/capital-charges", json=request).json()["id"])
        if count % 20 == 0:
            kill_now_and_then()
    while time.monotonic() < started + MOST_SECONDS and any(
        http.get(f"/v1/jobs?status={status}&limit=1").json()["jobs"]
        for status in ("queued", "running", "queued")
    ):
        kill_now_and_then()
        time.sleep(0.25)
    seconds = time.monotonic() - started

    jobs = [http.get(f"/v1/jobs/{job_id}").json() for job_id in ids]
    lost = sum(job["status"] != "succeeded" for job in jobs)
    again = [job for job in jobs if job["attempts"] > 1]
    unlike = sum(
        job["result"] != modelcap.run(job["kind"], job["request"]).result.model_dump(mode="json")
        for job in again
    )
    return (
        f"{lost} lost in {seconds:.0f} s; {len(killed)} kills, "
        f"{len(again)} run again, {unlike} of them changed"
    )


def large_job(http: httpx.Client) -> tuple[float, dict]:
    started = time.perf_counter()
    job = finished(http, http.post("/v1/capital-charges", json=LARGE))
    return time.perf_counter() - started, job["result"]


def quick_beside_large(http: httpx.Client) -> str:
    large = http.post("/v1/capital-charges", json=LARGE | {"label": "in the way"})
    eventually(lambda: http.get(large.headers["Location"]).json()["progress"] > 0.3, "progress")
    started = time.perf_counter()
    finished(http, http.post("/v1/valuations", json=VALUATION))
    return f"{time.perf_counter() - started:.2f} s"


def measure(mode: str) -> list[str]:
    with service(mode, workers=1) as (_, http):
        polled, (alone, expected) = polls(http), large_job(http)
        quick = quick_beside_large(http)
    with service(mode, workers=2) as (server, http):
        shared, result = large_job(http)
        killed = through_kills(server, http)
    same = "the same result" if result == expected else "ANOTHER RESULT"
    return [
        polled,
        killed,
        f"{alone:.1f} s to {shared:.1f} s: {alone / shared:.2f}x, {same}",
        quick,
    ]


MEASURES = [
    f"polls of a finished charge, {CONNECTIONS} connections",
    f"{JOBS:,} jobs through worker kills",
    "2,000,000 paths by 1,000 steps, one worker to two",
    "a valuation while the only worker runs that job",
]

if __name__ == "__main__":
    warm_up()
    modes = ["embedded", "Celery"] if has_servers() else ["embedded"]
    with redirect_stdout(io.StringIO()):  # the servers' logs
        columns = [measure(mode) for mode in modes]
    show("The service", ["", *modes], list(zip(MEASURES, *columns, strict=True)))
