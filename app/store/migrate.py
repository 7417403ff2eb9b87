"""Bringing a database up to this version's schema."""

from importlib.resources import files

import sqlalchemy as sa
from alembic import command
from alembic.config import Config
from alembic.util import CommandError

from app.errors import SetupError
from app.store.database import Database, describe_outage

_MIGRATION_LOCK = int.from_bytes(b"modelcap")


def alembic_config(connection: sa.Connection) -> Config:
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(files("migrations")).replace("%", "%%"))
    return config


def upgrade(database: Database) -> None:
    """Apply the missing migrations in one transaction. Safe from several processes at once."""
    try:
        with database.write() as connection:
            if connection.dialect.name == "postgresql":
                connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_MIGRATION_LOCK)))
            command.upgrade(alembic_config(connection), "head")
    except sa.exc.DBAPIError as error:
        raise SetupError(f"cannot use the database: {describe_outage(error)}") from None
    except CommandError as error:
        raise SetupError(f"was the database written by a newer modelcap? {error}") from None
