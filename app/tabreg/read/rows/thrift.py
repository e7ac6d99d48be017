"""Thrift's compact protocol, in which a Parquet file's footer is written. A struct is a dict by field number."""

from typing import Any

_TRUE, _FALSE, _BYTE, _I16, _I32, _I64, _DOUBLE, _BINARY, _LIST, _SET, _MAP, _STRUCT = range(1, 13)
# Twice as deep as the structures of a sound footer go.
_DEEPEST = 16

Struct = dict[int, Any]


class Long(int):
    """Is written as an i64, where a plain int is an i32."""


def decode(data: bytes) -> Struct:
    """Raises ValueError or LookupError if the data is damaged."""
    return decode_first(data)[0]


def decode_first(data: bytes) -> tuple[Struct, int]:
    """The struct with which the data starts, and its length."""
    reader = _Reader(data)
    return reader.value(_STRUCT, 0), reader.at


def encode(value: int | bytes | list[Any] | Struct) -> bytes:
    if isinstance(value, int):
        return _varint(value << 1 ^ value >> 63)
    if isinstance(value, bytes):
        return _varint(len(value)) + value
    if isinstance(value, list):
        kind = _kind(value[0]) if value else _I32
        return bytes([0xF0 | kind]) + _varint(len(value)) + b"".join(map(encode, value))
    return b"".join(bytes([_kind(field)]) + encode(number) + encode(field) for number, field in value.items()) + b"\0"


def _kind(value: object) -> int:
    return {int: _I32, Long: _I64, bytes: _BINARY, list: _LIST, dict: _STRUCT}[type(value)]


def _varint(number: int) -> bytes:
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + _varint(number >> 7)


class _Reader:
    def __init__(self, data: bytes) -> None:
        self._data, self.at = data, 0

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
        self.at += length
        if kind not in (_BINARY, _DOUBLE) or self.at > len(self._data):
            raise ValueError("not a Thrift value")
        return self._data[self.at - length : self.at]

    def _struct(self, depth: int) -> dict[int, Any]:
        fields, number = {}, 0
        while head := self._byte():
            step, kind = divmod(head, 16)
            number = number + step if step else self.value(_I16, depth)
            fields[number] = kind == _TRUE if kind in (_TRUE, _FALSE) else self.value(kind, depth + 1)
        return fields

    def _byte(self) -> int:
        self.at += 1
        return self._data[self.at - 1]

    def _varint(self) -> int:
        number = 0
        for shift in range(0, 70, 7):
            byte = self._byte()
            number |= (byte & 127) << shift
            if byte < 128:
                return number
        raise ValueError("not a Thrift number")
