"""Connections and transactions, alike on SQLite and PostgreSQL."""

import os
import selectors
import sqlite3
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, Engine, create_engine, event, exc, make_url

from tabreg.documents.errors import InputError, missing_extra
from tabreg.store.faults import explained

_SQLITE_LOCK_WAIT_SECONDS = 120
# A live server answers an empty query in a millisecond. Giving up too soon costs only a new connection.
_PING_SECONDS = 2


class Database:
    def __init__(self, url: str, create: bool = True) -> None:
        self.url = _parsed(url)
        self.is_sqlite = self.url.get_backend_name() == "sqlite"
        if self.is_sqlite and not create and not Path(str(self.url.database)).exists():
            raise InputError("invalid_setting", f"There is no database at {self.url.database}.")
        self.engine = _sqlite_engine(self.url) if self.is_sqlite else _postgresql_engine(self.url)

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        """Each statement sees the latest committed state."""
        with _explaining_faults(), self.engine.connect() as connection:
            yield connection

    @contextmanager
    def writing(self) -> Iterator[Connection]:
        """One transaction. On SQLite it holds the write lock from the start, so what it reads stays true."""
        with _explaining_faults(), self.engine.begin() as connection:
            if self.is_sqlite:
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            yield connection

    def forget_deleted(self) -> None:
        """SQLite's write-ahead log keeps old copies of pages, a deleted Summary's among them, until it is emptied."""
        if self.is_sqlite:
            with self.reading() as connection:
                connection.exec_driver_sql("PRAGMA wal_checkpoint(TRUNCATE)")

    def back_up(self, target: Path) -> None:
        if not self.is_sqlite:
            raise InputError("invalid_setting", "Back up PostgreSQL with pg_dump; this command is for SQLite.")
        if target.exists():
            raise InputError("invalid_setting", f"{target} exists. Choose a new name for the backup.")
        _create_private_file(target)
        with self.reading() as connection:
            connection.exec_driver_sql("VACUUM INTO ?", (str(target),))

    def close(self) -> None:
        self.engine.dispose()


def _parsed(url: str) -> URL:
    try:
        parsed = make_url(url)
    except (exc.ArgumentError, ValueError):
        raise InputError("invalid_setting", "TABREG_DATABASE_URL is not an SQLAlchemy URL.") from None
    if parsed.get_backend_name() in ("postgres", "postgresql"):
        # The rest of such a password would be taken for the host, and be quoted in the driver's message.
        if "@" in (parsed.host or ""):
            detail = "TABREG_DATABASE_URL has an @ too many. In a password, write it as %40, or use PGPASSWORD."
            raise InputError("invalid_setting", detail)
        return parsed.set(drivername="postgresql+psycopg")
    if parsed.get_backend_name() != "sqlite" or parsed.database in (None, "", ":memory:"):
        raise InputError("invalid_setting", "TABREG_DATABASE_URL must name an SQLite file or a PostgreSQL database.")
    return parsed


def _create_private_file(path: Path) -> None:
    try:
        with suppress(FileExistsError):
            os.close(os.open(path, os.O_CREAT | os.O_EXCL, 0o600))
    except OSError as fault:
        raise InputError("invalid_setting", f"Cannot create {path}: {fault.strerror}.") from None


def _sqlite_engine(url: URL) -> Engine:
    _create_private_file(Path(str(url.database)))
    # With no isolation level the driver leaves BEGIN to `writing`.
    arguments = {"timeout": _SQLITE_LOCK_WAIT_SECONDS, "isolation_level": None}
    engine = create_engine(url, connect_args=arguments, hide_parameters=True, max_overflow=-1)
    event.listen(engine, "connect", _configure_sqlite)
    return engine


def _configure_sqlite(connection: sqlite3.Connection, _record: Any) -> None:
    deadline = time.monotonic() + _SQLITE_LOCK_WAIT_SECONDS
    while True:
        try:
            connection.execute("PRAGMA journal_mode = WAL")
            break
        except sqlite3.OperationalError as fault:
            # Two processes that switch a new file at once get SQLITE_BUSY without the usual wait.
            if fault.sqlite_errorcode != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                raise
            time.sleep(0.02)
    for pragma in ("synchronous = FULL", "foreign_keys = ON", "secure_delete = ON"):
        connection.execute(f"PRAGMA {pragma}")


def _postgresql_engine(url: URL) -> Engine:
    arguments = {"client_encoding": "utf8"} | ({} if "connect_timeout" in url.query else {"connect_timeout": "5"})
    try:
        # The owner's lock relies on READ COMMITTED: a statement after the wait sees what the last holder wrote.
        engine = create_engine(url, connect_args=arguments, hide_parameters=True, isolation_level="READ COMMITTED")
    except ImportError:
        raise missing_extra("postgres", "PostgreSQL") from None
    event.listen(engine, "checkout", _ping)
    return engine


def _ping(connection: Any, record: Any, _proxy: Any) -> None:
    """SQLAlchemy's `pool_pre_ping`, with a deadline: a frozen server keeps its connections open and never answers."""
    from psycopg import Error, pq

    if not record.info.get("was_used"):
        record.info["was_used"] = True
        return
    link = connection.pgconn
    try:
        link.send_query(b"")
        with selectors.DefaultSelector() as selector:
            selector.register(link.socket, selectors.EVENT_READ)
            while True:
                while link.is_busy():
                    if not selector.select(_PING_SECONDS):
                        raise exc.InvalidatePoolError
                    link.consume_input()
                if (result := link.get_result()) is None:
                    return
                if result.status != pq.ExecStatus.EMPTY_QUERY:
                    raise exc.InvalidatePoolError
    except Error:
        raise exc.InvalidatePoolError from None


@contextmanager
def _explaining_faults() -> Iterator[None]:
    try:
        yield
    except exc.SQLAlchemyError as fault:
        if error := explained(fault):
            raise error from fault
        raise
