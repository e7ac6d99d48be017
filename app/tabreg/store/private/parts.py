"""A dataset's parts, each kept as its Summary."""

from collections.abc import Iterator

from sqlalchemy import ColumnElement, Connection, case, delete, insert, select

from tabreg.documents.errors import NotFoundError, StateError
from tabreg.documents.service import Key, Part
from tabreg.store.private import audit
from tabreg.store.private.datasets import StoredDataset, get_dataset
from tabreg.store.private.owners import lock_owner
from tabreg.store.private.tables import parts


def list_parts(connection: Connection, dataset: StoredDataset, *conditions: ColumnElement[bool]) -> list[Part]:
    query = select(parts.c.info).where(parts.c.dataset_id == dataset.id, *conditions).order_by(parts.c.name)
    return [Part.model_validate_json(info) for info in connection.scalars(query)]


def get_part(connection: Connection, dataset: StoredDataset, name: str) -> Part:
    for part in list_parts(connection, dataset, parts.c.name == name):
        return part
    raise NotFoundError("not_found", f"{dataset.spec.name!r} has no part {name!r}.")


def require_new_bytes(connection: Connection, dataset: StoredDataset, name: str, sha256: str) -> None:
    for twin in list_parts(connection, dataset, parts.c.sha256 == sha256, parts.c.name != name):
        raise StateError(
            "duplicate_part", f"The part {twin.name!r} holds these very bytes, so their rows would be counted twice."
        )


def put_part(
    connection: Connection, caller: Key, counted_for: StoredDataset, part: Part, summary: bytes, fingerprint: str
) -> bool:
    """True if the part is new. Counting takes time, so the dataset's state is read again under the lock."""
    lock_owner(connection, caller.owner)
    dataset = get_dataset(connection, caller, counted_for.spec.name)
    if dataset.id != counted_for.id:
        raise NotFoundError("not_found", f"{dataset.spec.name!r} was deleted and declared again during the upload.")
    dataset.require_open()
    require_new_bytes(connection, dataset, part.name, part.sha256)
    replaced = _remove(connection, dataset, part.name)
    connection.execute(
        insert(parts).values(
            dataset_id=dataset.id,
            name=part.name,
            sha256=part.sha256,
            info=part.model_dump_json(),
            summary=summary,
            fingerprint=fingerprint,
        )
    )
    subject = f"{dataset.spec.name}/{part.name}"
    audit.record(connection, caller, "part_uploaded", subject, size=part.size, replaced=replaced)
    return not replaced


def delete_part(connection: Connection, caller: Key, dataset_name: str, name: str) -> None:
    lock_owner(connection, caller.owner)
    dataset = get_dataset(connection, caller, dataset_name)
    get_part(connection, dataset, name)
    dataset.require_open()
    _remove(connection, dataset, name)
    audit.record(connection, caller, "part_deleted", f"{dataset_name}/{name}")


def stored_summaries(connection: Connection, dataset: StoredDataset) -> Iterator[bytes]:
    """One at a time from one statement: bounded memory, and a consistent set even without the lock."""
    query = select(parts.c.summary).where(parts.c.dataset_id == dataset.id).order_by(parts.c.sha256)
    found = False
    with connection.execute(query.execution_options(yield_per=1)) as rows:
        for row in rows:
            found = True
            yield bytes(row.summary)
    if not found:
        raise StateError("no_parts", f"{dataset.spec.name!r} has no parts yet. Upload one first.")


def stored_fingerprints(connection: Connection, dataset: StoredDataset) -> Iterator[tuple[str, str, bytes | None]]:
    """Each part's name and fingerprint, and its Summary if it was stored before there were fingerprints."""
    summary = case((parts.c.fingerprint.is_(None), parts.c.summary))
    query = select(parts.c.name, parts.c.fingerprint, summary).where(parts.c.dataset_id == dataset.id)
    with connection.execute(query.order_by(parts.c.name).execution_options(yield_per=1)) as rows:
        for name, fingerprint, stored in rows:
            yield name, fingerprint or "", None if stored is None else bytes(stored)


def _remove(connection: Connection, dataset: StoredDataset, name: str) -> bool:
    return connection.execute(delete(parts).where(parts.c.dataset_id == dataset.id, parts.c.name == name)).rowcount > 0
