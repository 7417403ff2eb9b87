"""The HTTP interface."""

from typing import Any

from fastapi import FastAPI
from fastapi.middleware.cors import CORSMiddleware
from fastapi_offline import FastAPIOffline

from app.api import (
    audit,
    dashboard,
    data,
    examples,
    gate,
    health,
    jobs,
    keys,
    metrics,
    problems,
    regulatory,
    reports,
    submit,
    tables,
)
from app.service import Service
from modelcap import __version__

_SECTIONS = (
    "Market data",
    "Studies",
    "Jobs",
    "Reports",
    "Audit",
    "Access",
    "Operations",
    "Dashboard",
)


def create_app(service: Service) -> FastAPI:
    # Serves Swagger UI's assets itself, for networks with no way out.
    app = FastAPIOffline(
        title="modelcap",
        summary="What a desk can lose because its option model is wrong.",
        version=__version__,
        openapi_tags=[{"name": name} for name in _SECTIONS],
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
        static_url="/docs/assets",
        lifespan=lambda _: service.running(),
        responses=problems.RESPONSES,
        generate_unique_id_function=lambda route: route.name,
        separate_input_output_schemas=False,
    )
    app.state.service = service
    problems.install(app)
    # A request passes these from the last to the first.
    app.add_middleware(gate.Gate, service=service)
    if service.settings.cors_origins:
        app.add_middleware(
            CORSMiddleware,
            allow_origins=service.settings.cors_origins,
            allow_methods=["GET", "POST"],
            allow_headers=["Authorization", "Idempotency-Key", "If-None-Match", "X-Request-ID"],
            expose_headers=[
                "Content-Disposition",
                "ETag",
                "Location",
                "Retry-After",
                "X-Request-ID",
            ],
        )
    metrics.install(app, service)
    # Routes are tried in order, and polls are most of the traffic.
    for router in (jobs.router, tables.router, audit.router, data.router(), submit.router()):
        app.include_router(router)
    app.include_router(regulatory.router)
    app.include_router(keys.router)
    app.include_router(health.router)
    app.include_router(reports.router)
    app.include_router(dashboard.router)
    app.include_router(examples.router)
    plain_document = app.openapi

    def document() -> dict[str, Any]:
        described = plain_document()
        gate.describe_security(described)
        examples.describe_examples(described)
        return described

    app.openapi = document  # type: ignore[method-assign]
    return app
