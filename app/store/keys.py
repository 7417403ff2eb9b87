"""API keys. Only a key's hash is stored, and a revoked key's row stays for the audit record."""

import hashlib
import secrets
from collections.abc import Sequence
from dataclasses import dataclass

import sqlalchemy as sa

from app.errors import NotFoundError
from app.roles import DEFAULT_DESK, Role
from app.store.database import equals, now, of_desk
from app.store.schema import api_keys

# An API process trusts what it read of the keys for this long. Whoever changes them waits as long
# before saying so, and the change then holds everywhere.
TRUSTED_SECONDS = 0.25


@dataclass(frozen=True)
class Caller:
    name: str
    role: Role
    desk: str | None  # None for a reader of every desk
    key_id: str | None


ANONYMOUS = Caller("anonymous", Role.ANALYST, DEFAULT_DESK, None)


def digest(key: str) -> str:
    # A key is 256 random bits, so it needs no salt and no slow hash.
    return hashlib.sha256(key.encode()).hexdigest()


def create(
    connection: sa.Connection, name: str, role: Role, desk: str | None, created_by: str
) -> tuple[str, sa.RowMapping]:
    """The new key, which is never seen again, and its row."""
    key = f"mc_{secrets.token_hex(32)}"
    insert = sa.insert(api_keys).values(
        id=secrets.token_hex(6),
        sha256=digest(key),
        name=name,
        role=role,
        desk=desk,
        created_at=now(connection),
        created_by=created_by,
    )
    return key, connection.execute(insert.returning(api_keys)).mappings().one()


def of(connection: sa.Connection, desk: str | None) -> Sequence[sa.RowMapping]:
    query = sa.select(api_keys).where(of_desk(api_keys, desk)).order_by(api_keys.c.created_at)
    return connection.execute(query).mappings().all()


def revoke(
    connection: sa.Connection, desk: str | None, key_id: str, revoked_by: str
) -> sa.RowMapping:
    chosen = equals(api_keys.c.id, key_id), of_desk(api_keys, desk)
    connection.execute(
        sa.update(api_keys)
        .where(*chosen, api_keys.c.revoked_at.is_(None))
        .values(revoked_at=now(connection), revoked_by=revoked_by)
    )
    key = connection.execute(sa.select(api_keys).where(*chosen)).mappings().first()
    if key is None:
        # The id is not repeated: it may be a key, pasted by mistake.
        raise NotFoundError("no key has that id")
    return key


def callers(connection: sa.Connection) -> dict[str, Caller | None]:
    """Who holds each key, by its hash; None for a revoked one."""
    return {
        key.sha256: None if key.revoked_at else Caller(key.name, Role(key.role), key.desk, key.id)
        for key in connection.execute(sa.select(api_keys))
    }
