"""Independent parts of a study, run side by side."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from typing import Protocol, TypeVar

from modelcap.errors import InputError

Part = TypeVar("Part")
Answer = TypeVar("Answer")


class Sharing(Protocol):
    """Stands in for `map_locally`, to share the parts with other processes."""

    def __call__(
        self,
        work: Callable[[Part], Answer],
        parts: Sequence[Part],
        progress: Callable[[float], None],
    ) -> Iterator[Answer]: ...


_sharing: ContextVar[Sharing | None] = ContextVar("sharing", default=None)


@contextmanager
def shared_through(sharing: Sharing | None) -> Iterator[None]:
    """Hand this thread's calls of `map_parts` to `sharing`."""
    token = _sharing.set(sharing)
    try:
        yield
    finally:
        _sharing.reset(token)


def thread_count() -> int:
    if setting := os.environ.get("MODELCAP_THREADS"):
        if not setting.isdecimal() or int(setting) < 1:
            raise InputError(f"MODELCAP_THREADS must be a positive whole number, not {setting!r}")
        return int(setting)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def map_parts(
    work: Callable[[Part], Answer], parts: Sequence[Part], progress: Callable[[float], None]
) -> Iterator[Answer]:
    """The answers in order. Each must be plain data, and depend on nothing but the job's input.

    Other workers may be running the same study and make some of the answers, so `work` must leave
    nothing behind but its answer. Plain data is numbers, text, dates, NumPy arrays, the built-in
    containers, and this package's dataclasses, named tuples, enums and specs.
    """
    return (_sharing.get() or map_locally)(work, parts, progress)


def map_locally(
    work: Callable[[Part], Answer], parts: Sequence[Part], progress: Callable[[float], None]
) -> Iterator[Answer]:
    """The answers in order, all made in this process. Kernels release the GIL, so threads help.

    Few parts are started ahead, so memory stays flat and an error from `progress` stops the rest.
    """

    def alone(part: Part) -> Answer:
        # Only some processes run a given part, so they could not share a call made within it.
        with shared_through(None):
            return work(part)

    threads = min(thread_count(), len(parts))
    if threads <= 1:
        for done, part in enumerate(parts):
            progress(done / len(parts))
            yield alone(part)
        return
    with ThreadPoolExecutor(threads) as pool:
        started: deque[Future[Answer]] = deque()
        try:
            for done in range(len(parts)):
                progress(done / len(parts))
                for part in parts[done + len(started) : done + 2 * threads]:
                    started.append(pool.submit(alone, part))
                yield started.popleft().result()
        finally:
            pool.shutdown(cancel_futures=True)


_blas_lock = threading.Lock()
_blas_users = 0
_blas_limits = ExitStack()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """BLAS sums in an order that depends on its thread count, and results must not.

    The count belongs to the process, so it is restored only when the last study has ended.
    """
    from threadpoolctl import threadpool_limits

    global _blas_users
    with _blas_lock:
        _blas_limits.enter_context(threadpool_limits(limits=1, user_api="blas"))
        _blas_users += 1
    try:
        yield
    finally:
        with _blas_lock:
            _blas_users -= 1
            if not _blas_users:
                _blas_limits.close()
