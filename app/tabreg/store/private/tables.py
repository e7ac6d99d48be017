from sqlalchemy import Column, ForeignKey, Integer, LargeBinary, String, Table, Text, UniqueConstraint

from tabreg.store.schema import UtcTime, metadata

owners = Table(
    "owners",
    metadata,
    Column("name", String(100), primary_key=True),
    Column("secret", LargeBinary, nullable=False),
)

# The id is random, so a dataset that is deleted and declared again is never mistaken for the old one.
datasets = Table(
    "datasets",
    metadata,
    Column("id", String(32), primary_key=True),
    Column("owner", ForeignKey("owners.name"), nullable=False),
    Column("name", String(100), nullable=False),
    Column("spec", Text, nullable=False),
    Column("created_at", UtcTime, nullable=False),
    UniqueConstraint("owner", "name"),
)

parts = Table(
    "parts",
    metadata,
    Column("dataset_id", ForeignKey("datasets.id", ondelete="CASCADE"), primary_key=True),
    Column("name", String(200), primary_key=True),
    Column("sha256", String(64), nullable=False),
    Column("info", Text, nullable=False),
    Column("summary", LargeBinary, nullable=False),
    Column("fingerprint", String(64)),
    UniqueConstraint("dataset_id", "sha256"),
)

# No foreign key to the dataset: differencing and budgets need these after it is gone.
footprints = Table(
    "footprints",
    metadata,
    Column("release", ForeignKey("releases.name"), primary_key=True),
    Column("dataset_id", String(32), nullable=False, index=True),
    Column("dataset_name", String(100), nullable=False),
    Column("request", Text, nullable=False),
    Column("footprint", Text, nullable=False),
    Column("created_at", UtcTime, nullable=False),
    Column("population", String(100)),
    Column("spec", Text),
    Column("report", Text),
)

# Triggers from the migration refuse any change to a row.
audit_events = Table(
    "audit_events",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("at", UtcTime, nullable=False),
    Column("owner", String(100), nullable=False, index=True),
    Column("key_id", String(16)),
    Column("action", String(40), nullable=False),
    Column("subject", Text, nullable=False),
    Column("details", Text, nullable=False),
)
