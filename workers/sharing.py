"""How the holder of a job's lease shares its work with idle workers.

A helper runs the same study from the start, so it makes the same calls of `map_parts` and needs to
be sent no code. Until one joins, the leader writes nothing: it only keeps its answers, so that a
latecomer can catch up without making them again.
"""

import itertools
import logging
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from app.store import parts as stored
from app.store.database import UNAVAILABLE, describe_outage
from app.store.leases import Lease
from modelcap.parallel import map_locally
from workers.answers import pack
from workers.exchange import Exchange
from workers.worker import Worker

# A job is large if its request says so, or once it has run this long.
LARGE_WORK_SECONDS, LARGE_AFTER_SECONDS = 10.0, 3.0
_KEEP_AFTER_SECONDS = 1.0
_MOST_KEPT_BYTES = 256 << 20
_ROW_BYTES = 4 << 20
_INVITE_SECONDS = 2.0

log = logging.getLogger(__name__)


def call_name(number: int, work: Callable[[Any], Any], parts: Sequence[Any]) -> str:
    """More than a count, so that a helper that has strayed cannot answer the wrong call."""
    return f"{number}:{len(parts)}:{getattr(work, '__qualname__', '')}"


class Leader:
    """The `Sharing` of the worker that holds the lease."""

    def __init__(self, worker: Worker, lease: Lease) -> None:
        self._worker, self._lease = worker, lease
        self._started = time.monotonic()
        self._calls = itertools.count()
        self._kept: dict[str, list[bytes]] = {}
        self._kept_bytes = 0
        self._invited_at = -_INVITE_SECONDS
        self._has_parts = self._has_helpers = self._published = False
        self._alone_for_good = self._has_refused = False
        self.has_asked = False

    def look_for_help(self) -> None:
        """A chore for the heartbeat's thread."""
        age, database = time.monotonic() - self._started, self._worker.database
        if self._alone_for_good:
            if self.has_asked and not self._has_refused:
                with database.write() as connection:
                    stored.refuse_help(connection, self._lease)
                self._has_refused = True
            return
        if not self.has_asked:
            if not (self._is_large or (self._has_parts and age >= LARGE_AFTER_SECONDS)):
                return
            self.has_asked = True
        with database.read() as connection:
            helpers = stored.helpers(connection, self._lease)
        if helpers is None:
            with database.write() as connection:
                stored.ask_for_help(connection, self._lease)
        self._has_helpers = bool(helpers)
        if age >= self._invited_at + _INVITE_SECONDS:
            self._invited_at = age
            self._worker.queue.invite_helper()

    def __call__(
        self, work: Callable[[Any], Any], parts: Sequence[Any], progress: Callable[[float], None]
    ) -> Iterator[Any]:
        if len(parts) < 2:
            return map_locally(work, parts, progress)
        self._has_parts = True
        return self._answers(call_name(next(self._calls), work, parts), work, parts, progress)

    @property
    def _is_large(self) -> bool:
        return self._lease.work >= LARGE_WORK_SECONDS

    def _answers(
        self,
        call: str,
        work: Callable[[Any], Any],
        parts: Sequence[Any],
        progress: Callable[[float], None],
    ) -> Iterator[Any]:
        done, total = 0, len(parts)
        while done < total:
            try:
                if self._is_sharing():
                    database, token = self._worker.database, self._lease.lease_token
                    exchange = Exchange(database, token, call, work, parts, progress)
                    for answer in exchange.answers(done):
                        done += 1
                        yield answer
                    return
            except UNAVAILABLE as error:
                log.warning("going on alone, as the database failed: %s", describe_outage(error))
                self._go_alone()

            def report(fraction: float, first: int = done) -> None:
                progress((first + fraction * (total - first)) / total)

            for answer in map_locally(work, parts[done:], report):
                self._keep(call, answer)
                done += 1
                yield answer
                if (self._has_helpers or self._published) and not self._alone_for_good:
                    break

    def _is_sharing(self) -> bool:
        if self._has_helpers and not (self._published or self._alone_for_good):
            with self._worker.database.write() as connection:
                stored.publish(connection, self._lease.lease_token, self._kept_batches())
            self._published = True
            self._kept.clear()
        return self._published and not self._alone_for_good

    def _keep(self, call: str, answer: Any) -> None:
        if self._alone_for_good:
            return
        # Packed now, since the study may change it. A small job never pays for that.
        worth_it = self._is_large or time.monotonic() - self._started > _KEEP_AFTER_SECONDS
        packed = pack([answer]) if worth_it else b""
        self._kept.setdefault(call, []).append(packed)
        self._kept_bytes += len(packed)
        if self._kept_bytes > _MOST_KEPT_BYTES:
            self._go_alone()

    def _go_alone(self) -> None:
        self._alone_for_good = True
        self._kept.clear()

    def _kept_batches(self) -> Iterator[stored.Batch]:
        """Parts that were not kept get a row with no answers, and helpers make them again."""
        for call, kept in self._kept.items():
            start = size = 0
            for stop, packed in enumerate(kept, 1):
                size += len(packed)
                if stop == len(kept) or size >= _ROW_BYTES or bool(kept[stop]) != bool(packed):
                    yield stored.Batch(call, start, stop, b"".join(kept[start:stop]))
                    start, size = stop, 0
