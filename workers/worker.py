"""A worker process: what it holds, and what it does besides jobs."""

import logging
import os
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import cache, partial

import llvmlite.binding

from app.engine import this_engine
from app.queues import Queue, TableQueue
from app.settings import Settings
from app.store import presence
from app.store.database import Database
from app.sweeper import repeating, sweep

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Worker:
    settings: Settings
    database: Database
    queue: Queue = field(default_factory=TableQueue)
    is_stopping: Callable[[], bool] = lambda: False
    # Ends a study that will not stop. Only ending the process can, and its parent starts another.
    abort: Callable[[], None] = lambda: None

    @property
    def name(self) -> str:
        return presence.worker_name(os.getpid())


_for_life = ExitStack()


def start(settings: Settings, queue: Queue, is_stopping: Callable[[], bool]) -> Worker:
    """Make this process a worker: sweeping at once, and ready when its kernels are loaded."""
    this_engine()
    worker = Worker(settings, Database(settings), queue, is_stopping, partial(os._exit, 1))

    def announce() -> None:
        with worker.database.write() as connection:
            presence.announce(connection, worker.name, settings.lease_seconds)

    chore = partial(sweep, worker.database, queue, settings)
    _for_life.enter_context(repeating(chore, settings.sweep_seconds))
    log.info("loading kernels; the first start compiles them")
    from modelcap.studies.warmup import warm_up

    warm_up()
    _for_life.enter_context(repeating(announce, settings.lease_seconds / 6))
    log.info("ready for jobs")
    return worker


@cache
def processor() -> str:
    """Kernels are compiled for it, so the last digits of a figure may depend on it."""
    return llvmlite.binding.get_host_cpu_name()
