"""Times a whole process, or a call in this one."""

import os
import statistics
import subprocess
import tempfile
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil


@dataclass(frozen=True)
class Timing:
    seconds: float
    result: Any
    megabytes: float | None = None
    """The peak of resident memory, mapped file pages aside."""


def time_call(call: Callable[[], Any], repeats: int) -> Timing:
    """The median, after one call that is not timed."""
    result, times = call(), []
    for _ in range(repeats):
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
    return Timing(statistics.median(times), result)


def time_process(command: Sequence[object], folder: Path, repeats: int) -> Timing:
    """The median. A first, untimed run warms the file cache, compiles the bytecode and is watched for memory."""
    environment = os.environ | {"PYTHONPYCACHEPREFIX": str(folder / "bytecode"), "PYTHONDONTWRITEBYTECODE": ""}
    peaks: list[float] = []

    def run() -> str:
        with tempfile.TemporaryFile("w+") as output:
            process = subprocess.Popen([str(word) for word in command], stdout=output, env=environment)
            if not peaks:
                peaks.append(0)
                threading.Thread(target=_watch, args=(process.pid, peaks), daemon=True).start()
            if process.wait():
                raise subprocess.CalledProcessError(process.returncode, command)
            output.seek(0)
            return output.read()

    timing = time_call(run, repeats)
    return Timing(timing.seconds, timing.result, max(peaks))


def _watch(pid: int, peaks: list[float]) -> None:
    with suppress(psutil.Error):
        process = psutil.Process(pid)
        while True:
            memory = process.memory_info()
            peaks.append((memory.rss - getattr(memory, "shared", 0)) / 1e6)
            time.sleep(0.005)
