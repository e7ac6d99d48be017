"""Releases as their owner handles them."""

from sqlalchemy import Connection, exc, insert, select, update

from tabreg.documents.checking import CheckingReport
from tabreg.documents.errors import NotFoundError, StateError
from tabreg.documents.release import Release, ReleaseInfo, ReleaseRequest
from tabreg.documents.service import Key, OwnRelease
from tabreg.store.private import audit
from tabreg.store.private.datasets import StoredDataset
from tabreg.store.private.owners import lock_owner
from tabreg.store.private.tables import footprints
from tabreg.store.public.tables import release_readers, releases
from tabreg.store.schema import now


def _name_taken(name: str, same_request: bool) -> StateError:
    detail = "This request has already published it." if same_request else "Names are never reused; choose another."
    return StateError("release_exists", f"A release {name!r} exists. {detail}", same_request=same_request)


def require_free_name(connection: Connection, dataset: StoredDataset, request: ReleaseRequest) -> None:
    query = select(footprints.c.dataset_id, footprints.c.request, releases.c.withdrawn_at).join(releases)
    if row := connection.execute(query.where(releases.c.name == request.name)).first():
        ours = row.dataset_id == dataset.id and row.withdrawn_at is None
        raise _name_taken(request.name, ours and ReleaseRequest.model_validate_json(row.request) == request)


def add_release(
    connection: Connection,
    caller: Key,
    dataset: StoredDataset,
    request: ReleaseRequest,
    release: Release,
    footprint: str,
    report: CheckingReport,
) -> bytes:
    """Gives the published JSON. The owner's lock must have been held since the footprints were read."""
    document = release.model_dump_json(exclude_none=True).encode()
    info = release.model_dump_json(include=set(ReleaseInfo.model_fields))
    try:
        connection.execute(
            insert(releases).values(
                name=release.name,
                owner=caller.owner,
                restricted=request.analysts is not None,
                info=info,
                document=document,
            )
        )
    except exc.IntegrityError:
        # Another owner, whom our lock does not hold back, took the name meanwhile.
        raise _name_taken(release.name, same_request=False) from None
    if readers := [{"release": release.name, "analyst": analyst} for analyst in set(request.analysts or [])]:
        connection.execute(insert(release_readers), readers)
    connection.execute(
        insert(footprints).values(
            release=release.name,
            dataset_id=dataset.id,
            dataset_name=dataset.spec.name,
            request=request.model_dump_json(),
            footprint=footprint,
            created_at=release.created_at,
            population=dataset.spec.population,
            spec=dataset.spec.model_dump_json(),
            report=report.model_dump_json(),
        )
    )
    audit.record(
        connection,
        caller,
        "release_published",
        release.name,
        dataset=dataset.spec.name,
        population=dataset.spec.population,
        protection=release.protection.model_dump(),
        content_hash=release.content_hash,
    )
    return document


def list_own_releases(connection: Connection, caller: Key) -> list[OwnRelease]:
    columns = releases.c.info, releases.c.withdrawn_at, *footprints.c["dataset_name", "population", "request"]
    query = select(*columns).join(footprints).where(releases.c.owner == caller.owner).order_by(releases.c.name)
    return [
        OwnRelease(
            **dict(ReleaseInfo.model_validate_json(row.info)),
            dataset=row.dataset_name,
            population=row.population,
            **ReleaseRequest.model_validate_json(row.request).model_dump(include={"analysts", "merges"}),
            withdrawn_at=row.withdrawn_at,
        )
        for row in connection.execute(query)
    ]


def withdraw_release(connection: Connection, caller: Key, name: str) -> None:
    lock_owner(connection, caller.owner)
    own = (releases.c.name == name) & (releases.c.owner == caller.owner)
    row = connection.execute(select(releases.c.withdrawn_at).where(own)).first()
    if row is None:
        raise NotFoundError("not_found", f"You have no release {name!r}.")
    if row.withdrawn_at is None:
        connection.execute(update(releases).where(own).values(withdrawn_at=now()))
        audit.record(connection, caller, "release_withdrawn", name)
