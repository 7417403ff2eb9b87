"""Each desk's uploaded market data. A dataset never changes once stored."""

from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from app.errors import NotFoundError
from app.store.database import equals, insert_if_new, now, of_desk
from app.store.keys import Caller
from app.store.schema import datasets


@dataclass(frozen=True)
class Reading:
    """What a reader made of a file."""

    id: str
    sha256: str
    options: dict[str, Any]
    summary: dict[str, Any]
    parsed: bytes


def add(
    connection: sa.Connection, caller: Caller, kind: str, source: bytes, reading: Reading
) -> bool:
    """Store a dataset. False if the caller's desk had it."""
    owner = {"desk": caller.desk, "created_by": caller.name, "created_at": now(connection)}
    return insert_if_new(connection, datasets, kind=kind, source=source, **owner, **vars(reading))


def origin(
    connection: sa.Connection, desk: str, kind: str, dataset_id: str
) -> sa.RowMapping | None:
    """What an audit record says of a dataset."""
    columns = datasets.c["sha256", "options", "created_by", "created_at"]
    query = sa.select(*columns).where(_chosen(desk, kind, dataset_id))
    return connection.execute(query).mappings().first()


def summary(
    connection: sa.Connection, desk: str | None, kind: str, dataset_id: str
) -> dict[str, Any]:
    return _require(connection, "summary", desk, kind, dataset_id)


def parsed(connection: sa.Connection, desk: str | None, kind: str, dataset_id: str) -> bytes:
    return _require(connection, "parsed", desk, kind, dataset_id)


def _chosen(desk: str | None, kind: str, dataset_id: str) -> sa.ColumnElement[bool]:
    return of_desk(datasets, desk) & (datasets.c.kind == kind) & equals(datasets.c.id, dataset_id)


def _require(
    connection: sa.Connection, column: str, desk: str | None, kind: str, dataset_id: str
) -> Any:
    query = sa.select(datasets.c[column]).where(_chosen(desk, kind, dataset_id))
    value = connection.scalar(query.order_by(datasets.c.created_at).limit(1))
    if value is None:
        raise NotFoundError(f"no {kind} has the id {dataset_id!r}")
    return value
