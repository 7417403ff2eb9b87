"""An embedded worker: takes the oldest queued job straight from the table."""

import logging
import threading

from app.settings import load_settings, start_logging
from app.store import leases
from app.store.database import UNAVAILABLE, Database, describe_outage
from modelcap.studies.warmup import warm_up
from workers.execute import run_job
from workers.parent import follow_parent

_IDLE_SECONDS = 1.0

log = logging.getLogger("workers.embedded")


def main() -> None:
    job_waits = threading.Event()
    follow_parent(job_waits.set)
    start_logging()
    database = Database(load_settings())
    log.info("loading kernels; the first start compiles them")
    warm_up()
    log.info("ready for jobs")
    while True:
        # Cleared before looking, so that a job which comes in between is not slept through.
        job_waits.clear()
        try:
            with database.read() as connection:
                job_id = leases.oldest_queued(connection)
            if job_id is not None:
                run_job(database, job_id)
                continue
        except UNAVAILABLE as error:
            log.warning("the database failed: %s", describe_outage(error))
        job_waits.wait(_IDLE_SECONDS)


if __name__ == "__main__":
    main()
