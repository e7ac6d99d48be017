"""Finds the tables in a grid: each one's headings and body, among titles and footnotes."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

from tabreg.read.published import vocabulary as words
from tabreg.read.published.brackets.label import is_range
from tabreg.read.published.cells import EMPTY, MARK, NUMBER, SIGN, WORD, indent_of, kind_of
from tabreg.read.workbook import Cell, cell_text

_MOST_HEADER_ROWS = 8
# Labels stand on the left, so no other column is measured.
_MOST_INDENTED = 4


@dataclass(frozen=True)
class GridRow:
    number: int
    cells: list[Cell]
    texts: list[str]
    kinds: str
    places: list[int]
    """Each cell's column in the file, counting from 1."""
    indents: list[int]

    @property
    def is_blank(self) -> bool:
        return self.kinds.isspace()

    @property
    def phrases(self) -> list[str]:
        return list(dict.fromkeys(filter(None, self.texts)))

    @property
    def is_caption(self) -> bool:
        """One phrase, perhaps merged across the row."""
        return len(self.phrases) == 1 and (WORD in self.kinds or len(self.kinds.strip()) == 1)

    def part(self, start: int, size: int) -> "GridRow":
        span = slice(start, start + size)
        return GridRow(self.number, self.cells[span], self.texts[span], self.kinds[span], self.places[span], [])

    def has_range_before(self, column: int) -> bool:
        return any(is_range(text) for text in self.texts[:column])


@dataclass
class GridTable:
    preamble: list[GridRow]
    header: list[GridRow]
    body: list[GridRow]

    @property
    def caption(self) -> str:
        """What to call it by: its rows, and its title or else its headings."""
        titles = [row for row in self.preamble if row.is_caption and len(row.phrases[0]) < 200]
        named = [row for row in titles if re.match(r"(?i)tab\w+ ", row.phrases[0])][-1:] or titles[-1:]
        phrases = next(iter(named + self.header + self.body)).phrases
        return f"{', '.join(phrases[:3])[:80]} (rows {self.body[0].number} to {self.body[-1].number})"


def grid_rows(grid: list[list[Cell]]) -> list[GridRow]:
    """Rows of one length, without the columns that are empty throughout."""
    tidy = [[_tidied(cell) if isinstance(cell, str) else cell for cell in row] for row in grid]
    used = sorted({at for row in tidy for at, cell in enumerate(row) if cell != ""})
    places = [at + 1 for at in used]
    rows = []
    for number, (row, raw) in enumerate(zip(tidy, grid, strict=True), 1):
        cells = [row[at] if at < len(row) else "" for at in used]
        texts = [cell_text(cell) for cell in cells]
        indents = [indent_of(raw[at]) if at < len(raw) else 0 for at in used[:_MOST_INDENTED]]
        rows.append(GridRow(number, cells, texts, "".join(map(kind_of, texts)), places, indents))
    return rows


@words.remembered
def _tidied(text: str) -> str:
    """Without the dots that indent a label or lead the eye from it."""
    text = words.clean(text)
    return re.sub(r"^\.{2,} ?|^\.(?=[^\d.])|( ?[.…]){3,}$", "", text) if kind_of(text) == WORD else text


def find_blocks(rows: list[GridRow], header_rows: int | None) -> list[GridTable]:
    """Tables with the same headings are one table, and the captions over them head its sections."""
    blocks: list[GridTable] = []
    for block in _runs(rows, header_rows):
        if not (blocks and block.header and _texts(block.header) == _texts(blocks[-1].header)):
            blocks.append(block)
            continue
        last = blocks[-1]
        if captions := _caption_over(block):
            first = [] if last.body[0].is_caption else _caption_over(last)
            last.preamble = [row for row in last.preamble if row.number not in [each.number for each in first]]
            last.body[:0] = first
        last.body += captions + block.body
    return blocks


def _caption_over(block: GridTable) -> list[GridRow]:
    """The last row of words above the headings, if any, as one phrase."""
    for row in reversed(block.preamble):
        if row.is_caption:
            return [row]
        if WORD in row.kinds:
            texts = [" ".join(row.phrases), *[""] * (len(row.texts) - 1)]
            return [replace(row, cells=list(texts), texts=texts, kinds=WORD.ljust(len(texts), EMPTY))]
    return []


def _texts(rows: list[GridRow]) -> list[list[str]]:
    return [row.texts for row in rows]


def _runs(rows: list[GridRow], header_rows: int | None) -> Iterator[GridTable]:
    start = 0
    while (first := next((at for at in range(start, len(rows)) if _opens_body(rows, at)), None)) is not None:
        columns = _figure_columns(rows[first])
        end = _end_of_body(rows, first, columns)
        block = _with_header(rows[start:first], [row for row in rows[first:end] if not row.is_blank], columns)
        if header_rows is not None:
            table = block.header + block.body
            top = max(0, len(block.header) - header_rows)
            block.header, block.body = table[top : top + header_rows], table[top + header_rows :]
        if any(NUMBER in row.kinds or MARK in row.kinds for row in block.body):
            yield _stacked(block)
        start = end


