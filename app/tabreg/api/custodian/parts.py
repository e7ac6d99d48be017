"""Uploading, reading and deleting a dataset's parts."""

import hashlib
from functools import partial
from io import BufferedIOBase
from typing import Annotated, cast

from fastapi import APIRouter, Query, Request, Response
from pydantic import ValidationError
from starlette.concurrency import run_in_threadpool

from tabreg.api.access import Custodian, Service
from tabreg.api.context import Answer, Call, json_answer
from tabreg.api.custodian import records
from tabreg.api.custodian.models import require_allowed
from tabreg.api.openapi import documented
from tabreg.documents.base import Id, Notice
from tabreg.documents.errors import invalid_document
from tabreg.documents.reading import UploadOptions
from tabreg.documents.release import CheckRequest
from tabreg.documents.service import Key, Paging, Part, PartName
from tabreg.read.unpack import size_of
from tabreg.store.database import Database
from tabreg.store.private import parts
from tabreg.store.private.datasets import StoredDataset, get_dataset
from tabreg.store.schema import now
from tabreg.tabulate.repeats import fingerprint
from tabreg.tabulate.serial import dump_summary

router = APIRouter(prefix="/v1/custodian/datasets/{name}/parts", tags=["custodian"])


def _open_dataset(database: Database, caller: Key, name: str) -> StoredDataset:
    with database.reading() as connection:
        dataset = get_dataset(connection, caller, name)
    dataset.require_open()
    return dataset


def _count(dataset: StoredDataset, name: str, options: UploadOptions, call: Call) -> Answer:
    # Only a process that reads rows loads Polars.
    from tabreg.reread.steps import tabulated
    from tabreg.tabulate.parts import OneFile

    require_allowed(dataset.spec, call.settings)
    try:
        release = CheckRequest.model_validate_json(options.release or "{}")
    except ValidationError as error:
        raise invalid_document(error) from None
    sha256, size = hashlib.file_digest(cast(BufferedIOBase, call.body), "sha256").hexdigest(), size_of(call.body)
    with call.database.reading() as connection:
        parts.require_new_bytes(connection, dataset, name, sha256)
    summary, report = tabulated(OneFile(call.body, options), dataset.spec, call.settings, call.settings.policy, release)
    given = options.model_dump(exclude_defaults=True, exclude={"release"})
    part = Part(**dict(report), name=name, sha256=sha256, size=size, options=given, uploaded_at=now())
    stored, mark = dump_summary(summary), fingerprint(summary)
    with call.database.reading() as connection:
        others = records.fingerprints(connection, call, dataset)
    if twins := [other for other, found in others.items() if mark and found == mark and other != name]:
        part.notes.append(Notice(code="repeated_part", message=records.repeat_message([*twins, name])))
    with call.database.writing() as connection:
        created = parts.put_part(connection, call.caller, dataset, part, stored, mark)
    return json_answer(part, 201 if created else 200)


@router.put(
    "/{part}",
    **documented(takes=bytes, gives=Part, statuses={200: "Replaced.", 201: "Counted."}, refusals=(403, 404, 409)),
)
async def upload_part(
    name: Id,
    part: PartName,
    options: Annotated[UploadOptions, Query()],
    request: Request,
    service: Service,
    caller: Custodian,
) -> Response:
    """Count a file of rows, or take a summary from `tabreg tabulate`. All or nothing, and safe to repeat."""
    dataset = await run_in_threadpool(_open_dataset, service.database, caller, name)
    job = partial(_count, dataset, part, options)
    return await service.jobs.respond(request, caller, job, "bulk", "max_upload_bytes")


@router.get("", **documented(lists=Part, refusals=(403, 404)))
def list_parts(name: Id, page: Annotated[Paging, Query()], service: Service, caller: Custodian) -> list[Part]:
    """A dataset's parts."""
    with service.database.reading() as connection:
        return page.of(parts.list_parts(connection, get_dataset(connection, caller, name)))


@router.get("/{part}", **documented(gives=Part, refusals=(403, 404)))
def get_part(name: Id, part: PartName, service: Service, caller: Custodian) -> Part:
    """What the upload answered. A Summary is never served."""
    with service.database.reading() as connection:
        return parts.get_part(connection, get_dataset(connection, caller, name), part)


@router.delete("/{part}", **documented(statuses={204: "Deleted."}, refusals=(403, 404, 409)))
def delete_part(name: Id, part: PartName, service: Service, caller: Custodian) -> None:
    """Delete a part of a dataset that has not been published."""
    with service.database.writing() as connection:
        parts.delete_part(connection, caller, name, part)
    service.database.forget_deleted()
