"""Routes for the operator's monitoring."""

from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse

from tabreg.api.access import Service
from tabreg.api.openapi import documented
from tabreg.documents.service import Health
from tabreg.store.public.keys import any_key

router = APIRouter(tags=["service"])


@router.get("/healthz", **documented(gives=Health, keyed=False))
async def health() -> Health:
    """Liveness: the process answers."""
    return Health()


@router.get("/readyz", **documented(gives=Health, refusals=(503,), keyed=False))
def ready(service: Service) -> Health:
    """Readiness: the database answers too."""
    with service.database.reading() as connection:
        any_key(connection)
    return Health()


@router.get("/metrics", response_class=PlainTextResponse)
def metrics(request: Request) -> Response:
    """Counts and times of requests, for Prometheus."""
    return Response(request.app.state.metrics.render(), media_type="text/plain; version=0.0.4")
