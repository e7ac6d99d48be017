"""Keys, releases, datasets, parts, footprints and the audit log."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

TIME = sa.DateTime(timezone=True)


def upgrade() -> None:
    _public_tables()
    _private_tables()
    _audit_log()


def _public_tables() -> None:
    op.create_table(
        "api_keys",
        sa.Column("id", sa.String(16), nullable=False),
        sa.Column("digest", sa.String(64), nullable=False),
        sa.Column("role", sa.String(16), nullable=False),
        sa.Column("owner", sa.String(100), nullable=False),
        sa.Column("created_at", TIME, nullable=False),
        sa.Column("revoked_at", TIME),
        sa.PrimaryKeyConstraint("id", name="pk_api_keys"),
        sa.UniqueConstraint("digest", name="uq_api_keys_digest"),
    )
    op.create_table(
        "releases",
        sa.Column("name", sa.String(100), nullable=False),
        sa.Column("owner", sa.String(100), nullable=False),
        sa.Column("restricted", sa.Boolean, nullable=False),
        sa.Column("withdrawn_at", TIME),
        sa.Column("info", sa.Text, nullable=False),
        sa.Column("document", sa.LargeBinary, nullable=False),
        sa.PrimaryKeyConstraint("name", name="pk_releases"),
    )
    op.create_table(
        "release_readers",
        sa.Column("release", sa.String(100), nullable=False),
        sa.Column("analyst", sa.String(100), nullable=False),
        sa.PrimaryKeyConstraint("release", "analyst", name="pk_release_readers"),
        sa.ForeignKeyConstraint(["release"], ["releases.name"], name="fk_release_readers_release"),
    )


def _private_tables() -> None:
    op.create_table(
        "owners",
        sa.Column("name", sa.String(100), nullable=False),
        sa.Column("secret", sa.LargeBinary, nullable=False),
        sa.PrimaryKeyConstraint("name", name="pk_owners"),
    )
    op.create_table(
        "datasets",
        sa.Column("id", sa.String(32), nullable=False),
        sa.Column("owner", sa.String(100), nullable=False),
        sa.Column("name", sa.String(100), nullable=False),
        sa.Column("spec", sa.Text, nullable=False),
        sa.Column("created_at", TIME, nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_datasets"),
        sa.ForeignKeyConstraint(["owner"], ["owners.name"], name="fk_datasets_owner"),
        sa.UniqueConstraint("owner", "name", name="uq_datasets_owner_name"),
    )
    op.create_table(
        "parts",
        sa.Column("dataset_id", sa.String(32), nullable=False),
        sa.Column("name", sa.String(200), nullable=False),
        sa.Column("sha256", sa.String(64), nullable=False),
        sa.Column("info", sa.Text, nullable=False),
        sa.Column("summary", sa.LargeBinary, nullable=False),
        sa.PrimaryKeyConstraint("dataset_id", "name", name="pk_parts"),
        sa.ForeignKeyConstraint(["dataset_id"], ["datasets.id"], name="fk_parts_dataset_id", ondelete="CASCADE"),
        sa.UniqueConstraint("dataset_id", "sha256", name="uq_parts_dataset_id_sha256"),
    )
    op.create_table(
        "footprints",
        sa.Column("release", sa.String(100), nullable=False),
        sa.Column("dataset_id", sa.String(32), nullable=False, index=True),
        sa.Column("dataset_name", sa.String(100), nullable=False),
        sa.Column("request", sa.Text, nullable=False),
        sa.Column("footprint", sa.Text, nullable=False),
        sa.Column("created_at", TIME, nullable=False),
        sa.PrimaryKeyConstraint("release", name="pk_footprints"),
        sa.ForeignKeyConstraint(["release"], ["releases.name"], name="fk_footprints_release"),
    )


def _audit_log() -> None:
    op.create_table(
        "audit_events",
        sa.Column("id", sa.Integer, nullable=False),
        sa.Column("at", TIME, nullable=False),
        sa.Column("owner", sa.String(100), nullable=False, index=True),
        sa.Column("key_id", sa.String(16)),
        sa.Column("action", sa.String(40), nullable=False),
        sa.Column("subject", sa.Text, nullable=False),
        sa.Column("details", sa.Text, nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_audit_events"),
    )
    if op.get_bind().dialect.name == "sqlite":
        for change in ("update", "delete"):
            op.execute(
                f"CREATE TRIGGER audit_events_no_{change} BEFORE {change} ON audit_events "
                "BEGIN SELECT RAISE(ABORT, 'the audit log is append-only'); END"
            )
    else:
        op.execute(
            "CREATE FUNCTION refuse_audit_change() RETURNS trigger LANGUAGE plpgsql AS "
            "$$ BEGIN RAISE EXCEPTION 'the audit log is append-only'; END $$"
        )
        op.execute(
            "CREATE TRIGGER audit_events_append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON audit_events "
            "FOR EACH STATEMENT EXECUTE FUNCTION refuse_audit_change()"
        )
