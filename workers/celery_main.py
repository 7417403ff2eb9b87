"""Starts a Celery worker, with the arguments that `app.launch` gives it."""

import os
import sys

from app.logs import start_logging
from workers.celery_app import app
from workers.parent import follow_parent


def main(processes: str, mode: str) -> None:
    start_logging()  # Celery warns of some things before it sets up its logs
    options = [f"--concurrency={processes}", "--without-gossip", "--without-mingle"]
    if mode == "supervised":
        follow_parent()
        # Several servers may run on one host, and Celery wants a name for each worker.
        options.append(f"--hostname=serve{os.getppid()}@%h")
    app.worker_main(["--quiet", "worker", *options])


if __name__ == "__main__":
    main(*sys.argv[1:])
