"""Tells a file's format from its content, and takes it out of its compression."""

import bz2
import gzip
import lzma
import os
import re
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import PurePosixPath
from typing import IO, BinaryIO, cast

from tabreg.documents.base import Notice, listed
from tabreg.documents.errors import InputError
from tabreg.documents.limits import MIB, Limits
from tabreg.documents.reading import FileOptions
from tabreg.read.ambiguity import AmbiguityError
from tabreg.read.formats import ROW_FORMATS

CHUNK = MIB
# A small file of repeated rows can shrink a thousandfold in all innocence.
_RATIO_APPLIES_PAST = 256 * MIB
# A tar in a gzip in a zip. More is a bomb, or a mistake.
_MAX_LAYERS = 3
_PACKINGS = {
    "gzip": rb"\x1f\x8b",
    "bzip2": rb"BZh[1-9](1AY&SY|\x17rE8P)",
    "xz": rb"\xfd7zXZ\x00",
    "zip": rb"PK(\x03\x04|\x05\x06)",
    "tar": rb".{257}ustar(\x00|  \x00)",
}
_SIGNATURES = _PACKINGS | {name: each.signature for name, each in ROW_FORMATS.items() if each.signature}
_UNSUPPORTED = {
    "a PDF document": rb"%PDF-",
    "an image": rb"\x89PNG|\xff\xd8\xff|GIF8[79]a",
    "a 7-Zip or RAR archive": rb"7z\xbc\xaf|Rar!\x1a",
    "compressed with Zstandard": rb"\x28\xb5\x2f\xfd",
    "an Arrow file": rb"ARROW1\x00",
    "a SQLite database": rb"SQLite format 3\x00",
    "a web page or an XML document": rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype|html|\?xml|table)",
}
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_DECOMPRESSORS: dict[str, Callable[[BinaryIO], object]] = {"gzip": gzip.open, "bzip2": bz2.open, "xz": lzma.open}
# zipfile raises RuntimeError for a password or an unknown method, and ValueError for a bad name or offset.
_DAMAGE = (
    OSError,
    EOFError,
    RuntimeError,
    ValueError,
    zlib.error,
    lzma.LZMAError,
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
    head = head_of(file, 512)
    if not head:
        raise InputError("empty_file", "The file is empty.")
    found = next((name for name, mark in _SIGNATURES.items() if re.match(mark, head, re.DOTALL)), None)
    if found == "zip":
        with _refusing_damage(), zipfile.ZipFile(file) as archive:
            is_workbook = not _WORKBOOK_PARTS.isdisjoint(archive.namelist())
        file.seek(0)
        return "workbook" if is_workbook else "zip"
    for kind, mark in _UNSUPPORTED.items():
        if found is None and re.match(mark, head):
            raise InputError("unsupported_format", f"The file is {kind}. Save it as CSV or as an Excel workbook.")
    return found or "text"


@contextmanager
def unpacked(
    file: BinaryIO, options: FileOptions, limits: Limits, notes: list[Notice], limit: str = "max_expanded_bytes"
) -> Iterator[tuple[BinaryIO, str]]:
    """The file itself, or its expansion in a nameless temporary file, at position 0. `limit` bounds the expansion."""
    packed_size = size_of(file)
    with ExitStack() as stack:
        for _ in range(_MAX_LAYERS + 1):
            found = format_of(file)
            if found not in _PACKINGS:
                yield file, found
                return
            expanded = stack.enter_context(tempfile.TemporaryFile())
            layer_size = size_of(file)
            for chunk in _expand(file, found, options, notes):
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


def companion_of(file: BinaryIO, suffix: str, limits: Limits) -> bytes | None:
    """The file that describes the rows, such as a SAS catalog, if it is in one zip archive with them."""
    if format_of(file) != "zip":
        return None
    with _refusing_damage(), zipfile.ZipFile(file) as archive:
        names = [name for name in archive.namelist() if name.lower().endswith(suffix) and not _is_litter(name)]
        if len(names) > 1:
            raise InputError("member_needed", f"The archive holds {listed(names)}. Keep only one.")
        for name in names:
            limits.require("max_table_bytes", archive.getinfo(name).file_size, f"The {suffix} file has too many bytes")
            return archive.read(name)
    return None


@contextmanager
def _refusing_damage() -> Iterator[None]:
    try:
        yield
    except _DAMAGE:
        detail = "The compressed file is damaged, cut short or locked with a password. Send it again, whole."
        raise InputError("damaged_file", detail) from None


def _expand(file: BinaryIO, found: str, options: FileOptions, notes: list[Notice]) -> Iterator[bytes]:
    with _refusing_damage(), ExitStack() as stack:
        source: object
        if found == "zip":
            archive = stack.enter_context(zipfile.ZipFile(file))
            names = [each.filename for each in archive.infolist() if not each.filename.endswith("/")]
            source = archive.open(_choose_member(names, options, notes))
        elif found == "tar":
            tape = stack.enter_context(tarfile.open(fileobj=file, mode="r:"))
            source = tape.extractfile(_choose_member([each.name for each in tape if each.isfile()], options, notes))
        else:
            source = _DECOMPRESSORS[found](file)
        stream = stack.enter_context(cast(IO[bytes], source))
        while chunk := stream.read(CHUNK):
            yield chunk


def _is_litter(name: str) -> bool:
    path = PurePosixPath(name)
    return "__MACOSX" in path.parts or path.name.startswith(".") or path.name.lower() in ("thumbs.db", "desktop.ini")


def _is_documentation(name: str) -> bool:
    pattern = r"(?i)read_?me|licen[cs]e|meta_?data|table[-_]notes|codebook|\.(pdf|docx?|html?|md|rtf|sas7bcat)$"
    return bool(re.search(pattern, PurePosixPath(name).name))


def _choose_member(names: list[str], options: FileOptions, notes: list[Notice]) -> str:
    names = [name for name in names if not _is_litter(name)]
    if not names:
        raise InputError("empty_file", "The archive holds no file.")
    if options.member is None:
        chosen = [name for name in names if not _is_documentation(name)] or names
    else:
        chosen = [name for name in names if name == options.member]
        chosen = chosen or [name for name in names if PurePosixPath(name).name == options.member]
    if len(chosen) != 1:
        detail = f"The archive holds {listed(names, 20)}. Name one of them with the `member` option."
        raise AmbiguityError("member_needed", detail, "member", names)
    if len(names) > 1:
        message = f"Of the archive's {len(names)} files, {chosen[0][:200]!r} was read. `member` chooses another."
        notes.append(Notice(code="member_chosen", message=message))
    return chosen[0]
