"""The command lines of worker processes. The app starts workers by name and never imports them."""

import sys

# -P: another project's `app` or `workers` in the current folder must not shadow ours.
_PYTHON = [sys.executable, "-P", "-m"]


def embedded_command() -> list[str]:
    return [*_PYTHON, "workers.embedded"]


def celery_command(processes: int, *, supervised: bool) -> list[str]:
    return [
        *_PYTHON,
        "workers.celery_main",
        str(processes),
        "supervised" if supervised else "alone",
    ]
