"""Connections and transactions, alike on Postgres and SQLite."""

import datetime as dt
import sqlite3
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import sqlalchemy as sa
from sqlalchemy.dialects import postgresql, sqlite

from app.errors import SetupError
from app.settings import Settings

# What a database that is down, restarting or swamped raises. Trying again later may work.
# Postgres's InternalError covers a transaction that it timed out, and a read-only standby.
UNAVAILABLE = (
    sa.exc.OperationalError,
    sa.exc.InterfaceError,
    sa.exc.InternalError,
    sa.exc.TimeoutError,
)
# So that a server that vanishes without closing its connections is noticed within half a minute.
_POSTGRES_TIMEOUTS = {
    "connect_timeout": "5",
    "keepalives_idle": "10",
    "keepalives_interval": "5",
    "keepalives_count": "3",
    "tcp_user_timeout": "25000",
}


class Database:
    def __init__(self, settings: Settings) -> None:
        if settings.database_url is None:
            self._engine = _sqlite_engine(settings.data_dir)
        else:
            self._engine = _postgres_engine(settings.database_url, settings.lease_seconds)
        self._writer = self._engine.execution_options(writes=True)

    def read(self) -> sa.Connection:
        return self._engine.connect()

    def write(self) -> AbstractContextManager[sa.Connection]:
        """A transaction that commits on leaving. Keep it short: SQLite has one writer."""
        return self._writer.begin()

    def close(self) -> None:
        self._engine.dispose()


def now(connection: sa.Connection) -> dt.datetime:
    """The database's clock, so that leases do not depend on the hosts' clocks agreeing."""
    if connection.dialect.name == "sqlite":
        return dt.datetime.now(dt.UTC)
    return connection.execute(sa.select(sa.func.now())).scalar_one()


def insert_if_new(connection: sa.Connection, table: sa.Table, **values: Any) -> bool:
    """Insert a row unless one with the same key exists, even in a race. True if inserted."""
    dialect = sqlite if connection.dialect.name == "sqlite" else postgresql
    insert = dialect.insert(table).values(values).on_conflict_do_nothing()
    return connection.execute(insert.returning(*table.primary_key)).first() is not None


def equals(column: sa.ColumnElement[str], text: str) -> sa.ColumnElement[bool]:
    """A match with a caller's text. Postgres raises on NUL, which no stored text holds."""
    return sa.false() if "\x00" in text else column == text


def of_desk(table: sa.Table, desk: str | None) -> sa.ColumnElement[bool]:
    """The rows that a desk sees; None stands for every desk."""
    return sa.true() if desk is None else table.c.desk == desk


def describe_outage(error: Exception) -> str:
    """The driver's first line, without the statement that SQLAlchemy adds."""
    return str(getattr(error, "orig", None) or error).strip().partition("\n")[0]


def _postgres_engine(text: str, lease_seconds: float) -> sa.Engine:
    try:
        url = sa.make_url(text).set(drivername="postgresql+psycopg")
    except (sa.exc.ArgumentError, ValueError):
        raise SetupError(
            "MODELCAP_DATABASE_URL: should be postgresql://USER@HOST:PORT/NAME"
        ) from None
    url = url.set(query={**_POSTGRES_TIMEOUTS, **url.query})
    engine = sa.create_engine(url, pool_pre_ping=True, hide_parameters=True)

    @sa.event.listens_for(engine, "connect")
    def configure(connection: Any, _: object) -> None:
        # A worker that freezes in mid-heartbeat must not keep its job's row locked for ever.
        seconds = int(min(max(lease_seconds, 5), 3600))
        connection.execute(f"SET idle_in_transaction_session_timeout = '{seconds}s'")
        connection.commit()

    return engine


def _sqlite_engine(folder: Path) -> sa.Engine:
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise SetupError(f"cannot make the data folder {folder}: {error.strerror}") from None
    url = sa.URL.create("sqlite", database=str(folder.resolve() / "modelcap.db"))
    engine = sa.create_engine(url, connect_args={"timeout": 30}, hide_parameters=True)

    @sa.event.listens_for(engine, "connect")
    def configure(connection: sqlite3.Connection, _: object) -> None:
        connection.isolation_level = None  # the driver's own BEGIN comes late and skips DDL
        connection.execute("PRAGMA journal_mode = WAL")
        connection.execute("PRAGMA foreign_keys = ON")

    @sa.event.listens_for(engine, "begin")
    def begin(connection: sa.Connection) -> None:
        # A transaction that reads and then writes fails at once if another wrote in between,
        # whatever the busy timeout. One that takes the lock first waits its turn.
        writes = connection.get_execution_options().get("writes")
        connection.exec_driver_sql("BEGIN IMMEDIATE" if writes else "BEGIN")

    return engine
