"""Finished jobs in Redis. They never change, so nothing here can go stale."""

import logging
import time

import redis.asyncio as redis

_KEEP_SECONDS = 3600
_REST_SECONDS = 5.0

log = logging.getLogger(__name__)


class JobCache:
    """Best effort: without Redis, or with Redis down, every look is a miss."""

    def __init__(self, redis_url: str | None) -> None:
        self._redis = None
        self._resting_until = 0.0
        if redis_url is not None:
            # The plain pool raises when a burst of polls has taken all its connections.
            pool = redis.BlockingConnectionPool.from_url(
                redis_url, timeout=1, socket_connect_timeout=1, socket_timeout=1
            )
            self._redis = redis.Redis.from_pool(pool)

    async def get(self, job_id: str) -> bytes | None:
        return await self._command("GET", _key(job_id))

    async def put(self, job_id: str, body: bytes) -> None:
        await self._command("SET", _key(job_id), body, "EX", _KEEP_SECONDS)

    async def close(self) -> None:
        if self._redis is not None:
            await self._redis.aclose()

    async def _command(self, *words: str | bytes | int) -> bytes | None:
        if self._redis is None or time.monotonic() < self._resting_until:
            return None
        try:
            return await self._redis.execute_command(*words)
        except redis.RedisError as error:
            # Otherwise every poll would wait out the timeout of a Redis that hangs.
            self._resting_until = time.monotonic() + _REST_SECONDS
            log.warning("reading jobs from the database, as Redis failed: %s", error)
            return None


def _key(job_id: str) -> str:
    return f"modelcap:job:{job_id}"
