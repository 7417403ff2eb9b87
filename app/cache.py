"""Finished jobs, in this process and in Redis. They never change, so nothing can go stale."""

import logging
import time
from collections import OrderedDict

import redis.asyncio as redis

_KEEP_SECONDS = 3600
_REST_SECONDS = 5.0
_LOCAL_BYTES = 64 << 20

log = logging.getLogger(__name__)


class JobCache:
    """Best effort. A job is kept under the desk that read it, so no other desk can find it."""

    def __init__(self, redis_url: str | None) -> None:
        self._local: OrderedDict[str, bytes] = OrderedDict()
        self._local_bytes = 0
        self._redis = None
        self._resting_until = 0.0
        if redis_url is not None:
            # The plain pool raises when a burst of polls has taken all its connections.
            pool = redis.BlockingConnectionPool.from_url(
                redis_url, timeout=1, socket_connect_timeout=1, socket_timeout=1
            )
            self._redis = redis.Redis.from_pool(pool)

    async def get(self, desk: str | None, job_id: str) -> bytes | None:
        key, body = _key(desk, job_id), self.get_local(desk, job_id)
        if body is None and (body := await self._command("GET", key)):
            self._remember(key, body)
        return body

    def get_local(self, desk: str | None, job_id: str) -> bytes | None:
        key = _key(desk, job_id)
        if body := self._local.get(key):
            self._local.move_to_end(key)
        return body

    async def put(self, desk: str | None, job_id: str, body: bytes) -> None:
        self._remember(_key(desk, job_id), body)
        await self._command("SET", _key(desk, job_id), body, "EX", _KEEP_SECONDS)

    async def close(self) -> None:
        if self._redis is not None:
            await self._redis.aclose()

    def _remember(self, key: str, body: bytes) -> None:
        self._local_bytes += len(body) - len(self._local.pop(key, b""))
        self._local[key] = body
        while self._local_bytes > _LOCAL_BYTES:
            self._local_bytes -= len(self._local.popitem(last=False)[1])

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


def _key(desk: str | None, job_id: str) -> str:
    # Quoted, so that no id can be written to reach into another desk's keys.
    return f"modelcap:job:{desk!a}:{job_id!a}"
