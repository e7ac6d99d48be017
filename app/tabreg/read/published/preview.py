"""The first cells of a table, each marked with how it was read."""

from dataclasses import dataclass

import numpy as np

from tabreg.documents.published import CellRole, PreviewRow, TablePreview
from tabreg.read.published import vocabulary as words
from tabreg.read.published.brackets.label import is_range
from tabreg.read.published.cube import Cube
from tabreg.read.published.log import ReadingLog

# Enough to see a layout by, on a screen.
MOST_ROWS = 80
MOST_COLUMNS = 40
_LONGEST_TEXT = 120


@dataclass(frozen=True)
class ShownRow:
    """`origins` has, for each cell of figures, the number that the cube knows it by."""

    texts: list[str]
    origins: dict[int, int]
    number: int | None = None
    is_heading: bool = False


def pivoted(cube: Cube) -> list[ShownRow]:
    """For a format with no layout of its own: the brackets across, and the other dimensions down."""
    across = max(cube.axes, key=lambda axis: (bool(cube.dimensions[axis].brackets), axis))
    down = [axis for axis in cube.others(across) if len(cube.dimensions[axis].levels) > 1]
    headings = [cube.dimensions[axis].name for axis in down] + cube.dimensions[across].levels
    rows = [ShownRow(headings, {}, is_heading=True)]
    groups = cube.groups(down)
    for group in range(min(groups.max() + 1, MOST_ROWS + 1)):
        cells = np.flatnonzero(groups == group)
        row = ShownRow([cube.dimensions[axis].levels[cube.keys[cells[0], axis]] for axis in down], {})
        row.texts.extend([""] * len(cube.dimensions[across].levels))
        for cell in cells.tolist():
            at = len(down) + int(cube.keys[cell, across])
            row.texts[at] = ".." if np.isnan(cube.values[cell]) else f"{cube.values[cell]:.12g}"
            row.origins[at] = int(cube.origins[cell])
        rows.append(row)
    return rows


def preview_of(rows: list[ShownRow], log: ReadingLog) -> TablePreview:
    def role(row: ShownRow, at: int) -> CellRole:
        text = row.texts[at]
        if at in row.origins:
            return "total" if row.origins[at] in log.totals else "count" if row.origins[at] in log.counts else "other"
        # A heading may hold several labels, of which the bracket is the last. Until the outcome is known, any will do.
        bare = words.without_footnotes(text)
        is_bracket = bare in log.brackets or (is_range(text) and any(map(bare.endswith, log.brackets or [""])))
        return "bracket" if is_bracket else "heading" if row.is_heading else "label"

    shown = [
        PreviewRow(
            number=row.number,
            cells=[text[:_LONGEST_TEXT] for text in row.texts[:MOST_COLUMNS]],
            roles=[role(row, at) for at in range(min(len(row.texts), MOST_COLUMNS))],
        )
        for row in rows[:MOST_ROWS]
    ]
    return TablePreview(rows=shown, is_whole=len(rows) <= MOST_ROWS and len(rows[0].texts) <= MOST_COLUMNS)
