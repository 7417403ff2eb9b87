"""The `modelcap` command. Each command imports what it needs, so that the others start quickly."""

import os
import sys
from contextlib import closing
from pathlib import Path
from typing import Annotated, Any

import typer

from app.errors import SetupError
from app.launch import celery_command
from app.logs import start_logging
from app.roles import Role
from app.settings import load_settings
from modelcap import InputError, __version__
from modelcap.studies import KINDS

cli = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
keys = typer.Typer(no_args_is_help=True, help="Make, list and revoke API keys.")
cli.add_typer(keys, name="keys")

DataDir = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="Folder of the embedded database. Default: the user's own."),
]
_WORKERS_HELP = "Jobs run at once, sharing the cores. Default: one for every four cores."


def _file(what: str) -> Any:
    return typer.Option(metavar="FILE", help=what)


def _query_option(route: str) -> Any:
    return typer.Option(
        metavar="NAME=VALUE", help=f"A query option of POST /v1/{route}. Repeatable."
    )


def _print_version(asked: bool) -> None:
    if asked:
        print(f"modelcap {__version__}")
        raise typer.Exit


@cli.callback()
def about(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """What a desk can lose because its option model is wrong."""


@cli.command()
def serve(
    host: Annotated[str, typer.Option(help="Address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes a free port.")] = 8000,
    data_dir: DataDir = None,
    workers: Annotated[int | None, typer.Option(min=0, metavar="N", help=_WORKERS_HELP)] = None,
) -> None:
    """Migrate, then run the API and its workers.

    Embedded, unless MODELCAP_DATABASE_URL and MODELCAP_REDIS_URL select Postgres, Redis and Celery.
    """
    from app import server

    settings = load_settings(data_dir)
    start_logging()
    server.serve(settings, host, port, settings.default_workers() if workers is None else workers)


@cli.command()
def worker(
    workers: Annotated[int | None, typer.Option(min=1, metavar="N", help=_WORKERS_HELP)] = None,
) -> None:
    """Run a Celery worker."""
    settings = load_settings()
    if settings.embedded:
        raise SetupError(
            "a Celery worker needs MODELCAP_DATABASE_URL and MODELCAP_REDIS_URL; "
            "embedded, `modelcap serve` runs its own workers"
        )
    processes = workers or settings.default_workers()
    command = celery_command(processes, supervised=False)
    os.execve(command[0], command, settings.worker_environment(processes))


@cli.command()
def migrate(data_dir: DataDir = None) -> None:
    """Upgrade the database."""
    from app.store.database import Database
    from app.store.migrate import upgrade

    with closing(Database(load_settings(data_dir))) as database:
        upgrade(database)
    print("The database is up to date.")


@cli.command()
def run(
    kind: Annotated[str, typer.Argument(metavar="KIND", help=f"One of {', '.join(KINDS)}.")],
    request: Annotated[
        Path, typer.Argument(metavar="REQUEST.json", help="What the job's route takes.")
    ],
    chain: Annotated[Path | None, _file("An option chain, in place of chain_id.")] = None,
    chain_option: Annotated[list[str] | None, _query_option("chains")] = None,
    series: Annotated[Path | None, _file("Prices, in place of series_id.")] = None,
    series_option: Annotated[list[str] | None, _query_option("series")] = None,
    rate_series: Annotated[Path | None, _file("Rates, in place of rate_series_id.")] = None,
    rate_series_option: Annotated[list[str] | None, _query_option("series")] = None,
    curve: Annotated[Path | None, _file("Yield curves, in place of curve_id.")] = None,
    curve_option: Annotated[list[str] | None, _query_option("curves")] = None,
    positions: Annotated[Path | None, _file("A table of the request's positions.")] = None,
    positions_option: Annotated[list[str] | None, _query_option("positions")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the result as JSON.")] = False,
) -> None:
    """Run one job with no server."""
    from app.run_file import run_file

    files = {
        "chain": (chain, chain_option or []),
        "series": (series, series_option or []),
        "rate_series": (rate_series, rate_series_option or []),
        "curve": (curve, curve_option or []),
    }
    run_file(kind, request, files, (positions, positions_option or []), as_json)


@keys.command("create")
def create_key(
    name: Annotated[str, typer.Argument(metavar="NAME", help="Who or what will hold the key.")],
    role: Annotated[Role, typer.Option(help="Read; also run jobs; or also manage the keys.")],
    desk: Annotated[
        str | None, typer.Option(metavar="NAME", help="Whose data it sees. Default: default.")
    ] = None,
    all_desks: Annotated[
        bool, typer.Option("--all-desks", help="A reader that sees every desk.")
    ] = False,
    data_dir: DataDir = None,
) -> None:
    """Print a new key. Only its hash is kept."""
    from app import key_commands

    key_commands.create(data_dir, name, role, desk, all_desks)


@keys.command("list")
def list_keys(data_dir: DataDir = None) -> None:
    """List the keys, revoked ones too."""
    from app import key_commands

    key_commands.show(data_dir)


@keys.command("revoke")
def revoke_key(
    key: Annotated[str, typer.Argument(metavar="ID_OR_NAME")], data_dir: DataDir = None
) -> None:
    """End a key for good."""
    from app import key_commands

    key_commands.revoke(data_dir, key)


def main() -> None:
    try:
        cli(prog_name="modelcap")
    except (InputError, SetupError) as error:
        sys.exit(f"error: {error}")
