import pytest

from tabreg.cli.local_server import LocalServer
from tests.api.helpers import Office
from tests.helpers import client_for, unique


@pytest.fixture(scope="session", params=["sqlite", "postgresql"])
def new_database(request, tmp_path_factory):
    """Makes an empty database of each kind, and gives its URL."""
    if request.param == "postgresql":
        return request.getfixturevalue("postgres").new_database
    return lambda: f"sqlite:///{tmp_path_factory.mktemp('database') / 'tabreg.db'}"


@pytest.fixture(scope="session")
def server(new_database, tmp_path_factory):
    folder = tmp_path_factory.mktemp("server")
    (spool := folder / "spool").mkdir()
    with LocalServer(folder, {"TABREG_DATABASE_URL": new_database(), "TMPDIR": str(spool)}) as running:
        yield running


@pytest.fixture
def office(server):
    with Office(server) as owner:
        yield owner


@pytest.fixture
def admin(server):
    with client_for(server, server.new_key("admin", unique("admin"))) as client:
        yield client
