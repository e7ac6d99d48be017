"""A table in a CSV file or a sheet, long or wide, as a cube."""

import re
import unicodedata
from collections import Counter
from dataclasses import replace

import numpy as np

from tabreg.documents.errors import InputError
from tabreg.documents.limits import Limits
from tabreg.documents.published import TableOptions
from tabreg.read.published import vocabulary as words
from tabreg.read.published.brackets.label import is_range, parse_bracket
from tabreg.read.published.cells import MARK, NUMBER, SIGN, WORD
from tabreg.read.published.cube import BLANK, Cube, Dimension, Role, encode
from tabreg.read.published.grid.blocks import GridRow, GridTable
from tabreg.read.published.grid.columns import Columns, Labels, are_distinct, column_names, row_labels, sort_columns
from tabreg.read.published.grid.figures import read_figures, with_signs
from tabreg.read.published.grid.headings import column_labels, side_columns, split_labels
from tabreg.read.published.grid.retries import in_span
from tabreg.read.published.grid.rows_of_cases import require_table
from tabreg.read.published.log import ReadingLog
from tabreg.read.published.measures.aside import log_aside
from tabreg.read.published.microdata import IF_MICRODATA
from tabreg.read.published.preview import MOST_ROWS, ShownRow
from tabreg.read.published.questions import Offer, Question, figure

# More columns than any grid has.
_WIDEST = 1 << 24


def grid_cube(block: GridTable, remarks: str, options: TableOptions, limits: Limits, log: ReadingLog) -> Cube:
    block = replace(block, body=[row for row in block.body if in_span(row.number, options.row_range)])
    if not block.body:
        raise InputError("no_table", "`row_range` leaves no row of figures.")
    columns = sort_columns(block, options)
    if not columns.figures:
        raise InputError("no_table", "`label_columns` leaves no column of figures.")
    limits.require("max_factors", len(columns.labels), "The table has too many columns of labels")
    rows, down = row_labels(block, columns, options.label_columns is not None)
    if not rows:
        raise InputError("no_table", "No row of figures was found under the headings.")
    require_table(block, rows, columns, down, options)
    _log_passed_over(block, rows, columns, down, log)
    has_naming_row = rows[0] is not block.body[0] and any(each.name in block.body[0].phrases for each in down)
    down = [part for labels in down for part in _without_prefixes(labels)]
    down, across = _split_corner(down, _across(block, columns, has_naming_row, options, log))
    limits.require("max_factors", len(down) + len(across), "The table has too many dimensions")
    limits.require("max_cells", len(rows) * len(columns.figures), "The table has too many cells")
    if options.number_repeats:
        down, across = _numbered(down, len(rows)), _numbered(across, len(columns.figures))
    _require_distinct(rows, down, across, len(columns.figures))
    down = _spelt_one_way(down, len(rows), log)
    values = read_figures(rows, columns, [*down, *across], across, options, log)
    dimensions, keys = [], []
    for labels in down:
        levels, codes = encode(labels.texts)
        dimensions.append(Dimension(labels.name, levels, outline=_outline(rows, labels)))
        keys.append(np.repeat(codes, len(columns.figures)))
    for labels in across:
        levels, codes = encode(labels.texts)
        role: Role | None = "measure" if len(columns.figures) == 1 or labels.name == "measure" else None
        dimensions.append(Dimension(labels.name, levels, role, is_across=True))
        keys.append(np.tile(codes, len(rows)))
    if not keys:
        raise InputError("no_table", "The figures have no labels. Give the table a row of headings.")
    message = (
        f"Rows {rows[0].number} to {rows[-1].number} were read as figures, under {len(block.header)} row(s) of "
        f"headings and beside {len(columns.labels)} column(s) of labels. `header_rows` and `label_columns` change this."
    )
    log.note("layout_found", message)
    title = "\n".join(" ".join(row.phrases) for row in block.preamble if not row.is_blank)
    origins = np.array([_origin(row, at) for row in rows for at in columns.figures], dtype=np.intp)
    cube = Cube(dimensions, np.column_stack(keys), values.ravel(), title, remarks=remarks, origins=origins)
    return with_signs(cube, rows, columns)


def _origin(row: GridRow, at: int) -> int:
    return row.number * _WIDEST + row.places[at]


def shown_rows(block: GridTable, options: TableOptions) -> list[ShownRow]:
    """For the preview. A column of labels is one whatever it holds, if the table could be read that far."""
    try:
        labels = sort_columns(block, options).labels
    except InputError:
        labels = []
    shown = [ShownRow(row.texts, {}, row.number, is_heading=True) for row in block.header]
    body = [row for row in block.body if in_span(row.number, options.row_range)] or block.body
    for row in body[: MOST_ROWS + 1]:
        figures = [at for at, kind in enumerate(row.kinds) if kind in NUMBER + MARK + SIGN and at not in labels]
        texts = [
            f"{cell:.6g}" if isinstance(cell, float) and cell % 1 and cell < 1e5 else text
            for cell, text in zip(row.cells, row.texts, strict=True)
        ]
        shown.append(ShownRow(texts, {at: _origin(row, at) for at in figures}, row.number))
    return shown


def _log_passed_over(
    block: GridTable, rows: list[GridRow], columns: Columns, down: list[Labels], log: ReadingLog
) -> None:
    """For a column that looks like the figures beside it, and that only its heading says is a code or a note."""
    names = column_names(block)
    headings = [names[at] for at in columns.figures]
    if sum(map(is_range, headings)) > 1:
        return
    first = max((at for at in columns.labels if any(row.kinds[at] == WORD for row in rows)), default=len(names)) + 1
    for at in set(range(first, len(names))) - {*columns.figures, *(columns.bounds or ())}:
        texts = [row.texts[at] for row in rows]
        is_needed = not are_distinct([each for each in down if each.column != at], len(rows))
        varies = 2 * len(set(texts)) > len(rows) and not all(map(words.PERIOD.match, texts))
        if varies and not is_needed and all(text.isdecimal() for text in texts):
            size = figure(sum(map(float, texts)))
            message = f"The column {names[at]!r} ({size}) was not counted, as its heading names a label or a note."
            log.caveat("columns_passed_over", f"{message} `label_columns` says where the figures start.")


