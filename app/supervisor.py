"""The worker processes that `modelcap serve` runs beside the API.

Each child's standard input is a pipe from this process. A byte on it means that a job waits, and
its closing means that this process is gone, however it died.
"""

import logging
import os
import subprocess
import threading
import time
from contextlib import suppress
from typing import Self

from app.launch import celery_command, embedded_command
from app.queues import TableQueue
from app.settings import Settings
from app.store import leases, presence
from app.store.database import UNAVAILABLE, Database

_CHECK_SECONDS = 1.0
_STOP_SECONDS = 5.0

log = logging.getLogger(__name__)


class Supervisor(TableQueue):
    """Keeps the workers running. In embedded mode it is also the `Queue`."""

    def __init__(self, settings: Settings, database: Database, workers: int) -> None:
        self._database = database
        self._environment = settings.worker_environment(max(workers, 1))
        if settings.embedded:
            self._command, self._count = embedded_command(), workers
        else:
            self._command, self._count = celery_command(workers, supervised=True), min(workers, 1)
        self._children: list[subprocess.Popen[bytes]] = []
        self._stopping = threading.Event()
        self._watcher = threading.Thread(target=self._restart_the_dead, daemon=True)

    def __enter__(self) -> Self:
        self._children = [self._start() for _ in range(self._count)]
        self._watcher.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stopping.set()
        self._watcher.join()
        for child in self._children:
            child.terminate()
        for child in self._children:
            try:
                child.wait(_STOP_SECONDS)
            except subprocess.TimeoutExpired:
                child.kill()
                time.sleep(_CHECK_SECONDS)  # for Celery's pool, which dies with it, to be gone
            child.communicate()
        if self._children:
            with suppress(*UNAVAILABLE), self._database.write() as connection:
                leases.hand_back(connection, presence.remove_the_dead(connection))

    def send(self, job_id: str) -> None:
        for child in self._children:
            # A full or closed pipe is no loss: workers also look at the table unasked.
            with suppress(OSError, ValueError):
                if child.stdin is not None:
                    child.stdin.write(b".")

    def _start(self) -> subprocess.Popen[bytes]:
        # In its own session, so that Ctrl-C reaches only this process, which stops the rest.
        child = subprocess.Popen(
            self._command,
            env=self._environment,
            stdin=subprocess.PIPE,
            bufsize=0,
            start_new_session=True,
        )
        if child.stdin is not None and hasattr(os, "set_blocking"):
            os.set_blocking(child.stdin.fileno(), False)
        log.info("started worker process %d", child.pid)
        return child

    def _restart_the_dead(self) -> None:
        while not self._stopping.wait(_CHECK_SECONDS):
            for index, child in enumerate(self._children):
                if child.poll() is None:
                    continue
                log.warning("worker process %d ended with code %d", child.pid, child.returncode)
                try:
                    self._children[index] = self._start()
                except OSError as error:
                    log.error("cannot start a worker process: %s", error)
                else:
                    child.communicate()
