"""Routes for the operator's monitoring."""

import asyncio

from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse
from starlette.concurrency import run_in_threadpool

from tabreg.api.access import Service
from tabreg.api.openapi import documented
from tabreg.documents.service import Health
from tabreg.store.faults import unanswered
from tabreg.store.public.keys import any_key

# Under the five seconds that the image's health check waits, so that it hears the cause.
_READY_SECONDS = 3

router = APIRouter(tags=["service"])


@router.get("/healthz", **documented(gives=Health, keyed=False))
async def health() -> Health:
    """Liveness: the process answers."""
    return Health()


@router.get("/readyz", **documented(gives=Health, refusals=(503,), keyed=False))
async def ready(service: Service) -> Health:
    """Readiness: the database answers too."""

    def probe() -> None:
        with service.database.reading() as connection:
            any_key(connection)

    try:
        await asyncio.wait_for(run_in_threadpool(probe), _READY_SECONDS)
    except TimeoutError:
        raise unanswered() from None
    return Health()


@router.get("/metrics", response_class=PlainTextResponse)
def metrics(request: Request) -> Response:
    """Counts and times of requests, for Prometheus."""
    return Response(request.app.state.metrics.render(), media_type="text/plain; version=0.0.4")
