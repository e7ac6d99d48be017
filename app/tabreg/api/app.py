"""Puts the service together."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import cache, partial
from importlib import import_module

from fastapi import FastAPI

from tabreg.api import health, pages
from tabreg.api.access import Runtime
from tabreg.api.logs import log_warnings
from tabreg.api.metrics import Metrics
from tabreg.api.middleware import Lingering, Observed
from tabreg.api.openapi import openapi_document
from tabreg.api.problems import answer_with_problems
from tabreg.api.processes.jobs import Jobs
from tabreg.api.settings import Settings, load_settings, pin_spool_folder
from tabreg.api.throttle import Throttle
from tabreg.store.database import Database

# Imported by name, so that the half that is not mounted is not even loaded.
_CUSTODIAN = ["custodian.datasets", "custodian.parts", "custodian.releases", "admin"]
_ANALYST = ["analyst.routes"]
_ROUTES = {"all": _CUSTODIAN + _ANALYST, "custodian": _CUSTODIAN, "analyst": _ANALYST}


def create_app(settings: Settings | None = None) -> FastAPI:
    """The database must be migrated before the app starts."""
    settings = settings or load_settings()
    modules = [f"tabreg.api.{name}" for name in _ROUTES[settings.role]]
    app = FastAPI(
        lifespan=partial(_running, settings, modules),
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
        generate_unique_id_function=lambda route: route.name,
        # FastAPI's own telemetry records exceptions' messages, which may quote a row.
        telemetry={"tracing": False, "metrics": False, "logs": False, "auto_configure": False},
    )
    app.state.metrics = Metrics()
    app.add_middleware(Observed, metrics=app.state.metrics)
    app.add_middleware(Lingering)
    answer_with_problems(app)
    for module in modules:
        app.include_router(import_module(module).router)
    app.include_router(health.router)
    app.include_router(pages.router)
    app.openapi = cache(partial(openapi_document, app))  # type: ignore[method-assign]
    return app


@asynccontextmanager
async def _running(settings: Settings, modules: list[str], app: FastAPI) -> AsyncIterator[None]:
    log_warnings()
    pin_spool_folder()
    database = Database(settings.database_url)
    jobs = Jobs(settings, database, modules)
    app.state.runtime = Runtime(settings, database, jobs, Throttle(settings))
    jobs.start()
    try:
        yield
    finally:
        await jobs.close()
        database.close()
