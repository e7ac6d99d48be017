"""Tells a file's format from its content, and takes it out of its compression."""

import bz2
import gzip
import lzma
import os
import re
import sys
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import PurePosixPath
from typing import IO, BinaryIO, cast

from tabreg.documents.base import Notice
from tabreg.documents.errors import InputError
from tabreg.documents.limits import MIB, Limits
from tabreg.documents.reading import FileOptions
from tabreg.read.formats import HEAD_BYTES, OTHER_FORMATS, ROW_FORMATS
from tabreg.read.members import CATALOG_SUFFIX, CODEBOOK_SUFFIX, chosen_members, is_litter, member_needed, partition_of

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

CHUNK = MIB
# A small file of repeated rows can shrink a thousandfold in all innocence.
_RATIO_APPLIES_PAST = 256 * MIB
# A tar in a gzip in a zip. More is a bomb, or a mistake.
_MAX_LAYERS = 3
_PACKINGS = {
    "gzip": rb"\x1f\x8b",
    "bzip2": rb"BZh[1-9](1AY&SY|\x17rE8P)",
    "xz": rb"\xfd7zXZ\x00",
    "zstd": rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18",
    "zip": rb"PK(\x03\x04|\x05\x06)",
    "tar": rb".{257}ustar(\x00|  \x00)",
}
_SIGNATURES = _PACKINGS | {name: each.signature for name, each in ROW_FORMATS.items() if each.signature}
_OFFICE_PARTS = {"word/document.xml": "a Word document", "ppt/presentation.xml": "a PowerPoint presentation"}
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_DECOMPRESSORS: dict[str, Callable[[BinaryIO], object]] = {
    "gzip": gzip.open,
    "bzip2": bz2.open,
    "xz": lzma.open,
    "zstd": zstd.open,
}
# zipfile raises RuntimeError for a password or an unknown method, and ValueError for a bad name or offset.
_DAMAGE = (
    OSError,
    EOFError,
    RuntimeError,
    ValueError,
    zlib.error,
    lzma.LZMAError,
    zstd.ZstdError,
    zipfile.BadZipFile,
    tarfile.TarError,
)


def size_of(file: BinaryIO) -> int:
    size = file.seek(0, os.SEEK_END)
    file.seek(0)
    return size


def head_of(file: BinaryIO, size: int) -> bytes:
    file.seek(0)
    head = file.read(size)
    file.seek(0)
    return head


def format_of(file: BinaryIO) -> str:
    """A packing, or a key of `ROW_FORMATS`. Whatever has no known signature is "text"."""
    head = head_of(file, HEAD_BYTES)
    if not head:
        raise InputError("empty_file", "The file is empty.")
    found = next((name for name, mark in _SIGNATURES.items() if re.match(mark, head, re.DOTALL)), None)
    if found == "zip":
        with _refusing_damage(), zipfile.ZipFile(file) as archive:
            names = set(archive.namelist())
        file.seek(0)
        for part in names & _OFFICE_PARTS.keys():
            raise _unsupported(_OFFICE_PARTS[part])
        return "workbook" if names & _WORKBOOK_PARTS else "zip"
    for kind, mark in OTHER_FORMATS.items():
        if found is None and re.match(mark, head, re.DOTALL):
            raise _unsupported(kind)
    return found or "text"


def _unsupported(kind: str) -> InputError:
    return InputError("unsupported_format", f"The file is {kind}. Save its data as CSV or as an Excel workbook.")


class Archive(ExitStack):
    """The files in a zip or tar archive. Their names are never used as paths."""

    def __init__(self, file: BinaryIO) -> None:
        super().__init__()
        self.packed_size = size_of(file)
        self._open: Callable[[str], IO[bytes] | None]
        with _refusing_damage():
            if head_of(file, 2) == b"PK" and zipfile.is_zipfile(file):
                zipped = self.enter_context(zipfile.ZipFile(file))
                sizes = [(each.filename, each.file_size) for each in zipped.infolist() if not each.is_dir()]
                self._open = zipped.open
            else:
                file.seek(0)
                tape = self.enter_context(tarfile.open(fileobj=file, mode="r:"))  # noqa: SIM115 (closed with this stack)
                sizes = [(each.name, each.size) for each in tape if each.isfile()]
                self._open = tape.extractfile
                _require_whole(tape, file)
                _require_no_linked_rows(tape)
        self._sizes = dict(sizes)
        self.names = [name for name, _ in sizes if not is_litter(name)]
        if not self.names:
            raise InputError("empty_file", "The archive holds no file.")

    def size(self, name: str) -> int:
        """As the archive declares it. No more than this is ever read."""
        return self._sizes[name]

    def stream(self, name: str) -> IO[bytes]:
        return cast(IO[bytes], self._open(name))

    def head(self, name: str, size: int) -> bytes:
        with _refusing_damage(), self.stream(name) as stream:
            return stream.read(size)

    @contextmanager
    def extracted(self, name: str) -> Iterator[BinaryIO]:
        """In a nameless temporary file."""
        with tempfile.TemporaryFile() as copy:
            for chunk in _chunks(partial(self.stream, name)):
                copy.write(chunk)
            copy.seek(0)
            yield copy

    def holds_a_set(self, member: str | None) -> bool:
        """Whether the rows take more than one of its files, or the name of one."""
        chosen = chosen_members(self.names, member)
        is_described = any(name.lower().endswith((CATALOG_SUFFIX, CODEBOOK_SUFFIX)) for name in self.names)
        return len(chosen) > 1 or any(map(partition_of, chosen)) or (is_described and len(self.names) > 1)


