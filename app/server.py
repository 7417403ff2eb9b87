"""`modelcap serve`: migrate, start the workers, then answer HTTP until told to stop."""

import signal
import socket
import sys
from contextlib import closing

import uvicorn

from app.api import create_app
from app.cache import JobCache
from app.errors import SetupError
from app.queues import CeleryQueue
from app.service import Service
from app.settings import Settings
from app.store.database import Database
from app.store.migrate import upgrade
from app.supervisor import Supervisor


class Server(uvicorn.Server):
    def __init__(self, service: Service) -> None:
        config = uvicorn.Config(create_app(service), log_config=None, timeout_graceful_shutdown=10)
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
        with Supervisor(settings, database, workers) as supervisor:
            server = Server(Service(database, celery or supervisor, JobCache(settings.redis_url)))
            mode = f"data in {settings.data_dir}" if settings.embedded else "Postgres and Redis"
            address = f"[{host}]" if ":" in host else host
            url = f"http://{address}:{listener.getsockname()[1]}"
            print(f"modelcap is listening on {url} ({mode}; workers: {workers})", flush=True)
            server.run([listener])


def listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family)
    except OSError as error:
        reason = str(error.strerror).partition(" (while")[0]
        raise SetupError(f"cannot listen on {host}:{port}: {reason}") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
