"""A file of a partitioned set, which leaves some of its columns to the names of its folders."""

from collections.abc import Generator
from contextlib import closing
from dataclasses import replace

import polars as pl

from tabreg.read.rows.source import WHOLE, Frame, Piece, RowSource, Wanted
from tabreg.read.rows.spelling import name_key


class PartitionSource(RowSource):
    def __init__(self, inner: RowSource, partition: dict[str, str]) -> None:
        """A column that the file has itself is the file's."""
        self._inner, self.reading = inner, inner.reading
        own = set(map(name_key, inner.header))
        self._values = {column: value for column, value in partition.items() if name_key(column) not in own}
        self._open()

    def _open(self) -> None:
        self.header = [*self._inner.header, *self._values]
        self.delimiter, self.sample, self.divisible = self._inner.delimiter, self._inner.sample, self._inner.divisible

    def value_labels(self, name: str) -> dict[str, str]:
        return {} if self._is_added(name) else self._inner.value_labels(name)

    def category_order(self, name: str) -> list[str]:
        return [] if self._is_added(name) else self._inner.category_order(name)

    def is_categorical(self, name: str) -> bool:
        return not self._is_added(name) and self._inner.is_categorical(name)

    def column_sets(self) -> list[list[str]]:
        return [[*each, *self._values] for each in self._inner.column_sets()]

    def frames(self, wanted: Wanted, piece: Piece = WHOLE) -> Generator[Frame]:
        added = {name: self._values[self.header[self.position(name)]] for name in wanted.names if self._is_added(name)}
        # Some column must be read, to know how many rows there are.
        names = [name for name in wanted.names if name not in added] or self._inner.header[-1:]
        own = replace(wanted, names=names, categories=[name for name in wanted.categories if name not in added])
        with closing(self._inner.frames(own, piece)) as frames:
            for frame in frames:
                more = {
                    name: pl.repeat(value or None, frame.height, dtype=pl.String, eager=True)
                    for name, value in added.items()
                }
                yield replace(frame, columns=frame.columns | more)

    def _is_added(self, name: str) -> bool:
        return self.position(name) >= len(self._inner.header)
