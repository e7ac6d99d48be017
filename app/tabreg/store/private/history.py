"""An owner's releases as later ones are checked against them, and the populations that they are of."""

from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection, Row, case, select, update

from tabreg.documents.dataset import DatasetSpec
from tabreg.documents.errors import NotFoundError, StateError
from tabreg.documents.release import ReleaseRequest
from tabreg.documents.service import Key
from tabreg.store.private import audit
from tabreg.store.private.datasets import get_dataset
from tabreg.store.private.owners import lock_owner
from tabreg.store.private.tables import datasets, footprints
from tabreg.store.public.tables import releases


@dataclass(frozen=True)
class PastRelease:
    dataset_id: str
    dataset_name: str
    population: str | None
    spec: DatasetSpec | None  # None if the dataset was deleted under schema 0001
    request: ReleaseRequest


def past_releases(connection: Connection, caller: Key) -> list[PastRelease]:
    """Oldest first. Withdrawn ones count, and so do those of deleted datasets."""
    names = ("dataset_id", "dataset_name", "population", "spec", "request")
    query = select(*(footprints.c[name] for name in names)).join(releases).where(releases.c.owner == caller.owner)
    return [
        PastRelease(
            row.dataset_id,
            row.dataset_name,
            row.population,
            DatasetSpec.model_validate_json(row.spec) if row.spec else None,
            ReleaseRequest.model_validate_json(row.request),
        )
        for row in connection.execute(query.order_by(footprints.c.created_at))
    ]


def stored_footprint(connection: Connection, release: str) -> tuple[str, bytes | None]:
    """And the release itself if the footprint is of version 1, which needs it."""
    document = case((footprints.c.footprint.startswith('{"format_version":1,'), releases.c.document))
    query = select(footprints.c.footprint, document).join(releases).where(releases.c.name == release)
    footprint, published = connection.execute(query).one()
    return footprint, None if published is None else bytes(published)


def stored_report(connection: Connection, caller: Key, release: str) -> str:
    report: str | None = _own_release(connection, caller, release).report
    if report is None:
        raise NotFoundError("no_report", f"{release!r} was published by tabreg 0.1.0, which kept no checking report.")
    return report


def name_population_of_release(connection: Connection, caller: Key, release: str, population: str) -> None:
    lock_owner(connection, caller.owner)
    row = _own_release(connection, caller, release)
    _name_population(connection, caller, row.dataset_id, row.dataset_name, population)


def name_population_of_dataset(connection: Connection, caller: Key, name: str, population: str) -> None:
    lock_owner(connection, caller.owner)
    _name_population(connection, caller, get_dataset(connection, caller, name).id, name, population)


def _own_release(connection: Connection, caller: Key, name: str) -> Row[Any, Any, Any]:
    query = select(footprints.c.dataset_id, footprints.c.dataset_name, footprints.c.report).join(releases)
    row = connection.execute(query.where(releases.c.name == name, releases.c.owner == caller.owner)).first()
    if row is None:
        raise NotFoundError("not_found", f"You have no release {name!r}.")
    return row


def _name_population(connection: Connection, caller: Key, dataset_id: str, name: str, population: str) -> None:
    """Once a release has gone out on a word, that word stands."""
    of_dataset = footprints.c.dataset_id == dataset_id
    if given := connection.scalar(select(footprints.c.population).where(of_dataset).limit(1)):
        if given != population:
            detail = f"{name!r} has been published as of the population {given!r}, which cannot be changed."
            raise StateError("population_fixed", detail)
        return
    connection.execute(update(footprints).where(of_dataset).values(population=population))
    for stored in connection.scalars(select(datasets.c.spec).where(datasets.c.id == dataset_id)).all():
        spec = DatasetSpec.model_validate_json(stored).model_copy(update={"population": population})
        connection.execute(update(datasets).where(datasets.c.id == dataset_id).values(spec=spec.model_dump_json()))
    audit.record(connection, caller, "population_named", name, population=population)
