"""Settings, read from `MODELCAP_*` environment variables."""

import logging
import os
from pathlib import Path

from platformdirs import user_data_path
from pydantic import Field, PositiveInt, ValidationError, ValidationInfo, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from app.errors import SetupError

_SCHEMES = {
    "database_url": ("postgresql://", "postgres://", "postgresql+psycopg://"),
    "redis_url": ("redis://", "rediss://"),
}
_CORES_PER_WORKER = 4


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="MODELCAP_", env_ignore_empty=True, frozen=True)

    database_url: str | None = Field(default=None, repr=False)
    redis_url: str | None = Field(default=None, repr=False)
    data_dir: Path = Field(default_factory=lambda: user_data_path("modelcap", appauthor=False))
    threads: PositiveInt | None = None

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


def start_logging() -> None:
    logging.basicConfig(format="%(asctime)s %(levelname)s %(name)s: %(message)s")
    for name in ("app", "workers", "uvicorn.access"):
        logging.getLogger(name).setLevel(logging.INFO)


def _cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
