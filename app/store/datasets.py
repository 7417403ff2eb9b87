"""Uploaded market data of every kind. A dataset never changes once stored."""

from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from app.errors import NotFoundError
from app.store.database import equals, insert_if_new, now
from app.store.schema import datasets


@dataclass(frozen=True)
class Reading:
    """What a reader made of a file."""

    id: str
    options: dict[str, Any]
    summary: dict[str, Any]
    parsed: bytes


def add(connection: sa.Connection, kind: str, source: bytes, reading: Reading) -> bool:
    """Store a dataset. False if it was known."""
    values = {"kind": kind, "source": source, "created_at": now(connection), **vars(reading)}
    return insert_if_new(connection, datasets, **values)


def exists(connection: sa.Connection, kind: str, dataset_id: str) -> bool:
    return connection.scalar(_select(datasets.c.id, kind, dataset_id)) is not None


def summary(connection: sa.Connection, kind: str, dataset_id: str) -> dict[str, Any]:
    return _require(connection, datasets.c.summary, kind, dataset_id)


def parsed(connection: sa.Connection, kind: str, dataset_id: str) -> bytes:
    return _require(connection, datasets.c.parsed, kind, dataset_id)


def _select(column: sa.ColumnElement[Any], kind: str, dataset_id: str) -> sa.Select[Any]:
    return sa.select(column).where(datasets.c.kind == kind, equals(datasets.c.id, dataset_id))


def _require(
    connection: sa.Connection, column: sa.ColumnElement[Any], kind: str, dataset_id: str
) -> Any:
    value = connection.scalar(_select(column, kind, dataset_id))
    if value is None:
        raise NotFoundError(f"no {kind} has the id {dataset_id!r}")
    return value
