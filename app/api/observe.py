"""Gives each request an id, a line in the log and a place in the metrics."""

import logging
import re
import time
import uuid

from prometheus_client import Histogram
from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.api.problems import response_to
from app.logs import logging_with

_USABLE_ID = re.compile(r"[\w.:-]{1,128}", re.ASCII)

log = logging.getLogger("app.requests")


class Observe:
    def __init__(self, app: ASGIApp, seconds: Histogram) -> None:
        self._app = app
        self._seconds = seconds

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        given = Headers(scope=scope).get("x-request-id", "")
        request_id = scope["request_id"] = (
            given if _USABLE_ID.fullmatch(given) else uuid.uuid4().hex
        )
        added = [(b"x-request-id", request_id.encode()), (b"x-content-type-options", b"nosniff")]
        started, status = time.perf_counter(), 0

        async def send_marked(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                message = {**message, "headers": [*message.get("headers", ()), *added]}
            await send(message)

        with logging_with(request_id=request_id):
            try:
                await self._app(scope, receive, send_marked)
            except Exception as error:
                log.exception("a request met a fault")
                if status:
                    raise
                await response_to(error)(scope, receive, send_marked)
            finally:
                self._record(scope, status, time.perf_counter() - started)

    def _record(self, scope: Scope, status: int, seconds: float) -> None:
        # The route's name rather than the path, which would make a series for every id.
        route = getattr(scope.get("route"), "name", "other")
        self._seconds.labels(route, status).observe(seconds)
        fields = {"status": status, "seconds": round(seconds, 4)}
        if client := scope.get("client"):
            fields["client"] = client[0]
        if caller := scope.get("caller"):
            fields |= {"key_id": caller.key_id, "desk": caller.desk}
        if scope["path"].startswith("/v1/jobs/") and "id" in scope.get("path_params", ()):
            fields["job_id"] = scope["path_params"]["id"]
        # No query and no headers, where secrets travel.
        log.info("%s %s", scope["method"], scope["path"], extra={"fields": fields})
