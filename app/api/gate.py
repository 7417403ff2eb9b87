"""Decides who is calling and whether they may, before any of the body is read."""

import ipaddress
import math
import re
import time
from typing import Any

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Receive, Scope, Send

from app.api.problems import response_to
from app.errors import ForbiddenError, RequestError, TooManyError, UnauthorizedError
from app.roles import role_needed
from app.service import Service
from app.store import keys
from app.store.database import UNAVAILABLE

_HOST = re.compile(r"(?:\[([^\]]+)\]|([^:]+))(?::\d+)?")


def is_loopback(host: str) -> bool:
    try:
        return host.lower() == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


class Gate:
    def __init__(self, app: ASGIApp, service: Service) -> None:
        self._app = app
        self._service = service
        self._allowances: dict[str | None, tuple[float, float]] = {}  # requests left, and when

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http":
            try:
                await self._admit(scope)
            except (RequestError, *UNAVAILABLE) as error:
                await response_to(error)(scope, receive, send)
                return
        await self._app(scope, receive, send)

    async def _admit(self, scope: Scope) -> None:
        headers = Headers(scope=scope)
        needed = role_needed(scope["method"], scope["path"])
        foreign = self._service.on_loopback and self._foreign_header(headers)
        if needed is None and not foreign:
            return  # without asking the database, so that probes answer in an outage
        callers = await self._service.keyring.callers()
        is_open = self._service.on_loopback and not callers
        if is_open and foreign:
            raise ForbiddenError(
                f"{foreign}: a server with no API keys answers only its own machine and pages; "
                "make a key with `modelcap keys create`"
            )
        if needed is None:
            return
        caller = scope["caller"] = keys.ANONYMOUS if is_open else _holder(headers, callers)
        self._count_request(caller)
        if not caller.role.covers(needed):
            raise ForbiddenError(f"this needs a key with the role {needed}, not {caller.role}")

    def _foreign_header(self, headers: Headers) -> str | None:
        """Any web page can make a browser call loopback, directly or by rebinding its own name."""
        host, origin = headers.get("host", ""), headers.get("origin")
        name = _HOST.fullmatch(host)
        if not (name and is_loopback(name[1] or name[2])):
            return "Host"
        if origin not in (None, f"http://{host}", *self._service.settings.cors_origins):
            return "Origin"
        return None

    def _count_request(self, caller: keys.Caller) -> None:
        """A token bucket that holds a minute's requests."""
        most, now = self._service.settings.max_requests_per_minute, time.monotonic()
        left, then = self._allowances.get(caller.key_id, (most, now))
        left = min(most, left + (now - then) * most / 60)
        if left < 1:
            raise TooManyError(
                f"the key has made over {most:,} requests a minute "
                "(MODELCAP_MAX_REQUESTS_PER_MINUTE)",
                retry_after=math.ceil((1 - left) * 60 / most),
            )
        self._allowances[caller.key_id] = left - 1, now


def _holder(headers: Headers, callers: dict[str, keys.Caller | None]) -> keys.Caller:
    scheme, _, key = headers.get("authorization", "").partition(" ")
    if scheme.lower() != "bearer":
        raise UnauthorizedError(
            "send an API key as `Authorization: Bearer KEY`; `modelcap keys create` makes one"
        )
    caller = callers.get(keys.digest(key.strip()))
    if caller is None:
        raise UnauthorizedError("the API key is unknown or revoked")
    return caller


def describe_security(document: dict[str, Any]) -> None:
    """Say in an OpenAPI document which routes take a key."""
    document["components"]["securitySchemes"] = {"key": {"type": "http", "scheme": "bearer"}}
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            if role := role_needed(method.upper(), path):
                operation["security"] = [{"key": [role.value]}]
