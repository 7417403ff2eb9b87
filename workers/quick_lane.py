"""Runs quick jobs beside a long one, so that they need not wait for it to end."""

import logging
import threading
import time
from collections.abc import Callable
from typing import Self

from app.store import leases
from app.store.database import UNAVAILABLE, describe_outage
from workers.worker import Worker

_QUICK_SECONDS = 10.0  # of `Request.work`
# Jobs of about one size gain nothing from running together, so they keep their order.
_TIMES_QUICKER = 4
_LOOK_SECONDS = 0.1

log = logging.getLogger(__name__)


class QuickLane:
    """A thread that takes the quickest queued job, one at a time, straight from the table."""

    def __init__(self, worker: Worker, long_work: float, run: Callable[[str], None]) -> None:
        self._worker = worker
        self._long_work = long_work
        self._run = run
        self._started = time.monotonic()
        self._closed = threading.Event()
        self._thread: threading.Thread | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._closed.set()
        if self._thread is not None:
            self._thread.join()

    def open(self) -> None:
        if self._thread is None:
            self._thread = threading.Thread(target=self._serve, daemon=True)
            self._thread.start()

    def _serve(self) -> None:
        while not (self._closed.is_set() or self._worker.is_stopping()):
            # A request cannot know how much data it will meet, so the time so far counts too.
            long_work = max(self._long_work, time.monotonic() - self._started)
            most_work = min(_QUICK_SECONDS, long_work / _TIMES_QUICKER)
            try:
                with self._worker.database.read() as connection:
                    job_id = leases.quickest_queued(connection, most_work)
                if job_id is None:
                    self._closed.wait(_LOOK_SECONDS)
                else:
                    self._run(job_id)
            except UNAVAILABLE as error:
                log.warning("the database failed: %s", describe_outage(error))
                self._closed.wait(self._worker.settings.sweep_seconds)
