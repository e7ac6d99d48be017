"""Datasets. Every query is scoped to the caller's owner, so another owner's dataset does not exist."""

import uuid
from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import ColumnElement, Connection, delete, exists, insert, select

from tabreg.documents.dataset import DatasetSpec
from tabreg.documents.errors import NotFoundError, StateError
from tabreg.documents.service import Key
from tabreg.store.private import audit
from tabreg.store.private.owners import lock_owner
from tabreg.store.private.tables import datasets, footprints
from tabreg.store.schema import now


@dataclass(frozen=True)
class StoredDataset:
    id: str
    spec: DatasetSpec
    created_at: datetime
    published: bool

    def require_open(self) -> None:
        if self.published:
            raise StateError(
                "dataset_published",
                f"{self.spec.name!r} has been published, so its parts cannot change: the difference between two "
                "releases would disclose the rows. Declare a new dataset.",
            )


def list_datasets(connection: Connection, caller: Key, *conditions: ColumnElement[bool]) -> list[StoredDataset]:
    published = exists().where(footprints.c.dataset_id == datasets.c.id).label("published")
    query = select(datasets, published).where(datasets.c.owner == caller.owner, *conditions).order_by(datasets.c.name)
    return [
        StoredDataset(row.id, DatasetSpec.model_validate_json(row.spec), row.created_at, row.published)
        for row in connection.execute(query)
    ]


def get_dataset(connection: Connection, caller: Key, name: str) -> StoredDataset:
    for dataset in list_datasets(connection, caller, datasets.c.name == name):
        return dataset
    raise NotFoundError("not_found", f"You have no dataset {name!r}.")


def create_dataset(connection: Connection, caller: Key, spec: DatasetSpec) -> StoredDataset:
    lock_owner(connection, caller.owner)
    for existing in list_datasets(connection, caller, datasets.c.name == spec.name):
        # A population may have been named since.
        same = existing.spec == spec.model_copy(update={"population": spec.population or existing.spec.population})
        detail = "with this very spec" if same else "with another spec. Delete it, or choose another name"
        raise StateError("dataset_exists", f"You already have a dataset {spec.name!r}, {detail}.", same_request=same)
    dataset = StoredDataset(uuid.uuid4().hex, spec, now(), published=False)
    connection.execute(
        insert(datasets).values(
            id=dataset.id,
            owner=caller.owner,
            name=spec.name,
            spec=spec.model_dump_json(),
            created_at=dataset.created_at,
        )
    )
    audit.record(connection, caller, "dataset_declared", spec.name)
    return dataset


def delete_dataset(connection: Connection, caller: Key, name: str) -> None:
    lock_owner(connection, caller.owner)
    connection.execute(delete(datasets).where(datasets.c.id == get_dataset(connection, caller, name).id))
    audit.record(connection, caller, "dataset_deleted", name)
