"""Which worker processes are alive."""

import datetime as dt
import hashlib
import os
import socket
from functools import cache
from pathlib import Path

import sqlalchemy as sa

from app.store.database import insert_if_new, now
from app.store.schema import Status, jobs, workers


def worker_name(process_id: int) -> str:
    return f"{_place()}:{process_id}"


def announce(connection: sa.Connection, worker: str, seconds: float) -> None:
    """Say that a worker is ready, and may be thought so for some seconds."""
    until = now(connection) + dt.timedelta(seconds=seconds)
    if not insert_if_new(connection, workers, name=worker, ready_until=until):
        connection.execute(sa.update(workers).filter_by(name=worker).values(ready_until=until))


def count_ready(connection: sa.Connection) -> int:
    query = sa.select(sa.func.count()).where(workers.c.ready_until > now(connection))
    return connection.execute(query).scalar_one()


def remove_the_dead(connection: sa.Connection) -> list[str]:
    """Forget workers that are silent or gone. Gives those on this machine that are surely gone."""
    holders = sa.select(jobs.c.worker).filter_by(status=Status.RUNNING)
    names = connection.scalars(sa.union(holders, sa.select(workers.c.name))).all()
    dead = [name for name in names if _has_ended(name)]
    silent = workers.c.ready_until <= now(connection)
    connection.execute(sa.delete(workers).where(silent | workers.c.name.in_(dead)))
    return dead


def _has_ended(worker: str) -> bool:
    place, _, process_id = worker.rpartition(":")
    if place != _place():
        return False
    try:
        # A zombie has ended too, and an orphan may stay one for long.
        return Path(f"/proc/{process_id}/stat").read_text().rpartition(") ")[2].startswith("Z")
    except (FileNotFoundError, ProcessLookupError):
        return Path("/proc/self").exists()
    except OSError:
        return False


@cache
def _place() -> str:
    """Where a process id has one meaning. Containers can share a host name, but not this."""
    try:
        boot = Path("/proc/sys/kernel/random/boot_id").read_text()
        space = f"{boot} {Path('/proc/self/ns/pid').readlink()} {os.getuid()}"
    except OSError:
        return socket.gethostname()
    return f"{socket.gethostname()}/{hashlib.sha256(space.encode()).hexdigest()[:8]}"
