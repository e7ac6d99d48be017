"""What must outlive a dataset beside its footprints, each release's checking report, and parts' fingerprints."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.add_column("footprints", sa.Column("population", sa.String(100)))
    op.add_column("footprints", sa.Column("spec", sa.Text))
    op.add_column("footprints", sa.Column("report", sa.Text))
    op.add_column("parts", sa.Column("fingerprint", sa.String(64)))
    op.execute("UPDATE footprints SET spec = (SELECT spec FROM datasets WHERE datasets.id = footprints.dataset_id)")
