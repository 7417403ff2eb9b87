"""Who the caller is, and an admin's routes for the desk's keys."""

import datetime as dt
import logging
import time

from fastapi import APIRouter, Response
from pydantic import BaseModel, ConfigDict

from app.api.bodies import JsonRoute
from app.api.inputs import NO_QUERY, TheCaller, TheService
from app.roles import Role
from app.store import keys
from modelcap.specs.base import Name, Spec

router = APIRouter(prefix="/v1", tags=["Access"], dependencies=[NO_QUERY])

log = logging.getLogger(__name__)


class Identity(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True)

    name: str
    role: Role
    desk: str | None
    """Null for a reader of every desk."""
    key_id: str | None
    """Null while the server needs no key."""


class KeyRequest(Spec):
    name: Name
    """Who or what will hold the key. Audit records show it."""
    role: Role


class Key(BaseModel):
    id: str
    name: str
    role: Role
    desk: str | None
    created_at: dt.datetime
    created_by: str
    revoked_at: dt.datetime | None
    revoked_by: str | None


class NewKey(Key):
    key: str


class KeyList(BaseModel):
    keys: list[Key]


@router.get("/me")
async def who_am_i(caller: TheCaller) -> Identity:
    """The holder of the key that was sent."""
    return Identity(**vars(caller))


@router.get("/keys")
def list_keys(service: TheService, caller: TheCaller) -> KeyList:
    """The desk's keys, revoked ones too."""
    with service.database.read() as connection:
        return KeyList(keys=[Key(**key) for key in keys.of(connection, caller.desk)])


def create_key(
    request: KeyRequest, response: Response, service: TheService, caller: TheCaller
) -> NewKey:
    """A key for the caller's desk. This answer alone shows it."""
    with service.database.write() as connection:
        key, row = keys.create(connection, request.name, request.role, caller.desk, caller.name)
    log.info("key %s created", row["id"])
    time.sleep(keys.TRUSTED_SECONDS)
    response.headers["Cache-Control"] = "no-store"
    return NewKey(**row, key=key)


router.add_api_route(
    "/keys", create_key, methods=["POST"], status_code=201, route_class_override=JsonRoute
)


@router.post("/keys/{id}/revoke")
def revoke_key(id: str, service: TheService, caller: TheCaller) -> Key:
    """End a key for good. Once this has answered, no API process accepts it."""
    with service.database.write() as connection:
        row = keys.revoke(connection, caller.desk, id, caller.name)
    log.info("key %s revoked", row["id"])
    time.sleep(keys.TRUSTED_SECONDS)
    return Key(**row)
