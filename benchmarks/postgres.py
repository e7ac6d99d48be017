"""A throw-away PostgreSQL cluster on loopback, for the tests and the trials."""

import os
import secrets
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import Self

from tabreg.cli.local_server import free_port


def programs_folder() -> Path | None:
    found = [*filter(None, [shutil.which("initdb")]), *sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))]
    return Path(found[0]).resolve().parent if found else None


class Cluster:
    def __init__(self, programs: Path) -> None:
        self.programs, self.port, self.password = programs, free_port(), secrets.token_hex(12)
        # PostgreSQL refuses to run as root.
        self._user = "nobody" if os.geteuid() == 0 else None

    def __enter__(self) -> Self:
        self._folder = Path(tempfile.mkdtemp(prefix="tabreg-postgres-", dir="/tmp"))
        (self._folder / "password").write_text(self.password)
        if self._user:
            for path in (self._folder, self._folder / "password"):
                shutil.chown(path, self._user)
        options = ["--username=tabreg", "--pwfile=password", "--auth=scram-sha-256", "--encoding=UTF8", "--no-locale"]
        self._as_server("initdb", "--no-sync", *options, "data")
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()
        shutil.rmtree(self._folder)

    def start(self) -> None:
        options = f"-p {self.port} -c listen_addresses=127.0.0.1 -c unix_socket_directories=''"
        self._as_server("pg_ctl", "start", "--wait", "--pgdata=data", "--log=log", "--options", options)

    def stop(self) -> None:
        """With no checkpoint, as in a crash."""
        self._as_server("pg_ctl", "stop", "--wait", "--pgdata=data", "--mode=immediate")

    @property
    def pid(self) -> int:
        return int((self._folder / "data" / "postmaster.pid").read_text().partition("\n")[0])

    def new_database(self) -> str:
        name = f"db_{secrets.token_hex(6)}"
        self.run("createdb", name)
        return f"postgresql://tabreg:{self.password}@127.0.0.1:{self.port}/{name}"

    def run(self, program: str, *arguments: str | Path, **environment: str) -> str:
        """Runs a client program, such as psql or pg_dump, as the cluster's owner."""
        login = {"PGHOST": "127.0.0.1", "PGPORT": str(self.port), "PGUSER": "tabreg", "PGPASSWORD": self.password}
        command = [self.programs / program, *arguments]
        return subprocess.check_output(command, env=os.environ | login | environment, text=True)

    def _as_server(self, program: str, *arguments: str) -> None:
        command = [str(self.programs / program), *arguments]
        subprocess.run(command, cwd=self._folder, user=self._user, check=True, stdout=subprocess.DEVNULL)
