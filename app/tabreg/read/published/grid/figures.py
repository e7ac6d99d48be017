"""The figures of a grid as numbers: their decimal mark, the marks that stand for them, and their signs."""

import re
from dataclasses import replace

import numpy as np

from tabreg.documents.base import listed
from tabreg.documents.published import TableOptions
from tabreg.read.numbers import choose_decimal, decimal_marks, parse_number
from tabreg.read.published import vocabulary as words
from tabreg.read.published.cells import NUMBER, SHARE_BESIDE, WORD, bare_number, is_withheld, stands_for_a_figure
from tabreg.read.published.cube import Cube, Floats
from tabreg.read.published.grid.blocks import GridRow
from tabreg.read.published.grid.columns import Columns, Labels
from tabreg.read.published.log import ReadingLog
from tabreg.read.published.questions import Offer, Question
from tabreg.read.published.statistics import statistic_of

_SIGNS = "±%$€£"
_MOST_MARKS = 20


def read_figures(
    rows: list[GridRow],
    columns: Columns,
    labels: list[Labels],
    across: list[Labels],
    options: TableOptions,
    log: ReadingLog,
) -> Floats:
    decimal = options.decimal or _decimal(rows, columns, labels, across, log)
    marks = {words.fold(mark) for mark in options.marks}
    values = np.full((len(rows), len(columns.figures)), np.nan)
    unreadable: dict[str, GridRow] = {}
    for place, row in enumerate(rows):
        for column, at in enumerate(columns.figures):
            cell = row.cells[at]
            if row.kinds[at] not in NUMBER + WORD or (marks and words.fold(row.texts[at]) in marks):
                continue
            value = parse_number(bare_number(cell), decimal) if isinstance(cell, str) else cell
            if value is None:
                if row.kinds[at] == NUMBER or not stands_for_a_figure(row.texts[at]):
                    unreadable.setdefault(row.texts[at], row)
            elif value or not any(is_withheld(row.texts[flag]) for flag in columns.flags):
                values[place, column] = value
    if unreadable:
        text, row = next(iter(unreadable.items()))
        detail = (
            f"Row {row.number} has {listed([text])} where a figure should be. If it stands for a suppressed one, name "
            "it in `marks`; otherwise check `decimal`, `header_rows` and `label_columns`."
        )
        offer = Offer(f"Take {listed(unreadable, 4)} for suppressed figures", {"marks": list(unreadable)})
        raise Question("unreadable_cell", detail, [offer] if len(unreadable) <= _MOST_MARKS else [])
    return values


def with_signs(cube: Cube, rows: list[GridRow], columns: Columns) -> Cube:
    """A sign that nearly all of a level's figures carry is its unit. If most figures of all do, it is the table's."""
    texts = [SHARE_BESIDE.sub("", row.texts[at]) for row in rows for at in columns.figures]
    is_figure = ~np.isnan(cube.values)
    everything = "".join(texts)
    for sign in (sign for sign in _SIGNS if sign in everything):
        has_sign = np.array([sign in text for text in texts]) & is_figure
        # The dimension whose levels best part the figures that have the sign from those that do not.
        marked = []
        for axis in cube.axes:
            shares = np.bincount(cube.keys[:, axis], has_sign) / np.bincount(cube.keys[:, axis], is_figure)
            levels = np.flatnonzero(shares > 0.45).tolist()
            marked.append(((cube.at(axis, levels) & is_figure != has_sign).sum(), axis, levels))
        misses, axis, levels = min(marked)
        dimension = cube.dimensions[axis]
        if 0 < len(levels) < len(dimension.levels) and misses < has_sign.sum():
            cube = cube.changed(axis, units={dimension.levels[at]: sign for at in levels} | dimension.units)
        elif 2 * has_sign.sum() > is_figure.sum():
            cube = replace(cube, unit=sign)
    return cube


def _decimal(rows: list[GridRow], columns: Columns, labels: list[Labels], across: list[Labels], log: ReadingLog) -> str:
    counts: set[str] = set()
    amounts: set[str] = set()
    for place, at in enumerate(columns.figures):
        is_amount = any(statistic_of(each.texts[place]) not in (None, "count") for each in across)
        (amounts if is_amount else counts).update(bare_number(row.texts[at]) for row in rows)
    stored = {row.texts[at] for row in rows for at in columns.figures if not isinstance(row.cells[at], str)}
    proven, doubtful = decimal_marks((counts | amounts) - stored)
    fallback = _likely_decimal(min(doubtful), counts, labels) if len(doubtful) == 1 and not proven else None
    decimal = choose_decimal(proven, doubtful, "the table", fallback)
    if decimal == "," or (doubtful and not proven):
        message = f"The decimal mark was taken to be {decimal!r}. `decimal` sets it."
        log.note("decimal_guessed", message)
    return decimal


def _likely_decimal(mark: str, counts: set[str], labels: list[Labels]) -> str | None:
    """For a table whose only marks are as in 1,234. Counts are whole, so beside 987 that is over a thousand."""
    is_in_counts = bool(decimal_marks(counts)[1])
    if mark == "." and not is_in_counts:
        return "."
    is_in_labels = any(re.search(rf"\d[{mark}]\d{{3}}\b", text) for each in labels for text in set(each.texts))
    if is_in_labels or (is_in_counts and any(text.isdigit() and len(text) < 4 for text in counts)):
        return "." if mark == "," else ","
    return None
