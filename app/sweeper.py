"""Sends again the jobs whose worker or message was lost. Any number may run at once."""

import asyncio
import logging

from anyio import to_thread

from app.queues import Queue
from app.store import leases
from app.store.database import UNAVAILABLE, Database, describe_outage

_INTERVAL_SECONDS = 2.0

log = logging.getLogger(__name__)


def sweep(database: Database, queue: Queue) -> None:
    backlog = queue.backlog()
    with database.write() as connection:
        # With a message for each queued job the workers are merely busy, and sending more at
        # every sweep would fill Redis.
        messages_lost = backlog is not None and backlog < leases.count_queued(connection)
        overdue = leases.take_overdue(connection) if messages_lost else []
        lapsed = leases.requeue_lapsed(connection)
    for job_id in lapsed:
        log.warning("job %s lost its worker and is queued again", job_id)
    for job_id in (*lapsed, *overdue):
        queue.send(job_id)


async def keep_sweeping(database: Database, queue: Queue) -> None:
    while True:
        try:
            await to_thread.run_sync(sweep, database, queue)
        except UNAVAILABLE as error:
            log.warning("cannot sweep: %s", describe_outage(error))
        except Exception:
            log.exception("a sweep failed")
        await asyncio.sleep(_INTERVAL_SECONDS)
