"""Fifty analysts fit for a minute while a custodian uploads a gigabyte again and again.

python -m benchmarks.load [--seconds 60] [--analysts 50] [--megabytes 1000]
"""

import argparse
import http.client
import json
import random
import tempfile
import threading
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, suppress
from functools import partial
from pathlib import Path

import numpy as np
import psutil

from benchmarks.postgres import Cluster, programs_folder
from tabreg.cli.local_server import LocalServer

LEVELS = (5, 11, 3, 5)
HEADER = b"f0,f1,f2,f3,y,remark\n"
DATASETS = "/v1/custodian/datasets"

Body = Callable[[], Iterable[bytes] | bytes | None]


def megabyte_of_rows() -> bytes:
    draw = random.Random(0)
    lines = (
        ",".join([*(f"level {draw.randrange(size)}" for size in LEVELS), f"{draw.gauss(50, 9):.4f}", "x" * 39]) + "\n"
        for _ in range(12_500)
    )
    return "".join(lines).encode()


class Trial:
    def __init__(self, server: LocalServer, seconds: float) -> None:
        self.server, self.seconds = server, seconds
        self.times: dict[str, list[float]] = defaultdict(list)
        self.errors: Counter[str] = Counter()
        self.memory: list[float] = []

    def ask(self, connection: http.client.HTTPConnection, key: str, method: str, path: str, body: Body) -> None:
        try:
            connection.request(method, path, body(), {"Authorization": f"Bearer {key}"})
            answer = connection.getresponse()
            content = answer.read()
            if answer.status >= 300:
                self.errors[json.loads(content)["code"]] += 1
        except (OSError, http.client.HTTPException) as fault:
            self.errors[type(fault).__name__] += 1
            connection.close()

    def connect(self) -> closing[http.client.HTTPConnection]:
        return closing(http.client.HTTPConnection("127.0.0.1", self.server.port, timeout=300))

    def keep_asking(self, label: str, pause: float, *request: object) -> None:
        deadline = time.monotonic() + self.seconds
        with self.connect() as connection:
            while (started := time.monotonic()) < deadline:
                self.ask(connection, *request)
                self.times[label].append(time.monotonic() - started)
                time.sleep(pause)

    def watch_memory(self) -> None:
        """Anonymous memory of the server and its work processes; mapped file pages are the kernel's to drop."""
        parent = psutil.Process(self.server.process.pid)
        for _ in range(int(self.seconds * 5)):
            with suppress(psutil.NoSuchProcess):
                sizes = [process.memory_info() for process in [parent, *parent.children(recursive=True)]]
                self.memory.append(sum(size.rss - size.shared for size in sizes) / 1e6)
            time.sleep(0.2)

    def run(self, analysts: int, megabytes: int) -> None:
        custodian, block = self.server.new_key("custodian", "office"), megabyte_of_rows()
        self._prepare(custodian, HEADER + block)

        def upload() -> Iterator[bytes]:
            yield HEADER
            yield from [block] * round(megabytes * 1e6 / len(block))

        tasks = [
            self.watch_memory,
            partial(self.keep_asking, "/healthz", 0.05, "", "GET", "/healthz", lambda: None),
            partial(self.keep_asking, "upload", 0, custodian, "PUT", f"{DATASETS}/large/parts/all", upload),
        ]
        for number in range(analysts):
            fit = (self.server.new_key("analyst", f"analyst {number}"), "POST", "/v1/analyst/fits/linear")
            tasks.append(partial(self.keep_asking, "fit", 0, *fit, lambda: b'{"release": "small"}'))
        threads = [threading.Thread(target=task) for task in tasks]
        for thread in threads:
            thread.start()
        for thread in threads:
            thread.join()

    def _prepare(self, key: str, rows: bytes) -> None:
        spec = {"outcome": {"name": "y"}, "factors": [{"name": f"f{i}"} for i in range(len(LEVELS))]}
        with self.connect() as connection:
            for name in ("small", "large"):
                self.ask(connection, key, "POST", DATASETS, json.dumps(spec | {"name": name}).encode)
            self.ask(connection, key, "PUT", f"{DATASETS}/small/parts/all", lambda: rows)
            self.ask(connection, key, "POST", f"{DATASETS}/small/releases", lambda: b'{"name": "small"}')

    def report(self) -> str:
        lines = [f"  errors: {dict(self.errors) or 'none'}"]
        for label, times in sorted(self.times.items()):
            median, worst = np.percentile(times, [50, 99]) * 1000
            lines.append(
                f"  {label}: {len(times):,} requests, median {median:,.0f} ms, 99th percentile {worst:,.0f} ms"
            )
        peaks = ", ".join(f"{max(quarter):,.0f}" for quarter in np.array_split(self.memory, 4))
        return "\n".join([*lines, f"  peak memory in each quarter of the run: {peaks} MB"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--analysts", type=int, default=50)
    parser.add_argument("--megabytes", type=int, default=1000)
    options = parser.parse_args()

    def run(title: str, environment: dict[str, str]) -> None:
        with tempfile.TemporaryDirectory() as folder, LocalServer(Path(folder), environment) as server:
            trial = Trial(server, options.seconds)
            trial.run(options.analysts, options.megabytes)
        print(title, trial.report(), sep="\n", flush=True)

    run("SQLite", {})
    if programs := programs_folder():
        with Cluster(programs) as cluster:
            run("PostgreSQL", {"TABREG_DATABASE_URL": cluster.new_database()})


if __name__ == "__main__":
    main()
