"""Making and revoking keys."""

import secrets

from sqlalchemy import Connection, insert, update

from tabreg.documents.errors import NotFoundError
from tabreg.documents.service import Key, KeyRequest, NewKey
from tabreg.store.private import audit
from tabreg.store.public.keys import KEY_FIELDS, digest
from tabreg.store.public.tables import api_keys
from tabreg.store.schema import now


def create_key(connection: Connection, actor: Key | None, request: KeyRequest) -> NewKey:
    key = Key(id=secrets.token_hex(6), role=request.role, owner=request.owner, created_at=now())
    secret = f"tabreg_{key.id}_{secrets.token_hex(32)}"
    connection.execute(insert(api_keys).values(digest=digest(secret), **key.model_dump()))
    audit.record(connection, actor, "key_created", key.id, owner=key.owner, role=key.role)
    return NewKey(key=secret, **key.model_dump())


def list_keys(connection: Connection) -> list[Key]:
    return [Key(**row) for row in connection.execute(KEY_FIELDS.order_by(api_keys.c.created_at)).mappings()]


def revoke_key(connection: Connection, actor: Key | None, key_id: str) -> None:
    key = connection.execute(KEY_FIELDS.where(api_keys.c.id == key_id).with_for_update()).first()
    if key is None:
        raise NotFoundError("not_found", "There is no key with that id.")
    if key.revoked_at is None:
        connection.execute(update(api_keys).where(api_keys.c.id == key_id).values(revoked_at=now()))
        audit.record(connection, actor, "key_revoked", key_id, owner=key.owner)
