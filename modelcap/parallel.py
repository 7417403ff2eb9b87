"""Independent parts of a study, run side by side."""

import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from modelcap.errors import InputError

Part = TypeVar("Part")
Answer = TypeVar("Answer")


def thread_count() -> int:
    if setting := os.environ.get("MODELCAP_THREADS"):
        if not setting.isdecimal() or int(setting) < 1:
            raise InputError(f"MODELCAP_THREADS must be a positive whole number, not {setting!r}")
        return int(setting)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def map_parts(
    work: Callable[[Part], Answer], parts: Sequence[Part], progress: Callable[[float], None]
) -> Iterator[Answer]:
    """The answers in order. Each must be plain data, and depend on nothing but the job's input."""
    return map_locally(work, parts, progress)


def map_locally(
    work: Callable[[Part], Answer], parts: Sequence[Part], progress: Callable[[float], None]
) -> Iterator[Answer]:
    """The answers in order, all made in this process. Kernels release the GIL, so threads help.

    Few parts are started ahead, so memory stays flat and an error from `progress` stops the rest.
    """
    threads = min(thread_count(), len(parts))
    if threads <= 1:
        for done, part in enumerate(parts):
            progress(done / len(parts))
            yield work(part)
        return
    with ThreadPoolExecutor(threads) as pool:
        started: deque[Future[Answer]] = deque()
        for done in range(len(parts)):
            progress(done / len(parts))
            for part in parts[done + len(started) : done + 2 * threads]:
                started.append(pool.submit(work, part))
            yield started.popleft().result()
