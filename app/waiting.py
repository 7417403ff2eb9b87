"""Long polling. All waiting requests share one query, and hold no thread or connection."""

import asyncio
import logging
from contextlib import suppress

from anyio import to_thread

from app.store import jobs
from app.store.database import UNAVAILABLE, Database

_INTERVAL_SECONDS = 0.05
_IDS_PER_QUERY = 10_000  # both databases cap the parameters of a statement

log = logging.getLogger(__name__)


class Waiters:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._waiting: dict[asyncio.Event, str] = {}
        self._someone_waits = asyncio.Event()
        self._closed = False

    async def wait(self, job_id: str, seconds: float) -> None:
        """Return when the job has ended, the time is up or the server stops."""
        if self._closed:
            return
        ended = asyncio.Event()
        self._waiting[ended] = job_id
        self._someone_waits.set()
        try:
            with suppress(TimeoutError):
                await asyncio.wait_for(ended.wait(), seconds)
        finally:
            del self._waiting[ended]
            if not self._waiting:
                self._someone_waits.clear()

    async def keep_watching(self) -> None:
        while await self._someone_waits.wait():
            try:
                finished = await to_thread.run_sync(self._finished, {*self._waiting.values()})
            except Exception as error:
                # The jobs may well end once the database is back, so their waiters stay.
                if not isinstance(error, UNAVAILABLE):
                    log.exception("cannot look for finished jobs")
                await asyncio.sleep(1.0)
                continue
            for ended, job_id in self._waiting.items():
                if job_id in finished:
                    ended.set()
            await asyncio.sleep(_INTERVAL_SECONDS)

    def close(self) -> None:
        """Answer everyone now, so that stopping the server does not wait for them."""
        self._closed = True
        for ended in self._waiting:
            ended.set()

    def _finished(self, job_ids: set[str]) -> set[str]:
        ids, finished = list(job_ids), set[str]()
        with self._database.read() as connection:
            for start in range(0, len(ids), _IDS_PER_QUERY):
                finished.update(jobs.finished_among(connection, ids[start:][:_IDS_PER_QUERY]))
        return finished
