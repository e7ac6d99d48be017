"""The calls to Calamine, which are made in a child process.

It lays each sheet out as a dense grid, and aborts the process when memory runs out. One far-away cell is enough.
"""

import datetime
import io
from collections.abc import Iterator
from typing import Any, BinaryIO

# The size of one cell in Calamine's grid.
_BYTES_A_CELL = 32


def sheets_in(file: BinaryIO, wanted: str | None, budget: int) -> Iterator[tuple[list[str], list[Any]]]:
    """The names of all the sheets, and the name, rows and merged ranges of those that are wanted."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    workbook = CalamineWorkbook.from_filelike(io.BytesIO(file.read()))
    listed = [each for each in workbook.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
    names = [each.name for each in listed]
    if wanted is None:
        chosen = [each.name for each in listed if each.visible == SheetVisibleEnum.Visible]
    else:
        chosen = [name for name in names if name.strip().casefold() == wanted.strip().casefold()]
        chosen = chosen or [name for place, name in enumerate(names, 1) if str(place) == wanted]
    sheets = []
    for name in chosen:
        sheet = workbook.get_sheet_by_name(name)
        if sheet.end is not None:
            budget -= (sheet.end[0] + 1) * (sheet.end[1] + 1) * _BYTES_A_CELL
            if budget < 0:
                raise MemoryError
            rows = [[_plain(cell) for cell in row] for row in sheet.to_python(skip_empty_area=False)]
            sheets.append((name, rows, sheet.merged_cell_ranges or []))
    yield names, sheets


def _plain(cell: object) -> str | float:
    if isinstance(cell, bool):
        return "true" if cell else "false"
    if isinstance(cell, int | float):
        return float(cell)
    if isinstance(cell, datetime.datetime) and cell.time() == datetime.time():
        return str(cell.date())
    return str(cell)
