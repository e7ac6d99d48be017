"""Reading releases and fitting models."""

from collections.abc import Callable
from functools import partial
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response
from starlette.concurrency import run_in_threadpool

from tabreg.api.access import AnyCaller, Service
from tabreg.api.analyst import fitting
from tabreg.api.openapi import documented
from tabreg.documents.base import Document, Id
from tabreg.documents.fit import Fit
from tabreg.documents.linear import CompareRequest, Comparison, MomentMatrix, MomentMatrixRequest
from tabreg.documents.models import MODELS
from tabreg.documents.published import TableOptions, TableReading
from tabreg.documents.release import Release, ReleaseInfo
from tabreg.documents.service import Paging
from tabreg.estimate.library import estimator_of
from tabreg.estimate.models.linear.moment_matrix import moment_matrix
from tabreg.store.public import releases

router = APIRouter(prefix="/v1/analyst", tags=["analyst"])


def _wants_csv(request: Request) -> bool:
    accepted = request.headers.get("accept", "")
    return "text/csv" in accepted and "application/json" not in accepted


@router.get("/releases", **documented(lists=ReleaseInfo))
def list_releases(page: Annotated[Paging, Query()], service: Service, caller: AnyCaller) -> list[ReleaseInfo]:
    """The releases that this key may read, without their figures."""
    with service.database.reading() as connection:
        return page.of(releases.list_releases(connection, caller))


@router.get("/releases/{name}", **documented(gives=Release, csv=True, refusals=(404,)))
async def get_release(name: Id, request: Request, service: Service, caller: AnyCaller) -> Response:
    """A release with its figures. With `Accept: text/csv`, as tidy CSV that `/tabulations` reads back."""
    if _wants_csv(request):
        return await service.jobs.respond(request, caller, partial(fitting.release_as_csv, name), "quick")

    def stored() -> bytes:
        with service.database.reading() as connection:
            return releases.release_document(connection, caller, name)

    return Response(await run_in_threadpool(stored), media_type="application/json")


def _add_estimator(
    path: str, estimator: Callable[..., Any], takes: type[Document], gives: type[Document], description: str
) -> None:
    async def route(request: Request, service: Service, caller: AnyCaller) -> Response:
        job = partial(fitting.estimate, takes, estimator, _wants_csv(request))
        return await service.jobs.respond(request, caller, job, "quick")

    documentation = documented(takes=takes, gives=gives, csv=issubclass(gives, Fit), refusals=(404,))
    router.post(path, name=estimator.__name__, description=description, **documentation)(route)


_add_estimator("/moment-matrix", moment_matrix, MomentMatrixRequest, MomentMatrix, "Boulet and Robillard's Ω.")
for _model in MODELS.values():
    _add_estimator(f"/fits/{_model.name}", estimator_of(_model.name), _model.request, _model.result, _model.description)


@router.post("/models", include_in_schema=False)
async def offer_models(request: Request, service: Service, caller: AnyCaller) -> Response:
    """For the page: the models that suit a release or inline figures."""
    return await service.jobs.respond(request, caller, fitting.offer_models, "quick")


@router.post("/comparisons", **documented(takes=CompareRequest, gives=Comparison, refusals=(404,)))
async def compare_fits(request: Request, service: Service, caller: AnyCaller) -> Response:
    """Two linear fits on independent samples, level by level."""
    return await service.jobs.respond(request, caller, fitting.compare_fits, "quick")


@router.post("/tabulations", **documented(takes=bytes, gives=TableReading))
async def read_table(
    options: Annotated[TableOptions, Query()], request: Request, service: Service, caller: AnyCaller
) -> Response:
    """Read a published table's file into a fit's input."""
    job = partial(fitting.read_published_table, options)
    return await service.jobs.respond(request, caller, job, "quick", "max_table_bytes")
