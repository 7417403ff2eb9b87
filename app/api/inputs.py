"""What routes are given: the service, the caller, and a query checked as strictly as a body."""

from typing import Annotated

from fastapi import Depends, Request

from app.service import Service
from app.store.keys import Caller
from modelcap import InputError


async def _service(request: Request) -> Service:
    return request.app.state.service


async def _caller(request: Request) -> Caller:
    return request.scope["caller"]


async def _no_query(request: Request) -> None:
    for name in request.query_params:
        raise InputError(f"{name}: unknown option; this route takes none")


async def _no_repeats(request: Request) -> None:
    seen = set()
    for name, _ in request.query_params.multi_items():
        if name in seen:
            raise InputError(f"{name}: given more than once")
        seen.add(name)


TheService = Annotated[Service, Depends(_service)]
TheCaller = Annotated[Caller, Depends(_caller)]
NO_QUERY = Depends(_no_query)
NO_REPEATS = Depends(_no_repeats)
