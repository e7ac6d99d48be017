"""The tables that a file holds, whatever its format."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import BinaryIO

from tabreg.documents.errors import InputError
from tabreg.documents.limits import Limits
from tabreg.documents.published import TableOptions
from tabreg.read.dialect import dialect_of, split_rows
from tabreg.read.encoding import decoded_chunks, encoding_of
from tabreg.read.numbers import parse_number
from tabreg.read.published.blocks import Row, find_blocks, grid_rows
from tabreg.read.published.cells import NUMBER
from tabreg.read.published.cube import Cube
from tabreg.read.published.formats.json_stat import json_stat_cubes
from tabreg.read.published.formats.pc_axis import declared_code_page, is_pc_axis, pc_axis_cube
from tabreg.read.published.grid import grid_cube
from tabreg.read.published.measures import statistic_of
from tabreg.read.published.report import Report
from tabreg.read.unpack import head_of, size_of, unpacked
from tabreg.read.workbook import Cell, read_sheets

Grid = list[list[Cell]]


@dataclass
class Source:
    """One table. It is read on demand, since a fault in a table that is not wanted does not matter."""

    read: Callable[[Report], Cube]
    size: int = 0
    sheet: str | None = None


@dataclass
class Contents:
    grids: dict[str | None, Grid] = field(default_factory=dict)
    cubes: list[Cube] = field(default_factory=list)


def open_contents(file: BinaryIO, options: TableOptions, limits: Limits, report: Report) -> Contents:
    limits.require("max_table_bytes", size_of(file), "The table's file is too large", "Download a part of the table.")
    with unpacked(file, options, limits, report.notes, "max_table_bytes") as (inner, found):
        if found == "workbook":
            return Contents({sheet.name: sheet.unmerged() for sheet in read_sheets(inner, options, limits)})
        if found != "text":
            detail = f"A published table is read from CSV, a workbook, JSON-stat or PC-Axis, but this file is {found}."
            raise InputError("unsupported_format", detail)
        text = _text(inner, options, report)
    if re.match(r"\s*(\{|\[\s*[\[{])", text):
        return Contents(cubes=json_stat_cubes(text, limits, report))
    if is_pc_axis(text):
        return Contents(cubes=[pc_axis_cube(text, limits)])
    dialect = dialect_of(text, options, report.notes)
    _require_room(max(text.count("\n"), text.count("\r")), text.count(dialect.delimiter), limits)
    return Contents({None: [list(row) for row in split_rows(text[dialect.start :], dialect.delimiter)]})


def _require_room(rows: int, cells: int, limits: Limits) -> None:
    # Labels, spacers and margins of error take more room than the counts.
    limits.require("max_cells", max(rows, cells / 10), "The table has too many cells", "Download a part of it.")


def _text(file: BinaryIO, options: TableOptions, report: Report) -> str:
    encoding = options.encoding
    if encoding is None and (declared := declared_code_page(head_of(file, 4096))):
        # A file that was saved again as UTF-8 still declares its old code page.
        data = head_of(file, size_of(file))
        encoding = None if data.decode(errors="ignore").encode() == data else declared
    return "".join(decoded_chunks(file, encoding_of(file, encoding, report.notes)))


def find_sources(contents: Contents, options: TableOptions, limits: Limits) -> tuple[list[Source], dict[str, float]]:
    """Also the outcome's spread, where a line outside the tables gives it."""
    sources = [Source(partial(lambda cube, _: cube, cube), len(cube.values)) for cube in contents.cubes]
    spread: dict[str, float] = {}
    for sheet, grid in contents.grids.items():
        _require_room(len(grid), len(grid) * max(map(len, grid), default=0), limits)
        rows = grid_rows(grid)
        blocks = find_blocks(rows, options.header_rows)
        limits.require("max_levels", len(sources) + len(blocks), "The file has too many separate tables")
        inside = {row.number for block in blocks for row in block.body if len(block.body) > 1}
        outside = [row for row in rows if row.number not in inside]
        spread |= _spread(outside, options)
        remarks = "\n".join(" ".join(row.phrases) for row in outside[-200:])
        for block in blocks:
            read = partial(grid_cube, block, remarks, options, limits)
            sources.append(Source(read, sum(row.kinds.count(NUMBER) for row in block.body), sheet))
    return sources, spread


def _spread(rows: list[Row], options: TableOptions) -> dict[str, float]:
    for label, figure in (row.phrases for row in rows if len(row.phrases) == 2):
        kind, value = statistic_of(label), parse_number(figure, options.decimal or ".")
        if value is not None and kind in ("squares", "variance", "deviation"):
            return {
                "sum_of_squares" if kind == "squares" else "variance": value * value if kind == "deviation" else value
            }
    return {}
