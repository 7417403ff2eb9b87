"""Probes for load balancers and orchestrators."""

from typing import Literal

from fastapi import APIRouter, HTTPException
from pydantic import BaseModel

from app.api.inputs import TheService
from app.store import presence

router = APIRouter(tags=["Operations"])


class Health(BaseModel):
    status: Literal["ok"]


class Readiness(BaseModel):
    status: Literal["ok", "degraded"]
    workers: int


@router.get("/healthz")
async def alive() -> Health:
    """The process answers."""
    return Health(status="ok")


@router.get("/readyz")
def ready(service: TheService) -> Readiness:
    """Jobs can be run: 503 without the database or a worker, `degraded` while Redis is down."""
    with service.database.read() as connection:
        workers = presence.count_ready(connection)
    if not workers:
        detail = "no worker is ready; jobs are accepted, and wait for one"
        raise HTTPException(503, detail, {"Retry-After": "5"})
    return Readiness(status="ok" if service.queue.is_up() else "degraded", workers=workers)
