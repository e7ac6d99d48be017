"""How delimited text is laid out: its delimiter and its line ends."""

import csv
import io
import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from itertools import islice

from tabreg.documents.base import Notice
from tabreg.documents.errors import InputError
from tabreg.documents.reading import FileOptions

_DELIMITERS = {",": "commas", "\t": "tabs", ";": "semicolons", "|": "bars"}
_SEP_LINE = re.compile(r'"?sep=([^\r\n"])"?[,;\t]*(\r\n|\n|\r)', re.IGNORECASE)
# What a field holds when its line was split in the wrong places. A comma in a number or in prose is at home.
_LEFTOVER = re.compile(r'[\t|"]|;(?! )|,(?![ \d])|(?<!\d),\d|,\d+,\d{1,2}\b')
# Enough to get past a long title, and to see which delimiter gives rows of one width.
_SAMPLE_ROWS = 300
_SAMPLE_CHARACTERS = 1 << 18


@dataclass(frozen=True)
class Dialect:
    delimiter: str
    line_end: str
    start: int
    """The length of a leading `sep=` line, or 0."""


def dialect_of(head: str, options: FileOptions, notes: list[Notice], names: Collection[str] = ()) -> Dialect:
    """`head` is the start of the text. `names` are columns that the header is expected to hold."""
    sep_line = _SEP_LINE.match(head)
    start = sep_line.end() if sep_line else 0
    sample = head[start : start + _SAMPLE_CHARACTERS]
    line_end = re.search(r"\r*\n|\r", re.sub(r'"[^"]*"', "", sample))
    if options.delimiter is not None:
        delimiter = "\t" if options.delimiter.lower() in ("tab", r"\t") else options.delimiter
    else:
        wanted = {name.strip().casefold() for name in names}
        delimiter = sep_line[1] if sep_line else max(_DELIMITERS, key=lambda each: _merit(sample, each, wanted))
        if delimiter != ",":
            message = f"Fields are separated by {_DELIMITERS.get(delimiter, repr(delimiter))}. `delimiter` sets it."
            notes.append(Notice(code="delimiter_guessed", message=message))
    if len(delimiter) != 1 or not delimiter.isascii() or delimiter in '"\r\n\0':
        raise InputError("invalid_delimiter", "`delimiter` must be `tab` or one ASCII character other than a quote.")
    return Dialect(delimiter, line_end[0][-2:] if line_end else "\n", start)


def split_rows(text: str, delimiter: str) -> list[list[str]]:
    """Every row of a text that fits in memory, whatever its line ends."""
    reader = csv.reader(io.StringIO(text + "\n\n", newline=""), delimiter=delimiter, skipinitialspace=True)
    try:
        rows = list(reader)
    except csv.Error:
        rows = []
    # The blank line that was added comes back as an empty row, unless an open quote has swallowed it.
    if not rows or rows.pop():
        raise InputError("malformed_csv", "A quote is never closed, or a field is far too long. Save the file again.")
    return rows


def _merit(sample: str, delimiter: str, wanted: set[str]) -> tuple[int, float]:
    reader = csv.reader(io.StringIO(sample, newline=""), delimiter=delimiter, skipinitialspace=True)
    try:
        rows = list(islice(filter(None, reader), _SAMPLE_ROWS))
    except csv.Error:
        return 0, 0
    named = max((len(wanted & {field.strip().casefold() for field in row}) for row in rows), default=0)
    widths = Counter(len(row) for row in rows if len(row) > 1)
    if not widths:
        return named, 0
    width, regular = max(widths.items(), key=lambda item: (item[1], item[0]))
    fields = [field for row in rows if len(row) == width for field in row]
    clean = sum(not _LEFTOVER.search(field) for field in fields) / len(fields)
    return named, regular * (0.5 + clean)
