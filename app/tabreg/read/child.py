"""Runs a parser in a child process, since a native one can abort on a damaged file and take the service with it.

The child (`child_main`) has the file as its standard input, and answers with pickles on its standard output.
"""

import os
import pickle
import shutil
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import BinaryIO, TypeVar

from tabreg.documents.errors import TabregError
from tabreg.documents.limits import GIB, MIB
from tabreg.read import child_main

_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Crash:
    """How a child ended without finishing."""

    timed_out: bool
    complaints: bytes
    """The end of its standard error. That can quote a row, so it is searched and never shown."""


@dataclass(frozen=True)
class Guard:
    """What a parser may use, and what to say if it ends without an answer."""

    diagnose: Callable[[Crash], TabregError]
    memory_bytes: int = 8 * GIB
    """The default is for a file that lies about its sizes. An honest one needs a small part of it."""
    seconds: float | None = None


def in_child(
    parse: Callable[..., Iterator[_Result]], file: BinaryIO, *arguments: object, guard: Guard
) -> Generator[_Result]:
    """What `parse(file, *arguments)` yields, or its refusal. `parse` is a module's function, as it is pickled."""
    if os.name != "posix":
        # Elsewhere a child cannot be handed a nameless file of its own.
        yield from _unguarded(parse, file, arguments, guard)
        return
    with _with_descriptor(file) as rows, tempfile.TemporaryFile() as request, tempfile.TemporaryFile() as complaints:
        pickle.dump((parse, arguments), request)
        request.seek(0)
        with (
            subprocess.Popen(
                [sys.executable, "-P", "-m", child_main.__name__, str(request.fileno()), str(guard.memory_bytes)],
                stdin=rows,
                stdout=subprocess.PIPE,
                stderr=complaints,
                pass_fds=[request.fileno()],
                env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
            ) as child,
            _killed_after(guard.seconds, child) as timed_out,
        ):
            assert child.stdout is not None
            try:
                while not isinstance(answer := pickle.load(child.stdout), TabregError):
                    yield answer
                raise answer
            except (EOFError, pickle.UnpicklingError):
                if child.wait():
                    complaints.seek(max(complaints.seek(0, os.SEEK_END) - MIB, 0))
                    raise guard.diagnose(Crash(timed_out.is_set(), complaints.read())) from None


def _unguarded(
    parse: Callable[..., Iterator[_Result]], file: BinaryIO, arguments: tuple[object, ...], guard: Guard
) -> Iterator[_Result]:
    try:
        file.seek(0)
        yield from parse(file, *arguments)
    except TabregError:
        raise
    except Exception as error:
        raise guard.diagnose(Crash(False, repr(error).encode())) from None


@contextmanager
def _killed_after(seconds: float | None, child: "subprocess.Popen[bytes]") -> Iterator[threading.Event]:
    """The child is killed when the time is up, which sets the event, and in any case on the way out."""
    timed_out = threading.Event()

    def expire() -> None:
        timed_out.set()
        child.kill()

    timer = threading.Timer(seconds or 0, expire)
    timer.daemon = True
    if seconds is not None:
        timer.start()
    try:
        yield timed_out
    finally:
        timer.cancel()
        child.kill()


@contextmanager
def _with_descriptor(file: BinaryIO) -> Iterator[BinaryIO]:
    file.seek(0)
    try:
        descriptor = file.fileno()
    except OSError:
        with tempfile.TemporaryFile() as copy:
            shutil.copyfileobj(file, copy)
            copy.flush()
            yield copy
        return
    # The child moves the position that it shares with this process, behind the back of Python's buffer.
    position = os.lseek(descriptor, 0, os.SEEK_CUR)
    try:
        yield file
    finally:
        os.lseek(descriptor, position, os.SEEK_SET)
