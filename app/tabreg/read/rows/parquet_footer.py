"""What a Parquet file's footer says and Polars does not show. Field numbers are those of parquet.thrift."""

from dataclasses import dataclass
from typing import BinaryIO

from tabreg.documents.limits import MIB
from tabreg.read.rows import thrift

SIGNATURE = b"PAR1"
_LARGEST_FOOTER = 64 * MIB


@dataclass(frozen=True)
class Chunk:
    """One column of one row group."""

    start: int
    data_start: int
    """Of the first page of data, which follows the dictionary if there is one."""
    stored_bytes: int
    expanded_bytes: int
    codec: int
    repetition: int
    """Whether the column may hold nulls, which changes how its pages are laid out."""


@dataclass(frozen=True)
class RowGroup:
    first_row: int
    rows: int
    chunks: dict[str, Chunk]

    def bytes_in(self, columns: set[str]) -> int:
        """Once decompressed."""
        return sum(self.chunks[column].expanded_bytes for column in columns & self.chunks.keys())


def read_footer(file: BinaryIO) -> tuple[list[RowGroup], dict[bytes, bytes]]:
    """The row groups, and the writer's own metadata. Raises ValueError if the footer is damaged."""
    size = file.seek(0, 2)
    file.seek(max(size - 8, 0))
    length = int.from_bytes(file.read(4), "little")
    if file.read(4) != SIGNATURE or length > min(size - 12, _LARGEST_FOOTER):
        raise ValueError("no footer")
    file.seek(size - 8 - length)
    try:
        footer = thrift.decode(file.read(length))
        return _row_groups(footer, size), {pair[1]: pair[2] for pair in footer.get(5, []) if type(pair.get(2)) is bytes}
    except (LookupError, TypeError, AttributeError) as error:
        raise ValueError("damaged footer") from error


def _row_groups(footer: thrift.Struct, size: int) -> list[RowGroup]:
    # Only a leaf of the schema has a type, and each row group has a chunk for each leaf.
    leaves = [element for element in footer[2][1:] if 1 in element]
    groups, first_row = [], 0
    for group in footer[4]:
        chunks = {
            chunk[3][3][0].decode(): _chunk(chunk[3], leaf, size) for chunk, leaf in zip(group[1], leaves, strict=True)
        }
        if (rows := int(group[3])) < 0:
            raise ValueError("negative size")
        groups.append(RowGroup(first_row, rows, chunks))
        first_row += rows
    return groups


def _chunk(column: thrift.Struct, leaf: thrift.Struct, size: int) -> Chunk:
    data_start = int(column[9])
    chunk = Chunk(
        # Some writers give the offset 0 for a dictionary that is not there.
        start=int(column.get(11) or data_start),
        data_start=data_start,
        stored_bytes=int(column[7]),
        expanded_bytes=int(column[6]),
        codec=int(column[4]),
        repetition=int(leaf.get(3, 0)),
    )
    if min(vars(chunk).values()) < 0 or chunk.stored_bytes > size:
        raise ValueError("impossible size")
    return chunk
