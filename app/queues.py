"""Telling workers that a job waits. A message is only a hint: the row is the job."""

import logging
import time
from typing import Protocol

import redis
from celery import Celery
from kombu.exceptions import OperationalError

from app.errors import SetupError

QUEUE_NAME = "modelcap"
RUN_JOB_TASK = "modelcap.run_job"
HELP_TASK = "modelcap.help"
_TIMEOUTS = {"socket_connect_timeout": 2, "socket_timeout": 2}
_REST_SECONDS = 5.0

log = logging.getLogger(__name__)


class Queue(Protocol):
    """As it stands, the queue of workers that look at the table by themselves."""

    def send(self, job_id: str) -> None:
        """Announce a committed job. Never fails: the sweeper sends again what is lost."""
        return

    def invite_helper(self) -> None:
        """Tell an idle worker, if there is one, that a large job could use it."""
        return

    def backlog(self) -> int | None:
        """How many messages no worker has taken yet; None if there is no telling."""
        return None

    def is_up(self) -> bool:
        return True


class TableQueue(Queue):
    """Embedded, the table is the queue, and no message can be lost."""


class CeleryQueue(Queue):
    def __init__(self, redis_url: str) -> None:
        try:
            self._redis = redis.Redis.from_url(redis_url, **_TIMEOUTS)
        except ValueError:
            raise SetupError("MODELCAP_REDIS_URL: should be redis://HOST:PORT/NUMBER") from None
        self._celery = Celery(broker=redis_url, set_as_current=False)
        # Give up at once: a client is waiting, and its job is already safe.
        self._celery.conf.broker_transport_options = {"max_retries": 0, **_TIMEOUTS}
        self._resting_until = 0.0

    def send(self, job_id: str) -> None:
        self._send(RUN_JOB_TASK, job_id)

    def invite_helper(self) -> None:
        if self.backlog() == 0:
            self._send(HELP_TASK)

    def backlog(self) -> int | None:
        try:
            waiting = self._redis.llen(QUEUE_NAME)
        except redis.RedisError:
            return None
        self._resting_until = 0.0
        return waiting

    def is_up(self) -> bool:
        return self.backlog() is not None

    def _send(self, task: str, *arguments: str) -> None:
        if time.monotonic() < self._resting_until:
            return  # or each submission would wait out the timeout of a Redis that hangs
        try:
            self._celery.send_task(
                task, arguments, queue=QUEUE_NAME, retry=False, ignore_result=True
            )
        except (OperationalError, redis.RedisError, OSError) as error:
            self._resting_until = time.monotonic() + _REST_SECONDS
            log.warning("jobs wait in the database, as Redis failed: %s", error)
