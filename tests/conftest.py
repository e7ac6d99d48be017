import os
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, settings

import tabreg
from tests.helpers import unavailable, unique

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=30, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

# Small matrices gain nothing from BLAS threads, and parallel test workers would fight over them.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def pytest_addoption(parser):
    parser.addoption("--one-case-in", type=Path, help="In this folder, run only the first case of each test.")


def pytest_collection_modifyitems(config, items):
    if folder := config.getoption("--one-case-in"):
        kept = {}
        for item in items:
            is_thinned = item.path.is_relative_to(folder.resolve())
            kept.setdefault(item.nodeid.partition("[")[0] if is_thinned else item.nodeid, item)
        items[:] = kept.values()


@pytest.fixture(scope="session")
def shared():
    """Other people's files and the reference cases, which live beside the checkout."""
    folder = Path(__file__).parents[2] / "shared"
    if not (folder / "cases").is_dir():
        pytest.skip("no ../shared folder")
    return folder


@pytest.fixture(scope="session")
def live_server(tmp_path_factory):
    """`tabreg serve` on SQLite. Tests keep apart by making their own owners and release names."""
    from tabreg.cli.local_server import LocalServer

    with LocalServer(tmp_path_factory.mktemp("live")) as server:
        yield server


@pytest.fixture(scope="session")
def postgres():
    from benchmarks.postgres import Cluster, programs_folder

    programs = programs_folder()
    if programs is None:
        unavailable("PostgreSQL is not installed")
    with Cluster(programs) as cluster:
        yield cluster


@pytest.fixture
def small_blocks(monkeypatch):
    """Text is read a few rows at a time, as a large file would be."""
    monkeypatch.setattr("tabreg.read.rows.blocks.BLOCK_BYTES", 200)


@pytest.fixture
def key(live_server):
    """Of a custodian that owns nothing yet."""
    return live_server.new_key("custodian", unique("owner"))


@pytest.fixture
def relay(live_server):
    from tests.client.helpers import Relay

    with Relay(live_server.url) as server:
        yield server
        server.shutdown()
        server.upstream.close()


@pytest.fixture
def pauses(monkeypatch):
    """The client's pauses between tries, which are noted and not taken."""
    taken = []
    monkeypatch.setattr("tabreg.client.transport.time", SimpleNamespace(sleep=taken.append, time=time.time))
    return taken


@pytest.fixture
def client(relay, key, pauses):
    with tabreg.Client(relay.url, key) as opened:
        yield opened


@pytest.fixture
def run(monkeypatch, capsys, tmp_path):
    """The command line, in this process and in an empty folder. It has no key unless the test uses `online`."""
    from tabreg.cli.main import main

    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("TABREG_KEY", raising=False)

    def command(*arguments):
        monkeypatch.setattr(sys, "argv", ["tabreg", *map(str, arguments)])
        monkeypatch.setattr(sys, "excepthook", sys.excepthook)
        with pytest.raises(SystemExit) as stopped:
            main()
        out, err = capsys.readouterr()
        return SimpleNamespace(code=stopped.value.code, out=out, err=err)

    return command


@pytest.fixture
def online(run, monkeypatch, relay, key, pauses):
    monkeypatch.setenv("TABREG_URL", relay.url)
    monkeypatch.setenv("TABREG_KEY", key)
