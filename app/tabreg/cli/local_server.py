"""A real `tabreg serve` on loopback, for the demo, the tests and the benchmarks."""

import os
import socket
import subprocess
import sys
import time
from collections.abc import Mapping, Sequence
from contextlib import closing, suppress
from pathlib import Path
from typing import Self

import httpx

from tabreg.documents.errors import UnavailableError
from tabreg.documents.service import KeyRequest, Role
from tabreg.store.database import Database
from tabreg.store.migrate import migrate
from tabreg.store.private.keys import create_key

_START_SECONDS = 120


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return int(probe.getsockname()[1])


class LocalServer:
    """Keeps its log, and by default its database, in `folder`. It ignores the caller's TABREG_ settings."""

    def __init__(self, folder: Path, environment: Mapping[str, str] = {}, arguments: Sequence[str] = ()) -> None:
        inherited = {name: value for name, value in os.environ.items() if not name.startswith("TABREG_")}
        self.environment = inherited | {"TABREG_DATABASE_URL": f"sqlite:///{folder / 'tabreg.db'}", **environment}
        self.database_url = self.environment["TABREG_DATABASE_URL"]
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self.log = folder / f"server-{self.port}.log"
        self.command = [sys.executable, "-m", "tabreg", "serve", "--port", str(self.port), *arguments]

    def new_key(self, role: Role, owner: str) -> str:
        with closing(Database(self.database_url)) as database:
            migrate(database)
            with database.writing() as connection:
                return create_key(connection, None, KeyRequest(role=role, owner=owner)).key

    def launch(self) -> None:
        with self.log.open("ab") as log:
            self.process = subprocess.Popen(
                self.command, env=self.environment, stdin=subprocess.DEVNULL, stdout=log, stderr=log
            )

    def wait_until_ready(self) -> None:
        deadline = time.monotonic() + _START_SECONDS
        with httpx.Client(trust_env=False) as client:
            while self.process.poll() is None and time.monotonic() < deadline:
                with suppress(httpx.TransportError):
                    if client.get(f"{self.url}/readyz").is_success:
                        return
                time.sleep(0.05)
        self.stop()
        raise UnavailableError("server_failed", f"The server did not start:\n{self.log.read_text()[-2000:]}")

    def stop(self) -> None:
        self.process.terminate()
        self.process.wait()

    def __enter__(self) -> Self:
        self.launch()
        self.wait_until_ready()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()
