"""What a request raises. The errors of a job are beside `Job`."""


class ModelcapError(Exception):
    """The base of the client's errors."""


class UnreachableError(ModelcapError):
    """No answer came. A request that was sent may still have been carried out."""


class ApiError(ModelcapError):
    """The service refused a request, or could not serve it. `detail` names the cause."""

    def __init__(self, status: int, detail: str, request_id: str | None = None) -> None:
        super().__init__(status, detail, request_id)
        self.status = status
        self.detail = detail
        self.request_id = request_id

    def __str__(self) -> str:
        return f"{self.detail} (HTTP {self.status})"