def _require_whole(tape: tarfile.TarFile, file: BinaryIO) -> None:
    """Python takes a damaged or missing header for the end of the archive. The true end is zeros, and nothing more."""
    file.seek(tape.offset)
    rest = file.read(CHUNK)
    if len(rest) < tarfile.BLOCKSIZE or any(rest):
        raise tarfile.ReadError


def _require_no_linked_rows(tape: tarfile.TarFile) -> None:
    """A link holds no rows, so one that is named as the files are would leave some out."""
    suffixes = {PurePosixPath(each.name).suffix for each in tape if each.isfile()} - {""}
    for each in tape:
        if (each.issym() or each.islnk()) and PurePosixPath(each.name).suffix in suffixes and not is_litter(each.name):
            detail = f"{each.name[-100:]!r} is a link, and not a file. Pack the archive again with `tar --dereference`."
            raise InputError("damaged_file", detail)


@contextmanager
def unpacked(
    file: BinaryIO,
    options: FileOptions,
    limits: Limits,
    notes: list[Notice],
    limit: str = "max_expanded_bytes",
    keep_sets: bool = False,
) -> Iterator[tuple[BinaryIO, str]]:
    """The file itself, or its expansion in a nameless temporary file, at position 0. `limit` bounds the expansion.

    With `keep_sets`, an archive whose rows take several of its files is left whole, as the format "archive".
    """
    packed_size = size_of(file)
    with ExitStack() as stack:
        for _ in range(_MAX_LAYERS + 1):
            found = format_of(file)
            if found not in _PACKINGS:
                yield file, found
                return
            layer_size = size_of(file)
            opener: Callable[[], object]
            if found in _DECOMPRESSORS:
                opener = partial(_DECOMPRESSORS[found], file)
            else:
                archive = stack.enter_context(Archive(file))
                if keep_sets and archive.holds_a_set(options.member):
                    file.seek(0)
                    yield file, "archive"
                    return
                opener = partial(archive.stream, _choose_member(archive.names, options, notes))
            expanded = stack.enter_context(tempfile.TemporaryFile())
            for chunk in _chunks(opener):
                size = expanded.tell() + len(chunk)
                for name in (limit, "max_expanded_bytes"):
                    limits.require(name, size, "The file expands to too many bytes")
                # Against what has been read so far, so that a bomb is stopped at its start.
                read = packed_size * max(file.tell(), 1) / layer_size
                require_modest_expansion(size, read, limits, "Send it uncompressed.")
                expanded.write(chunk)
            file = expanded
        raise InputError("unsupported_format", "The file is an archive within archives. Unpack it first.")


def require_modest_expansion(expanded: int, packed: float, limits: Limits, advice: str = "") -> None:
    if expanded > _RATIO_APPLIES_PAST:
        limits.require("max_expansion_ratio", expanded / packed, "The file expands to too many times its size", advice)


@contextmanager
def _refusing_damage() -> Iterator[None]:
    try:
        yield
    except _DAMAGE:
        detail = "The compressed file is damaged, cut short or locked with a password. Send it again, whole."
        raise InputError("damaged_file", detail) from None


def _chunks(opener: Callable[[], object]) -> Iterator[bytes]:
    with _refusing_damage(), cast(IO[bytes], opener()) as stream:
        while chunk := stream.read(CHUNK):
            yield chunk


def _choose_member(names: list[str], options: FileOptions, notes: list[Notice]) -> str:
    if len(chosen := chosen_members(names, options.member)) != 1:
        raise member_needed(names)
    if len(names) > 1:
        message = f"Of the archive's {len(names)} files, {chosen[0][:200]!r} was read. `member` chooses another."
        notes.append(Notice(code="member_chosen", message=message))
    return chosen[0]