def _stacked(block: GridTable) -> GridTable:
    """A long list may be set in panels side by side, each under the same headings. They go one under another."""
    headings = list(zip(*_texts(block.header), strict=True))
    size = next((at for at in range(2, len(headings)) if headings[at] == headings[0]), 0)
    if not size or not any(headings[0]) or headings != headings[:size] * (len(headings) // size):
        return block
    panels = [[row.part(start, size) for row in block.body] for start in range(0, len(headings), size)]
    stubs = [{row.texts[0] for row in panel} - {""} for panel in panels]
    if not stubs[0].isdisjoint(stubs[1]) or not any(is_range(text) for stub in stubs for text in stub):
        return block
    body = [row for panel in panels for row in panel if not row.is_blank]
    return GridTable(block.preamble, [row.part(0, size) for row in block.header], body)


def _figure_columns(row: GridRow) -> list[int]:
    """A first idea, from one row: the figures after its last word, or else all of its numbers."""
    after = max(row.kinds.rfind(WORD), 0) + 1
    columns = [at for at, kind in enumerate(row.kinds) if at >= after and kind in NUMBER + MARK]
    if not columns and row.has_range_before(after + 1):
        columns = [at for at, kind in enumerate(row.kinds) if at >= after and kind == SIGN]
    return columns or [at for at, kind in enumerate(row.kinds) if kind == NUMBER]


def _is_heading(row: GridRow, columns: list[int]) -> bool:
    """Words, and no number, where figures stand."""
    kinds = {row.kinds[at] for at in columns}
    return NUMBER not in kinds and MARK not in kinds and WORD in kinds and not row.has_range_before(columns[0])


def _has_numbered_headings(row: GridRow, columns: list[int]) -> bool:
    """Years, or 1, 2, 3."""
    texts = list(dict.fromkeys(row.texts[at] for at in columns))
    if not all(re.fullmatch(r"[0-9]{1,4}", text) for text in texts):
        return False
    numbers = [int(text) for text in texts]
    if all(1900 <= number <= 2100 for number in numbers):
        return numbers in (sorted(numbers), sorted(numbers, reverse=True))
    return len(numbers) > 1 and numbers[0] <= 1 and all(high == low + 1 for low, high in pairwise(numbers))


def _mixes_headings(row: GridRow, below: GridRow) -> bool:
    """As "0, 1-9, 10+" does: numbers and brackets side by side, over numbers."""
    first = row.kinds.find(NUMBER, 1)
    over_numbers = [at for at in range(first, len(row.kinds)) if row.kinds[at] == WORD and below.kinds[at] == NUMBER]
    last = below.kinds.rfind(NUMBER)
    texts = [row.texts[at] for at in over_numbers] if first > 0 and WORD not in below.kinds[first:last] else []
    return any(is_range(text) or words.TOTAL.are(text) or words.ALL.are(text) for text in texts)


def _is_mostly_words(row: GridRow, below: GridRow) -> bool:
    """Over the figures, and each a different one, as marks for suppressed figures are not."""
    over = [at for at, kind in enumerate(below.kinds) if kind == NUMBER]
    return len({row.texts[at] for at in over if row.kinds[at] == WORD}) > max(2, len(over) / 2)


def _continues_headings(rows: list[GridRow], at: int) -> bool:
    """As "20" and "over" do, with no label beside them, under "Under" and "40 and"."""
    row = rows[at]
    if not at or row.texts[0] or NUMBER in rows[at - 1].kinds:
        return False
    numbers = [column for column, kind in enumerate(row.kinds) if kind == NUMBER]
    return bool(numbers) and all(
        is_range(f"{rows[at - 1].texts[each]} {row.texts[each]}") and not is_range(rows[at - 1].texts[each])
        for each in numbers
    )


def _opens_body(rows: list[GridRow], at: int) -> bool:
    row = rows[at]
    columns = [] if row.is_caption else _figure_columns(row)
    if not columns:
        return False
    if NUMBER not in row.kinds and SIGN in row.kinds[columns[0] :]:
        return row.has_range_before(columns[0])
    below = [each for each in rows[at + 1 : at + _MOST_HEADER_ROWS] if NUMBER in each.kinds]
    if not below:
        return True
    if _continues_headings(rows, at) or _is_mostly_words(row, below[0]):
        return False
    next_row = rows[at + 1]
    if _is_heading(next_row, columns) and not next_row.is_caption:
        return row.has_range_before(columns[0])
    return not _mixes_headings(row, below[0])


def _end_of_body(rows: list[GridRow], first: int, columns: list[int]) -> int:
    left, end = columns[0], first + 1
    labels = set(rows[first].texts[:left])
    after_gap = False
    for at in range(first + 1, len(rows)):
        row = rows[at]
        stub = [text for text in row.texts[:left] if text]
        is_familiar = row.has_range_before(left) or any(each in labels or words.TOTAL.begin(each) for each in stub)
        figures = sum(row.kinds[column] in NUMBER + MARK + SIGN for column in range(left, len(row.kinds)))
        if row.is_blank or row.is_caption or not row.kinds[left:].strip():
            end = at + 1 if at == end and is_familiar and not row.is_blank and len(stub) == len(row.phrases) else end
            after_gap = after_gap or end <= at
            continue
        if _starts_another(rows, at, columns, after_gap, is_familiar):
            break
        # After a gap, a stray figure such as "Updated, 2021" belongs to the footer unless more of the table follows.
        if (
            not after_gap
            or is_familiar
            or (figures > min(1, len(columns) / 2) and not (stub and stub[0].endswith(":")))
        ):
            end, after_gap = at + 1, False
            labels.update(stub)
    return end


def _starts_another(rows: list[GridRow], at: int, columns: list[int], after_gap: bool, is_familiar: bool) -> bool:
    row = rows[at]
    if _is_heading(row, columns):
        is_last = at + 1 == len(rows) or NUMBER not in rows[at + 1].kinds
        repeats = any(row.texts == earlier.texts for earlier in rows[: min(at, 50)] if NUMBER not in earlier.kinds)
        has_several_words = len({row.texts[each] for each in columns if row.kinds[each] == WORD}) > 1
        return after_gap or repeats or has_several_words or (is_last and not is_familiar)
    if not after_gap or row.has_range_before(columns[0]) or at + 1 == len(rows):
        return False
    own = _figure_columns(row)
    if not own:
        return True
    return _mixes_headings(row, rows[at + 1]) or (len(own) > 1 and _has_numbered_headings(row, own))


def _with_header(above: list[GridRow], body: list[GridRow], columns: list[int]) -> GridTable:
    top, end = _header_span(above, columns)
    header = above[top:end]
    headings = {tuple(row.texts[at] for row in header) for at in columns}
    tells_apart = len(headings) == len(columns) and all(map(any, headings))
    if header and len(body) > 1 and _numbers_columns(body[0], columns, tells_apart):
        return GridTable(above[:top], header, [row for row in above[end:] if not row.is_blank] + body[1:])
    if not tells_apart and len(body) > 1 and _is_header_of_numbers(body[0], columns, bool(header)):
        if header and header[-1].number + 1 == body[0].number:
            return GridTable(above[:top], [*header, body[0]], body[1:])
        return GridTable(above, body[:1], body[1:])
    return GridTable(above[:top], header, [row for row in above[end:] if not row.is_blank] + body)


def _numbers_columns(row: GridRow, columns: list[int], are_headed: bool) -> bool:
    """Whether it is a row such as (1) (2) (3) under the headings. A spreadsheet holds (1) as -1."""
    texts = [row.texts[at] for at in columns]
    if WORD in row.kinds[columns[0] :] or not all(re.fullmatch(r"[-(]?\d{1,3}\)?", text) for text in texts):
        return False
    numbers = [int(text.strip("-()")) for text in texts]
    counts_up = all(high == low + 1 for low, high in pairwise(numbers))
    if texts[0][0] in "-(":
        return counts_up and (WORD not in row.kinds or len(numbers) > 2)
    return counts_up and are_headed and numbers[0] <= 3 and len(numbers) > 1 and WORD not in row.kinds


def _header_span(above: list[GridRow], columns: list[int]) -> tuple[int, int]:
    left, is_long = columns[0], len(columns) == 1

    def heads_figures(row: GridRow) -> bool:
        return bool(row.kinds[left:].strip()) and not (row.is_caption and row.kinds[0] != EMPTY and left > 0)

    def heads_table(row: GridRow) -> bool:
        return heads_figures(row) or (is_long and len(row.phrases) >= max(2, left))

    candidates = [at for at, row in enumerate(above) if heads_table(row)]
    if not candidates:
        return len(above), len(above)
    bottom = candidates.pop()
    # Under the headings, a bracket starts the body whatever its cell holds, and a lone phrase heads a section.
    while candidates and bottom - candidates[-1] <= 2:
        row, higher = above[bottom], above[candidates[-1]]
        is_section = row.is_caption and not higher.is_caption and all(higher.texts[at] for at in columns)
        if not (row.has_range_before(left) if is_long else is_section):
            break
        bottom = candidates.pop()
    top = bottom
    while top > max(0, bottom - _MOST_HEADER_ROWS) and heads_figures(above[top - 1]):
        top -= 1
    return top, bottom + 1


def _is_header_of_numbers(row: GridRow, columns: list[int], has_header: bool) -> bool:
    is_wide = len(columns) > 1
    if _has_numbered_headings(row, columns):
        return is_wide or not has_header
    return is_wide and not has_header and not row.has_range_before(columns[0] + 1)
