"""Prometheus metrics: this process's requests, and the database's jobs."""

import time
from collections.abc import Iterator

from fastapi import FastAPI, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, Histogram, generate_latest
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.store import jobs
from app.store.database import UNAVAILABLE, Database


class _JobCounts(Collector):
    def __init__(self, database: Database) -> None:
        self._database = database

    def collect(self) -> Iterator[GaugeMetricFamily]:
        try:
            with self._database.read() as connection:
                counts = jobs.count_by_status(connection)
        except UNAVAILABLE:
            return  # the request metrics matter most during an outage
        gauge = GaugeMetricFamily("modelcap_jobs", "Jobs in the database.", labels=["status"])
        for status, count in counts.items():
            gauge.add_metric([status], count)
        yield gauge


class _TimeRequests:
    def __init__(self, app: ASGIApp, seconds: Histogram) -> None:
        self._app = app
        self._seconds = seconds

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        started, status = time.perf_counter(), 500

        async def note_status(message: Message) -> None:
            nonlocal status
            status = message.get("status", status)
            await send(message)

        try:
            await self._app(scope, receive, note_status)
        finally:
            # The route's name rather than the path, which would make a series for every id.
            route = getattr(scope.get("route"), "name", "other")
            self._seconds.labels(route, status).observe(time.perf_counter() - started)


def install(app: FastAPI, database: Database) -> None:
    registry = CollectorRegistry()
    registry.register(_JobCounts(database))
    seconds = Histogram(
        "modelcap_request_seconds", "Time to answer.", ["route", "status"], registry=registry
    )
    app.add_middleware(_TimeRequests, seconds=seconds)

    @app.get("/metrics", tags=["Operations"], response_class=PlainTextResponse)
    def metrics() -> Response:
        """Metrics in Prometheus's text format."""
        return Response(generate_latest(registry), media_type=CONTENT_TYPE_LATEST)
