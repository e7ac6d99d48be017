"""Delimited text, record by record, with the line on which each starts."""

import csv
import re
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from tabreg.read.rows.header import names_found

_LINE = re.compile(r"[^\r\n]*(?:\r?\r?\n|\r)|[^\r\n]+")


class Record(NamedTuple):
    line: int
    """Lines before it in the text."""
    end: int
    fields: list[str]
    is_sound: bool


def records_in(text: str, delimiter: str) -> Iterator[Record]:
    end = 0

    def lines() -> Iterator[str]:
        nonlocal end
        for line in _LINE.finditer(text):
            end = line.end()
            yield line[0]

    reader = csv.reader(lines(), delimiter=delimiter, skipinitialspace=True)
    line = start = 0
    try:
        for fields in reader:
            is_sound = reader.line_num == line + 1 or _has_clean_quotes(text[start:end], delimiter)
            yield Record(line, end, fields, is_sound)
            line, start = reader.line_num, end
    except csv.Error:
        yield Record(line, end, [], False)


def _has_clean_quotes(record: str, delimiter: str) -> bool:
    """Two stray quotes would otherwise swallow the rows between them."""
    record = re.sub(rf'" +(?=[{re.escape(delimiter)}\r\n])', '"', record)
    try:
        return bool(list(csv.reader([record], delimiter=delimiter, skipinitialspace=True, strict=True)))
    except csv.Error:
        return False


def is_spaced(head: str, names: list[str]) -> bool:
    first = head.lstrip().partition("\n")[0]
    if len(names) > 1 and names_found(first.replace('"', "").split(" "), names) == names_found(names, names):
        return "," not in first and head.count(",") < head.count("\n") / 2
    return re.fullmatch(r'"[^"]*"( "[^"]*")+\s*', first) is not None


def has_row_names(head: str, records: list[Record]) -> bool:
    """R's write.table starts each row with its number in quotes, and gives that column no place in the header."""
    rows = [(before.end, row.fields) for before, row in pairwise(records) if row.fields]
    return 0 < len(rows) == len({fields[0] for _, fields in rows}) and all(
        filled_fields(fields) == len(fields) == len(records[0].fields) + 1
        and fields[0].isdigit()
        and head[start] == '"'
        for start, fields in rows
    )


def filled_fields(fields: list[str]) -> int:
    """How many fields there are, up to the last that holds something."""
    count = len(fields)
    while count and not fields[count - 1].strip():
        count -= 1
    return count
