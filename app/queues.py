"""Telling workers that a job waits. A message is only a hint: the row is the job."""

import logging
from typing import Protocol

import redis
from celery import Celery
from kombu.exceptions import OperationalError

from app.errors import SetupError

QUEUE_NAME = "modelcap"
RUN_JOB_TASK = "modelcap.run_job"
_TIMEOUTS = {"socket_connect_timeout": 2, "socket_timeout": 2}

log = logging.getLogger(__name__)


class Queue(Protocol):
    def send(self, job_id: str) -> None:
        """Announce a committed job. Never fails: the sweeper sends again what is lost."""

    def backlog(self) -> int | None:
        """How many messages no worker has taken yet; None if the queue cannot be reached."""


class CeleryQueue:
    def __init__(self, redis_url: str) -> None:
        try:
            self._redis = redis.Redis.from_url(redis_url, **_TIMEOUTS)
        except ValueError:
            raise SetupError("MODELCAP_REDIS_URL: should be redis://HOST:PORT/NUMBER") from None
        self._celery = Celery(broker=redis_url, set_as_current=False)
        # Give up at once: a client is waiting, and its job is already safe.
        self._celery.conf.broker_transport_options = {"max_retries": 0, **_TIMEOUTS}

    def send(self, job_id: str) -> None:
        try:
            self._celery.send_task(
                RUN_JOB_TASK, [job_id], queue=QUEUE_NAME, retry=False, ignore_result=True
            )
        except (OperationalError, redis.RedisError, OSError) as error:
            log.warning("job %s waits in the database, as Redis failed: %s", job_id, error)

    def backlog(self) -> int | None:
        try:
            return self._redis.llen(QUEUE_NAME)
        except redis.RedisError:
            return None
