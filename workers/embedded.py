"""An embedded worker: takes the oldest queued job straight from the table."""

import logging
import threading

from app.logs import start_logging
from app.queues import TableQueue
from app.settings import load_settings
from app.store import leases
from app.store.database import UNAVAILABLE, describe_outage
from workers.execute import run_job
from workers.helping import help_another
from workers.parent import follow_parent
from workers.worker import start

_IDLE_SECONDS = 0.25

log = logging.getLogger("workers.embedded")


def main() -> None:
    job_waits = threading.Event()
    follow_parent(job_waits.set)
    start_logging()
    worker = start(load_settings(), TableQueue(), is_stopping=lambda: False)
    while True:
        # Cleared before looking, so that a job which comes in between is not slept through.
        job_waits.clear()
        try:
            with worker.database.read() as connection:
                job_id = leases.oldest_queued(connection)
            if job_id is not None:
                run_job(worker, job_id)
                continue
            if help_another(worker):
                continue
        except UNAVAILABLE as error:
            log.warning("the database failed: %s", describe_outage(error))
        job_waits.wait(_IDLE_SECONDS)


if __name__ == "__main__":
    main()
