"""Probes for load balancers and orchestrators."""

from typing import Literal

from fastapi import APIRouter
from pydantic import BaseModel

from app.api.inputs import TheService
from app.store import leases

router = APIRouter(tags=["Operations"])


class Health(BaseModel):
    status: Literal["ok", "degraded"]


@router.get("/healthz")
async def alive() -> Health:
    """The process answers."""
    return Health(status="ok")


@router.get("/readyz")
def ready(service: TheService) -> Health:
    """Jobs can be accepted: 503 without the database, and `degraded` while they wait for Redis."""
    with service.database.read() as connection:
        leases.oldest_queued(connection)
    return Health(status="degraded" if service.queue.backlog() is None else "ok")
