"""An operator's mistakes with a real database, each told by its cause."""

import sqlite3
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import psutil
import pytest
from sqlalchemy import make_url

from tabreg.cli.local_server import LocalServer, free_port
from tests.api.helpers import eventually, ok, problem
from tests.helpers import client_for, unique


@pytest.fixture
def refusal(run, monkeypatch):
    def of(url, *command, code=3):
        monkeypatch.setenv("TABREG_DATABASE_URL", url if isinstance(url, str) else url.render_as_string(False))
        done = run(*command or ["migrate"])
        (line,) = done.err.splitlines()
        assert done.code == code
        assert ("safe to try again" in line) == (code == 1)
        return line

    return of


def plain_role(postgres, url):
    role = unique("role")
    postgres.run("psql", "--command", f"""CREATE ROLE "{role}" LOGIN PASSWORD 'secret'""", url)
    return make_url(url).set(username=role, password="secret")


def test_a_refused_connection_has_its_cause(postgres, refusal):
    url = make_url(postgres.new_database())
    line = refusal(url.set(password="not-the-password"))
    assert line.endswith("[database_login_refused]")
    assert "not-the-password" not in line
    assert refusal(url._replace(password=None)).endswith("[database_login_refused]")
    assert refusal(url.set(database="tabrge")).endswith('"tabrge" does not exist) [database_not_found]')
    assert refusal(url.set(query={"sslmode": "require"})).endswith("[invalid_setting]")
    assert refusal(url.set(query={"no_such_option": "1"})).endswith("[invalid_setting]")
    assert "Connection refused" in refusal(url.set(port=free_port()), code=1)


def test_a_missing_grant_names_the_command_that_gives_it(postgres, refusal, run, monkeypatch, tmp_path):
    owner = postgres.new_database()
    plain = plain_role(postgres, owner)
    monkeypatch.setenv("TABREG_DATABASE_URL", owner)
    assert run("migrate").code == 0
    assert "--analyst-role NAME" in refusal(plain)
    assert "create the role first" in refusal(owner, "migrate", "--custodian-role", "nobody's")
    assert run("migrate", "--analyst-role", plain.username).code == 0
    assert "Only the tables' owner" in refusal(plain, "migrate", "--custodian-role", plain.username)
    assert "permission denied for table" in refusal(plain, "keys", "create", "--role", "admin", "--owner", "me")

    server = LocalServer(tmp_path, {"TABREG_DATABASE_URL": plain.render_as_string(False)}, ["--role", "custodian"])
    with pytest.raises(Exception, match=r"lacks a grant on .*parts.*\[database_permission_denied\]"), server:
        pass


@pytest.mark.parametrize(
    "statements",
    [
        "CREATE TABLE alembic_version (version_num text); INSERT INTO alembic_version VALUES ('ae1027a6acf')",
        "CREATE TABLE alembic_version (version_num text); INSERT INTO alembic_version VALUES ('0001')",
        "CREATE TABLE alembic_version (version_num text); INSERT INTO alembic_version VALUES ('a'), ('b')",
        "CREATE TABLE datasets (id integer)",
    ],
)
@pytest.mark.parametrize("kind", ["sqlite", "postgresql"])
def test_another_applications_database_is_not_taken_for_a_later_tabregs(request, refusal, kind, statements):
    if kind == "sqlite":
        url = "sqlite:///other.db"
        with closing(sqlite3.connect("other.db")) as connection:
            connection.executescript(statements)
    else:
        postgres = request.getfixturevalue("postgres")
        url = postgres.new_database()
        postgres.run("psql", "--command", statements, url)
    assert "Another application uses this database" in refusal(url)


def test_a_file_that_is_no_database(refusal):
    Path("rows.csv").write_text("a,b\n" * 100)
    assert "not an SQLite database" in refusal("sqlite:///rows.csv")
    Path("folder").mkdir()
    assert "a folder" in refusal("sqlite:///folder")


@contextmanager
def frozen(postgres):
    postmaster = psutil.Process(postgres.pid)
    postmaster.suspend()
    processes = [postmaster, *postmaster.children()]
    try:
        for process in processes:
            with suppress(psutil.NoSuchProcess):
                process.suspend()
        yield
    finally:
        for process in processes:
            with suppress(psutil.NoSuchProcess):
                process.resume()


def test_a_frozen_postgresql_is_a_503_and_then_recovers(postgres, tmp_path):
    environment = {"TABREG_DATABASE_URL": postgres.new_database() + "?connect_timeout=2", "TABREG_WORK_PROCESSES": "0"}
    with LocalServer(tmp_path, environment) as server, client_for(server, server.new_key("analyst", "a")) as http:
        for path in ("/v1/analyst/releases", "/readyz"):
            ok(http.get(path))
            with frozen(postgres):
                assert "frozen" in problem(http.get(path, timeout=30), 503, "database_unavailable")["detail"]
                ok(http.get("/healthz"))
            eventually(lambda: http.get("/readyz").is_success)
