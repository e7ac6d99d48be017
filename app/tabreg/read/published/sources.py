"""The tables that a file holds, whatever its format."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from tabreg.documents.published import TableOptions
from tabreg.read.numbers import parse_number
from tabreg.read.published.cells import NUMBER
from tabreg.read.published.contents import Contents
from tabreg.read.published.cube import Cube
from tabreg.read.published.formats import FORMATS
from tabreg.read.published.grid.blocks import GridRow, find_blocks
from tabreg.read.published.grid.reader import grid_cube, shown_rows
from tabreg.read.published.grid.retries import has_brackets, layout_offers
from tabreg.read.published.grid.rows_of_cases import sign_of_cases
from tabreg.read.published.log import ReadingLog
from tabreg.read.published.preview import ShownRow, pivoted
from tabreg.read.published.questions import Offer
from tabreg.read.published.statistics import statistic_of


@dataclass
class FoundTable:
    """One table. It is read on demand, since a fault in a table that is not wanted does not matter."""

    read: Callable[[ReadingLog], Cube]
    show: Callable[[], list[ShownRow]]
    title: str
    size: int
    has_brackets: bool
    sheet: str | None = None
    other_layouts: Callable[[str], list[Offer]] = lambda code: []
    """Other ways to read it that might get past a refusal with this code."""
    sign_of_cases: Callable[[str], str | None] = lambda code: None
    """Why a refusal with this code may mean that it is microdata."""


def find_sources(contents: Contents, options: TableOptions) -> tuple[list[FoundTable], dict[str, float]]:
    """Also the outcome's spread, where a line outside the tables gives it."""
    for read_format in FORMATS.values():
        if cubes := read_format(contents):
            return [_declared(cube) for cube in cubes], {}
    limits = contents.limits
    sources: list[FoundTable] = []
    spread: dict[str, float] = {}
    for sheet, rows in contents.rows.items():
        blocks = find_blocks(rows, options.header_rows)
        limits.require("max_levels", len(sources) + len(blocks), "The file has too many separate tables")
        inside = {row.number for block in blocks for row in block.body if len(block.body) > 1}
        outside = [row for row in rows if row.number not in inside]
        spread |= _spread(outside, options)
        remarks = "\n".join(" ".join(row.phrases) for row in outside[-200:])
        for block in blocks:
            found = FoundTable(
                read=partial(grid_cube, block, remarks, options, limits),
                show=partial(shown_rows, block, options),
                title=block.caption,
                size=sum(row.kinds.count(NUMBER) for row in block.body),
                has_brackets=has_brackets(block),
                sheet=sheet,
                other_layouts=partial(layout_offers, block, options),
                sign_of_cases=partial(sign_of_cases, rows),
            )
            sources.append(found)
    return sources, spread


def _declared(cube: Cube) -> FoundTable:
    has_brackets = any(dimension.brackets for dimension in cube.dimensions)
    varying = [each for each in cube.dimensions if len(each.levels) > 1]
    title = cube.title or " by ".join(f"{each.name or each.levels[0]} ({len(each.levels)})" for each in varying)
    return FoundTable(lambda _: cube, partial(pivoted, cube), title, len(cube.values), has_brackets)


def _spread(rows: list[GridRow], options: TableOptions) -> dict[str, float]:
    for label, figure in (row.phrases for row in rows if len(row.phrases) == 2):
        kind, value = statistic_of(label), parse_number(figure, options.decimal or ".")
        if value is not None and kind in ("squares", "variance", "deviation"):
            name = "sum_of_squares" if kind == "squares" else "variance"
            return {name: value * value if kind == "deviation" else value}
    return {}
