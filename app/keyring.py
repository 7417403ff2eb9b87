"""An API process's copy of the keys, so that a request costs no query."""

import asyncio
import math
import time

from anyio import to_thread

from app.store import keys
from app.store.database import Database


class Keyring:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._callers: dict[str, keys.Caller | None] = {}
        self._read_at = -math.inf
        self._reading: asyncio.Future[None] | None = None

    async def callers(self) -> dict[str, keys.Caller | None]:
        """Raises if the database is down: a stale copy might let a revoked key in."""
        oldest_allowed = time.monotonic() - keys.TRUSTED_SECONDS
        while self._read_at < oldest_allowed:
            if self._reading is None or self._reading.done():
                self._reading = asyncio.ensure_future(to_thread.run_sync(self._read))
            await asyncio.shield(self._reading)
        return self._callers

    def _read(self) -> None:
        started = time.monotonic()
        with self._database.read() as connection:
            self._callers = keys.callers(connection)
        self._read_at = started
