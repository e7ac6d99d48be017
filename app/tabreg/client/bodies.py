"""Whatever a caller holds, as a file that can be read again from its start."""

import io
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from os import PathLike
from pathlib import Path
from typing import Any, BinaryIO, TypeAlias

from tabreg.documents.errors import InputError
from tabreg.read.folders import as_one_file

# A path of a file or a folder, bytes, an open binary file, or a pandas or Polars frame.
Source: TypeAlias = str | PathLike[str] | bytes | BinaryIO | Any


def is_frame(source: Source) -> bool:
    """It imports neither library: whoever has a frame has done so."""
    classes = [("pandas", "DataFrame"), ("polars", "DataFrame"), ("polars", "LazyFrame")]
    return any(isinstance(source, getattr(sys.modules.get(library), name, ())) for library, name in classes)


@contextmanager
def body_of(source: Source, write_frame: Callable[[Any, BinaryIO], None]) -> Iterator[BinaryIO]:
    """An open file is read from where it stands. A frame or a pipe goes through a temporary file with no name."""
    with ExitStack() as stack:
        if isinstance(source, str | PathLike):
            source = stack.enter_context(as_one_file([Path(source)]))
        elif isinstance(source, bytes):
            source = io.BytesIO(source)
        if (
            isinstance(source, io.BufferedReader | io.BufferedRandom | io.BytesIO)
            and source.seekable()
            and source.tell() == 0
        ):
            yield source
            return
        copy = stack.enter_context(tempfile.TemporaryFile())
        if is_frame(source):
            write_frame(source, copy)
        elif callable(getattr(source, "read", None)) and source.read(0) == b"":
            shutil.copyfileobj(source, copy)
        else:
            detail = f"Give a path, bytes, a binary file, or a pandas or Polars frame, not a {type(source).__name__}."
            raise InputError("invalid_request", detail)
        copy.seek(0)
        yield copy
