"""Progress and results in a terminal."""

from collections.abc import Iterator
from contextlib import contextmanager

from rich import box, progress
from rich.console import Console
from rich.table import Table

from modelcap.specs.job import Summary
from modelcap.studies.study import Progress


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """A bar on standard error; where that is no terminal, a line for each stage."""
    console = _console(stderr=True)
    columns = (
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        progress.TextColumn("{task.description}", markup=False),
    )
    plain = not console.is_terminal
    with progress.Progress(*columns, console=console, transient=True, disable=plain) as bar:
        task = bar.add_task("starting", total=1.0)

        def report(fraction: float, stage: str) -> None:
            if plain and stage != bar.tasks[task].description:
                console.print(f"{fraction:4.0%} {stage}")
            bar.update(task, completed=fraction, description=stage)

        yield report


def print_summary(summary: Summary) -> None:
    console = _console()
    if not console.is_terminal:
        console.width = 200  # a file has no edge to wrap figures at
    console.print(summary.headline, style="bold")
    for section in summary.sections:
        table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
        for index, name in enumerate(section.header):
            # Folded, since a figure cut short with an ellipsis reads as another figure.
            table.add_column(name, justify="right" if index else "left", overflow="fold")
        for row in section.rows:
            table.add_row(*row)
        console.print(f"\n{section.title}", style="bold")
        console.print(table)


def print_table(header: list[str], rows: list[list[str]]) -> None:
    console = _console()
    if not console.is_terminal:
        console.width = 500
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for name in header:
        table.add_column(name, overflow="fold")
    for row in rows:
        table.add_row(*row)
    console.print(table)


def print_warnings(warnings: list[str]) -> None:
    for warning in warnings:
        _console(stderr=True).print(f"warning: {warning}", style="yellow", soft_wrap=True)


def _console(stderr: bool = False) -> Console:
    # Labels and ids are the user's text, not markup.
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)
