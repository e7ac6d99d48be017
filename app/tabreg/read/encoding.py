"""Text in any encoding, as UTF-8 with no byte-order mark."""

import codecs
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import BinaryIO

from tabreg.documents.base import Notice
from tabreg.documents.errors import InputError
from tabreg.read.code_pages import guess_code_page
from tabreg.read.unpack import CHUNK, head_of

# UTF-32's marks begin with UTF-16's, so they come first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_NOT_CHARACTER_SETS = {"idna", "punycode", "unicode-escape", "raw-unicode-escape", "undefined", "utf-7"}
_WORD = re.compile(rb"[A-Za-z\x80-\xff]+")
# A code page is guessed from so many words of each of so many chunks that are not UTF-8.
_ENOUGH_WORDS = 2000
_ENOUGH_CHUNKS = 8
# Shares of zero bytes at one place in a character. In UTF-16 only the ASCII characters have one, so "often" is low.
_RARELY, _OFTEN, _NEARLY_ALWAYS = 0.1, 0.3, 0.9


def encoding_of(file: BinaryIO, declared: str | None, notes: list[Notice], scan: bool = True) -> str:
    """With `scan` the whole file is looked at. Without it, text with no mark and no NUL bytes is taken as UTF-8."""
    head = head_of(file, 4096)
    encoding = next((name for mark, name in _MARKS.items() if head.startswith(mark)), None)
    if declared is not None:
        declared = known_encoding(declared)
        if declared not in ("utf-16", "utf-32", "utf-8-sig"):
            return encoding or declared
    if encoding is None and b"\0" in head:
        encoding = _wide_encoding(head)
    if encoding is None and scan and not _is_utf8(file):
        encoding = guess_code_page(_foreign_words(file))
    if encoding not in (None, "utf-8"):
        notes.append(Notice(code="encoding_guessed", message=f"The text was read as {encoding}. `encoding` sets it."))
    return encoding or "utf-8"


def decoded_chunks(file: BinaryIO, encoding: str) -> Iterator[str]:
    decoder = codecs.getincrementaldecoder(encoding)()
    file.seek(0)
    try:
        yield decoder.decode(file.read(CHUNK)).lstrip("\ufeff")
        while chunk := file.read(CHUNK):
            yield decoder.decode(chunk)
        yield decoder.decode(b"", final=True)
    except UnicodeError:
        detail = f"The file is not {encoding} text throughout. Save it again as UTF-8, or give the `encoding` option."
        raise InputError("wrong_encoding", detail) from None


@contextmanager
def as_utf8(file: BinaryIO, encoding: str) -> Iterator[BinaryIO]:
    """The file itself, unchecked, if it is UTF-8 with no mark; else a nameless temporary copy. At position 0."""
    if encoding == "utf-8" and head_of(file, 3) != codecs.BOM_UTF8:
        yield file
        return
    with tempfile.TemporaryFile() as copy:
        for text in decoded_chunks(file, encoding):
            copy.write(text.encode())
        copy.seek(0)
        yield copy


def known_encoding(name: str) -> str:
    try:
        "".encode(name)
        known = codecs.lookup(name).name
    except (LookupError, ValueError):
        known = "undefined"
    if known in _NOT_CHARACTER_SETS:
        raise InputError("unknown_encoding", f"{name!r} is not an encoding. Try utf-8, utf-16 or cp1252.")
    # Files that are called Latin-1 hold Windows' dashes and euro signs.
    return "cp1252" if known == "iso8859-1" else known


def _wide_encoding(head: bytes) -> str:
    """Digits, delimiters and line ends are ASCII in any language, so their zero bytes show the width and order."""
    zeros = [head[start::4].count(0) / max(1, len(head[start::4])) for start in range(4)]
    if min(zeros[2:]) > _NEARLY_ALWAYS and zeros[0] < _RARELY:
        return "utf-32-le"
    if min(zeros[:2]) > _NEARLY_ALWAYS and zeros[3] < _RARELY:
        return "utf-32-be"
    even, odd = zeros[0] + zeros[2], zeros[1] + zeros[3]
    if max(even, odd) > _OFTEN and min(even, odd) < _RARELY:
        return "utf-16-le" if odd > even else "utf-16-be"
    raise InputError("unsupported_format", "The file is neither text nor in a known format. Save it as CSV.")


def _is_utf8(file: BinaryIO) -> bool:
    try:
        for _ in decoded_chunks(file, "utf-8"):
            pass
    except InputError:
        return False
    finally:
        file.seek(0)
    return True


def _foreign_words(file: BinaryIO) -> set[bytes]:
    words: set[bytes] = set()
    chunks_read = 0
    # Until a word that is not UTF-8 has been met, the sample would not show what is wrong with the file.
    while (chunk := file.read(CHUNK) + file.readline(CHUNK)) and chunks_read < _ENOUGH_CHUNKS:
        if chunk.isascii():
            continue
        is_valid = chunk.decode(errors="ignore").encode() == chunk
        if not (is_valid and words):
            found = sorted(word[:200] for word in set(_WORD.findall(chunk)) if not word.isascii())
            words.update(found[:: 1 + len(found) // _ENOUGH_WORDS])
        chunks_read += not is_valid
    file.seek(0)
    return words
