"""The parts that one API process holds."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import partial

from app.cache import JobCache
from app.engine import this_engine
from app.keyring import Keyring
from app.queues import Queue
from app.settings import Settings
from app.store.database import Database
from app.sweeper import repeating, sweep
from app.waiting import Waiters


class Service:
    def __init__(
        self, settings: Settings, database: Database, queue: Queue, *, on_loopback: bool
    ) -> None:
        self.settings = settings
        self.database = database
        self.queue = queue
        self.on_loopback = on_loopback
        self.cache = JobCache(settings.redis_url)
        self.keyring = Keyring(database)
        self.waiters = Waiters(database)
        this_engine()

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        chore = partial(sweep, self.database, self.queue, self.settings)
        watching = asyncio.create_task(self.waiters.keep_watching())
        try:
            with repeating(chore, self.settings.sweep_seconds):
                yield
        finally:
            watching.cancel()
            await asyncio.wait([watching])
            await self.cache.close()
