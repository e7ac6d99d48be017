"""Opens a file of rows, whatever its format and its packing."""

import re
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import BinaryIO, TypeVar

from tabreg.documents.base import Notice
from tabreg.documents.limits import Limits
from tabreg.documents.reading import RowOptions
from tabreg.read.child import Guard, in_child
from tabreg.read.folders import codebook_beside
from tabreg.read.formats import HEAD_BYTES, ROW_FORMATS
from tabreg.read.members import partition_of
from tabreg.read.rows.partition import PartitionSource
from tabreg.read.rows.source import Reading, RowSource, damaged
from tabreg.read.unpack import head_of, unpacked

_Result = TypeVar("_Result")
_HEADER_LINE = re.compile(rb'(\xef\xbb\xbf)?"?[A-Za-z]\w*"?[,;\t]')


@contextmanager
def unpacked_rows(
    file: BinaryIO, names: list[str], options: RowOptions, limits: Limits, path: Path | None = None
) -> Iterator[tuple[BinaryIO, Reading]]:
    """`file` is seekable. `names` are the columns that its header should hold, if any are known.

    With its `path` on this machine, it has the columns of its partition, and the codebook that lies beside it.
    """
    notes: list[Notice] = []
    with unpacked(file, options, limits, notes, keep_sets=True) as (plain, found):
        reading = Reading(found, names, options, limits, notes)
        if path is not None:
            reading = replace(reading, partition=partition_of(path.absolute().as_posix()))
            if codebook := codebook_beside(path):
                limits.require("max_table_bytes", codebook.stat().st_size, "The codebook has too many bytes")
                reading = described(reading, codebook.read_bytes(), plain)
        yield plain, reading


def described(reading: Reading, companion: bytes | None, file: BinaryIO) -> Reading:
    """Text that comes with a codebook is fixed-width, unless it starts with a row of names, as IPUMS's CSV does."""
    is_fixed = reading.format == "text" and companion and not _HEADER_LINE.match(head_of(file, HEAD_BYTES))
    return replace(reading, companion=companion, format="fixed width" if is_fixed else reading.format)


@contextmanager
def open_rows(file: BinaryIO, reading: Reading) -> Iterator[RowSource]:
    """`file` is unpacked."""
    module, _, name = ROW_FORMATS[reading.format].reader.partition(":")
    with ExitStack() as stack:
        source = getattr(import_module(f"{__package__}.{module}"), name)(file, reading, stack)
        yield PartitionSource(source, reading.partition) if reading.partition else source


def with_rows(
    file: BinaryIO, reading: Reading, work: Callable[..., _Result], *arguments: object, guarded: bool = True
) -> _Result:
    """`work(source, *arguments)`. If `guarded`, it is done in a child process where the format's parser may abort."""
    kind = ROW_FORMATS[reading.format]
    result: _Result
    if guarded and kind.may_abort:
        [result] = in_child(_work, file, reading, work, arguments, guard=Guard(lambda _: damaged(kind.title)))
    else:
        [result] = _work(file, reading, work, arguments)
    return result


def _work(
    file: BinaryIO, reading: Reading, work: Callable[..., _Result], arguments: tuple[object, ...]
) -> Iterator[_Result]:
    with open_rows(file, reading) as source:
        yield work(source, *arguments)
