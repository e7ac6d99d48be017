"""CSV and its kin. Polars parses a regular block; any other is read record by record, to be mended or refused."""

import csv
from collections.abc import Generator, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain, islice

import polars as pl

from tabreg.documents.base import Notice
from tabreg.documents.errors import InputError
from tabreg.documents.limits import MIB, Limits
from tabreg.read.dialect import dialect_of
from tabreg.read.encoding import as_utf8, encoding_of
from tabreg.read.rows.blocks import Cutter, TextBlock
from tabreg.read.rows.header import HEAD_ROWS, find_header, header_row_missing, locate
from tabreg.read.rows.records import Record, filled_fields, has_row_names, is_spaced, records_in
from tabreg.read.rows.source import (
    BLANK_ROWS,
    WHOLE,
    Frame,
    Piece,
    RowSource,
    StartAgain,
    Wanted,
    read_ahead,
    title_rows,
)
from tabreg.read.unpack import head_of

# The rows, and their fields, from which the width and the way of writing numbers are told.
_SAMPLE_ROWS = 100
_SAMPLE_FIELDS = 5_000
# Polars is given a schema for every column, which costs more than it saves in a file wider than this.
_WIDEST_FAST = 20_000
# Enough to keep the counting thread busy. Each one more holds another block in memory.
_BLOCKS_AHEAD = 3
_TRAILING = Notice(code="trailing_separators", message="Empty fields after the last column were ignored.")
_TOO_MANY_FIELDS = "Put quotes round a value that holds a separator, and name every column, row names too."
_SPACED = Notice(code="delimiter_guessed", message="Fields are separated by spaces. `delimiter` sets it.")
_ROW_NAMES = Notice(code="row_names", message="The first field of each row was taken as R's row name, and skipped.")


class _BadLineError(Exception):
    def __init__(self, offset: int, line: int, refusal: InputError) -> None:
        self.offset, self.line, self.refusal = offset, line, refusal