def _across(
    block: GridTable, columns: Columns, has_naming_row: bool, options: TableOptions, log: ReadingLog
) -> list[Labels]:
    """Labels the columns of figures, and narrows them to those that are wanted."""
    places = block.body[0].places
    wanted = [at for at, column in enumerate(columns.figures) if in_span(places[column], options.column_range)]
    if not wanted:
        raise InputError("no_table", "`column_range` leaves no column of figures.")
    across = column_labels(block, columns, has_naming_row, wanted)
    if aside := side_columns(across, len(wanted)):
        log_aside(list(aside.values()), log)
        wanted = [at for place, at in enumerate(wanted) if place not in aside]
        across = column_labels(block, columns, has_naming_row, wanted)
    columns.figures = [columns.figures[at] for at in wanted]
    return across


def _outline(rows: list[GridRow], labels: Labels) -> dict[str, str]:
    """The label that each is indented under, if it is always the same one."""
    at = labels.column
    if at is None or at >= len(rows[0].indents) or not any(row.indents[at] for row in rows):
        return {}
    above: list[tuple[int, str]] = []
    parents: dict[str, set[str]] = {}
    for row, text in zip(rows, labels.texts, strict=True):
        above = [*(each for each in above if each[0] < row.indents[at]), (row.indents[at], text or BLANK)]
        parents.setdefault(text or BLANK, set()).add(above[-2][1] if len(above) > 1 else "")
    return {text: min(found) for text, found in parents.items() if len(found) == 1 and "" not in found}


def _numbered(labels: list[Labels], size: int) -> list[Labels]:
    """Brackets that come again are a further group's. Other labels that do are numbered."""
    if are_distinct(labels, size):
        return labels
    seen: Counter[tuple[str, ...]] = Counter()
    times = []
    for at in range(size):
        seen[key := tuple(each.texts[at] for each in labels)] += 1
        times.append(seen[key])
    worded = [at for at, each in enumerate(labels) if not any(map(is_range, each.texts))]
    if not worded or 2 * times.count(1) <= size:
        return [*labels, Labels("", [f"part {time}" for time in times])]
    last = labels[worded[-1]]
    texts = [text if time == 1 else f"{text} #{time}" for text, time in zip(last.texts, times, strict=True)]
    return [replace(each, texts=texts) if each is last else each for each in labels]


def _without_prefixes(labels: Labels) -> list[Labels]:
    """Labels such as "Men 20-24" and "Women 20-24" hold two dimensions."""
    distinct = set(labels.texts)
    bounds = [bracket.bounds for text in distinct if is_range(text) and (bracket := parse_bracket(text))]
    return split_labels(replace(labels, name="")) if 0 < 2 * len(set(bounds)) <= len(bounds) else [labels]


def _split_corner(down: list[Labels], across: list[Labels]) -> tuple[list[Labels], list[Labels]]:
    r"""A corner such as "sex \ area" names both sides, and "Year" over brackets names the years beside it."""
    is_dated = down and across and not across[-1].name and all(map(words.PERIOD.match, across[-1].texts))
    if is_dated and words.TIME.are(down[-1].name) and not any(map(words.PERIOD.search, down[-1].texts)):
        return [*down[:-1], replace(down[-1], name="")], [*across[:-1], replace(across[-1], name=down[-1].name)]
    names = re.split(r" ?\\ ?| / | by | [x×] ", down[-1].name) if down and across else []
    if len(names) != 2 or across[-1].name or len(set(across[-1].texts)) < 2:
        return down, across
    return [*down[:-1], replace(down[-1], name=names[0])], [*across[:-1], replace(across[-1], name=names[1])]


def _require_distinct(rows: list[GridRow], down: list[Labels], across: list[Labels], width: int) -> None:
    apart = [Offer("They are different groups with the same labels", {"number_repeats": True}, is_tentative=True)]
    if not are_distinct(across, width):
        detail = "Some columns of figures have the same headings, or none. Check `header_rows` and `label_columns`."
        raise Question("duplicate_cells", detail, apart)
    seen: dict[tuple[str, ...], GridRow] = {}
    for at, row in enumerate(rows):
        if (first := seen.setdefault(tuple(each.texts[at] for each in down), row)) is not row:
            detail = (
                f"Rows {first.number} and {row.number} have the same labels, so this is not a table with one figure "
                f"for each cell. If columns of numbers are labels too, give `label_columns`. {IF_MICRODATA}"
            )
            raise Question("duplicate_cells", detail, apart)


def _spelt_one_way(down: list[Labels], size: int, log: ReadingLog) -> list[Labels]:
    """The labels "Male" and "male [1]" are one level, unless some cell has a figure under each."""
    result = []
    for labels in down:
        bare = {text: words.without_footnotes(text) for text in labels.texts}
        plain = {text: unicodedata.normalize("NFKC", bare[text]).casefold().removesuffix(".") for text in bare}
        spellings: dict[str, str] = {}
        for text in sorted(plain, key=lambda text: bare[text] != text):
            spellings.setdefault(plain[text], text)
        result.append(replace(labels, texts=[spellings[plain[text]] for text in labels.texts]))
    if result == down or not are_distinct(result, size):
        return down
    message = "Labels that differ only in case, a footnote mark or a final stop were taken as one level."
    log.note("spellings_merged", message)
    return result
