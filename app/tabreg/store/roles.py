"""PostgreSQL roles that can do what one half of the service needs, and nothing else."""

from typing import Literal

from sqlalchemy import exc, func, select

from tabreg.documents.errors import InputError
from tabreg.store.database import Database
from tabreg.store.private.tables import parts
from tabreg.store.public.tables import PUBLIC_TABLES

# By way of a private table, so that those are all defined.
_SCHEMA = parts.metadata

_NOT_ALLOWED = "42501"  # insufficient_privilege

Half = Literal["analyst", "custodian"]


def _needs(half: Half) -> dict[str, list[str]]:
    """The privileges on each table. Neither half may change the schema, and so the audit log's triggers."""
    if half == "analyst":
        tables = {table.name: ["SELECT"] for table in PUBLIC_TABLES}
    else:
        tables = {name: ["SELECT", "INSERT", "UPDATE", "DELETE"] for name in _SCHEMA.tables}
    return tables | {"alembic_version": ["SELECT"]}


def grant(database: Database, half: Half, role: str) -> None:
    if database.is_sqlite:
        raise InputError("invalid_setting", "Database roles need PostgreSQL.")
    with database.writing() as connection:
        grantee = connection.dialect.identifier_preparer.quote_identifier(role)
        statements = [f"GRANT {', '.join(rights)} ON {table} TO {grantee}" for table, rights in _needs(half).items()]
        for table in _SCHEMA.sorted_tables if half == "custodian" else []:
            if (column := table.autoincrement_column) is not None:
                sequence = connection.scalar(select(func.pg_get_serial_sequence(table.name, column.name)))
                statements += [f"GRANT USAGE ON SEQUENCE {sequence} TO {grantee}"] if sequence else []
        try:
            for statement in statements:
                connection.exec_driver_sql(statement)
        except exc.ProgrammingError as fault:
            advice = f"As the database's owner, create the role first, as deploy/{half}-role.sql does."
            if getattr(fault.orig, "sqlstate", None) == _NOT_ALLOWED:
                advice = "Only the tables' owner can. Put that role in TABREG_DATABASE_URL for this command."
            raise InputError("invalid_setting", f"Cannot grant to {role!r}: {fault.orig}. {advice}") from None


def tables_out_of_reach(database: Database, half: Half) -> list[str]:
    """Those on which the connected role lacks a privilege that this half needs."""
    if database.is_sqlite:
        return []
    with database.reading() as connection:
        return [
            table
            for table, rights in _needs(half).items()
            if not all(connection.execute(select(*(func.has_table_privilege(table, each) for each in rights))).one())
        ]
