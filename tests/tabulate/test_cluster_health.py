"""Real Dask schedulers and workers on loopback that cannot do the work."""

import json
import os
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest
from distributed import Client

from tabreg.cli.local_server import free_port
from tests.tabulate.helpers import csv, random_rows, spec_of

# Each is put ahead of the installed package on a process's path.
WITHOUT = {"tabreg/__init__.py": "raise ModuleNotFoundError(name='tabreg')"}
OLDER = {"tabreg-0.0.1.dist-info/METADATA": "Metadata-Version: 2.1\nName: tabreg\nVersion: 0.0.1\n"}


@pytest.fixture
def address():
    return f"tcp://127.0.0.1:{free_port()}"


@pytest.fixture
def start(address, tmp_path_factory):
    def process(kind, files=None):
        folder = tmp_path_factory.mktemp(kind)
        for name, text in (files or {}).items():
            (folder / name).parent.mkdir()
            (folder / name).write_text(text)
        own = ["--port", address.rpartition(":")[2]] if kind == "scheduler" else [address, "--no-nanny"]
        loopback = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command = [sys.executable, "-m", f"distributed.cli.dask_{kind}", *own, *loopback]
        environment = os.environ | {"PYTHONPATH": str(folder)}
        started = stack.enter_context(subprocess.Popen(command, env=environment, stderr=subprocess.DEVNULL))
        stack.callback(started.kill)
        with Client(address, set_as_default=False, timeout=120) as client:
            if kind == "worker":
                client.wait_for_workers(1, timeout=120)
        return started

    with ExitStack() as stack:
        yield process


@pytest.fixture
def tabulate(run, address):
    Path("rows.csv").write_bytes(csv(random_rows(0, 100)))
    Path("spec.json").write_text(spec_of("f0").model_dump_json())
    files = ["rows.csv", "--spec", "spec.json", "--output", "summary.json"]
    return lambda *flags: run("tabulate", *files, "--scheduler", address, *flags)


def test_a_scheduler_without_tabreg(start, tabulate, address):
    start("scheduler", WITHOUT)
    done = tabulate()
    assert (done.code, f"scheduler at '{address}' cannot import tabreg" in done.err) == (1, True)


def test_no_worker_then_unfit_ones_then_a_good_one(start, tabulate):
    start("scheduler")
    done = tabulate("--worker-wait", "0.3")
    assert (done.code, "Waiting for one" in done.err, "has had no worker for 0.3 s" in done.err) == (1, True, True)
    for files, cause in [(WITHOUT, "cannot import tabreg"), (OLDER, "has tabreg 0.0.1")]:
        worker = start("worker", files)
        done = tabulate()
        assert (done.code, "Dask worker at" in done.err, cause in done.err) == (1, True, True)
        worker.terminate()
        worker.wait()
    start("worker")
    done = tabulate()
    assert done.err.splitlines()[1:4] == [
        "The cluster is ready. Workers: 1.",
        "Counted 0 of 1 pieces.",
        "Counted 1 of 1 pieces.",
    ]
    assert json.loads(Path("summary.json").read_text())["format_version"]
