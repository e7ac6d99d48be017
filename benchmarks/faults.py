"""Kills the server at random moments in uploads and releases, and checks what is left.

python -m benchmarks.faults [--kills 100]
"""

import argparse
import random
import tempfile
import threading
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path

import httpx
import psutil

from benchmarks.postgres import Cluster, programs_folder
from tabreg.cli.local_server import LocalServer

MARKER = b"ROW-MARKER-THAT-NO-FILE-MAY-KEEP"
ROWS = 40_000
PARTS = ("a", "b")


class Job:
    """A custodian's job, which is run again from the start after a kill."""

    def __init__(self, server: LocalServer, number: int) -> None:
        self.name = f"job-{number}"
        self.path = f"/v1/custodian/datasets/{self.name}"
        headers = {"Authorization": f"Bearer {server.new_key('custodian', self.name)}"}
        self.http = httpx.Client(base_url=server.url, headers=headers, timeout=120, trust_env=False)
        self.contents = {part: _rows(f"{number}{part}") for part in PARTS}
        self.acknowledged: list[str] = []
        self.step = "declare"

    def run(self) -> None:
        spec = {"name": self.name, "outcome": {"name": "y"}, "factors": [{"name": "g"}]}
        self._do("declare", "POST", "/v1/custodian/datasets", "dataset_exists", json=spec)
        for part, content in self.contents.items():
            self._do(part, "PUT", f"{self.path}/parts/{part}", "dataset_published", content=content)
        self._do("publish", "POST", f"{self.path}/releases", "release_exists", json={"name": self.name})
        self.step = "done"

    def run_until_killed(self) -> None:
        with suppress(httpx.TransportError):
            self.run()

    def verify(self) -> None:
        """All that was acknowledged is there, and whatever is there is whole and has its audit event."""
        dataset = self.http.get(self.path)
        parts = self.http.get(f"{self.path}/parts").json() if dataset.is_success else []
        release = self.http.get(f"/v1/analyst/releases/{self.name}")
        present = {part["name"] for part in parts}
        present |= {step for step, answer in [("declare", dataset), ("publish", release)] if answer.is_success}
        actions = Counter(event["action"] for event in self.http.get("/v1/custodian/audit").json())
        assert present >= set(self.acknowledged), f"{self.name} lost something acknowledged"
        assert all(part["rows_used"] == ROWS for part in parts), f"{self.name} has half a part"
        assert actions["release_published"] == release.is_success == dataset.json().get("published", False)
        assert actions["part_uploaded"] >= len(parts)
        assert not release.is_success or release.json()["tables"]["n"] == ROWS * len(PARTS)

    def _do(self, step: str, method: str, path: str, if_repeated: str, **body: object) -> None:
        self.step = step
        answer = self.http.request(method, path, **body)
        if answer.is_success:
            self.acknowledged.append(step)
        else:
            assert answer.json()["code"] == if_repeated, answer.text


def _rows(seed: str) -> bytes:
    draw = random.Random(seed)
    return b"g,y,remark\n" + b"".join(b"%d,%f,%s\n" % (i % 4, draw.gauss(9, 1), MARKER) for i in range(ROWS))


def kill_trial(folder: Path, database_url: str, kills: int) -> Counter[str]:
    """Gives the number of kills that fell in each step. Raises AssertionError at the first fault."""
    (spool := folder / "spool").mkdir()
    server = LocalServer(folder, {"TABREG_DATABASE_URL": database_url, "TMPDIR": str(spool)})
    moments, steps, number = random.Random(0), Counter[str](), 0
    with server:
        while steps.total() < kills:
            # A job that runs undisturbed warms the server up, and shows how long each step takes.
            seconds = _step_seconds(Job(server, number := number + 1))
            job = Job(server, number := number + 1)
            target = ["publish", *PARTS][steps.total() % 3]
            _kill_during(server, job, target, moments.uniform(0, seconds[target]))
            if job.step != "done":
                steps[job.step] += 1
            leaks = [path for path in folder.rglob("*") if path.is_file() and MARKER in path.read_bytes()]
            assert not leaks, f"rows were left in {leaks}"
            server.launch()
            server.wait_until_ready()
            job.verify()
            job.run()
            job.verify()
            job.http.close()
    return steps


def _step_seconds(job: Job) -> dict[str, float]:
    answers: dict[str, httpx.Response] = {}
    job.http.event_hooks["response"] = [lambda answer: answers.__setitem__(job.step, answer)]
    with job.http:
        job.run()
    # The first upload also waits for a work process to start.
    return {step: answers[PARTS[-1] if step in PARTS else step].elapsed.total_seconds() for step in answers}


def _kill_during(server: LocalServer, job: Job, step: str, delay: float) -> None:
    children = psutil.Process(server.process.pid).children()
    killer = threading.Timer(delay, server.process.kill)
    job.http.event_hooks["request"] = [lambda _: killer.start() if job.step == step else None]
    job.run_until_killed()
    job.http.event_hooks["request"] = []
    killer.join()
    server.process.wait()
    # Only the server is killed: its work processes must notice and go by themselves.
    for child in children:
        with suppress(psutil.NoSuchProcess):
            for _ in range(600):
                if child.status() == psutil.STATUS_ZOMBIE:
                    break
                time.sleep(0.05)
            else:
                raise AssertionError("a work process outlived the server")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=100)
    kills = parser.parse_args().kills
    with tempfile.TemporaryDirectory() as folder:
        print(
            "SQLite: no fault after", dict(kill_trial(Path(folder), f"sqlite:///{folder}/tabreg.db", kills)), flush=True
        )
    if programs := programs_folder():
        with tempfile.TemporaryDirectory() as folder, Cluster(programs) as cluster:
            print("PostgreSQL: no fault after", dict(kill_trial(Path(folder), cluster.new_database(), kills)))


if __name__ == "__main__":
    main()
