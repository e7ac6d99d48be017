"""Arrow's IPC files and streams, which Feather files are too. PyArrow reads them, as it keeps a dictionary's order."""

from collections.abc import Generator, Iterator
from importlib import import_module
from importlib.util import find_spec
from typing import Any

import polars as pl

from tabreg.documents.errors import missing_extra
from tabreg.read.rows.header import locate
from tabreg.read.rows.source import (
    BATCH_ROWS,
    WHOLE,
    Frame,
    Piece,
    RowSource,
    Wanted,
    nested_column,
    plain_values,
    refusing_damage,
    rows_from,
)
from tabreg.read.rows.spelling import in_files_order
from tabreg.read.unpack import head_of, require_modest_expansion, size_of


class ArrowSource(RowSource):
    def _open(self) -> None:
        if find_spec("pyarrow") is None:
            raise missing_extra("statfiles", "Reading an Arrow or Feather file")
        self._error = import_module("pyarrow").ArrowException
        with refusing_damage("Arrow", self._error):
            self._schema = self._reader(None).schema
            self.header = self._schema.names

    def column_sets(self) -> list[list[str]]:
        stored = [(each.name, getattr(each.type, "storage_type", each.type)) for each in self._schema]
        return [[name for name, kind in stored if not (kind.num_fields or "binary" in str(kind))]]

    def is_categorical(self, name: str) -> bool:
        return hasattr(self._schema.field(self.position(name)).type, "ordered")

    def category_order(self, name: str) -> list[str]:
        at = self.position(name)
        if not getattr(self._schema.field(at).type, "ordered", False):
            return []
        with refusing_damage("Arrow", self._error):
            orders = {
                tuple(_series(batch.column(0).dictionary).cast(pl.String).drop_nulls()) for batch in self._batches([at])
            }
        return in_files_order({label for order in orders for label in order}, sorted(orders)) or []

    def frames(self, wanted: Wanted, piece: Piece = WHOLE) -> Generator[Frame]:
        positions = locate(self.header, wanted.names)
        used = sorted(set(positions.values()))
        start = 0
        with refusing_damage("Arrow", self._error):
            for batch in self._batches(used):
                for first in range(0, batch.num_rows, BATCH_ROWS):
                    rows = batch.slice(first, BATCH_ROWS)
                    columns = {name: _series(rows.column(used.index(at))) for name, at in positions.items()}
                    for name in (name for name, column in columns.items() if column.dtype.is_nested()):
                        raise nested_column(name)
                    yield Frame(columns, rows_from(start + first))
                start += batch.num_rows

    def _reader(self, columns: list[int] | None) -> Any:
        from pyarrow import feather, ipc

        signature = head_of(self._file, 4)
        if signature == b"FEA1":
            return feather.read_table(self._file, columns).to_reader()
        options = ipc.IpcReadOptions(included_fields=columns, use_threads=False)
        return (ipc.open_file if signature == b"ARRO" else ipc.open_stream)(self._file, options=options)

    def _batches(self, columns: list[int]) -> Iterator[Any]:
        limits, size, expanded = self.reading.limits, size_of(self._file), 0
        reader = self._reader(columns)
        for batch in (
            map(reader.get_batch, range(reader.num_record_batches)) if hasattr(reader, "get_batch") else reader
        ):
            # Offsets and codes come straight from the file, and a wrong one would be followed.
            batch.validate(full=True)
            expanded += batch.get_total_buffer_size()
            limits.require("max_expanded_bytes", expanded, "The file expands to too many bytes")
            require_modest_expansion(expanded, size, limits)
            yield batch


def _series(array: Any) -> pl.Series:
    """A dictionary is looked up here, since Polars would keep its labels for the life of the process."""
    if hasattr(array, "dictionary"):
        return _series(array.dictionary).gather(pl.Series(array.indices).cast(pl.UInt32))
    column = pl.Series(array)
    return plain_values(column, column.dtype)
