"""A job as the service last showed it, and the errors that carry one."""

from dataclasses import dataclass, field
from typing import Any, Literal, Self

from modelcap_client.errors import ModelcapError


@dataclass(frozen=True)
class Job:
    id: str
    kind: str
    label: str | None
    status: Literal["queued", "running", "succeeded", "failed", "cancelled"]
    progress: float = field(repr=False)
    stage: str | None = field(repr=False)
    error: dict[str, Any] | None = field(repr=False)
    warnings: list[str] = field(repr=False)
    tables: list[str] = field(repr=False)
    json: dict[str, Any] = field(repr=False)
    """The whole answer, with the request, the times and whatever later services add."""

    @classmethod
    def _from_json(cls, answer: dict[str, Any]) -> Self:
        named = {name: answer[name] for name in cls.__dataclass_fields__ if name != "json"}
        return cls(**named, json=answer)

    @property
    def ended(self) -> bool:
        return self.status not in ("queued", "running")

    @property
    def result(self) -> dict[str, Any]:
        """Raises `JobError` unless the job has succeeded."""
        if self.status != "succeeded":
            raise JobError(self)
        if "result" not in self.json:
            raise ModelcapError("a listed job comes without its result; call client.job(job)")
        result: dict[str, Any] = self.json["result"]
        return result


class JobError(ModelcapError):
    """A job has no result. `status` is 422 if its input was at fault, and None unless it failed."""

    def __init__(self, job: Job) -> None:
        super().__init__(job)
        self.job = job
        self.status: int | None = job.error["status"] if job.error else None
        self.detail: str = job.error["detail"] if job.error else f"the job is {job.status}"

    def __str__(self) -> str:
        return f"{self.detail} (job {self.job.id})"


class WaitTimeout(JobError):
    """The time to wait ran out. The job goes on."""
