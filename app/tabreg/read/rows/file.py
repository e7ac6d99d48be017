"""Opens a file of rows, whatever its format and its packing."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from importlib import import_module
from typing import BinaryIO, TypeVar

from tabreg.documents.base import Notice
from tabreg.documents.limits import Limits
from tabreg.documents.reading import RowOptions
from tabreg.read.child import Guard, in_child
from tabreg.read.formats import ROW_FORMATS
from tabreg.read.rows.source import Reading, RowSource, damaged
from tabreg.read.unpack import companion_of, unpacked

_Result = TypeVar("_Result")


@contextmanager
def unpacked_rows(
    file: BinaryIO, names: list[str], options: RowOptions, limits: Limits
) -> Iterator[tuple[BinaryIO, Reading]]:
    """`file` is seekable. `names` are the columns that its header should hold, if any are known."""
    notes: list[Notice] = []
    with unpacked(file, options, limits, notes) as (plain, found):
        suffix = ROW_FORMATS[found].companion
        yield (
            plain,
            Reading(found, names, options, limits, notes, companion_of(file, suffix, limits) if suffix else None),
        )


@contextmanager
def open_rows(file: BinaryIO, reading: Reading) -> Iterator[RowSource]:
    """`file` is unpacked."""
    module, _, name = ROW_FORMATS[reading.format].reader.partition(":")
    with ExitStack() as stack:
        yield getattr(import_module(f"{__package__}.{module}"), name)(file, reading, stack)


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
