"""The order of an ordered categorical in a Parquet file from pandas, R or PyArrow, which Polars does not keep.

The Arrow schema in the file's metadata says which columns are ordered, and their dictionary pages give the order.
"""

import base64
import struct
from dataclasses import replace
from io import BytesIO
from typing import BinaryIO

import polars as pl

from tabreg.read.rows import thrift
from tabreg.read.rows.parquet_footer import Chunk, RowGroup
from tabreg.read.rows.parquet_text import as_text

# Fields of the tables Message, Schema, Field and DictionaryEncoding in Arrow's Message.fbs and Schema.fbs.
_HEADER, _FIELDS, _NAME, _DICTIONARY, _IS_ORDERED = 2, 1, 0, 4, 2
# Values of PageType, Encoding and FieldRepetitionType in parquet.thrift.
_DATA_PAGE, _PLAIN, _RLE, _REQUIRED = 0, 0, 3, 0


def categorical_columns(encoded_schema: bytes) -> dict[str, bool]:
    """Whether each is ordered, by the metadata's `ARROW:schema`, a FlatBuffer. Raises ValueError if it is damaged."""
    data = base64.b64decode(encoded_schema).removeprefix(b"\xff" * 4)[4:]

    def number(at: int, kind: str = "<I") -> int:
        return int(struct.unpack_from(kind, data, at)[0])

    def place(table: int, field: int) -> int:
        """0 if the field is absent. A table starts with the distance back to the list of its fields' offsets."""
        offsets = table - number(table, "<i")
        offset = number(offsets + 4 + 2 * field, "<H") if 4 + 2 * field < number(offsets, "<H") else 0
        return offset and table + offset

    def target(at: int) -> int:
        return at and at + number(at)

    try:
        fields = target(place(target(place(number(0), _HEADER)), _FIELDS))
        columns = {}
        for field in map(target, range(fields + 4, fields + 4 + 4 * number(fields), 4)):
            if encoding := target(place(field, _DICTIONARY)):
                name = target(place(field, _NAME))
                flag = place(encoding, _IS_ORDERED)
                columns[data[name + 4 : name + 4 + number(name)].decode()] = bool(flag and data[flag])
    except (struct.error, IndexError) as error:
        raise ValueError("damaged schema") from error
    return columns


def dictionary_of(file: BinaryIO, chunk: Chunk) -> list[str]:
    """A dictionary page is laid out as a page of plain text with no nulls is, so under that header Polars reads it."""
    file.seek(chunk.start)
    page = file.read(max(chunk.data_start - chunk.start, 0))
    if not page:
        return []
    try:
        header = thrift.decode(page)
        expanded, stored, labels = int(header[2]), int(header[3]), int(header[7][1])
    except (LookupError, TypeError) as error:
        raise ValueError("damaged page") from error
    if not labels:
        return []
    page = (
        thrift.encode({1: _DATA_PAGE, 2: expanded, 3: stored, 5: {1: labels, 2: _PLAIN, 3: _RLE, 4: _RLE}})
        + page[-stored:]
    )
    plain = replace(chunk, start=0, data_start=0, stored_bytes=len(page), repetition=_REQUIRED)
    return pl.read_parquet(as_text(BytesIO(page), [RowGroup(0, labels, {"label": plain})], ["label"]))[
        "label"
    ].to_list()
