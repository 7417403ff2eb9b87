"""An idle worker's share in another's large job. It stores answers to parts, never a result."""

import itertools
import logging
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import polars as pl

from app.logs import logging_with
from app.store import leases
from app.store import parts as stored
from app.store.database import UNAVAILABLE
from modelcap.parallel import map_locally
from workers.exchange import Exchange
from workers.heartbeat import StoppedError, Watch
from workers.sharing import call_name
from workers.studies import run_study
from workers.worker import Worker, processor

# A job that waits this long has found no idle worker and no quick lane, and comes first.
_GIVE_WAY_SECONDS = 0.5
_LOOK_SECONDS = 0.02

log = logging.getLogger(__name__)

# Leases whose study this process has run to its end, or to an error: there is no more to give.
_seen_through: deque[str] = deque(maxlen=100)


def help_another(worker: Worker) -> bool:
    """Work on a job that asks for help, until it ends or another needs this worker."""
    with worker.database.read() as connection:
        if worker.is_stopping() or leases.longest_wait(connection) > _GIVE_WAY_SECONDS:
            return False
        lease = stored.find_job_to_help(connection, processor(), _seen_through)
    if lease is None:
        return False
    with worker.database.write() as connection:
        if not stored.count_helper(connection, lease, +1):
            return False
    worker.queue.invite_helper()
    with logging_with(job_id=lease.id, request_id=lease.request_id, desk=lease.desk):
        log.info("helping with a job")
        helper = _Helper(worker, lease)
        try:
            with helper:
                run_study(worker.database, lease, helper.progress, helper)
            _seen_through.append(lease.lease_token)
        except (StoppedError, *UNAVAILABLE):
            pass
        except (Exception, pl.exceptions.PanicException) as error:
            # If the job is at fault, its own worker will meet the same error and report it.
            log.warning("cannot help: %s", type(error).__name__)
            _seen_through.append(lease.lease_token)
        with worker.database.write() as connection:
            stored.count_helper(connection, lease, -1)
            stored.remove_unleased(connection)
        log.info("stopped helping", extra={"fields": {"parts": helper.parts_made}})
    return True


class _Helper(Watch):
    """The `Sharing` of a helper, and the watch that tells it when to leave."""

    def __init__(self, worker: Worker, lease: leases.Lease) -> None:
        super().__init__(worker)
        self._lease = lease
        self._calls = itertools.count()
        self._may_claim = False
        self.parts_made = 0

    def __call__(
        self, work: Callable[[Any], Any], parts: Sequence[Any], progress: Callable[[float], None]
    ) -> Iterator[Any]:
        if len(parts) < 2:
            return map_locally(work, parts, progress)
        database, token = self._worker.database, self._lease.lease_token
        while not self._may_claim:
            progress(0.0)
            time.sleep(_LOOK_SECONDS)
            with database.read() as connection:
                self._may_claim = stored.is_published(connection, token)
        call = call_name(next(self._calls), work, parts)
        return self._counted(Exchange(database, token, call, work, parts, progress))

    def _counted(self, exchange: Exchange) -> Iterator[Any]:
        try:
            yield from exchange.answers()
        finally:
            self.parts_made += exchange.parts_made

    def _beat(self) -> bool:
        with self._worker.database.read() as connection:
            return not (
                self._worker.is_stopping()
                or stored.helpers(connection, self._lease) is None
                or leases.longest_wait(connection) > _GIVE_WAY_SECONDS
            )
