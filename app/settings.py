"""Settings, read from `MODELCAP_*` environment variables."""

import os
import re
from pathlib import Path
from typing import Annotated, Any

from platformdirs import user_data_path
from pydantic import Field, PositiveInt, ValidationError, ValidationInfo, field_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from app.errors import SetupError

_SCHEMES = {
    "database_url": ("postgresql://", "postgres://", "postgresql+psycopg://"),
    "redis_url": ("redis://", "rediss://"),
}
_CORES_PER_WORKER = 4
_MIB = 1 << 20

Seconds = Annotated[float, Field(gt=0, le=1e9)]


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="MODELCAP_", env_ignore_empty=True, frozen=True)

    database_url: str | None = Field(default=None, repr=False)
    redis_url: str | None = Field(default=None, repr=False)
    data_dir: Path = Field(default_factory=lambda: user_data_path("modelcap", appauthor=False))
    threads: PositiveInt | None = None
    cors_origins: Annotated[tuple[str, ...], NoDecode] = ()
    lease_seconds: Seconds = 30.0
    sweep_seconds: Seconds = 2.0

    # Both databases hold a gigabyte in a row, and a file is stored beside what was read from it.
    max_upload_bytes: Annotated[int, Field(gt=0, le=768 * _MIB)] = 512 * _MIB
    max_request_bytes: PositiveInt = 64 * _MIB
    max_request_values: PositiveInt = 2_500_000
    max_nesting: PositiveInt = 32
    max_positions: PositiveInt = 10_000
    max_work_seconds: Seconds = 36_000.0
    max_job_seconds: Seconds = 43_200.0
    max_queued_jobs: PositiveInt = 20_000
    max_requests_per_minute: PositiveInt = 300_000
    # The file readers take these two from the environment; here a bad value stops the start.
    max_unpacked_bytes: PositiveInt | None = None
    max_rows: PositiveInt | None = None

    @field_validator("cors_origins", mode="before")
    @classmethod
    def _origins(cls, given: Any) -> list[str]:
        origins = given.replace(",", " ").split() if isinstance(given, str) else given
        if not all(re.fullmatch(r"https?://[^/*@]+/?", origin) for origin in origins):
            raise ValueError("should be origins such as https://risk.example.com, between commas")
        return [origin.rstrip("/").lower() for origin in origins]

    @field_validator("database_url", "redis_url")
    @classmethod
    def _known_scheme(cls, url: str | None, info: ValidationInfo) -> str | None:
        schemes = _SCHEMES[str(info.field_name)]
        if url is not None and not url.startswith(schemes):
            raise ValueError(f"should start with {schemes[0]}")
        return url

    @property
    def embedded(self) -> bool:
        return self.database_url is None

    @property
    def resend_seconds(self) -> float:
        """How long a queued job's message may be on its way before it is thought lost."""
        return self.lease_seconds / 2

    def default_workers(self) -> int:
        return max(1, _cores() // (self.threads or _CORES_PER_WORKER))

    def worker_environment(self, workers: int) -> dict[str, str]:
        """These settings for each of `workers` processes, which share the cores between them."""
        return {
            **os.environ,
            "MODELCAP_DATABASE_URL": self.database_url or "",
            "MODELCAP_REDIS_URL": self.redis_url or "",
            "MODELCAP_DATA_DIR": str(self.data_dir.resolve()),
            "MODELCAP_THREADS": str(self.threads or max(1, _cores() // workers)),
        }


def load_settings(data_dir: Path | None = None) -> Settings:
    try:
        settings = Settings() if data_dir is None else Settings(data_dir=data_dir)
    except ValidationError as error:
        # Not pydantic's own text: it repeats the value, and a URL may hold a password.
        first = error.errors()[0]
        reason = first["msg"].removeprefix("Value error, ")
        raise SetupError(f"MODELCAP_{str(first['loc'][0]).upper()}: {reason}") from None
    if (settings.database_url is None) != (settings.redis_url is None):
        raise SetupError(
            "set both MODELCAP_DATABASE_URL and MODELCAP_REDIS_URL, or neither to run embedded"
        )
    return settings


def _cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
