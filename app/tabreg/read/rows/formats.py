"""Opens a file of rows, whatever its format."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import BinaryIO

from tabreg.documents.base import Notice
from tabreg.documents.limits import Limits
from tabreg.documents.reading import RowOptions
from tabreg.read.rows.source import Source
from tabreg.read.unpack import Format


@contextmanager
def open_rows(
    file: BinaryIO,
    found: Format,
    names: list[str],
    options: RowOptions,
    limits: Limits,
    notes: list[Notice],
    catalog: bytes | None = None,
) -> Iterator[Source]:
    """`file` is unpacked. `names` are the columns that its header should hold, if any are known."""
    if found == "text":
        from tabreg.read.rows.text import TextSource

        with ExitStack() as stack:
            yield TextSource(file, names, options, limits, notes, stack)
    elif found == "parquet":
        from tabreg.read.rows.parquet import ParquetSource

        yield ParquetSource(file, limits)
    elif found == "workbook":
        from tabreg.read.rows.sheet import SheetSource

        yield SheetSource(file, names, options, limits, notes)
    else:
        from tabreg.read.rows.statfile import StatSource

        yield StatSource(file, found, options, limits, catalog)
