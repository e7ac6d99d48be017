import io
from collections import Counter
from textwrap import dedent

import openpyxl
import pytest

from tabreg.documents.errors import TabregError
from tabreg.documents.published import TableOptions
from tabreg.read.published.table import read_table

BOUNDS = [(None, 10), (10, 20), (20, 50), (50, None)]
COUNTS = {"Men": [31, 57, 83, 1204], "Women": [47, 66, 52, 919]}
BY_SEX = {(sex, *bounds): count for sex, row in COUNTS.items() for bounds, count in zip(BOUNDS, row, strict=True)}
WIDE = "income,Men,Women\nUnder 10,31,47\n10-19,57,66\n20-49,83,52\n50+,1204,919\n"


def read(content, **options):
    data = content if isinstance(content, bytes) else dedent(content).lstrip("\n").encode()
    return read_table(io.BytesIO(data), TableOptions(**options))


def cells(reading):
    """The count at each (covariates..., lower, upper)."""
    table, counts = reading.tabulation, Counter()
    for *key, count in zip(*table.covariates.values(), table.lower, table.upper, table.count, strict=True):
        counts[tuple(key)] += count
    return dict(counts)


def notes(reading):
    return {note.code for note in reading.notes}


def caveats(reading):
    return {caveat.code for caveat in (reading.tabulation or reading.tables).caveats}


def refusal(content, **options):
    with pytest.raises(TabregError) as caught:
        read(content, **options)
    return caught.value


def cases(reading):
    return sum(reading.tabulation.count) if reading.tabulation else reading.tables.n


def answered(content, *labels, **options):
    """Reads it after picking, at each refusal in turn, the first choice whose label has these words."""
    for words in labels:
        choices = refusal(content, **options).choices
        options = next(choice["options"] for choice in choices if words in choice["label"])
    return read(content, **options)


def rows_of(text):
    return [[float(cell) if cell.isdigit() else cell or None for cell in line.split(",")] for line in text.splitlines()]


def workbook(sheets, merged=()):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        for span in merged:
            sheet.merge_cells(span)
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()
