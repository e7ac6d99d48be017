"""Kills, hang-ups, a full disk and a database that goes away."""

import os
import signal
import subprocess
import threading
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from benchmarks.faults import kill_trial
from tabreg.cli.local_server import LocalServer
from tests.api.helpers import TABLES, Office, csv, eventually, ok, people, problem, start_request, status_of


def test_kills_lose_nothing_acknowledged_and_leave_no_row(new_database, tmp_path):
    assert kill_trial(tmp_path, new_database(), kills=2).total() == 2


def test_a_client_that_hangs_up_leaves_nothing(server, office):
    dataset, content = office.declare(), csv(people(80_000))
    path, header = f"/v1/custodian/datasets/{dataset}/parts/all", f"X-Request-ID: {dataset}\r\n"
    with start_request(server, office.key, "PUT", path, len(content), header) as connection:
        connection.sendall(content[: content.rindex(b"\n", 0, -1) + 1])
    eventually(lambda: dataset in server.log.read_text())
    assert office.parts(dataset) == []
    assert not [file for file in psutil.Process(server.process.pid).open_files() if "spool" in file.path]


@pytest.fixture
def small_disk(tmp_path):
    (folder := tmp_path / "disk").mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", "size=8m", "tmpfs", folder]
    if os.geteuid() != 0 or subprocess.run(mount, capture_output=True).returncode:
        pytest.skip("a small disk cannot be mounted here")
    yield folder
    subprocess.run(["umount", "--lazy", folder], check=True)


def test_a_full_disk_is_a_503_and_then_all_is_well(small_disk, tmp_path):
    environment = {"TMPDIR": str(small_disk), "TABREG_DATABASE_URL": f"sqlite:///{small_disk}/tabreg.db"}
    with LocalServer(tmp_path, environment) as server, Office(server) as office:
        dataset, large = office.loaded(), csv(people(100_000, seed=1))
        with pytest.raises(OSError, match="No space"):
            (small_disk / "filler").write_bytes(bytes(9 << 20))
        problem(office.upload(dataset, large, "large"), 503, "storage_full")
        problem(office.publish(dataset), 503, "database_unavailable")
        ok(office.fit(tables=TABLES))
        (small_disk / "filler").unlink()
        ok(office.upload(dataset, large, "large"), 201)
        assert ok(office.publish(dataset), 201)["tables"]["n"] == 100_600


def test_postgresql_restarted_under_load_is_a_503_and_then_recovers(postgres, tmp_path):
    with LocalServer(tmp_path, {"TABREG_DATABASE_URL": postgres.new_database()}) as server, Office(server) as office:
        release, dataset, content = office.published(), office.declare(), csv(people(seed=9))
        statuses, stop = Counter(), threading.Event()

        def keep_asking(ask):
            for _ in range(5000):
                if stop.wait(0.02):
                    return
                statuses[ask().status_code] += 1

        asks = [lambda: office.fit(release=release), lambda: office.upload(dataset, content)] * 2
        with ThreadPoolExecutor(len(asks)) as pool:
            load = [pool.submit(keep_asking, ask) for ask in asks]
            try:
                eventually(lambda: statuses[200] > 10)
                postgres.stop()
                try:
                    eventually(lambda: statuses[503] > 4)
                    problem(office.http.get("/readyz"), 503, "database_unavailable")
                    ok(office.http.get("/healthz"))
                finally:
                    postgres.start()
                before = statuses[200]
                eventually(lambda: statuses[200] > before + 10)
            finally:
                stop.set()
        assert [task.exception() for task in load] == [None] * len(asks)
        assert set(statuses) == {200, 201, 503}
        assert ok(office.publish(dataset))["tables"]["n"] == 600


def test_work_processes_that_die_or_hang_are_replaced(tmp_path):
    with LocalServer(tmp_path, {"TABREG_MAX_FIT_SECONDS": "1"}) as server, Office(server) as office:
        children = psutil.Process(server.process.pid).children
        ok(office.fit(tables=TABLES))
        for child in children():
            child.suspend()
        assert problem(office.fit(tables=TABLES), 422, "limit_exceeded")["limit"] == "max_fit_seconds"
        for child in children():
            child.kill()
        eventually(lambda: office.fit(tables=TABLES).is_success)
        ok(office.publish(office.loaded()))


def test_a_shutdown_finishes_the_upload_under_way(tmp_path):
    with LocalServer(tmp_path) as server, Office(server) as office:
        dataset, content = office.declare(), csv(people())
        path, expect = f"/v1/custodian/datasets/{dataset}/parts/all", "Expect: 100-continue\r\n"
        children = psutil.Process(server.process.pid).children()
        with start_request(server, office.key, "PUT", path, len(content), expect) as connection:
            assert status_of(connection) == 100
            server.process.send_signal(signal.SIGTERM)
            eventually(lambda: "Shutting down" in server.log.read_text())
            connection.sendall(content)
            assert status_of(connection) == 201
        server.process.wait(60)
        assert not any(child.is_running() for child in children)
