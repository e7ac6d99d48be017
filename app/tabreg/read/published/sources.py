"""The tables that a file holds, whatever its format."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from tabreg.documents.published import TableOptions
from tabreg.read.numbers import parse_number
from tabreg.read.published.cells import NUMBER
from tabreg.read.published.contents import Contents, require_room
from tabreg.read.published.cube import Cube
from tabreg.read.published.formats import FORMATS
from tabreg.read.published.grid.blocks import GridRow, find_blocks, grid_rows
from tabreg.read.published.grid.reader import grid_cube
from tabreg.read.published.log import ReadingLog
from tabreg.read.published.measures import statistic_of


@dataclass
class FoundTable:
    """One table. It is read on demand, since a fault in a table that is not wanted does not matter."""

    read: Callable[[ReadingLog], Cube]
    size: int = 0
    sheet: str | None = None


def find_sources(contents: Contents) -> tuple[list[FoundTable], dict[str, float]]:
    """Also the outcome's spread, where a line outside the tables gives it."""
    for read_format in FORMATS.values():
        if (cubes := read_format(contents)) is not None:
            return [FoundTable(partial(lambda cube, _: cube, cube), len(cube.values)) for cube in cubes], {}
    options = contents.options
    limits = contents.limits
    sources: list[FoundTable] = []
    spread: dict[str, float] = {}
    for sheet, grid in contents.grids.items():
        require_room(len(grid), len(grid) * max(map(len, grid), default=0), limits)
        rows = grid_rows(grid)
        blocks = find_blocks(rows, options.header_rows)
        limits.require("max_levels", len(sources) + len(blocks), "The file has too many separate tables")
        inside = {row.number for block in blocks for row in block.body if len(block.body) > 1}
        outside = [row for row in rows if row.number not in inside]
        spread |= _spread(outside, options)
        remarks = "\n".join(" ".join(row.phrases) for row in outside[-200:])
        for block in blocks:
            read = partial(grid_cube, block, remarks, options, limits)
            sources.append(FoundTable(read, sum(row.kinds.count(NUMBER) for row in block.body), sheet))
    return sources, spread


def _spread(rows: list[GridRow], options: TableOptions) -> dict[str, float]:
    for label, figure in (row.phrases for row in rows if len(row.phrases) == 2):
        kind, value = statistic_of(label), parse_number(figure, options.decimal or ".")
        if value is not None and kind in ("squares", "variance", "deviation"):
            return {
                "sum_of_squares" if kind == "squares" else "variance": value * value if kind == "deviation" else value
            }
    return {}
