"""What a database's errors mean to the operator: an outage that will pass, or a set-up that must be mended."""

import re

from sqlalchemy import exc

from tabreg.documents.errors import UnavailableError

GRANT_ADVICE = (
    "As the database's owner, run `tabreg migrate` with `--analyst-role NAME` or `--custodian-role NAME` for this role."
)
FOREIGN_ADVICE = "Another application uses this database. Give tabreg one of its own in TABREG_DATABASE_URL."

# Each pattern is sought in the SQLSTATE and the driver's message. libpq gives no SQLSTATE for a refused connection.
_CAUSES = {
    r"password authentication failed|no password supplied": (
        "database_login_refused",
        "PostgreSQL refused the user or the password. Check TABREG_DATABASE_URL and PGPASSWORD.",
    ),
    r'pg_hba\.conf|authentication failed|not permitted to log in|FATAL: +role ".*" does not exist': (
        "database_login_refused",
        "PostgreSQL does not let this user log in from here. Check TABREG_DATABASE_URL, the role and pg_hba.conf.",
    ),
    r'FATAL: +database ".*" does not exist': (
        "database_not_found",
        "PostgreSQL has no database of the name in TABREG_DATABASE_URL. Correct the name, or create the database.",
    ),
    r"permission denied for database": (
        "database_permission_denied",
        "This role may not connect to the database. Grant it CONNECT.",
    ),
    r"^42501|^3F000": ("database_permission_denied", f"This database role lacks a grant. {GRANT_ADVICE}"),
    r"^25006|readonly database|unable to open database file": (
        "database_permission_denied",
        "The database in TABREG_DATABASE_URL cannot be opened for writing. It is read-only, or a standby, or a folder.",
    ),
    r"^42P07|table \w+ already exists": ("database_foreign", FOREIGN_ADVICE),
    r"file is not a database": ("database_foreign", "The file in TABREG_DATABASE_URL is not an SQLite database."),
    r"invalid connection option|invalid \w+ value|SSL was required|certificate": (
        "invalid_setting",
        "The connection options in TABREG_DATABASE_URL are wrong, or do not suit this PostgreSQL server.",
    ),
}


class DatabaseFaultError(UnavailableError):
    """`detail` may be served to anyone. `said`, the driver's words, names hosts and roles: it is for the terminal."""

    said = ""

    @property
    def will_pass(self) -> bool:
        return self.code == "database_unavailable"


def explained(fault: exc.SQLAlchemyError) -> DatabaseFaultError | None:
    """None if the fault is tabreg's own."""
    original = getattr(fault, "orig", None)
    state = getattr(original, "sqlstate", None) or ""
    # Only the first line: a later one may quote a value.
    said = str(original or "").partition("\n")[0]
    if cause := next((each for sign, each in _CAUSES.items() if re.search(sign, f"{state} {said}")), None):
        error = DatabaseFaultError(*cause)
    elif isinstance(fault, exc.OperationalError | exc.InterfaceError | exc.TimeoutError):
        error = unanswered() if "timeout" in said else _unreachable()
    else:
        return None
    error.said = " ".join(said.split())
    return error


def unanswered() -> DatabaseFaultError:
    detail = "The database does not answer in time: it is frozen, overloaded or cut off. It is safe to try again."
    return DatabaseFaultError("database_unavailable", detail)


def _unreachable() -> DatabaseFaultError:
    detail = "The database cannot be reached or written to. It is safe to try again."
    return DatabaseFaultError("database_unavailable", detail)
