"""Parquet, streamed by Polars."""

from collections.abc import Generator, Iterator
from contextlib import contextmanager
from typing import BinaryIO

import polars as pl

from tabreg.documents.errors import InputError
from tabreg.documents.limits import MIB, Limits
from tabreg.read.rows.header import locate
from tabreg.read.rows.parquet_footer import row_groups
from tabreg.read.rows.source import BATCH_ROWS, WHOLE, Frame, Piece, Source, Wanted, rows_from
from tabreg.read.unpack import size_of

_RATIO_APPLIES_PAST = 256 * MIB


class ParquetSource(Source):
    divisible = True

    def __init__(self, file: BinaryIO, limits: Limits) -> None:
        self._file, self._limits = file, limits
        with _refusing_damage():
            self._groups = row_groups(file)
            file.seek(0)
            self._table = pl.scan_parquet(file)
            self._schema = self._table.collect_schema()
        self.header = self._schema.names()

    def frames(self, wanted: Wanted, piece: Piece = WHOLE) -> Generator[Frame]:
        columns = {name: self.header[at] for name, at in locate(self.header, wanted.names).items()}
        first, last = (len(self._groups) * number // piece.total for number in (piece.number, piece.number + 1))
        self._require_modest(set(columns.values()), first, last)
        start, stop = (sum(group.rows for group in self._groups[:edge]) for edge in (first, last))
        table = self._table if piece == WHOLE else self._table.slice(start, stop - start)
        selected = [
            self._column(name, column, wanted).alias(str(at)) for at, (name, column) in enumerate(columns.items())
        ]
        with _refusing_damage():
            for batch in table.select(selected).collect_batches():
                for part in batch.iter_slices(2 * BATCH_ROWS):
                    yield Frame(dict(zip(columns, part, strict=True)), rows_from(start))
                    start += part.height
            if start != stop:
                raise ValueError("the footer counts other rows than the pages hold")

    def _column(self, name: str, column: str, wanted: Wanted) -> pl.Expr:
        values, kind = pl.nth(self.header.index(column)), self._schema[column]
        if kind.is_nested():
            raise InputError("unreadable_value", f"The column {name!r} holds lists or records, not single values.")
        if kind in (pl.String, pl.Categorical) and name in wanted.categories:
            # Polars then keeps the file's own dictionary codes and never builds the strings.
            return (
                values.cast(pl.String).cast(pl.Categorical(pl.Categories.random()))
                if kind != pl.String
                else values.cast(pl.Categorical(pl.Categories.random()))
            )
        return values.cast(pl.String) if kind == pl.Binary else values

    def _require_modest(self, columns: set[str], first: int, last: int) -> None:
        groups, limits = self._groups[first:last], self._limits
        rows = sum(group.rows for group in groups)
        limits.require("max_rows", rows, "The file has too many rows")
        expanded = sum(group.expanded_bytes.get(column, 0) for group in groups for column in columns)
        limits.require("max_expanded_bytes", max(expanded, rows * len(columns)), "The file expands to too many bytes")
        if expanded > _RATIO_APPLIES_PAST:
            what = "The file expands to too many times its size"
            limits.require("max_expansion_ratio", expanded / size_of(self._file), what)


@contextmanager
def _refusing_damage() -> Iterator[None]:
    try:
        yield
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, ValueError, OSError):
        detail = "The Parquet file is damaged, cut short or encrypted. Send it again, whole."
        raise InputError("damaged_file", detail) from None
