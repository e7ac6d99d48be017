"""Work processes, from the server's side.

Parsing and fitting hold the interpreter's lock, and a native reader can crash on a damaged file. In a process of their
own, neither stalls or ends the server, and work that runs too long can be killed.
"""

import asyncio
import logging
import pickle
import socket
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, BinaryIO

from tabreg.api.context import Answer, Job
from tabreg.api.processes import worker
from tabreg.api.settings import Settings
from tabreg.documents.errors import TabregError, UnavailableError
from tabreg.documents.service import Key

# Starting a process costs about a second, so a job first waits this long for a busy one.
_PATIENCE_SECONDS = 0.2

log = logging.getLogger("tabreg")


class _Process:
    def __init__(self) -> None:
        self._channel, theirs = socket.socketpair()
        self._channel.setblocking(False)
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", worker.__name__, str(theirs.fileno())],
                pass_fds=[theirs.fileno()],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
            )

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    async def ask(self, message: object, file: BinaryIO | None = None) -> Any:
        payload = pickle.dumps(message)
        header = len(payload).to_bytes(worker.HEADER_BYTES)
        # The socket is empty between jobs, so these few bytes never have to wait.
        if file:
            socket.send_fds(self._channel, [header], [file.fileno()])
        else:
            self._channel.send(header)
        await asyncio.get_running_loop().sock_sendall(self._channel, payload)
        return pickle.loads(await self._read(int.from_bytes(await self._read(worker.HEADER_BYTES))))

    async def _read(self, size: int) -> bytearray:
        data = bytearray(size)
        rest = memoryview(data)
        while rest:
            received = await asyncio.get_running_loop().sock_recv_into(self._channel, rest)
            if not received:
                raise ConnectionResetError
            rest = rest[received:]
        return data

    def kill(self) -> None:
        self._process.kill()
        self._process.communicate()
        self._channel.close()


class WorkPool:
    """Starts with one process, and grows to `work_processes` while jobs have to wait."""

    def __init__(self, settings: Settings, modules: Sequence[str]) -> None:
        self._settings, self._modules = settings, modules
        self._processes: set[_Process] = set()
        self._idle: asyncio.LifoQueue[_Process] = asyncio.LifoQueue()
        self._starting: asyncio.Task[None] | None = None
        self._failed_starts = 0

    def grow(self) -> None:
        if len(self._processes) < self._settings.work_processes and (self._starting is None or self._starting.done()):
            self._starting = asyncio.create_task(self._start())

    async def run(self, job: Job, caller: Key, body: bytes | BinaryIO, seconds: float | None) -> Answer:
        """Raises TimeoutError once the job has run for `seconds`."""
        process = await self._take()
        content, file = (body, None) if isinstance(body, bytes) else (b"", body)
        try:
            async with asyncio.timeout(seconds):
                outcome: Answer | TabregError = await process.ask((job, caller, content), file)
        except BaseException as fault:
            self._discard(process)
            if isinstance(fault, ConnectionError):
                raise _work_failed() from None
            raise
        self._idle.put_nowait(process)
        if isinstance(outcome, TabregError):
            raise outcome
        return outcome

    async def close(self) -> None:
        if self._starting:
            self._starting.cancel()
            await asyncio.wait([self._starting])
        for process in list(self._processes):
            self._discard(process)

    async def _take(self) -> _Process:
        # One wait for the whole time keeps this job's place in the queue.
        waiting = asyncio.ensure_future(self._idle.get())
        failed_before = self._failed_starts
        try:
            while not (await asyncio.wait([waiting], timeout=_PATIENCE_SECONDS))[0]:
                self.grow()
                if self._failed_starts > failed_before and not self._processes:
                    raise _work_failed()
        finally:
            waiting.cancel()
        process = waiting.result()
        if process.alive:
            return process
        self._discard(process)
        return await self._take()

    async def _start(self) -> None:
        process = None
        with suppress(OSError):
            self._processes.add(process := _Process())
            await process.ask((self._settings, self._modules))
            self._idle.put_nowait(process)
            return
        log.error("A work process could not start.")
        self._failed_starts += 1
        if process:
            self._discard(process)

    def _discard(self, process: _Process) -> None:
        if process in self._processes:
            self._processes.remove(process)
            process.kill()


def _work_failed() -> UnavailableError:
    return UnavailableError(
        "work_failed",
        "The process doing this work ended early. It is safe to try again; if it happens again, the input is damaged "
        "or too large for the server's memory.",
    )
