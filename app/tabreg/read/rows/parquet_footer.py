"""The sizes in a Parquet file's footer, which Polars does not show. The footer is in Thrift's compact protocol."""

from dataclasses import dataclass
from typing import Any, BinaryIO

from tabreg.documents.limits import MIB

_LARGEST_FOOTER = 64 * MIB
_TRUE, _FALSE, _BYTE, _I16, _I32, _I64, _DOUBLE, _BINARY, _LIST, _SET, _MAP, _STRUCT = range(1, 13)
# Twice as deep as the structures of a sound footer go.
_DEEPEST = 16


@dataclass(frozen=True)
class RowGroup:
    rows: int
    expanded_bytes: dict[str, int]
    """Of each column, once decompressed."""

    def bytes_in(self, columns: set[str]) -> int:
        return sum(self.expanded_bytes.get(column, 0) for column in columns)


def row_groups(file: BinaryIO) -> list[RowGroup]:
    """Raises ValueError if the footer is damaged."""
    size = file.seek(0, 2)
    file.seek(max(size - 8, 0))
    length, signature = int.from_bytes(file.read(4), "little"), file.read(4)
    if signature != b"PAR1" or length > min(size - 12, _LARGEST_FOOTER):
        raise ValueError("no footer")
    file.seek(size - 8 - length)
    try:
        # The numbers are those of the fields of FileMetaData, RowGroup, ColumnChunk and ColumnMetaData.
        groups = [
            RowGroup(int(group[3]), {chunk[3][3][0].decode(): int(chunk[3][6]) for chunk in group[1]})
            for group in _Thrift(file.read(length)).value(_STRUCT, 0)[4]
        ]
    except (LookupError, TypeError, AttributeError) as error:
        raise ValueError("damaged footer") from error
    if any(min(group.rows, *group.expanded_bytes.values(), 0) < 0 for group in groups):
        raise ValueError("negative size")
    return groups


class _Thrift:
    def __init__(self, data: bytes) -> None:
        self._data, self._at = data, 0

    def value(self, kind: int, depth: int) -> Any:
        if _I16 <= kind <= _I64:
            number = self._varint()
            return (number >> 1) ^ -(number & 1)
        if kind == _STRUCT and depth < _DEEPEST:
            return self._struct(depth)
        if kind in (_LIST, _SET) and depth < _DEEPEST:
            length, item = divmod(self._byte(), 16)
            return [self.value(item, depth + 1) for _ in range(self._varint() if length == 15 else length)]
        if kind in (_TRUE, _FALSE, _BYTE):
            return self._byte()
        length = self._varint() if kind == _BINARY else 8
        self._at += length
        if kind not in (_BINARY, _DOUBLE) or self._at > len(self._data):
            raise ValueError("not a Thrift value")
        return self._data[self._at - length : self._at]

    def _struct(self, depth: int) -> dict[int, Any]:
        fields, number = {}, 0
        while head := self._byte():
            step, kind = divmod(head, 16)
            number = number + step if step else self.value(_I16, depth)
            fields[number] = kind == _TRUE if kind in (_TRUE, _FALSE) else self.value(kind, depth + 1)
        return fields

    def _byte(self) -> int:
        self._at += 1
        return self._data[self._at - 1]

    def _varint(self) -> int:
        number = 0
        for shift in range(0, 70, 7):
            byte = self._byte()
            number |= (byte & 127) << shift
            if byte < 128:
                return number
        raise ValueError("not a Thrift number")
