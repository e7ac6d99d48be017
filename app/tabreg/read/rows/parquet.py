"""Parquet, decoded by Polars a slice at a time."""

from collections.abc import Generator, Iterator
from functools import cached_property, partial

import polars as pl

from tabreg.documents.limits import MIB
from tabreg.read.rows.dictionary import own_codes
from tabreg.read.rows.header import locate
from tabreg.read.rows.parquet_checksums import require_checksums
from tabreg.read.rows.parquet_footer import read_footer
from tabreg.read.rows.parquet_order import categorical_columns, dictionary_of
from tabreg.read.rows.parquet_text import as_text
from tabreg.read.rows.source import (
    BATCH_ROWS,
    WHOLE,
    Frame,
    Piece,
    RowSource,
    Wanted,
    nested_column,
    plain_values,
    read_ahead,
    refusing_damage,
    rows_from,
)
from tabreg.read.rows.spelling import in_files_order
from tabreg.read.unpack import require_modest_expansion, size_of

# Two slices are in memory at once: one is decoded while the other is counted.
_SLICE_BYTES = 96 * MIB

_Coded = dict[str, pl.DataType]


class ParquetSource(RowSource):
    divisible = True

    def _open(self) -> None:
        with refusing_damage("Parquet"):
            self._groups, self._metadata = read_footer(self._file)
            self._file.seek(0)
            self._table = pl.scan_parquet(self._file)
            self._schema = self._table.collect_schema()
        self.header = self._schema.names()

    def column_sets(self) -> list[list[str]]:
        return [[name for name, kind in self._schema.items() if not (kind.is_nested() or self._holds_bytes(name))]]

    def _holds_bytes(self, column: str) -> bool:
        """Some writers do not mark text as such, so only the values tell it from the likes of a geometry."""
        if self._schema[column] != pl.Binary:
            return False
        try:
            self._table.select(pl.nth(self.header.index(column))).head(BATCH_ROWS).collect().cast(pl.String)
        except (pl.exceptions.PolarsError, pl.exceptions.PanicException):
            return True
        return False

    def is_categorical(self, name: str) -> bool:
        with refusing_damage("Parquet"):
            return self.header[self.position(name)] in self._categorical

    def category_order(self, name: str) -> list[str]:
        column = self.header[self.position(name)]
        kind = self._schema[column]
        if isinstance(kind, pl.Enum):
            return kind.categories.to_list()
        with refusing_damage("Parquet"):
            if kind != pl.Categorical or not self._categorical.get(column):
                return []
            orders = {tuple(dictionary_of(self._file, group.chunks[column])) for group in self._groups}
        return in_files_order({label for order in orders for label in order}, sorted(orders)) or []

    @cached_property
    def _categorical(self) -> dict[str, bool]:
        schema = self._metadata.get(b"ARROW:schema")
        return categorical_columns(schema) if schema else {}

    def frames(self, wanted: Wanted, piece: Piece = WHOLE) -> Generator[Frame]:
        columns = {name: self.header[at] for name, at in locate(self.header, wanted.names).items()}
        first, last = (len(self._groups) * number // piece.total for number in (piece.number, piece.number + 1))
        used = set(columns.values())
        self._require_modest(used, first, last)
        with refusing_damage("Parquet"):
            for group in self._groups[first:last]:
                for column in used & group.chunks.keys():
                    require_checksums(self._file, group.chunks[column])
        # Cast to these, text keeps the file's own dictionary codes, and Polars never builds the strings.
        coded: _Coded = {name: _own_categories() for name in wanted.categories}
        # Most integer codes fit a byte, and are then an eighth of the memory to move.
        coded |= {name: pl.UInt8() for name in wanted.categories if self._schema[columns[name]].is_integer()}
        # Left to stream the whole file, Polars reads as far ahead as there are cores and keeps going after a refusal.
        tasks = (partial(self._frames, columns, coded, rows) for rows in self._slices(used, first, last))
        for frames in read_ahead(tasks, 1):
            yield from frames

    def _frames(self, columns: dict[str, str], coded: _Coded, rows: range) -> list[Frame]:
        marked = {name: column for name, column in columns.items() if self._schema[column] == pl.Categorical}
        others = {name: column for name, column in columns.items() if name not in marked}
        with refusing_damage("Parquet"):
            read = _read(self._table, others, coded, rows.start, len(rows))
            if marked:
                groups = [each for each in self._groups if rows.start - each.rows < each.first_row < rows.stop]
                text = pl.scan_parquet(as_text(self._file, groups, sorted(set(marked.values()))))
                read |= _read(text, marked, coded, rows.start - groups[0].first_row, len(rows))
        # Asked for by the counting thread, these would wait their turn behind the next slice's decoding.
        own = {name: found for name in columns if (found := own_codes(read[name]))}
        return [
            Frame(
                {name: read[name].slice(start, BATCH_ROWS) for name in columns},
                rows_from(rows.start + start),
                codes={name: (texts, codes.slice(start, BATCH_ROWS)) for name, (texts, codes) in own.items()},
            )
            for start in range(0, len(rows), BATCH_ROWS)
        ]

    def _slices(self, columns: set[str], first: int, last: int) -> Iterator[range]:
        """Whole row groups where they fit in a slice's memory, since cutting one costs time."""
        start = stop = sum(group.rows for group in self._groups[:first])
        weight = 0
        for group in self._groups[first:last]:
            heft = max(group.bytes_in(columns), 8 * group.rows * len(columns))
            if weight + heft > _SLICE_BYTES and stop > start:
                yield range(start, stop)
                start, weight = stop, 0
            stop, weight = stop + group.rows, weight + heft
            step = max(1, group.rows * _SLICE_BYTES // max(heft, 1))
            while heft > _SLICE_BYTES and stop - start > step:
                yield range(start, start + step)
                start += step
        if stop > start:
            yield range(start, stop)

    def _require_modest(self, columns: set[str], first: int, last: int) -> None:
        groups, limits = self._groups[first:last], self.reading.limits
        rows = sum(group.rows for group in groups)
        limits.require("max_rows", rows, "The file has too many rows")
        expanded = sum(group.bytes_in(columns) for group in groups)
        limits.require("max_expanded_bytes", max(expanded, rows * len(columns)), "The file expands to too many bytes")
        require_modest_expansion(expanded, size_of(self._file), limits)


def _own_categories() -> pl.Categorical:
    """Codes that no other column shares. Before Polars had `Categories`, every column's were its own."""
    return pl.Categorical(pl.Categories.random()) if hasattr(pl, "Categories") else pl.Categorical()


def _read(table: pl.LazyFrame, columns: dict[str, str], coded: _Coded, start: int, rows: int) -> dict[str, pl.Series]:
    """A column that proves not to fit a byte is taken out of `coded`."""
    if not columns:
        return {}
    schema = table.collect_schema()
    chosen = (_column(schema, name, column, coded).alias(str(at)) for at, (name, column) in enumerate(columns.items()))
    try:
        read = table.select(chosen).slice(start, rows).collect()
    except pl.exceptions.InvalidOperationError:
        if not (bytes_ := {name: coded.pop(name) for name in columns if coded.get(name) == pl.UInt8}):
            raise
        wide = _read(table, columns, coded, start, rows)
        for name, kind in bytes_.items():
            if wide[name].cast(kind, strict=False).null_count() == wide[name].null_count():
                coded[name] = kind
        return wide
    if read.height != rows:
        raise ValueError("the footer counts other rows than the pages hold")
    return dict(zip(columns, read, strict=True))


def _column(schema: pl.Schema, name: str, column: str, coded: _Coded) -> pl.Expr:
    values, kind = pl.nth(schema.names().index(column)), schema[column]
    if kind.is_nested():
        raise nested_column(name)
    if name in coded and (kind == pl.String or kind.is_integer()):
        return values.cast(coded[name])
    return plain_values(values, kind)
