"""What the formats with a header row and a record for each figure share."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from tabreg.documents.base import listed
from tabreg.documents.errors import InputError
from tabreg.read.numbers import choose_decimal, decimal_marks, parse_number
from tabreg.read.published import vocabulary as words
from tabreg.read.published.cells import bare_number, stands_for_a_figure
from tabreg.read.published.contents import Contents, Grid
from tabreg.read.published.cube import TOTAL_CODES, Cube, Dimension, Floats, Integers, distinct_labels, encode
from tabreg.read.published.questions import Offer, Question
from tabreg.read.workbook import cell_text

_MOST_TITLE_ROWS = 10

Keyed = tuple[Dimension, Integers]
"""A dimension, and its level for each figure."""


def headed(contents: Contents, is_header: Callable[[list[str]], bool]) -> Iterator[tuple[list[str], Grid]]:
    """Each sheet that has such a header: the header, and the rows under it that are not blank, cut to its width."""
    options = contents.options
    # Whoever says where the headings are wants the file read by its layout.
    if options.header_rows or options.label_columns is not None or options.row_range or options.column_range:
        return
    for grid in contents.grids.values():
        for at, row in enumerate(grid[:_MOST_TITLE_ROWS]):
            header = texts_of(row)
            while header and not header[-1]:
                header.pop()
            if header and is_header(header):
                rows = [each for each in grid[at + 1 :] if any(texts_of(each))]
                yield header, [[*each, *[""] * (len(header) - len(each))][: len(header)] for each in rows]
                break


def texts_of(cells: Sequence[str | float]) -> list[str]:
    return [words.clean(cell_text(cell)) for cell in cells]


def keyed(name: str, codes: Sequence[str], labels: Sequence[str] = (), **fields: Any) -> Keyed:
    """Levels are told apart by their codes, since two places may share a name."""
    distinct, keys = encode(codes)
    first = np.unique(keys, return_index=True)[1].tolist()
    levels = distinct_labels([(labels[at] if labels else "") or code for at, code in zip(first, distinct, strict=True)])
    level_of = dict(zip(distinct, levels, strict=True))
    totals = frozenset(level for code, level in level_of.items() if code in TOTAL_CODES)
    return Dimension(name, levels, totals=totals, codes=level_of, **fields), keys


def with_units(measures: Keyed, units: Sequence[str]) -> Keyed:
    """`units` has one for each figure."""
    dimension, keys = measures
    return replace(dimension, units={dimension.levels[at]: unit for at, unit in zip(keys, units, strict=True)}), keys


def figures(texts: Sequence[str], contents: Contents, zeros: Collection[str] = (), decimal: str | None = ".") -> Floats:
    """`zeros` are the format's marks for nil. `decimal` is its mark, for where the figures do not show theirs."""
    marks = {words.fold(mark) for mark in contents.options.marks}
    bare = {text: bare_number(text) for text in set(texts) if words.fold(text) not in marks}
    decimal = contents.options.decimal or choose_decimal(*decimal_marks(bare.values()), "the table", decimal)
    values = {text: 0 if text in zeros else parse_number(each, decimal) for text, each in bare.items()}
    if unreadable := sorted(text for text, value in values.items() if value is None and not stands_for_a_figure(text)):
        detail = f"{listed(unreadable)} stands where a figure should. If it is a suppressed one, name it in `marks`."
        offer = Offer(f"Take {listed(unreadable, 4)} for suppressed figures", {"marks": unreadable[:20]})
        raise Question("unreadable_cell", detail, [offer])
    return np.array([values.get(text) for text in texts], dtype=float)


def cube_of(dimensions: Sequence[Keyed], values: Floats, contents: Contents, **fields: Any) -> Cube:
    contents.limits.require("max_cells", len(values), "The table has too many cells", "Download a part of it.")
    if not dimensions or not len(values):
        raise InputError("no_table", "The file has its header, but no figure with labels.")
    varying = sum(len(dimension.levels) > 1 for dimension, _ in dimensions)
    contents.limits.require("max_factors", varying, "The table has too many dimensions")
    cube = Cube([each for each, _ in dimensions], np.column_stack([keys for _, keys in dimensions]), values, **fields)
    groups = cube.groups(cube.axes)
    first = np.unique(groups, return_index=True)[1]
    if len(first) == len(values):
        return cube
    differs = ~np.isclose(values, values[first][groups], rtol=0, atol=0, equal_nan=True)
    if differs.any():
        keys = cube.keys[np.argmax(differs)]
        cell = listed(each.levels[at] for each, at in zip(cube.dimensions, keys, strict=True) if len(each.levels) > 1)
        raise InputError("duplicate_cells", f"The file has two figures for the cell {cell}. Download it again.")
    # An area that crosses a border is listed under each side of it.
    contents.log.note("repeats_set_aside", "Some cells are given twice with the same figure, and were counted once.")
    return cube.where(np.isin(np.arange(len(values)), first))
