"""Logs as one JSON object a line, on standard error."""

import datetime as dt
import json
import logging
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

# An API key, or the password in a URL, wherever a caller or a library may have put one.
_SECRET = re.compile(r"mc_[0-9a-f]{64}|(://[^:/@\s\"]*:)[^@\s\"]+(?=@)")
_context: ContextVar[Mapping[str, Any] | None] = ContextVar("log_context", default=None)


@contextmanager
def logging_with(**fields: Any) -> Iterator[None]:
    """Add fields, such as a job's id, to all that this task or thread logs."""
    token = _context.set({**(_context.get() or {}), **fields})
    try:
        yield
    finally:
        _context.reset(token)


class JsonFormatter(logging.Formatter):
    """A record may bring fields of its own, as `extra={"fields": {...}}`."""

    def format(self, record: logging.LogRecord) -> str:
        time = dt.datetime.fromtimestamp(record.created, dt.UTC)
        line = {
            "time": time.isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "process": record.process,
            "message": record.getMessage(),
            **(_context.get() or {}),
            **getattr(record, "fields", {}),
        }
        if record.exc_info:
            line["exception"] = self.formatException(record.exc_info)
        return _SECRET.sub(r"\1***", json.dumps(line, default=str))


def start_logging() -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(JsonFormatter())
    logging.basicConfig(handlers=[handler])
    logging.captureWarnings(True)
    for name in ("app", "workers"):
        logging.getLogger(name).setLevel(logging.INFO)
