"""A table's file, unpacked and decoded."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import BinaryIO

from tabreg.documents.errors import InputError
from tabreg.documents.limits import Limits
from tabreg.documents.published import TableOptions
from tabreg.read.dialect import dialect_of, split_rows
from tabreg.read.encoding import decoded_chunks, encoding_of
from tabreg.read.published.cells import NUMBER, kind_of
from tabreg.read.published.grid.blocks import GridRow, grid_rows
from tabreg.read.published.log import ReadingLog
from tabreg.read.unpack import head_of, size_of, unpacked
from tabreg.read.workbook import Cell, read_sheets

Grid = list[list[Cell]]


@dataclass
class Contents:
    """A workbook has `sheets` and no `text`."""

    options: TableOptions
    limits: Limits
    log: ReadingLog
    text: str = ""
    sheets: dict[str | None, Grid] | None = None

    @cached_property
    def grids(self) -> dict[str | None, Grid]:
        """The cells of each sheet, or of the text as CSV."""
        if self.sheets is not None:
            return self.sheets
        text = self.text
        if self.options.delimiter is None and (aligned := _aligned(text)):
            require_room(len(aligned), sum(map(len, aligned)), self.limits)
            self.log.note("delimiter_guessed", "Fields are separated by two spaces or more. `delimiter` sets it.")
            return {None: aligned}
        dialect = dialect_of(text, self.options, self.log.notes)
        require_room(max(text.count("\n"), text.count("\r")), text.count(dialect.delimiter), self.limits)
        return {None: [list(row) for row in split_rows(text[dialect.start :], dialect.delimiter)]}

    @cached_property
    def rows(self) -> dict[str | None, list[GridRow]]:
        """The same with the kind of each cell, which reading by layout needs."""
        for grid in self.grids.values():
            require_room(len(grid), len(grid) * max(map(len, grid), default=0), self.limits)
        return {sheet: grid_rows(grid) for sheet, grid in self.grids.items()}


def open_contents(file: BinaryIO, options: TableOptions, limits: Limits, log: ReadingLog) -> Contents:
    limits.require("max_table_bytes", size_of(file), "The table's file is too large", "Download a part of the table.")
    with unpacked(file, options, limits, log.notes, "max_table_bytes") as (inner, found):
        if found == "workbook":
            sheets = read_sheets(inner, options, limits)
            return Contents(options, limits, log, sheets={sheet.name: sheet.unmerged() for sheet in sheets})
        if found != "text":
            detail = f"A published table is read from CSV, a workbook, JSON-stat or PC-Axis, but this file is {found}."
            raise InputError("unsupported_format", detail)
        return Contents(options, limits, log, _text(inner, options, log))


def require_room(rows: int, cells: int, limits: Limits) -> None:
    # Labels, spacers and margins of error take more room than the counts.
    limits.require("max_cells", max(rows, cells / 10), "The table has too many cells", "Download a part of it.")


def _aligned(text: str) -> Grid | None:
    """The cells of a text whose columns are lined up with spaces. No row of figures may lack one, as it would shift."""
    if "  " not in text or re.search(r"[\t;|]|,(?!\d{3}(?!\d)| [^\W\d])", text):
        return None
    rows = [re.split(" {2,}", line.strip()) for line in text.splitlines()]
    widths = [len(row) for row in rows if len(row) > 1 and kind_of(row[-1]) == NUMBER]
    if len(set(widths)) != 1 or 2 * len(widths) < sum(map(any, rows)):
        return None
    # The headings may have none over the labels.
    return [["", *row] if 1 < len(row) == widths[0] - 1 and NUMBER not in map(kind_of, row) else [*row] for row in rows]


def _text(file: BinaryIO, options: TableOptions, log: ReadingLog) -> str:
    encoding = options.encoding
    if encoding is None and (declared := _declared_code_page(head_of(file, 4096))):
        # A file that was saved again as UTF-8 still declares its old code page.
        data = head_of(file, size_of(file))
        encoding = None if data.decode(errors="ignore").encode() == data else declared
    return "".join(decoded_chunks(file, encoding_of(file, encoding, log.notes)))


def _declared_code_page(head: bytes) -> str | None:
    """PC-Axis names its code page, which must be known before the text can be read."""
    declared = re.search(rb'(?m)^CODEPAGE="([\w-]{1,30})"', head)
    return declared[1].decode() if declared and b"utf" not in declared[1].lower() else None
