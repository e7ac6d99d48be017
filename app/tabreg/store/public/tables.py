from sqlalchemy import Boolean, Column, ForeignKey, LargeBinary, String, Table, Text

from tabreg.store.schema import UtcTime, metadata

api_keys = Table(
    "api_keys",
    metadata,
    Column("id", String(16), primary_key=True),
    Column("digest", String(64), nullable=False, unique=True),
    Column("role", String(16), nullable=False),
    Column("owner", String(100), nullable=False),
    Column("created_at", UtcTime, nullable=False),
    Column("revoked_at", UtcTime),
)

# A row is never deleted, so a release's name never comes to mean something else.
releases = Table(
    "releases",
    metadata,
    Column("name", String(100), primary_key=True),
    Column("owner", String(100), nullable=False),
    Column("restricted", Boolean, nullable=False),
    Column("withdrawn_at", UtcTime),
    Column("info", Text, nullable=False),
    Column("document", LargeBinary, nullable=False),
)

release_readers = Table(
    "release_readers",
    metadata,
    Column("release", ForeignKey("releases.name"), primary_key=True),
    Column("analyst", String(100), primary_key=True),
)

PUBLIC_TABLES = (api_keys, releases, release_readers)
