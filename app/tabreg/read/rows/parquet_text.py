"""A Parquet file's categorical columns, as a small Parquet file in which they are plain text.

Polars looks each row of a column that is marked as categorical up in one table for the whole process. That is slow, and
the table keeps the labels. The very same pages, unmarked, are read by their dictionary codes, five times as fast.
"""

from collections.abc import Sequence
from io import BytesIO
from typing import BinaryIO

from tabreg.read.rows.parquet_footer import SIGNATURE, Chunk, RowGroup
from tabreg.read.rows.thrift import Long, Struct, encode

# Values of the enumerations Type, ConvertedType and Encoding in parquet.thrift.
_BYTE_ARRAY, _UTF8, _PLAIN = 6, 0, 0


def as_text(file: BinaryIO, groups: Sequence[RowGroup], columns: Sequence[str]) -> BytesIO:
    """The pages are copied as they are, under a new footer."""
    copy = BytesIO()
    copy.write(SIGNATURE)
    described = [
        {
            1: [_copied(file, copy, column, group.chunks[column], group.rows) for column in columns],
            2: Long(group.bytes_in(set(columns))),
            3: Long(group.rows),
        }
        for group in groups
    ]
    leaves = [{1: _BYTE_ARRAY, 3: groups[0].chunks[each].repetition, 4: each.encode(), 6: _UTF8} for each in columns]
    schema = [{4: b"root", 5: len(columns)}, *leaves]
    footer = encode({1: 1, 2: schema, 3: Long(sum(group.rows for group in groups)), 4: described})
    copy.write(footer + len(footer).to_bytes(4, "little") + SIGNATURE)
    copy.seek(0)
    return copy


def _copied(file: BinaryIO, copy: BinaryIO, column: str, chunk: Chunk, rows: int) -> Struct:
    """Gives the ColumnChunk that describes the copy."""
    start = copy.tell()
    file.seek(chunk.start)
    copy.write(file.read(chunk.stored_bytes))
    metadata = {
        1: _BYTE_ARRAY,
        2: [_PLAIN],
        3: [column.encode()],
        4: chunk.codec,
        5: Long(rows),
        6: Long(chunk.expanded_bytes),
        7: Long(chunk.stored_bytes),
        9: Long(start + chunk.data_start - chunk.start),
    }
    if chunk.start != chunk.data_start:
        metadata[11] = Long(start)
    return {2: Long(start), 3: metadata}
