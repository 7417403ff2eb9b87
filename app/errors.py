"""The service's own errors. The library's `InputError` answers 422."""


class RequestError(Exception):
    """A request that cannot be served. The message becomes the problem's `detail`."""

    status = 400


class NotFoundError(RequestError):
    status = 404


class ConflictError(RequestError):
    status = 409


class SetupError(Exception):
    """A command cannot start as it is configured."""
