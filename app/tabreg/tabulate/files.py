"""Reads files on this machine."""

import hashlib
import shutil
import tempfile
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, nullcontext
from pathlib import Path
from typing import BinaryIO

from tabreg.documents.base import Notice
from tabreg.documents.errors import InputError, TabregError
from tabreg.documents.reading import PartReport, RowOptions
from tabreg.read.folders import as_one_file, files_in
from tabreg.read.members import partition_of
from tabreg.tabulate.parts import OneFile, pool
from tabreg.tabulate.work import Made, Work


class LocalFiles(ExitStack):
    """A pipe gives its rows once, so a copy of it is kept until this is closed."""

    def __init__(self, paths: Sequence[Path], options: RowOptions) -> None:
        super().__init__()
        self._paths = distinct_files(paths)
        self._twins = _twins(self._paths)
        self._options = options
        self._copies: dict[Path, BinaryIO] = {}

    def read(self, work: Work[Made]) -> tuple[Made, PartReport]:
        return pool((self._read(path, work) for path in self._paths), work)

    def _read(self, path: Path, work: Work[Made]) -> tuple[Made, PartReport]:
        if not path.is_file() and path not in self._copies:
            with named(path):
                self._copies[path] = self.enter_context(_seekable(path))
        with named(path), nullcontext(self._copies[path]) if path in self._copies else _seekable(path) as file:
            made, report = OneFile(file, self._options, guarded=False, path=path).read(work)
        if report.rows_read and (twin := self._twins.get(path)):
            message = f"{path} is a copy of {twin}, so its people may have been counted twice."
            report.notes.append(Notice(code="repeated_part", message=message))
        return made, report


@contextmanager
def opened_together(paths: Sequence[Path], options: RowOptions) -> Iterator[tuple[BinaryIO, RowOptions]]:
    """Files and folders as one seekable file, with the options that read all of it."""
    if len(files_in(paths)) > 1:
        # They are read as one archive, in which a `member` of each could not be chosen.
        paths, options = (paths[:1], options) if options.member else (paths, options.model_copy(update={"member": "*"}))
    with named(paths[0]), as_one_file(paths) as file, seekable(file) as rows:
        yield rows, options


@contextmanager
def opened(path: Path) -> Iterator[BinaryIO]:
    """Seekable even if it is a pipe. A refusal of what it holds is given the file's name."""
    with named(path), _seekable(path) as file:
        yield file


@contextmanager
def seekable(file: BinaryIO) -> Iterator[BinaryIO]:
    if file.seekable():
        yield file
        return
    with tempfile.TemporaryFile() as copy:
        shutil.copyfileobj(file, copy)
        yield copy


@contextmanager
def _seekable(path: Path) -> Iterator[BinaryIO]:
    with path.open("rb") as file, seekable(file) as copy:
        yield copy


@contextmanager
def named(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError("unreadable_file", f"{path} cannot be read: {error.strerror}.") from None
    except TabregError as refusal:
        raise type(refusal)(refusal.code, f"{path}: {refusal.detail}", **refusal.extra) from None


def _twins(paths: Sequence[Path]) -> dict[Path, Path]:
    """For each file with the bytes and the partition of an earlier one, that one. Few are alike enough to be read."""
    alike = defaultdict(list)
    for path in filter(Path.is_file, paths):
        alike[path.stat().st_size, *partition_of(path.absolute().as_posix()).values()].append(path)
    twins = {}
    for group in (each for each in alike.values() if len(each) > 1):
        first: dict[bytes, Path] = {}
        for path in group:
            with named(path), path.open("rb") as file:
                twins[path] = first.setdefault(hashlib.file_digest(file, "sha256").digest(), path)
    return {path: twin for path, twin in twins.items() if path != twin}


def distinct_files(paths: Sequence[Path]) -> list[Path]:
    """With each folder's files in its place."""
    seen = set()
    for path in (files := files_in(paths)):
        if path.resolve() in seen:
            raise InputError("duplicate_part", f"{path} is given twice, and its rows would be counted twice.")
        seen.add(path.resolve())
    return files
