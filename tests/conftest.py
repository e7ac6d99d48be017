import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from tests.helpers import unavailable

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=30, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

# Small matrices gain nothing from BLAS threads, and parallel test workers would fight over them.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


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
