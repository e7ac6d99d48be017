"""The operator's commands. They work on the database that TABREG_DATABASE_URL names."""

import os
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

if TYPE_CHECKING:
    from tabreg.store.database import Database

keys = typer.Typer(help="Make, list and revoke API keys.", no_args_is_help=True)


@contextmanager
def _quoting_the_database() -> Iterator[None]:
    """The operator may see the driver's own words. A fault that will not pass by itself is bad input."""
    from tabreg.documents.errors import InputError, UnavailableError
    from tabreg.store.faults import DatabaseFaultError

    try:
        yield
    except DatabaseFaultError as fault:
        said = f" ({fault.said})" if fault.said else ""
        raise (UnavailableError if fault.will_pass else InputError)(fault.code, fault.detail + said) from None


@contextmanager
def _migrated_database() -> Iterator["Database"]:
    from tabreg.api.settings import load_settings
    from tabreg.store import migrate
    from tabreg.store.database import Database

    with _quoting_the_database(), closing(Database(load_settings().database_url)) as database:
        migrate.migrate(database)
        yield database


def serve(
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535)] = 8000,
    role: Annotated[Literal["all", "custodian", "analyst"] | None, typer.Option(help="Mount only this half.")] = None,
    workers: Annotated[int, typer.Option(min=1, help="Server processes.")] = 1,
) -> None:
    """Migrate the database, then serve."""
    from tabreg.api import server
    from tabreg.api.settings import load_settings

    if role:
        os.environ["TABREG_ROLE"] = role
    with _quoting_the_database():
        server.serve(load_settings(), host, port, workers)


def migrate(
    analyst_role: Annotated[
        str | None, typer.Option(help="A PostgreSQL role that may then read the public tables.")
    ] = None,
    custodian_role: Annotated[
        str | None, typer.Option(help="A PostgreSQL role that may then read and write every table's rows.")
    ] = None,
) -> None:
    """Bring the database to this version's schema."""
    from tabreg.store.roles import grant

    with _migrated_database() as database:
        if analyst_role:
            grant(database, "analyst", analyst_role)
        if custodian_role:
            grant(database, "custodian", custodian_role)


def backup(target: Annotated[Path, typer.Argument(help="A new file.")]) -> None:
    """Copy an SQLite database whole, also while it is being served."""
    from tabreg.api.settings import load_settings
    from tabreg.store.database import Database

    with _quoting_the_database(), closing(Database(load_settings().database_url, create=False)) as database:
        database.back_up(target)


@keys.command("create")
def create_key(
    role: Annotated[Literal["custodian", "analyst", "admin"], typer.Option()],
    owner: Annotated[str, typer.Option(help="Keys with one owner share its datasets.")],
) -> None:
    """Print a new key. Only its hash is stored."""
    from tabreg.documents.service import KeyRequest
    from tabreg.store.private import keys

    request = KeyRequest(role=role, owner=owner)
    with _migrated_database() as database, database.writing() as connection:
        key = keys.create_key(connection, None, request)
    print(key.key)


@keys.command("list")
def list_keys() -> None:
    """Print each key's id, role, state and owner."""
    from tabreg.store.private import keys

    with _migrated_database() as database, database.reading() as connection:
        for key in keys.list_keys(connection):
            print(key.id, key.role, "revoked" if key.revoked_at else "live", key.owner, sep="\t")


@keys.command("revoke")
def revoke_key(key_id: Annotated[str, typer.Argument(help="From `tabreg keys list`.")]) -> None:
    """Stop a key from working."""
    from tabreg.store.private import keys

    with _migrated_database() as database, database.writing() as connection:
        keys.revoke_key(connection, None, key_id)
