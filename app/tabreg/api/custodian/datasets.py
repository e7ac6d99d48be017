"""Declaring, reading and deleting datasets."""

from functools import partial
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from tabreg.api.access import Custodian, Service
from tabreg.api.context import Answer, Call, json_answer
from tabreg.api.custodian.models import require_allowed
from tabreg.api.openapi import documented
from tabreg.disclosure.protection.private.budget import shares_budget, spent
from tabreg.disclosure.protection.private.needs import private_needs
from tabreg.documents.base import Id
from tabreg.documents.dataset import DatasetSpec
from tabreg.documents.declared import declared_models
from tabreg.documents.reading import DatasetDraft, DraftOptions, PrivateNeeds
from tabreg.documents.release import PrivateProtection
from tabreg.documents.service import Dataset, Paging
from tabreg.store.private import datasets
from tabreg.store.private.history import PastRelease, past_releases
from tabreg.tabulate.levels import ordered_levels

router = APIRouter(prefix="/v1/custodian", tags=["custodian"])


def _described(dataset: datasets.StoredDataset, past: list[PastRelease]) -> Dataset:
    charged = [
        each.request.protection for each in past if shares_budget(dataset.spec, each.dataset_name, each.population)
    ]
    private = [protection for protection in charged if isinstance(protection, PrivateProtection)]
    return Dataset(
        **dict(dataset.spec),
        created_at=dataset.created_at,
        published=dataset.published,
        budget_spent=spent(dataset.spec.budget, private) if private else None,
    )


def _declare(call: Call) -> Answer:
    spec = call.parse(DatasetSpec)
    require_allowed(spec, call.settings)
    declared_models(spec)
    # A spec that is past a limit with no rows at all is refused now, not at its first upload.
    ordered_levels(spec, [[] for _ in spec.factors], call.settings)
    with call.database.writing() as connection:
        dataset = datasets.create_dataset(connection, call.caller, spec)
        past = past_releases(connection, call.caller)
    return json_answer(_described(dataset, past), 201)


def _private_needs(call: Call) -> Answer:
    return json_answer(PrivateNeeds(needs=list(private_needs(call.parse(DatasetSpec)))))


def _draft(options: DraftOptions, call: Call) -> Answer:
    from tabreg.read.draft import draft_spec  # Only a process that reads rows loads Polars.

    asked = options.model_dump(include={"formula", "preview"})
    return json_answer(draft_spec(call.body, "dataset", options, call.settings, **asked))


@router.post(
    "/datasets", **documented(takes=DatasetSpec, gives=Dataset, statuses={201: "Declared."}, refusals=(403, 409))
)
async def create_dataset(request: Request, service: Service, caller: Custodian) -> Response:
    """Declare what will be tabulated."""
    return await service.jobs.respond(request, caller, _declare, "quick")


@router.get("/datasets", **documented(lists=Dataset, refusals=(403,)))
def list_datasets(page: Annotated[Paging, Query()], service: Service, caller: Custodian) -> list[Dataset]:
    """The caller's datasets."""
    with service.database.reading() as connection:
        past = past_releases(connection, caller)
        return [_described(dataset, past) for dataset in page.of(datasets.list_datasets(connection, caller))]


@router.get("/datasets/{name}", **documented(gives=Dataset, refusals=(403, 404)))
def get_dataset(name: Id, service: Service, caller: Custodian) -> Dataset:
    """A dataset's spec and state."""
    with service.database.reading() as connection:
        return _described(datasets.get_dataset(connection, caller, name), past_releases(connection, caller))


@router.delete("/datasets/{name}", **documented(statuses={204: "Deleted."}, refusals=(403, 404)))
def delete_dataset(name: Id, service: Service, caller: Custodian) -> None:
    """Delete a dataset and its Summaries. Its releases stay until they are withdrawn."""
    with service.database.writing() as connection:
        datasets.delete_dataset(connection, caller, name)
    service.database.forget_deleted()


@router.post("/private-needs", **documented(takes=DatasetSpec, gives=PrivateNeeds, refusals=(403,)))
async def list_private_needs(request: Request, service: Service, caller: Custodian) -> Response:
    """All that a spec lacks for a private release, before any row is sent. Nothing is stored."""
    return await service.jobs.respond(request, caller, _private_needs, "quick")


@router.post("/drafts", **documented(takes=bytes, gives=DatasetDraft, refusals=(403,)))
async def draft_dataset(
    options: Annotated[DraftOptions, Query()], request: Request, service: Service, caller: Custodian
) -> Response:
    """List the columns of a file of rows and draft a spec for it. Nothing is stored."""
    return await service.jobs.respond(request, caller, partial(_draft, options), "bulk", "max_upload_bytes")
