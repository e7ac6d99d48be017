"""Cuts delimited text into blocks of whole records, and tells whether a block is regular enough for the fast parser."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from tabreg.documents.errors import InputError, TabregError
from tabreg.documents.limits import MIB, Limits

# Large enough that a call to Polars costs little, and small enough that several fit in memory.
BLOCK_BYTES = 8 * MIB
_LINE_END = re.compile(rb"\r?\r?\n|\r(?=[^\r\n]|\r[^\n])")
Bits = NDArray[np.uint64]


@dataclass
class TextBlock:
    """`data` starts with the end of the line before, so that no parser takes its start for a file's signature."""

    offset: int
    end: int
    data: bytes
    delimiter: str

    @cached_property
    def has_quotes(self) -> bool:
        return b'"' in self.data

    @cached_property
    def _separators(self) -> tuple[Bits, Bits] | None:
        """A bit for each byte: the delimiters and the line ends outside quotes. None if a quote is out of place."""
        delimiters, line_ends = self._bits(self.delimiter), self._bits("\n")
        if not self.has_quotes:
            return delimiters, line_ends
        quotes = self._bits('"')
        inside = _running_parity(quotes)
        borders = delimiters | line_ends | quotes
        opens_late = quotes & inside & ~_moved_on(borders)
        closes_early = _moved_on(quotes & ~inside) & ~(borders | self._bits("\r"))
        if opens_late.any() or closes_early.any() or inside[-1] >> np.uint64(63):
            return None
        return delimiters & ~inside, line_ends & ~inside

    def _bits(self, character: str) -> Bits:
        packed = np.zeros(len(self.data) // 64 + 1, np.uint64)
        found = np.packbits(np.frombuffer(self.data, np.uint8) == ord(character), bitorder="little")
        packed.view(np.uint8)[: len(found)] = found
        return packed

    def has_regular_quotes(self) -> bool:
        return not self.has_quotes or self._separators is not None

    def is_rectangular(self, height: int, width: int) -> bool:
        if self._separators is None:
            return False
        delimiters, line_ends = self._separators
        ends = np.flatnonzero(np.unpackbits(line_ends.view(np.uint8), bitorder="little").view(np.bool_))
        word, bit = ends >> 6, (ends & 63).astype(np.uint64)
        before = np.cumsum(_set_bits(delimiters), dtype=np.int64)[word] - _set_bits(delimiters[word] >> bit)
        return len(ends) == height + 1 and bool((np.diff(before) == width - 1).all())

    def without_blank_rows(self) -> "TextBlock":
        """The block itself if it has none. Blank lines inside quotes go too."""
        data, found = re.subn(rb'\n[\n\r\t "%b]*\n' % re.escape(self.delimiter.encode()), b"\n", self.data)
        return replace(self, data=data) if found else self

    def open_quote(self) -> int | None:
        """Where a quoted field starts that the block does not close. A quote inside a bare field is just a letter."""
        if self.has_regular_quotes():
            return None
        quoted = rb'(?<![^%b\r\n]) *"[^"]*(?:""[^"]*)*("?)' % re.escape(self.delimiter.encode())
        return next((each.start() for each in re.finditer(quoted, self.data) if not each[1]), None)


def _running_parity(bits: Bits) -> Bits:
    """Set from each opening quote up to its closing one: the prefix XOR of Langdale and Lemire's simdjson."""
    parity = bits.copy()
    for step in (1, 2, 4, 8, 16, 32):
        parity ^= parity << np.uint64(step)
    parity[1:] ^= -np.bitwise_xor.accumulate(parity[:-1] >> np.uint64(63))
    return parity


def _moved_on(bits: Bits) -> Bits:
    moved = bits << np.uint64(1)
    moved[1:] |= bits[:-1] >> np.uint64(63)
    return moved


class Cutter:
    def __init__(self, file: BinaryIO, delimiter: str, limits: Limits) -> None:
        self._file, self._delimiter, self._limits = file, delimiter, limits
        self.size = file.seek(0, 2)

    def blocks(self, start: int, stop: int) -> Iterator[TextBlock]:
        """`start` and `stop` follow line ends. If `stop` proves to be inside quotes, that is an unclosed quote."""
        while start < stop:
            block = self._whole_records(start, min(self.next_line(start + BLOCK_BYTES), stop), stop)
            self._require_short_lines(block)
            yield block
            start = block.end

    def _whole_records(self, start: int, end: int, stop: int) -> TextBlock:
        block = self._block(start, end)
        if (opened := block.open_quote()) is None:
            return block
        opened += block.offset
        block = self._block(start, min(self._after_closing(opened), stop))
        if block.open_quote() is None:
            return block
        quote = f"A quote on line {self.line_at(opened)}"
        if block.end == stop:
            raise InputError("malformed_csv", f"{quote} is never closed. Close it, or save the file again.")
        raise self._limits.exceeded("max_line_bytes", f"{quote} is not closed, or encloses too many bytes")

    def _after_closing(self, opened: int) -> int:
        """The end of the record in which a quote opens at `opened`."""
        text = self._read(opened, self._limits.max_line_bytes + 1)
        rest = rb'(?:(?<![^%b]) *"[^"]*(?:""[^"]*)*(?:"|\Z)|[^\r\n])*' % re.escape(self._delimiter.encode())
        record = re.match(rest, text)
        assert record is not None
        return self.next_line(opened + record.end())

    def next_line(self, position: int) -> int:
        """The start of the first line that begins after `position`, or the file's size."""
        for reach in (4096, self._limits.max_line_bytes + 2):
            if line_end := _LINE_END.search(self._read(position, reach)):
                return position + line_end.end()
            if position + reach >= self.size:
                return self.size
        raise self._too_long(position)

    def line_at(self, position: int) -> int:
        """Counted only when an error needs it."""
        line, start = 1, 0
        while start < position:
            data = self._read(start, min(MIB, position - start))
            data = data.rstrip(b"\r") or data if start + len(data) < position else data
            line += data.count(b"\n") + (len(re.findall(rb"\r(?!\r?\n)", data)) if b"\r" in data else 0)
            start += len(data)
        return line

    def _block(self, start: int, end: int) -> TextBlock:
        data = self._read(start - 1, end - start + 1)
        if end == self.size:
            # Blank lines and DOS's end-of-file mark would send the last block down the slow path.
            data = data.rstrip(b"\r\n\x1a") + b"\n"
        return TextBlock(start - 1, end, data, self._delimiter)

    def _require_short_lines(self, block: TextBlock) -> None:
        reach, position = self._limits.max_line_bytes + 2, 0
        while position + reach < len(block.data):
            window = position + 1, position + reach
            last = block.data.rfind(b"\n", *window)
            if (last := last if last >= 0 else block.data.rfind(b"\r", *window)) < 0:
                raise self._too_long(block.offset + position + 1)
            position = last

    def _too_long(self, position: int) -> TabregError:
        return self._limits.exceeded("max_line_bytes", f"Line {self.line_at(position)} has too many bytes")

    def _read(self, position: int, size: int) -> bytes:
        self._file.seek(position)
        return self._file.read(size)


def _set_bits(words: NDArray[np.uint64]) -> NDArray[np.uint8]:
    if hasattr(np, "bitwise_count"):
        return np.asarray(np.bitwise_count(words))
    # NumPy 1 has no population count.
    return np.asarray(np.unpackbits(words.view(np.uint8)).reshape(-1, 64).sum(axis=1, dtype=np.uint8))
