"""A table in a CSV file or a sheet, long or wide, as a cube."""

import re
import unicodedata
from dataclasses import replace

import numpy as np

from tabreg.documents.base import Notice, listed
from tabreg.documents.errors import InputError
from tabreg.documents.limits import Limits
from tabreg.documents.published import TableOptions
from tabreg.read.numbers import choose_decimal, decimal_marks, parse_number
from tabreg.read.published import vocabulary as words
from tabreg.read.published.cells import NUMBER, WORD, bare_number, is_withheld
from tabreg.read.published.cube import Cube, Dimension, Floats, encode
from tabreg.read.published.grid.blocks import GridRow, GridTable
from tabreg.read.published.grid.columns import Columns, Labels, are_distinct, row_labels, sort_columns
from tabreg.read.published.grid.headings import column_labels, side_columns
from tabreg.read.published.log import ReadingLog
from tabreg.read.published.measures import report_aside, statistic_of


def grid_cube(block: GridTable, remarks: str, options: TableOptions, limits: Limits, log: ReadingLog) -> Cube:
    columns = sort_columns(block, options)
    if not columns.figures:
        raise InputError("no_table", "`label_columns` leaves no column of figures.")
    limits.require("max_factors", len(columns.labels), "The table has too many columns of labels")
    rows, down = row_labels(block, columns, options.label_columns is not None)
    if not rows:
        raise InputError("no_table", "No row of figures was found under the headings.")
    has_naming_row = rows[0] is not block.body[0] and any(each.name in block.body[0].phrases for each in down)
    across = _without_side_columns(column_labels(block, columns, has_naming_row), columns, options, log)
    down, across = _split_corner(down, across)
    limits.require("max_factors", len(down) + len(across), "The table has too many dimensions")
    limits.require("max_cells", len(rows) * len(columns.figures), "The table has too many cells")
    _require_distinct(rows, down, across, len(columns.figures))
    down = _spelt_one_way(down, len(rows), log)
    values = _figures(rows, columns, [*down, *across], across, options, log)
    dimensions, keys = [], []
    for place, labels in enumerate([*down, *across]):
        levels, codes = encode(labels.texts)
        is_unit = place >= len(down) and len(columns.figures) == 1
        dimensions.append(Dimension(labels.name, levels, "measure" if is_unit else None))
        keys.append(np.repeat(codes, len(columns.figures)) if place < len(down) else np.tile(codes, len(rows)))
    if not keys:
        raise InputError("no_table", "The figures have no labels. Give the table a row of headings.")
    message = (
        f"Rows {rows[0].number} to {rows[-1].number} were read as figures, under {len(block.header)} row(s) "
        "of headings "
        f"and beside {len(columns.labels)} column(s) of labels. `header_rows` and `label_columns` change this."
    )
    log.note(Notice(code="layout_found", message=message))
    title = "\n".join(" ".join(row.phrases) for row in block.preamble if not row.is_blank)
    return Cube(dimensions, np.column_stack(keys), values.ravel(), title, _unit_in_cells(rows, columns), remarks)


def _without_side_columns(
    across: list[Labels], columns: Columns, options: TableOptions, log: ReadingLog
) -> list[Labels]:
    aside = side_columns(across, len(columns.figures))
    aside = {at: text for at, text in aside.items() if words.fold(text) != words.fold(options.count or "")}
    report_aside(list(aside.values()), log)
    kept = [at for at in range(len(columns.figures)) if at not in aside]
    columns.figures = [columns.figures[at] for at in kept]
    return [replace(each, texts=[each.texts[at] for at in kept]) for each in across]


def _split_corner(down: list[Labels], across: list[Labels]) -> tuple[list[Labels], list[Labels]]:
    r"""A corner such as "sex \ area" names both sides."""
    names = re.split(r" ?\\ ?| / | by | [x×] ", down[-1].name) if down and across else []
    if len(names) != 2 or across[-1].name or len(set(across[-1].texts)) < 2:
        return down, across
    return [*down[:-1], replace(down[-1], name=names[0])], [*across[:-1], replace(across[-1], name=names[1])]


def _require_distinct(rows: list[GridRow], down: list[Labels], across: list[Labels], width: int) -> None:
    if not are_distinct(across, width):
        detail = "Some columns of figures have the same headings, or none. Check `header_rows` and `label_columns`."
        raise InputError("duplicate_cells", detail)
    seen: dict[tuple[str, ...], int] = {}
    for at, row in enumerate(rows):
        if (first := seen.setdefault(tuple(each.texts[at] for each in down), row.number)) != row.number:
            raise InputError(
                "duplicate_cells",
                f"Rows {first} and {row.number} have the same labels, so this is not a table with one figure for each "
                "cell. If columns of numbers are labels too, give `label_columns`.",
            )


def _spelt_one_way(down: list[Labels], size: int, log: ReadingLog) -> list[Labels]:
    """The labels "Male" and "male" are one level, unless some cell has a figure under each."""
    result = []
    for labels in down:
        plain = {text: unicodedata.normalize("NFKC", text).casefold().removesuffix(".") for text in labels.texts}
        spellings = {plain[text]: text for text in reversed(plain)}
        result.append(replace(labels, texts=[spellings[plain[text]] for text in labels.texts]))
    if result == down or not are_distinct(result, size):
        return down
    message = "Labels that differ only in case or in a final stop were taken as one level."
    log.note(Notice(code="spellings_merged", message=message))
    return result


def _unit_in_cells(rows: list[GridRow], columns: Columns) -> str:
    """A sign that every figure carries."""
    texts = [row.texts[at] for row in rows for at in columns.figures if row.kinds[at] == NUMBER]
    return next((sign for sign in "%$€£" if 2 * sum(sign in text for text in texts) > len(texts)), "")


def _figures(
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
    for place, row in enumerate(rows):
        for column, at in enumerate(columns.figures):
            cell = row.cells[at]
            if row.kinds[at] not in NUMBER + WORD or (marks and words.fold(row.texts[at]) in marks):
                continue
            value = parse_number(bare_number(cell), decimal) if isinstance(cell, str) else cell
            if value is None:
                raise InputError(
                    "unreadable_cell",
                    f"Row {row.number} has {listed([row.texts[at]])} where a figure should be. If it stands for a "
                    "suppressed one, name it in `marks`; otherwise check `decimal`, `header_rows` and `label_columns`.",
                )
            if value or not any(is_withheld(row.texts[flag]) for flag in columns.flags):
                values[place, column] = value
    return values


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
        log.note(Notice(code="decimal_guessed", message=message))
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
