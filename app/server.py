"""`modelcap serve`: migrate, start the workers, then answer HTTP until told to stop."""

import logging
import signal
import socket
import sys
from contextlib import closing

import uvicorn

from app.api import create_app
from app.api.gate import is_loopback
from app.errors import SetupError
from app.queues import CeleryQueue
from app.service import Service
from app.settings import Settings
from app.store import keys
from app.store.database import Database
from app.store.migrate import upgrade
from app.supervisor import Supervisor

log = logging.getLogger(__name__)


class Server(uvicorn.Server):
    def __init__(self, service: Service) -> None:
        config = uvicorn.Config(
            create_app(service),
            log_config=None,
            access_log=False,
            server_header=False,
            ws="none",
            timeout_graceful_shutdown=10,
        )
        super().__init__(config)
        self._service = service

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        # uvicorn waits for open requests before it tells the app that it is stopping.
        self._service.waiters.close()
        await super().shutdown(sockets)


def serve(settings: Settings, host: str, port: int, workers: int) -> None:
    # uvicorn raises the signal again once it has stopped, which would skip the clean-up below.
    for stop_signal in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop_signal, lambda *_: sys.exit(0))
    with listen(host, port) as listener, closing(Database(settings)) as database:
        celery = CeleryQueue(settings.redis_url) if settings.redis_url else None
        upgrade(database)
        on_loopback = is_loopback(listener.getsockname()[0])
        _warn_if_no_keys(database, on_loopback)
        with Supervisor(settings, database, workers) as supervisor:
            server = Server(
                Service(settings, database, celery or supervisor, on_loopback=on_loopback)
            )
            mode = f"data in {settings.data_dir}" if settings.embedded else "Postgres and Redis"
            address = f"[{host}]" if ":" in host else host
            url = f"http://{address}:{listener.getsockname()[1]}"
            print(f"modelcap is listening on {url} ({mode}; workers: {workers})", flush=True)
            server.run([listener])


def _warn_if_no_keys(database: Database, on_loopback: bool) -> None:
    with database.read() as connection:
        if not keys.callers(connection):
            who = "anyone on this machine" if on_loopback else "nobody"
            log.warning("%s can use the API until `modelcap keys create` makes a key", who)


def listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family)
    except OSError as error:
        reason = str(error.strerror).partition(" (while")[0]
        raise SetupError(f"cannot listen on {host}:{port}: {reason}") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
