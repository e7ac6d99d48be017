"""Keys, and everyone's audit log."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from tabreg.api.access import Admin, Service
from tabreg.api.context import Answer, Call, json_answer
from tabreg.api.openapi import documented
from tabreg.documents.base import Id
from tabreg.documents.service import AuditEvent, AuditQuery, Key, KeyRequest, NewKey, Paging
from tabreg.store.private import audit, keys

router = APIRouter(prefix="/v1/admin", tags=["admin"])


def _create(call: Call) -> Answer:
    request = call.parse(KeyRequest)
    with call.database.writing() as connection:
        return json_answer(keys.create_key(connection, call.caller, request), 201)


@router.post("/keys", **documented(takes=KeyRequest, gives=NewKey, statuses={201: "Created."}, refusals=(403,)))
async def create_key(request: Request, service: Service, caller: Admin) -> Response:
    """Make a key. The answer is the only place where it is ever shown."""
    return await service.jobs.respond(request, caller, _create, "quick")


@router.get("/keys", **documented(lists=Key, refusals=(403,)))
def list_keys(page: Annotated[Paging, Query()], service: Service, caller: Admin) -> list[Key]:
    """Every key, revoked ones too."""
    with service.database.reading() as connection:
        return page.of(keys.list_keys(connection))


@router.delete("/keys/{key_id}", **documented(statuses={204: "Revoked."}, refusals=(403, 404)))
def revoke_key(key_id: Id, service: Service, caller: Admin) -> None:
    """The key stops working at once, on every replica."""
    with service.database.writing() as connection:
        keys.revoke_key(connection, caller, key_id)


@router.get("/audit", **documented(lists=AuditEvent, refusals=(403,)))
def list_all_events(query: Annotated[AuditQuery, Query()], service: Service, caller: Admin) -> list[AuditEvent]:
    """Every owner's events, oldest first."""
    with service.database.reading() as connection:
        return audit.list_events(connection, query, owner=None)
