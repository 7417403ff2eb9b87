"""Sends again the jobs whose worker or message was lost. Every API and worker process sweeps."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from app.queues import Queue
from app.settings import Settings
from app.store import leases, parts, presence
from app.store.database import UNAVAILABLE, Database, describe_outage

log = logging.getLogger(__name__)


def sweep(database: Database, queue: Queue, settings: Settings) -> None:
    backlog = queue.backlog()
    with database.write() as connection:
        # With a message for each queued job the workers are merely busy, and sending more at
        # every sweep would fill Redis.
        messages_lost = backlog is not None and backlog < leases.count_queued(connection)
        overdue = leases.take_overdue(connection, settings.resend_seconds) if messages_lost else []
        lost = leases.requeue_lost(connection, presence.remove_the_dead(connection))
        parts.remove_unleased(connection)
    for job_id in lost:
        log.warning("job lost its worker and is queued again", extra={"fields": {"job_id": job_id}})
    for job_id in (*lost, *overdue):
        queue.send(job_id)


@contextmanager
def repeating(chore: Callable[[], object], seconds: float) -> Iterator[None]:
    """Do a chore now and then at intervals, on a thread of its own, whatever it raises."""
    stopping = threading.Event()

    def repeat() -> None:
        while not stopping.is_set():
            try:
                chore()
            except UNAVAILABLE as error:
                log.warning("the database failed: %s", describe_outage(error))
            except Exception:
                log.exception("a background chore failed")
            stopping.wait(seconds)

    thread = threading.Thread(target=repeat, daemon=True)
    thread.start()
    try:
        yield
    finally:
        stopping.set()
        thread.join()
