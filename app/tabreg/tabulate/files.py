"""Counts files on this machine."""

import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from tabreg.documents.dataset import DatasetSpec
from tabreg.documents.errors import InputError, TabregError
from tabreg.documents.limits import Limits
from tabreg.documents.reading import RowOptions
from tabreg.read.rows.source import WHOLE, Piece
from tabreg.tabulate.parts import Counted, count_piece, finished, pool


def count_paths(paths: Sequence[Path], spec: DatasetSpec, options: RowOptions, limits: Limits) -> Counted:
    require_distinct_files(paths)
    counted = (count_path(path, spec, options, limits, WHOLE) for path in paths)
    return finished(pool(counted, limits))


def count_path(path: Path, spec: DatasetSpec, options: RowOptions, limits: Limits, piece: Piece) -> Counted:
    with opened(path) as file:
        return count_piece(file, spec, options, limits, piece)


@contextmanager
def opened(path: Path) -> Iterator[BinaryIO]:
    """Seekable even if it is a pipe. A refusal of what it holds is given the file's name."""
    try:
        with path.open("rb") as file:
            if file.seekable():
                yield file
                return
            with tempfile.TemporaryFile() as copy:
                shutil.copyfileobj(file, copy)
                yield copy
    except OSError as error:
        raise InputError("unreadable_file", f"{path} cannot be read: {error.strerror}.") from None
    except TabregError as refusal:
        raise type(refusal)(refusal.code, f"{path}: {refusal.detail}", **refusal.extra) from None


def require_distinct_files(paths: Sequence[Path]) -> None:
    seen = set()
    for path in paths:
        if path.resolve() in seen:
            raise InputError("duplicate_part", f"{path} is given twice, and its rows would be counted twice.")
        seen.add(path.resolve())
