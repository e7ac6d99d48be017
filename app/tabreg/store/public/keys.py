"""Who a key belongs to."""

import hashlib

from sqlalchemy import Connection, bindparam, select

from tabreg.documents.service import Key
from tabreg.store.public.tables import api_keys

KEY_FIELDS = select(*(api_keys.c[name] for name in Key.model_fields))
_LIVE_KEYS = KEY_FIELDS.where(api_keys.c.revoked_at.is_(None))
_BY_DIGEST = _LIVE_KEYS.where(api_keys.c.digest == bindparam("digest"))


def digest(secret: str) -> str:
    """A key holds 256 random bits, so a slow password hash would add nothing."""
    return hashlib.sha256(secret.encode()).hexdigest()


def find_key(connection: Connection, secret: str) -> Key | None:
    row = connection.execute(_BY_DIGEST, {"digest": digest(secret)}).mappings().first()
    return Key(**row) if row else None


def any_key(connection: Connection) -> bool:
    return connection.execute(_LIVE_KEYS.limit(1)).first() is not None
