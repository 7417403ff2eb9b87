"""`modelcap keys`: for whoever can reach the database itself."""

import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from pydantic import TypeAdapter, ValidationError
from sqlalchemy import Connection

from app.console import print_table
from app.errors import NotFoundError
from app.roles import DEFAULT_DESK, Role
from app.settings import load_settings
from app.store import keys
from app.store.database import Database
from app.store.migrate import upgrade
from modelcap import InputError
from modelcap.specs.base import Name

_BY = "command line"


def create(data_dir: Path | None, name: str, role: Role, desk: str | None, all_desks: bool) -> None:
    if all_desks and (role != Role.READER or desk is not None):
        raise InputError("--all-desks is for a reader, and takes the place of --desk")
    name, desk = _name("NAME", name), _name("--desk", DEFAULT_DESK if desk is None else desk)
    with _connection(data_dir) as connection:
        key, _ = keys.create(connection, name, role, None if all_desks else desk, _BY)
    time.sleep(keys.TRUSTED_SECONDS)
    print(key)


def show(data_dir: Path | None) -> None:
    with _connection(data_dir) as connection:
        found = keys.of(connection, None)
    rows = [
        [key["id"], key["name"], key["role"], key["desk"] or "(all)"]
        + [f"{key[at]:%Y-%m-%d %H:%M}" if key[at] else "" for at in ("created_at", "revoked_at")]
        for key in found
    ]
    print_table(["id", "name", "role", "desk", "created", "revoked"], rows)


def revoke(data_dir: Path | None, id_or_name: str) -> None:
    with _connection(data_dir) as connection:
        live = [key for key in keys.of(connection, None) if not key["revoked_at"]]
        named = [key["id"] for key in live if key["name"] == id_or_name]
        if len(named) > 1:
            raise InputError(f"several keys have that name; give an id: {', '.join(named)}")
        try:
            key = keys.revoke(connection, None, named[0] if named else id_or_name, _BY)
        except NotFoundError:
            raise InputError("no key has that id or name; see `modelcap keys list`") from None
    time.sleep(keys.TRUSTED_SECONDS)
    print(f"Key {key['id']} ({key['name']}) is revoked.")


def _name(what: str, text: str) -> str:
    try:
        return TypeAdapter(Name).validate_python(text)
    except ValidationError:
        raise InputError(f"{what}: should be 1 to 200 printable characters") from None


@contextmanager
def _connection(data_dir: Path | None) -> Iterator[Connection]:
    with closing(Database(load_settings(data_dir))) as database:
        upgrade(database)
        with database.write() as connection:
            yield connection
