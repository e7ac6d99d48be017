"""Excel and OpenDocument workbooks, as grids of cells."""

import re
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass
from typing import BinaryIO

from tabreg.documents.base import Notice, listed
from tabreg.documents.errors import InputError, TabregError
from tabreg.documents.limits import MIB, Limits
from tabreg.documents.reading import FileOptions
from tabreg.read.ambiguity import AmbiguityError
from tabreg.read.child import Crash, Guard, in_child
from tabreg.read.unpack import head_of, size_of
from tabreg.read.workbook_process import sheets_in

Cell = str | float
# Ample for a workbook of the largest size allowed.
_PATIENCE_SECONDS = 600
# The parser's memory: the interpreter's own, and the file, its XML, the grid and Python's copy of that.
_MEMORY_AT_REST = 256 * MIB
_COPIES_IN_MEMORY = 4
_OUT_OF_MEMORY = re.compile(b"MemoryError|memory allocation|Cell limit")


@dataclass
class Sheet:
    """`rows` start at A1 and are of one length. Empty cells and errors such as #N/A are "", and dates are ISO text."""

    name: str
    rows: list[list[Cell]]
    merged: list[tuple[tuple[int, int], tuple[int, int]]]

    def unmerged(self) -> list[list[Cell]]:
        """The rows, with each merged cell's value in every cell that it covers."""
        rows = [list(row) for row in self.rows]
        # Merged ranges never overlap in a sound file, so they cover no more cells than there are.
        room = len(rows) * len(rows[0])
        for (top, left), (bottom, right) in self.merged:
            for row in rows[top : bottom + 1] if room > 0 and left < len(rows[0]) else ():
                width = len(row[left : right + 1])
                row[left : left + width] = [rows[top][left]] * width
                room -= max(width, 1)
        return rows


def cell_text(cell: Cell) -> str:
    """A number as a CSV file would hold it: 1, not 1.0."""
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")


def read_sheets(file: BinaryIO, options: FileOptions, limits: Limits) -> list[Sheet]:
    """The sheet that `options.sheet` names or numbers, or else every visible sheet that is not empty."""
    what, advice = "The workbook expands to too many bytes", "Delete stray far-away cells, or save the sheet as CSV."
    limits.require("max_workbook_bytes", _expanded_size(file), what, advice)

    def diagnose(crash: Crash) -> TabregError:
        if crash.timed_out or _OUT_OF_MEMORY.search(crash.complaints):
            return limits.exceeded("max_workbook_bytes", what, advice)
        detail = "The workbook is damaged, is locked with a password, or is no workbook. Save it again, or as CSV."
        return InputError("damaged_file", detail)

    guard = Guard(diagnose, _MEMORY_AT_REST + _COPIES_IN_MEMORY * limits.max_workbook_bytes, _PATIENCE_SECONDS)
    [(names, sheets)] = in_child(sheets_in, file, options.sheet, limits.max_workbook_bytes, guard=guard)
    if not sheets and options.sheet is not None:
        detail = f"There is no sheet {options.sheet!r} with anything in it. `sheet` may be {listed(names, 20)}."
        raise AmbiguityError("sheet_needed", detail, "sheet", names)
    if not sheets:
        raise InputError("empty_file", "The workbook's visible sheets are empty.")
    return [Sheet(*sheet) for sheet in sheets]


def choose_sheet(sheets: Sequence[Sheet], suitable: Sequence[Sheet], notes: list[Notice]) -> Sheet:
    """The only one of `sheets` that the caller found `suitable`. With none, it is the largest."""
    if len(suitable) > 1:
        listing = listed((sheet.name for sheet in suitable), 20)
        raise InputError("sheet_needed", f"Several sheets could be meant: {listing}. Name one with the `sheet` option.")
    chosen = suitable[0] if suitable else max(sheets, key=lambda sheet: len(sheet.rows) * len(sheet.rows[0]))
    if len(sheets) > 1:
        message = f"Of the workbook's {len(sheets)} sheets, {chosen.name!r} was read. `sheet` chooses another."
        notes.append(Notice(code="sheet_chosen", message=message))
    return chosen


def _expanded_size(file: BinaryIO) -> int:
    if head_of(file, 2) != b"PK":
        return size_of(file)
    with zipfile.ZipFile(file) as archive:
        return max(sum(member.file_size for member in archive.infolist()), size_of(file))
