"""Brings a database to this version's schema."""

from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import Connection, exc, func, select

from tabreg.documents.errors import InputError, StateError
from tabreg.store.database import Database
from tabreg.store.public.tables import PUBLIC_TABLES

_LOCK = int.from_bytes(b"tabreg")


def alembic_config() -> Config:
    package = Path(__file__).parents[1]
    # The wheel carries the folder inside the package; a checkout has it at the top.
    folder = next(path for path in (package / "migrations", package.parents[1] / "migrations") if path.is_dir())
    config = Config()
    config.set_main_option("script_location", str(folder).replace("%", "%%"))
    return config


def migrate(database: Database) -> bool:
    """True if anything changed. A current database is only read, so the analyst's database role can pass through."""
    config = alembic_config()
    scripts = ScriptDirectory.from_config(config)
    with database.reading() as connection:
        if _is_current(connection, scripts):
            return False
    with database.writing() as connection:
        if not database.is_sqlite:
            connection.execute(select(func.pg_advisory_xact_lock(_LOCK)))
        if _is_current(connection, scripts):
            return False
        config.attributes["connection"] = connection
        command.upgrade(config, "head")
    return True


def _is_current(connection: Connection, scripts: ScriptDirectory) -> bool:
    revision = MigrationContext.configure(connection).get_current_revision()
    if revision is not None and revision not in {script.revision for script in scripts.walk_revisions()}:
        raise StateError("database_too_new", f"A later tabreg wrote this database (schema {revision}). Upgrade tabreg.")
    return revision == scripts.get_current_head()


def grant_analyst_role(database: Database, role: str) -> None:
    """Lets a PostgreSQL role read the public tables, and nothing else."""
    if database.is_sqlite:
        raise InputError("invalid_setting", "Database roles need PostgreSQL.")
    tables = ", ".join(["alembic_version", *(table.name for table in PUBLIC_TABLES)])
    with database.writing() as connection:
        grantee = connection.dialect.identifier_preparer.quote_identifier(role)
        try:
            connection.exec_driver_sql(f"GRANT SELECT ON {tables} TO {grantee}")
        except exc.ProgrammingError as fault:
            raise InputError("invalid_setting", f"Cannot grant to {role!r}: {fault.orig}") from None
