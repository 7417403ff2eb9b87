"""What the client raises."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from modelcap_client.job import Job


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


class JobError(ModelcapError):
    """A job has no result. `status` is 422 if its input was at fault, and None unless it failed."""

    def __init__(self, job: "Job") -> None:
        super().__init__(job)
        self.job = job
        self.status: int | None = job.error["status"] if job.error else None
        self.detail: str = job.error["detail"] if job.error else f"the job is {job.status}"

    def __str__(self) -> str:
        return f"{self.detail} (job {self.job.id})"


class WaitTimeout(JobError):
    """The time to wait ran out. The job goes on."""
