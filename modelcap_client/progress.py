"""Showing a job's progress."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich import progress
from rich.console import Console

from modelcap_client.job import Job


@contextmanager
def progress_bar(wanted: bool | None) -> Iterator[Callable[[Job], None] | None]:
    """A bar on standard error. Where that is a file, a line for each stage, and only if wanted."""
    console = Console(stderr=True, markup=False, emoji=False, highlight=False)
    live = console.is_terminal or console.is_jupyter
    if not (live if wanted is None else wanted):
        yield None
        return
    columns = (
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        progress.TextColumn("{task.description}", markup=False),
    )
    with progress.Progress(*columns, console=console, transient=True, disable=not live) as bar:
        task = bar.add_task("", total=1.0)

        def show(job: Job) -> None:
            stage = job.stage or ("waiting for a worker" if job.status == "queued" else job.status)
            if not live and stage != bar.tasks[task].description:
                console.print(f"{job.progress:4.0%} {stage}")
            bar.update(task, completed=job.progress, description=stage)

        yield show
