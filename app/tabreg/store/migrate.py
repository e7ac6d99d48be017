"""Brings a database to this version's schema."""

from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import Connection, func, inspect, select

from tabreg.documents.errors import StateError
from tabreg.store.database import Database
from tabreg.store.faults import FOREIGN_ADVICE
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
    """True if anything changed. A current database is only read, so a service's plain role can pass through."""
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
    revisions = MigrationContext.configure(connection).get_current_heads()
    if not revisions:
        return False
    # Every application that uses Alembic keeps its revision in a table of the same name, and may call it 0001 too.
    if len(revisions) > 1 or not all(inspect(connection).has_table(table.name) for table in PUBLIC_TABLES):
        detail = f"The table alembic_version holds the revision {revisions[0]!r}, which tabreg did not write."
        raise StateError("database_foreign", f"{detail} {FOREIGN_ADVICE}")
    if revisions[0] not in {script.revision for script in scripts.walk_revisions()}:
        detail = f"A later tabreg wrote this database (schema {revisions[0]}). Upgrade tabreg."
        raise StateError("database_too_new", detail)
    return revisions[0] == scripts.get_current_head()
