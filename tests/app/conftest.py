import threading
from contextlib import ExitStack

import pytest

from app.server import Server, listen
from app.service import Service
from tests.samples import RecordingQueue
from tests.servers import (  # noqa: F401
    client,
    database,
    postgres_server,
    postgres_url,
    redis_client,
    redis_url,
    settings,
)


@pytest.fixture
def start_api(database, settings):  # noqa: F811
    """Starts the API on a thread and gives a client. No worker runs: tests call `run_job`."""
    with ExitStack() as stack:

        def start(queue=None, on_loopback=True, **changes):
            chosen, queue = settings.model_copy(update=changes), queue or RecordingQueue()
            server = Server(Service(chosen, database, queue, on_loopback=on_loopback))
            listener = stack.enter_context(listen("127.0.0.1", 0))
            url = f"http://127.0.0.1:{listener.getsockname()[1]}"
            thread = threading.Thread(target=server.run, args=([listener],))
            thread.start()
            stack.callback(thread.join)
            stack.callback(setattr, server, "should_exit", True)
            http = stack.enter_context(client(url))
            http.server = server
            return http

        yield start


@pytest.fixture
def queue():
    return RecordingQueue()


@pytest.fixture
def http(start_api, queue):
    return start_api(queue)
