"""The service's own errors. The library's `InputError` answers 422."""

from collections.abc import Mapping
from types import MappingProxyType


class RequestError(Exception):
    """A request that cannot be served. The message becomes the problem's `detail`."""

    status = 400
    headers: Mapping[str, str] = MappingProxyType({})


class UnauthorizedError(RequestError):
    status = 401
    headers = MappingProxyType({"WWW-Authenticate": "Bearer"})


class ForbiddenError(RequestError):
    status = 403


class NotFoundError(RequestError):
    status = 404


class ConflictError(RequestError):
    status = 409


class TooLargeError(RequestError):
    status = 413


class TooManyError(RequestError):
    status = 429

    def __init__(self, detail: str, retry_after: int) -> None:
        super().__init__(detail)
        self.headers = {"Retry-After": str(retry_after)}


class SetupError(Exception):
    """A command cannot start as it is configured."""
