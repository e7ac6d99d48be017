"""An owner's lock and secret."""

import secrets

from sqlalchemy import Connection, select
from sqlalchemy.dialects import postgresql, sqlite

from tabreg.store.private.tables import owners


def lock_owner(connection: Connection, owner: str) -> None:
    """Puts this transaction in line behind every other change to the owner's data.

    The lock is the owner's and not the dataset's because differencing looks across all of an owner's datasets.
    """
    insert = sqlite.insert if connection.dialect.name == "sqlite" else postgresql.insert
    connection.execute(insert(owners).values(name=owner, secret=secrets.token_bytes(32)).on_conflict_do_nothing())
    connection.execute(select(owners.c.name).where(owners.c.name == owner).with_for_update()).one()


def owner_secret(connection: Connection, owner: str) -> bytes:
    """Of an owner who has a dataset."""
    return bytes(connection.execute(select(owners.c.secret).where(owners.c.name == owner)).scalar_one())