class TextSource(RowSource):
    def _open(self) -> None:
        self._names, self._options = self.reading.names, self.reading.options
        self._limits, self._notes = self.reading.limits, self.reading.notes
        csv.field_size_limit(max(csv.field_size_limit(), min(8 * self._limits.max_line_bytes, 1 << 30)))
        try:
            self._read_head(scan=False)
        except UnicodeDecodeError:
            self._reopen()

    def _reopen(self) -> None:
        """The whole file is searched for its encoding only once some of it has proved not to be UTF-8."""
        if self._options.encoding is not None:
            detail = f"The file is not {self._options.encoding} text throughout. Leave out or change `encoding`."
            raise InputError("wrong_encoding", detail) from None
        self._read_head(scan=True)

    def _read_head(self, scan: bool) -> None:
        encoding = encoding_of(self._file, self._options.encoding, self._notes, scan)
        text = self._stack.enter_context(as_utf8(self._file, encoding))
        self.divisible = text is self._file
        reach = min(self._limits.max_line_bytes, 16 * MIB) + MIB
        head = _whole_lines(head_of(text, reach), reach, self._limits).decode()
        dialect = dialect_of(head, self._options, self._notes, self._names)
        if self._options.delimiter is None and dialect.delimiter == "," and is_spaced(head, self._names):
            dialect = replace(dialect, delimiter=" ")
            self._notes.append(_SPACED)
        self.delimiter = self._delimiter = dialect.delimiter
        self._cutter = Cutter(text, dialect.delimiter, self._limits)
        self._line_end = dialect.line_end
        records = list(islice(records_in(head, dialect.delimiter), HEAD_ROWS))[bool(dialect.start) :]
        at = self._header_among(records)
        self._start = len(head[: records[at].end].encode())
        self._limits.require("max_line_bytes", len("".join(records[at].fields)), "The header has too many bytes")
        header = records[at].fields
        if has_row_names(head, records[at : at + 1 + _SAMPLE_ROWS]):
            header = ["", *header]
            self._notes.append(_ROW_NAMES)
        self._measure(header, [record.fields for record in records[at + 1 :] if filled_fields(record.fields)])
        if any(filled_fields(record.fields) for record in records[:at]):
            self._notes.append(title_rows(f"line {records[at].line + 1}"))

    def _header_among(self, records: list[Record]) -> int:
        if (line := self._options.header_row) is None:
            return find_header([record.fields for record in records], self._names)
        for at, record in enumerate(records):
            if record.line + 1 == line and filled_fields(record.fields):
                return at
        raise header_row_missing(line)

    def _measure(self, header: list[str], rows: list[list[str]]) -> None:
        """A last column with neither a name nor values is only a trailing separator."""
        rows = rows[:_SAMPLE_ROWS]
        used = min((filled_fields(row) for row in rows), default=0)
        self.header = header[: max(filled_fields(header), used)]
        self._fields_in_header = len(header)
        self._width = max(len(rows[0]) if rows else 0, len(self.header))
        self.sample = set(islice(chain.from_iterable(rows), _SAMPLE_FIELDS))

    def frames(self, wanted: Wanted, piece: Piece = WHOLE) -> Generator[Frame]:
        positions = locate(self.header, wanted.names)
        textual = {at for name, at in positions.items() if name not in wanted.plain_numbers}
        parse = partial(self._parse, positions, set(positions.values()) - textual)
        blocks = self._cutter.blocks(self._edge(piece.number, piece), self._edge(piece.number + 1, piece))
        try:
            yield from read_ahead((partial(parse, block) for block in blocks), _BLOCKS_AHEAD)
        except UnicodeDecodeError:
            self._reopen()
            raise StartAgain from None
        except _BadLineError as fault:
            line = self._cutter.line_at(fault.offset + 1) + fault.line
            detail = f"The row on line {line} cannot be read: {fault.refusal.detail}"
            raise InputError(fault.refusal.code, detail, line=line) from None

    def _edge(self, number: int, piece: Piece) -> int:
        if number == 0:
            return self._start
        return self._cutter.next_line(self._start + (self._cutter.size - self._start) * number // piece.total)

    def _parse(self, positions: dict[str, int], numbers: set[int], block: TextBlock) -> Frame:
        notes: list[Notice] = []
        used = sorted(set(positions.values()))
        table, dense = self._parse_fast(block, used, numbers), block
        if table is None and not block.has_quotes and (dense := block.without_blank_rows()) is not block:
            notes.append(BLANK_ROWS)
            table = self._parse_fast(dense, used, numbers)
        if table is None and (table := self._parse_fast(dense, used, set())) is not None:
            # Where one block has NA or $ among its numbers, the rest will too.
            numbers.clear()
        if table is None:
            rows = [[record.fields[at] or None for at in used] for record in self._rows(block, notes)]
            table = pl.DataFrame(rows, {str(at): pl.String for at in used}, orient="row")
        columns = {name: table[str(at)] for name, at in positions.items()}
        return Frame(columns, partial(self._line, block), "line", notes)

    def _parse_fast(self, block: TextBlock, used: list[int], numbers: set[int]) -> pl.DataFrame | None:
        """None unless it is sure to give what reading record by record would."""
        if self._line_end == "\r" or block.data.startswith(b"\r"):
            block = replace(block, data=block.data.replace(b"\r\n", b"\n").replace(b"\r", b"\n"))
        if self._width > _WIDEST_FAST or not block.has_regular_quotes():
            return None
        schema = {str(at): pl.Float64 if at in numbers else pl.String for at in range(self._width)}
        spare = list(range(len(self.header), self._width))
        try:
            table = pl.read_csv(
                block.data,
                has_header=False,
                skip_lines=1,
                separator=block.delimiter,
                quote_char='"' if block.has_quotes else None,
                schema=schema,
                columns=used + spare,
            )
        except (pl.exceptions.PolarsError, pl.exceptions.PanicException):
            return None
        nulls = [column.null_count() for column in table]
        # Polars refuses a long row only if it reads every column, and fills a short one with nulls.
        is_checked = table.width == self._width and not nulls[-1]
        if not (is_checked or block.is_rectangular(table.height, self._width)):
            return None
        if any(count < table.height for count in nulls[len(used) :]) or _has_blank_row(block, table):
            return None
        return table

    def _rows(self, block: TextBlock, notes: list[Notice]) -> Iterator[Record]:
        width = len(self.header)
        for record in records_in(block.data[1:].decode(), block.delimiter):
            if not record.is_sound:
                detail = "a quote is not closed where its field ends. Close it, or double it."
                raise _BadLineError(block.offset, record.line, InputError("malformed_csv", detail))
            filled, found = filled_fields(record.fields), len(record.fields)
            if not filled:
                _add_once(notes, BLANK_ROWS)
                continue
            if found < width or filled > width:
                cause = "Is the file cut short?" if found < width else _TOO_MANY_FIELDS
                detail = f"it has {found} fields, but the header has {width}. {cause}"
                raise _BadLineError(block.offset, record.line, InputError("ragged_row", detail))
            if found not in (self._width, self._fields_in_header):
                _add_once(notes, _TRAILING)
            yield record

    def _line(self, block: TextBlock, row: int) -> int:
        lines = (
            record.line
            for record in records_in(block.data[1:].decode(), block.delimiter)
            if filled_fields(record.fields)
        )
        return self._cutter.line_at(block.offset + 1) + next(islice(lines, row, None), row)


def _has_blank_row(block: TextBlock, table: pl.DataFrame) -> bool:
    if any(column.dtype == pl.Float64 and not column.null_count() for column in table):
        return False
    return block.without_blank_rows() is not block


def _whole_lines(head: bytes, reach: int, limits: Limits) -> bytes:
    if len(head) < reach:
        return head
    end = max(head.rfind(b"\n"), head.rfind(b"\r", 0, -2)) + 1
    if not end:
        raise limits.exceeded("max_line_bytes", "Line 1 has too many bytes")
    return head[:end]


def _add_once(notes: list[Notice], note: Notice) -> None:
    if not any(each is note for each in notes):
        notes.append(note)
