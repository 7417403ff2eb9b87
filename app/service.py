"""The parts that one API process holds."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from app.cache import JobCache
from app.queues import Queue
from app.store.database import Database
from app.sweeper import keep_sweeping
from app.waiting import Waiters


class Service:
    def __init__(self, database: Database, queue: Queue, cache: JobCache) -> None:
        self.database = database
        self.queue = queue
        self.cache = cache
        self.waiters = Waiters(database)

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        tasks = [
            asyncio.create_task(keep_sweeping(self.database, self.queue)),
            asyncio.create_task(self.waiters.keep_watching()),
        ]
        try:
            yield
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.wait(tasks)
            await self.cache.close()
