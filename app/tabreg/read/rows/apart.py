"""Reads a file in a child process, since a native parser can abort on a damaged one and take the service with it.

The child has the file as its standard input and answers with pickles on its standard output.
"""

import os
import pickle
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO, TypeVar

from tabreg.documents.errors import InputError, TabregError

_Result = TypeVar("_Result")
# For a file that lies about its sizes. An honest one needs a small part of this.
_MEMORY = 8 << 30


def apart(
    read: Callable[..., Iterator[_Result]], file: BinaryIO, *arguments: object, crashed: InputError
) -> Generator[_Result]:
    """What `read(file, *arguments)` yields, or its refusal. `crashed` is raised if it ends in any other way."""
    if os.name != "posix":
        # Elsewhere a child cannot be handed a nameless file of its own.
        yield from read(file, *arguments)
        return
    with _with_descriptor(file) as rows, tempfile.TemporaryFile() as request:
        pickle.dump((read, arguments), request)
        request.seek(0)
        with subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, str(request.fileno())],
            stdin=rows,
            stdout=subprocess.PIPE,
            # A parser's complaints can quote a row.
            stderr=subprocess.DEVNULL,
            pass_fds=[request.fileno()],
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        ) as child:
            assert child.stdout is not None
            try:
                while not isinstance(answer := pickle.load(child.stdout), TabregError):
                    yield answer
                raise answer
            except (EOFError, pickle.UnpicklingError):
                if child.wait():
                    raise crashed from None
            finally:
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


def _serve() -> None:
    import resource

    with os.fdopen(int(sys.argv[1]), "rb") as request:
        read, arguments = pickle.load(request)
    # A core dump would put the rows on disk.
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    with suppress(ValueError):
        resource.setrlimit(resource.RLIMIT_DATA, (_MEMORY, _MEMORY))
    try:
        for answer in read(sys.stdin.buffer, *arguments):
            pickle.dump(answer, sys.stdout.buffer)
    except TabregError as refusal:
        pickle.dump(refusal, sys.stdout.buffer)


if __name__ == "__main__":
    _serve()
