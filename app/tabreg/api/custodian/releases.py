"""Checking, publishing and withdrawing, and the owner's record of it."""

from collections.abc import Callable
from functools import partial
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import HTMLResponse
from sqlalchemy import Connection

from tabreg.api.access import Custodian, Service
from tabreg.api.context import Answer, Call, json_answer
from tabreg.api.custodian import publishing
from tabreg.api.openapi import documented
from tabreg.documents.base import Id
from tabreg.documents.checking import CheckingReport
from tabreg.documents.checking_page import CONTENT_POLICY, checking_page
from tabreg.documents.preview import Preview, PreviewRequest
from tabreg.documents.release import CheckRequest, CheckResult, Release, ReleaseRequest
from tabreg.documents.service import AuditEvent, AuditQuery, Key, OwnRelease, Paging, PopulationRequest
from tabreg.store.private import audit, history, releases

router = APIRouter(prefix="/v1/custodian", tags=["custodian"])

_NAMING = documented(takes=PopulationRequest, gives=PopulationRequest, refusals=(403, 404, 409))


@router.post("/datasets/{name}/checks", **documented(takes=CheckRequest, gives=CheckResult, refusals=(403, 404, 409)))
async def check_release(name: Id, request: Request, service: Service, caller: Custodian) -> Response:
    """A dry run of a release: whether it would pass, and if not, how to make it."""
    return await service.jobs.respond(request, caller, partial(publishing.check, name), "bulk")


@router.post("/datasets/{name}/previews", **documented(takes=PreviewRequest, gives=Preview, refusals=(403, 404, 409)))
async def preview_release(name: Id, request: Request, service: Service, caller: Custodian) -> Response:
    """The interval widths that a private release would give. It spends none of the budget."""
    return await service.jobs.respond(request, caller, partial(publishing.preview_noise, name), "bulk")


@router.post(
    "/datasets/{name}/releases",
    **documented(takes=ReleaseRequest, gives=Release, statuses={201: "Published."}, refusals=(403, 404, 409)),
)
async def publish_release(name: Id, request: Request, service: Service, caller: Custodian) -> Response:
    """Publish. A release never changes, and from then on neither do the dataset's parts."""
    return await service.jobs.respond(request, caller, partial(publishing.publish, name), "bulk")


@router.get("/releases", **documented(lists=OwnRelease, refusals=(403,)))
def list_own_releases(page: Annotated[Paging, Query()], service: Service, caller: Custodian) -> list[OwnRelease]:
    """The caller's releases, withdrawn ones too."""
    with service.database.reading() as connection:
        return page.of(releases.list_own_releases(connection, caller))


@router.get("/releases/{name}/report", **documented(gives=CheckingReport, html=True, refusals=(403, 404)))
def get_report(name: Id, request: Request, service: Service, caller: Custodian) -> Response:
    """The checks that a release passed. With `Accept: text/html`, as a page to print and sign."""
    with service.database.reading() as connection:
        stored = history.stored_report(connection, caller, name)
    accepted = request.headers.get("accept", "")
    if "text/html" not in accepted or "application/json" in accepted:
        return Response(stored, media_type="application/json")
    page = checking_page(CheckingReport.model_validate_json(stored))
    return HTMLResponse(page, headers={"Content-Security-Policy": CONTENT_POLICY})


@router.put("/releases/{name}/population", **_NAMING)
async def name_past_population(name: Id, request: Request, service: Service, caller: Custodian) -> Response:
    """Name the population of the dataset that a release was made of, even if that dataset has been deleted."""
    job = partial(_name_population, history.name_population_of_release, name)
    return await service.jobs.respond(request, caller, job, "quick")


@router.put("/datasets/{name}/population", **_NAMING)
async def name_population(name: Id, request: Request, service: Service, caller: Custodian) -> Response:
    """Name a dataset's population. Once it has one and has been published, that cannot be changed."""
    job = partial(_name_population, history.name_population_of_dataset, name)
    return await service.jobs.respond(request, caller, job, "quick")


def _name_population(naming: Callable[[Connection, Key, str, str], None], name: str, call: Call) -> Answer:
    request = call.parse(PopulationRequest)
    with call.database.writing() as connection:
        naming(connection, call.caller, name, request.population)
    return json_answer(request)


@router.delete("/releases/{name}", **documented(statuses={204: "Withdrawn."}, refusals=(403, 404)))
def withdraw_release(name: Id, service: Service, caller: Custodian) -> None:
    """Stop serving a release. Someone may have kept it, so later checks and the budget still count it."""
    with service.database.writing() as connection:
        releases.withdraw_release(connection, caller, name)


@router.get("/audit", **documented(lists=AuditEvent, refusals=(403,)))
def list_own_events(query: Annotated[AuditQuery, Query()], service: Service, caller: Custodian) -> list[AuditEvent]:
    """The owner's events, oldest first."""
    with service.database.reading() as connection:
        return audit.list_events(connection, query, caller.owner)
