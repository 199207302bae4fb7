"""Assembles the HTTP application."""

import mimetypes
from importlib.metadata import version

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline

from app import errors
from app.campaigns.routes import router as campaigns
from app.health.routes import router as health
from app.http.gate import Gate
from app.http.openapi import complete_openapi
from app.http.services import Services
from app.jobs.routes import router as jobs
from app.page.own_routes import router as page_own
from app.page.reading.routes import router as page_reading
from app.page.routes import router as page
from app.problems.routes import router as problems
from app.studies.routes import router as studies
from app.tables.routes import router as tables
from app.views.routes import router as views

ROUTERS = (jobs, views, problems, tables, campaigns, studies, health, page, page_own, page_reading)

_ANY_ROUTE = (errors.Unauthorized, errors.Forbidden, errors.TooLarge, errors.Invalid, errors.Unavailable)


def create_app(services: Services) -> FastAPI:
    # For the scripts of /docs. Windows' registry may call them plain text, which a browser refuses to run.
    mimetypes.add_type("text/javascript", ".js")
    app = FastAPIOffline(
        title="mmdn",
        summary="Pareto fronts by an evolutionary search, refined with the MMD-Newton method.",
        version=version("mmdn"),
        redoc_url=None,
        responses=errors.documented(*_ANY_ROUTE),
        generate_unique_id_function=lambda route: route.name,
        separate_input_output_schemas=False,
        swagger_ui_parameters={"validatorUrl": None},
    )
    app.state.services = services
    for router in ROUTERS:
        app.include_router(router)
    app.add_middleware(Gate, services=services)
    errors.handle_errors(app)
    complete_openapi(app)
    return app
