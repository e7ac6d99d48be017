"""Rows in a workbook."""

from collections.abc import Generator

import polars as pl

from tabreg.read.rows.header import HEAD_ROWS, find_header, header_row_missing, locate, names_found
from tabreg.read.rows.source import BLANK_ROWS, WHOLE, Frame, Piece, RowSource, Wanted, title_rows
from tabreg.read.workbook import Cell, Sheet, cell_text, choose_sheet, read_sheets


class SheetSource(RowSource):
    def _open(self) -> None:
        names, options, notes = self.reading.names, self.reading.options, self.reading.notes
        sheets = read_sheets(self._file, options, self.reading.limits)
        sheet = choose_sheet(sheets, [each for each in sheets if names and _has_columns(each, names)], notes)
        rows, head = sheet.unmerged(), _head(sheet)
        at = find_header(head, names) if options.header_row is None else options.header_row - 1
        if at >= len(head) or _is_blank(rows[at]):
            raise header_row_missing(at + 1)
        self.header = head[at]
        self._numbers = [number for number in range(at + 1, len(rows)) if not _is_blank(sheet.rows[number])]
        self._rows = [rows[number] for number in self._numbers]
        if not all(map(_is_blank, rows[:at])):
            notes.append(title_rows(f"row {at + 1}"))
        if self._numbers and self._numbers[-1] - at > len(self._numbers):
            notes.append(BLANK_ROWS)

    def frames(self, wanted: Wanted, piece: Piece = WHOLE) -> Generator[Frame]:
        columns, numbers = {}, {}
        for name, at in locate(self.header, wanted.names).items():
            cells = [row[at] for row in self._rows]
            numbers[name] = pl.Series([None if isinstance(cell, str) else cell for cell in cells], dtype=pl.Float64)
            columns[name] = pl.Series([cell_text(cell) or None for cell in cells], dtype=pl.String)
        yield Frame(columns, lambda row: self._numbers[row] + 1, numbers=numbers)


def _head(sheet: Sheet) -> list[list[str]]:
    return [[cell_text(cell) for cell in row] for row in sheet.rows[:HEAD_ROWS]]


def _has_columns(sheet: Sheet, names: list[str]) -> bool:
    return any(names_found(row, names) == names_found(names, names) for row in _head(sheet))


def _is_blank(row: list[Cell]) -> bool:
    return all(isinstance(cell, str) and not cell.strip() for cell in row)
