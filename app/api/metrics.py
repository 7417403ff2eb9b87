"""Prometheus metrics: this process's requests, and the database's jobs and workers."""

from collections.abc import Iterator

from fastapi import FastAPI, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import (
    CONTENT_TYPE_LATEST,
    CollectorRegistry,
    Histogram,
    ProcessCollector,
    generate_latest,
)
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from app.api.observe import Observe
from app.service import Service
from app.store import jobs, leases, presence
from app.store.database import UNAVAILABLE


class _Stored(Collector):
    def __init__(self, service: Service) -> None:
        self._service = service

    def collect(self) -> Iterator[Metric]:
        try:
            stored = list(self._from_database())
        except UNAVAILABLE:
            stored = []  # the request metrics matter most during an outage
        yield from stored
        up = GaugeMetricFamily("modelcap_up", "1 if the part answers.", labels=["part"])
        up.add_metric(["database"], bool(stored))
        up.add_metric(["queue"], self._service.queue.is_up())
        yield up

    def _from_database(self) -> Iterator[Metric]:
        with self._service.database.read() as connection:
            counts, totals = jobs.count_by_status(connection), jobs.totals_by_kind(connection)
            workers, wait = presence.count_ready(connection), leases.longest_wait(connection)
        gauge = GaugeMetricFamily("modelcap_jobs", "Jobs in the database.", labels=["status"])
        for status, count in counts.items():
            gauge.add_metric([status], count)
        yield gauge
        yield GaugeMetricFamily("modelcap_workers", "Worker processes that are ready.", workers)
        yield GaugeMetricFamily("modelcap_queue_wait_seconds", "Of the oldest queued job.", wait)
        for name, meaning in (
            ("compute_seconds", "Time spent on jobs that succeeded."),
            ("attempts", "Times that a worker started a job."),
            ("reused", "Jobs answered from a stored result."),
        ):
            counter = CounterMetricFamily(f"modelcap_job_{name}", meaning, labels=["kind"])
            for total in totals:
                counter.add_metric([total["kind"]], total[name] or 0)
            yield counter


def install(app: FastAPI, service: Service) -> None:
    registry = CollectorRegistry()
    registry.register(_Stored(service))
    ProcessCollector(registry=registry)
    seconds = Histogram(
        "modelcap_request_seconds", "Time to answer.", ["route", "status"], registry=registry
    )
    app.add_middleware(Observe, seconds=seconds)

    @app.get("/metrics", tags=["Operations"], response_class=PlainTextResponse)
    def metrics() -> Response:
        """Metrics in Prometheus's text format."""
        return Response(generate_latest(registry), media_type=CONTENT_TYPE_LATEST)
