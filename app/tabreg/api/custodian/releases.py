"""Checking, publishing and withdrawing, and the owner's record of it."""

from functools import partial
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from tabreg.api.access import Custodian, Service
from tabreg.api.custodian import publishing
from tabreg.api.openapi import documented
from tabreg.documents.base import Id
from tabreg.documents.preview import Preview, PreviewRequest
from tabreg.documents.release import CheckRequest, CheckResult, Release, ReleaseRequest
from tabreg.documents.service import AuditEvent, AuditQuery, OwnRelease, Paging
from tabreg.store.private import audit, releases

router = APIRouter(prefix="/v1/custodian", tags=["custodian"])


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
