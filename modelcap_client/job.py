"""A job as the service last showed it."""

from dataclasses import dataclass, field
from typing import Any, Literal, Self

from modelcap_client.errors import JobError, ModelcapError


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
    def from_json(cls, answer: dict[str, Any]) -> Self:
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
