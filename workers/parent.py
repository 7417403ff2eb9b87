"""A supervised worker's line to `modelcap serve`: its standard input."""

import os
import threading
from collections.abc import Callable


def follow_parent(on_message: Callable[[], None] = lambda: None) -> None:
    """Call `on_message` whenever the parent writes, and end this process when the parent dies."""

    def follow() -> None:
        while os.read(0, 4096):
            on_message()
        # At once, even mid-job: the lease lapses and the job is run again.
        os._exit(1)

    threading.Thread(target=follow, daemon=True).start()
