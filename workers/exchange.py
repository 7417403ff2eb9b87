"""One call of `map_parts`, worked through by several processes at once.

Each claims a batch of parts, stores its answers and reads the others'. Nobody depends on anybody:
a batch that is late or unreadable is simply made again here.
"""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from app.store import parts as stored
from app.store.database import Database
from modelcap.parallel import map_locally, thread_count
from workers.answers import pack, unpack

# Long enough that its two transactions do not show, and short enough to end a call together.
_BATCH_SECONDS, _SHORTEST_BATCH_SECONDS = 0.5, 0.05
_LARGEST_BATCH_BYTES = 32 << 20
_PATIENCE_SECONDS = 1.0
_LOOK_SECONDS = 0.01


class Exchange:
    def __init__(
        self,
        database: Database,
        token: str,
        call: str,
        work: Callable[[Any], Any],
        parts: Sequence[Any],
        progress: Callable[[float], None],
    ) -> None:
        self._database, self._token, self._call = database, token, call
        self._work, self._parts, self._progress = work, parts, progress
        self._done = 0
        self._made: dict[int, list[Any]] = {}  # by their first part, until their turn comes
        self._all_claimed = False
        self._seconds_per_part: float | None = None
        self._bytes_per_part = 1.0
        self.parts_made = 0

    def answers(self, start: int = 0) -> Iterator[Any]:
        self._done = start
        while self._done < len(self._parts):
            batch = self._next_answers()
            self._done += len(batch)
            yield from batch

    def _next_answers(self) -> list[Any]:
        since = time.monotonic()
        while self._done not in self._made:
            self._report()
            should_be_there = self._all_claimed
            with self._database.read() as connection:
                batch = stored.find(connection, self._token, self._call, self._done)
            if batch and batch.answers is not None:
                return unpack(batch.answers, batch.stop - batch.start) or self._make(batch)
            if batch and time.monotonic() - since > self._patience(batch):
                return self._make_and_store(batch)
            if mine := self._claim():
                self._made[mine.start] = self._make_and_store(mine)
            elif batch:
                time.sleep(_LOOK_SECONDS)
            elif should_be_there:
                # The rows are gone, as after a failover to a replica that lagged.
                return self._make(stored.Batch(self._call, self._done, len(self._parts)))
        return self._made.pop(self._done)

    def _claim(self) -> stored.Batch | None:
        if self._all_claimed:
            return None
        with self._database.write() as connection:
            batch = stored.claim(connection, self._token, self._call, len(self._parts), self._size)
        self._all_claimed = batch is None or batch.stop == len(self._parts)
        return batch

    def _size(self, left: int) -> int:
        threads = thread_count()
        if self._seconds_per_part is None:
            return threads
        each = self._seconds_per_part
        seconds = max(min(_BATCH_SECONDS, left * each / 4), _SHORTEST_BATCH_SECONDS)
        size = min(seconds / each, _LARGEST_BATCH_BYTES / self._bytes_per_part)
        return threads * math.ceil(size / threads)

    def _patience(self, batch: stored.Batch) -> float:
        return _PATIENCE_SECONDS + 3 * (batch.stop - batch.start) * (self._seconds_per_part or 1.0)

    def _make(self, batch: stored.Batch) -> list[Any]:
        started, chosen = time.perf_counter(), self._parts[batch.start : batch.stop]
        answers = list(map_locally(self._work, chosen, lambda _: self._report()))
        self._seconds_per_part = max((time.perf_counter() - started) / len(answers), 1e-6)
        self.parts_made += len(answers)
        return answers

    def _make_and_store(self, batch: stored.Batch) -> list[Any]:
        answers = self._make(batch)
        packed = pack(answers)
        self._bytes_per_part = max(len(packed) / len(answers), 1.0)
        if len(packed) > 8 * _LARGEST_BATCH_BYTES:
            packed = b""  # everyone makes these for themselves
        with self._database.write() as connection:
            stored.answer(connection, self._token, batch._replace(answers=packed))
        return answers

    def _report(self) -> None:
        self._progress(self._done / len(self._parts))
