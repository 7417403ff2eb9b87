"""Watches over a running study from another thread, and stops it once it is of no use."""

import logging
import threading
import time
from collections.abc import Callable, Sequence
from contextvars import copy_context
from typing import Self

from app.store import leases
from app.store.database import UNAVAILABLE, describe_outage
from workers.worker import Worker

_BEAT_SECONDS = 0.25
_LEASES_TO_STOP = 2

log = logging.getLogger(__name__)


class StoppedError(Exception):
    """Raised in a study whose work is no longer wanted."""


class Watch:
    """Beats on its own thread, so that a long block of work delays nothing."""

    def __init__(self, worker: Worker) -> None:
        self._worker = worker
        self._latest: tuple[float, str | None] = (0.0, None)
        self._unwanted = threading.Event()
        self._done = threading.Event()
        self._thread = threading.Thread(target=copy_context().run, args=[self._watch], daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._done.set()
        self._thread.join()

    def progress(self, fraction: float, stage: str) -> None:
        """The study's `Progress`."""
        if self._unwanted.is_set():
            raise StoppedError
        self._latest = (float(fraction), stage)

    def _beat(self) -> bool:
        """Whether the study is still wanted."""
        raise NotImplementedError

    def _watch(self) -> None:
        settings = self._worker.settings
        while not self._done.wait(_BEAT_SECONDS):
            try:
                if not self._beat():
                    break
            except UNAVAILABLE as error:
                # Work on: if the database is back in time, nothing is lost.
                log.warning("no heartbeat: %s", describe_outage(error))
                self._done.wait(settings.sweep_seconds / 2)
        self._unwanted.set()
        if not self._done.wait(_LEASES_TO_STOP * settings.lease_seconds):
            log.error("the study does not stop, so its process must")
            self._worker.abort()


class Heartbeat(Watch):
    """Keeps the lease, reports progress, and notices a cancellation or the time limit."""

    def __init__(
        self, worker: Worker, lease: leases.Lease, chores: Sequence[Callable[[], None]]
    ) -> None:
        super().__init__(worker)
        self._lease = lease
        self._chores = chores
        self._deadline = time.monotonic() + worker.settings.max_job_seconds

    def _beat(self) -> bool:
        settings = self._worker.settings
        with self._worker.database.write() as connection:
            if time.monotonic() > self._deadline:
                detail = (
                    f"the job ran for over {settings.max_job_seconds:,g} seconds "
                    "(MODELCAP_MAX_JOB_SECONDS)"
                )
                leases.fail(connection, self._lease, 422, detail)
                return False
            if not leases.renew(connection, self._lease, settings.lease_seconds, *self._latest):
                return False
        for chore in self._chores:
            chore()
        return True
