"""The checksums that some writers, such as Spark, put on a Parquet file's pages. Polars does not look at them."""

import zlib
from typing import BinaryIO

from tabreg.documents.limits import MIB
from tabreg.read.rows import thrift
from tabreg.read.rows.parquet_footer import Chunk

# Fields of PageHeader in parquet.thrift.
_STORED_BYTES, _CRC = 3, 4
# A page's header is short, unless its statistics quote long texts.
_HEADER_BYTES = (1024, 16 * MIB)


def require_checksums(file: BinaryIO, chunk: Chunk) -> None:
    """Raises ValueError if a page does not match its own. It stops at the first page that has none."""
    at = chunk.start
    while at < chunk.start + chunk.stored_bytes:
        header, length = _header(file, at)
        stored, crc = header.get(_STORED_BYTES), header.get(_CRC)
        if not isinstance(crc, int):
            return
        if not isinstance(stored, int) or not 0 <= stored <= chunk.stored_bytes:
            raise ValueError("impossible size")
        file.seek(at + length)
        if zlib.crc32(file.read(stored)) != crc % 2**32:
            raise ValueError("wrong checksum")
        at += length + stored


def _header(file: BinaryIO, at: int) -> tuple[thrift.Struct, int]:
    """Empty if it cannot be read, which is then for Polars to judge."""
    for size in _HEADER_BYTES:
        file.seek(at)
        try:
            return thrift.decode_first(file.read(size))
        except (ValueError, LookupError):
            continue
    return {}, 0
