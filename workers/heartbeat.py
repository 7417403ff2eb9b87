"""Keeps a running job's lease, reports its progress, and notices a cancellation."""

import logging
import threading
from typing import Self

from app.store import leases
from app.store.database import UNAVAILABLE, Database, describe_outage

_BEAT_SECONDS = 0.25

log = logging.getLogger(__name__)


class LeaseLostError(Exception):
    """The job was cancelled, or given to another worker."""


class Heartbeat:
    """Beats on its own thread, so that one long block of work does not cost the lease."""

    def __init__(self, database: Database, lease: leases.Lease) -> None:
        self._database = database
        self._lease = lease
        self._latest: tuple[float, str | None] = (0.0, None)
        self._lost = threading.Event()
        self._done = threading.Event()
        self._thread = threading.Thread(target=self._beat, daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._done.set()
        self._thread.join()

    def progress(self, fraction: float, stage: str) -> None:
        """The study's `Progress`: stops the study once its work is of no use."""
        if self._lost.is_set():
            raise LeaseLostError
        self._latest = (float(fraction), stage)

    def _beat(self) -> None:
        while not self._done.wait(_BEAT_SECONDS):
            try:
                with self._database.write() as connection:
                    held = leases.renew(connection, self._lease, *self._latest)
            except UNAVAILABLE as error:
                # Work on: if the database is back in time, the lease is still ours.
                log.warning("job %s: no heartbeat: %s", self._lease.job_id, describe_outage(error))
                self._done.wait(2.0)
                continue
            if not held:
                self._lost.set()
                return
