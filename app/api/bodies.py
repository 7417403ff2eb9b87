"""Request bodies, counted as they arrive: one that is sent in chunks declares no length."""

from collections.abc import Callable, Coroutine
from tempfile import SpooledTemporaryFile
from typing import Any

from anyio import to_thread
from fastapi import Request, Response
from fastapi.routing import APIRoute
from starlette.datastructures import UploadFile
from starlette.types import Message

from app.errors import TooLargeError
from app.settings import Settings
from app.strict_json import parse_object
from modelcap import InputError

_IN_MEMORY_BYTES = 1 << 20
_POSITION_LISTS = ("positions", "claims")


async def uploaded_file(request: Request, settings: Settings) -> bytes:
    """The body, or the only part of a form."""
    request = _limited(request, settings.max_upload_bytes, "MODELCAP_MAX_UPLOAD_BYTES")
    if request.headers.get("content-type", "").lower().startswith("multipart/form-data"):
        async with request.form(max_files=2, max_fields=10) as form:
            parts = [part for _, part in form.multi_items()]
            if len(parts) != 1 or not isinstance(parts[0], UploadFile):
                raise InputError("a form should hold one file and no more; options go in the query")
            source = await parts[0].read()
    else:
        source = await _whole(request)
    if not source:
        raise InputError("the file is empty; send it as the body, or as a form's only part")
    return source


def check_positions(count: int, settings: Settings, field: str = "positions") -> None:
    if count > settings.max_positions:
        raise InputError(
            f"{field}: there are {count:,}, and the limit is {settings.max_positions:,} "
            "(MODELCAP_MAX_POSITIONS)"
        )


class JsonRoute(APIRoute):
    """Reads the body as strict JSON whatever its content type, which curl sets to a form's."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()

        async def parse_then_handle(request: Request) -> Response:
            settings: Settings = request.app.state.service.settings
            most = settings.max_request_bytes
            body = await _whole(_limited(request, most, "MODELCAP_MAX_REQUEST_BYTES"))
            if len(body) < _IN_MEMORY_BYTES:
                parsed = _parse(body, settings)
            else:
                parsed = await to_thread.run_sync(_parse, body, settings)
            return await handle(_ParsedRequest(request, body, parsed))

        return parse_then_handle


class _ParsedRequest(Request):
    def __init__(self, original: Request, body: bytes, parsed: Any) -> None:
        headers = [pair for pair in original.scope["headers"] if pair[0] != b"content-type"]
        original.scope["headers"] = [*headers, (b"content-type", b"application/json")]
        super().__init__(original.scope, original.receive)
        self._content, self._parsed = body, parsed

    async def body(self) -> bytes:
        return self._content

    async def json(self) -> Any:
        return self._parsed


def _parse(body: bytes, settings: Settings) -> dict[str, Any]:
    # Counted before parsing, since two bytes of `[]` become some seventy in memory.
    if sum(map(body.count, (b",", b"[", b"{"))) > settings.max_request_values:
        raise TooLargeError(
            f"the request holds over {settings.max_request_values:,} values "
            "(MODELCAP_MAX_REQUEST_VALUES)"
        )
    parsed = parse_object(body, settings.max_nesting)
    for field in _POSITION_LISTS:
        if isinstance(parsed.get(field), list):
            check_positions(len(parsed[field]), settings, field)
    return parsed


def _limited(request: Request, most: int, setting: str) -> Request:
    refusal = TooLargeError(f"the body is over {most:,} bytes ({setting})")
    if int(request.headers.get("content-length", 0)) > most:
        raise refusal
    received = 0

    async def receive() -> Message:
        nonlocal received
        message = await request.receive()
        received += len(message.get("body", b""))
        if received > most:
            raise refusal
        return message

    return Request(request.scope, receive)


async def _whole(request: Request) -> bytes:
    """By way of the disk, so that a body which proves too large has cost no memory."""
    with SpooledTemporaryFile(_IN_MEMORY_BYTES) as spool:
        file = UploadFile(spool)  # type: ignore[arg-type]
        async for chunk in request.stream():
            await file.write(chunk)
        await file.seek(0)
        return await file.read()
