"""The program that opens a workbook: its bytes on standard input, its sheets pickled on standard output.

The parser lays each sheet out as a dense grid, and aborts the process when memory runs out. One far-away cell is
enough for that, so it runs apart from the service, with a ceiling on its memory.
"""

import contextlib
import datetime
import io
import pickle
import sys

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

TOO_LARGE = 3
_BYTES_A_CELL = 32
_MEMORY_AT_REST = 256 << 20


def _plain(cell: object) -> str | float:
    if isinstance(cell, bool):
        return "true" if cell else "false"
    if isinstance(cell, int | float):
        return float(cell)
    if isinstance(cell, datetime.datetime) and cell.time() == datetime.time():
        return str(cell.date())
    return str(cell)


def _limit_memory(ceiling: int) -> None:
    with contextlib.suppress(ImportError, ValueError, OSError, OverflowError):
        import resource

        # A core dump would put the rows on disk.
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (ceiling, ceiling))


def _main(budget: int) -> None:
    _limit_memory(_MEMORY_AT_REST + 4 * budget)
    wanted, data = pickle.load(sys.stdin.buffer)
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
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
                sys.exit(TOO_LARGE)
            rows = [[_plain(cell) for cell in row] for row in sheet.to_python(skip_empty_area=False)]
            sheets.append((name, rows, sheet.merged_cell_ranges or []))
    pickle.dump((names, sheets), sys.stdout.buffer)


if __name__ == "__main__":
    try:
        _main(int(sys.argv[1]))
    except MemoryError:
        sys.exit(TOO_LARGE)
