"""Releases as a reader sees them. Every query goes through one test of what the caller may see."""

from sqlalchemy import Connection, bindparam, exists, or_, select

from tabreg.documents.errors import NotFoundError
from tabreg.documents.release import ReleaseInfo
from tabreg.documents.service import Key
from tabreg.store.public.tables import release_readers, releases

_NAMED = exists().where(release_readers.c.release == releases.c.name, release_readers.c.analyst == bindparam("reader"))
_VISIBLE = releases.c.withdrawn_at.is_(None) & or_(
    ~releases.c.restricted, releases.c.owner == bindparam("reader"), _NAMED
)
_ALL = select(releases.c.info).where(_VISIBLE).order_by(releases.c.name)
_ONE = select(releases.c.name).where(_VISIBLE, releases.c.name == bindparam("name"))


def list_releases(connection: Connection, caller: Key) -> list[ReleaseInfo]:
    return [ReleaseInfo.model_validate_json(info) for info in connection.scalars(_ALL, {"reader": caller.owner})]


def require_visible(connection: Connection, caller: Key, name: str) -> None:
    if connection.scalar(_ONE, {"reader": caller.owner, "name": name}) is None:
        raise NotFoundError("not_found", f"There is no release {name!r} that this key may read.")


def release_document(connection: Connection, caller: Key, name: str) -> bytes:
    """The JSON exactly as it was published."""
    require_visible(connection, caller, name)
    return bytes(connection.execute(select(releases.c.document).where(releases.c.name == name)).scalar_one())
