"""The HTTP interface."""

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline

from app.api import data, health, jobs, metrics, problems, submit, tables
from app.service import Service
from modelcap import __version__


def create_app(service: Service) -> FastAPI:
    # Serves Swagger UI's assets itself, for networks with no way out.
    app = FastAPIOffline(
        title="modelcap",
        summary="What a desk can lose because its option model is wrong.",
        version=__version__,
        redoc_url=None,
        static_url="/docs/assets",
        swagger_ui_parameters={"validatorUrl": None},
        lifespan=lambda _: service.running(),
        responses=problems.RESPONSES,
        generate_unique_id_function=lambda route: route.name,
        separate_input_output_schemas=False,
    )
    app.state.service = service
    problems.install(app)
    metrics.install(app, service.database)
    for router in (data.router(), submit.router(), jobs.router, tables.router, health.router):
        app.include_router(router)
    return app
