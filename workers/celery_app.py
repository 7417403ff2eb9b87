"""The Celery app. It carries job ids and nothing else: status and results live in the database.

The library is imported only in the pool's processes, after the fork, since the thread pools of
polars and BLAS do not survive one.
"""

import mmap
from functools import cache
from typing import TYPE_CHECKING

from celery import Celery, signals
from celery.utils.log import get_multiprocessing_logger

from app.logs import start_logging
from app.queues import HELP_TASK, QUEUE_NAME, RUN_JOB_TASK, CeleryQueue
from app.settings import load_settings

if TYPE_CHECKING:
    from workers.worker import Worker

# One byte that the pool's processes share with this one: Celery does not tell them of a stop.
_stopping = mmap.mmap(-1, 1)

app = Celery("modelcap", broker=load_settings().redis_url, include=[__name__])
app.conf.update(
    task_default_queue=QUEUE_NAME,
    task_ignore_result=True,
    # A busy process reserves no job that an idle one could run.
    task_acks_late=True,
    worker_prefetch_multiplier=1,
    task_reject_on_worker_lost=True,
    # Redis delivers a task again after this long. A job that is still running keeps its lease,
    # so the second delivery does nothing; lost jobs are the sweeper's business, long before.
    broker_transport_options={"visibility_timeout": 24 * 3600},
    broker_connection_retry_on_startup=True,
    broker_connection_max_retries=None,
    # Losing Redis is no reason to abandon a job.
    worker_cancel_long_running_tasks_on_connection_loss=False,
    # A process gets no job until it has warmed up, and compiling outlasts the default 4 s.
    worker_proc_alive_timeout=900,
)


@signals.setup_logging.connect
def _log_as_the_api_does(**_: object) -> None:
    start_logging()
    get_multiprocessing_logger().propagate = True


@signals.worker_shutting_down.connect
def _note_the_stop(**_: object) -> None:
    _stopping[0] = 1


@signals.worker_process_init.connect
def _warm_up(**_: object) -> None:
    _worker()


@cache
def _worker() -> "Worker":
    from workers.worker import start

    settings = load_settings()
    return start(settings, CeleryQueue(str(settings.redis_url)), lambda: bool(_stopping[0]))


@app.task(name=RUN_JOB_TASK)
def run_job(job_id: str) -> None:
    from workers import execute

    execute.run_job(_worker(), job_id)


@app.task(name=HELP_TASK)
def help_another() -> None:
    from workers import helping

    helping.help_another(_worker())
