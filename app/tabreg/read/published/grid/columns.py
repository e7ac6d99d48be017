"""Which columns of a table are labels and which are figures, and the labels of each row."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from itertools import compress, pairwise
from math import nan

from tabreg.documents.errors import InputError
from tabreg.documents.published import TableOptions
from tabreg.read.published import vocabulary as words
from tabreg.read.published.brackets.label import is_range
from tabreg.read.published.cells import EMPTY, MARK, NUMBER, SIGN, WORD
from tabreg.read.published.grid.blocks import GridRow, GridTable
from tabreg.read.published.microdata import IF_MICRODATA
from tabreg.read.published.statistics import statistic_of

_DEEPEST_SECTION = 5
_MOST_NUMBERED_LABELS = 20
# Bounds are sought only in this many columns on the left, and rows from the top.
_LEFTMOST = 6
_ROWS_CHAINED = 200
_LARGEST_AGE = 120


@dataclass(frozen=True)
class Labels:
    """One label for each row of figures, or for each column of them."""

    name: str
    texts: list[str]
    column: int | None = None
    """The column that they stand in, if they are one column's."""


@dataclass
class Columns:
    labels: list[int]
    figures: list[int]
    flags: list[int]
    bounds: tuple[int, int] | None


def are_distinct(labels: list[Labels], size: int) -> bool:
    return size < 2 or len(set(zip(*(each.texts for each in labels), strict=True))) == size


def column_names(block: GridTable) -> list[str]:
    """Each column's lowest heading."""
    width = len(block.body[0].texts)
    return [next((row.texts[at] for row in reversed(block.header) if row.texts[at]), "") for at in range(width)]


def sort_columns(block: GridTable, options: TableOptions) -> Columns:
    names = column_names(block)
    rows = [row for row in block.body if not row.is_caption] or block.body
    kinds = [Counter(column) for column in zip(*(row.kinds for row in rows), strict=True)]
    used = [at for at, name in enumerate(names) if kinds[at][EMPTY] < len(rows) or is_range(name)]
    if options.label_columns is not None:
        return Columns(used[: options.label_columns], used[options.label_columns :], [], None)
    numeric = [at for at in used if _holds_figures(kinds[at], names[at]) and not _has_ranges(rows, at, kinds[at])]
    value = next((at for at in numeric if words.VALUE.are(names[at])), len(names))
    flags = [at for at in used if words.FLAG.are(names[at]) and (at > value or (at and not kinds[at][WORD]))]
    ignored = [at for at in used if words.ATTRIBUTE.are(names[at]) or (at == 0 and _numbers_rows(rows, names[0]))]
    bounds = _bound_columns(names, numeric) or _chained_columns(rows, used)
    ignored += range(bounds[0], bounds[1] + 1) if bounds else ()
    used = [at for at in used if at not in (*flags, *ignored)]
    # A stub may be given again, in another language or for a further panel, and figures stand on both sides of it.
    stubs = [at for at in used if at not in numeric and sum(is_range(row.texts[at]) for row in rows[:50]) > 1]
    again = [at for at in stubs[1:] if {at - 1, at - 2} <= {*numeric} and not _heads_labels(names[at - 1])]
    others = [at for at in used if at not in again]
    numbers = [at for at in numeric if at in used and not _holds_years(rows, at, names[at])]
    figures = _figure_columns(others, numbers, names, options)
    if options.count and figures:
        # Past the counts, numbers that are nearly all different are further figures, even with labels after them.
        varied = [at for at in numbers if len({row.texts[at] for row in rows}) > len(rows) / 2]
        figures = sorted({*figures, *(at for at in varied if at > figures[0] and not _heads_labels(names[at]))})
    if not figures:
        detail = f"No column of figures was found. `label_columns` says where they start. {IF_MICRODATA}"
        raise InputError("no_table", detail)
    # Signs such as "F" or "<5" fill a column of figures that is suppressed throughout.
    figures += [at for at in used if at not in numeric and not kinds[at][WORD] and is_range(names[at])]
    return Columns([at for at in used if at not in figures], sorted(figures), flags, bounds)


def _holds_figures(kinds: Counter[str], name: str) -> bool:
    """Mostly numbers, or only marks, or only letters that grade the figures beside them."""
    is_graded = statistic_of(name) == "error"
    return kinds[NUMBER] > kinds[WORD] or (not kinds[WORD] and (kinds[MARK] > 0 or not kinds[SIGN] or is_graded))


def _has_ranges(rows: list[GridRow], at: int, kinds: Counter[str]) -> bool:
    """Single years with "85+" or "0-4" among them are labels, if a column of figures can follow."""
    if not kinds[WORD] or at + 1 == len(rows[0].texts):
        return False
    ranges = [row for row in rows if row.kinds[at] == WORD and is_range(row.texts[at])]
    return any(NUMBER in row.kinds[at + 1 :] and not row.has_range_before(at) for row in ranges)


def _holds_years(rows: list[GridRow], at: int, name: str) -> bool:
    """By its figures, under a heading that has a word for time in it."""
    is_dated = words.TIME.occur_in(name) and not is_range(name)
    return is_dated and all(words.PERIOD.fullmatch(row.texts[at]) for row in rows)


def _numbers_rows(rows: list[GridRow], name: str) -> bool:
    """Whether the first column only numbers the rows, as R, pandas and yearbooks do."""
    texts = [row.texts[0] for row in rows]
    counts_up = any(texts == [str(start + each) for each in range(len(rows))] for start in (0, 1))
    return (not name or words.ROW_NUMBER.are(name)) and counts_up and any(WORD in row.kinds for row in rows)


def _bound_columns(names: list[str], numeric: list[int]) -> tuple[int, int] | None:
    """The columns of each bracket's bounds, which a confidence interval after a mean is not."""
    for at in numeric if len(numeric) > 2 else ():
        if statistic_of(names[at]) in ("mean", "error"):
            break
        if at + 1 in numeric and words.LOWER.are(names[at]) and words.UPPER.are(names[at + 1]):
            return at, at + 1
    return None


def _chained_columns(rows: list[GridRow], used: list[int]) -> tuple[int, int] | None:
    """Whatever their names, two columns are bounds if each row begins where the last ended. A word may part them."""

    def number(row: GridRow, at: int) -> float:
        return float(re.sub(r"\D", "", row.texts[at])) if row.kinds[at] == NUMBER else nan

    rows = rows[:_ROWS_CHAINED]
    for lower, upper in (pair for at in used[:_LEFTMOST] for pair in ((at, at + 1), (at, at + 2))):
        if upper < used[-1] and (upper == lower + 1 or all(row.kinds[lower + 1] != NUMBER for row in rows)):
            spans = [(number(row, lower), number(row, upper)) for row in rows]
            links = [0 <= start - end <= 1 for (low, end), (start, _) in pairwise(spans) if low < start and end >= 0]
            is_wide = sum(start + 1 < end for start, end in spans) > len(links) / 2
            # The stock at the end of each year chains too, but is not round.
            is_round = all(start % 5 <= 1 for start, _ in spans if start > _LARGEST_AGE)
            if len(links) >= max(3, len(rows) / 2) and all(links) and is_wide and is_round:
                return lower, upper
    return None


def _figure_columns(used: list[int], numeric: list[int], names: list[str], options: TableOptions) -> list[int]:
    asked = {words.fold(name) for name in (options.count, options.mean) if name}
    known = [at for at in numeric if words.fold(names[at]) in asked or _heads_figures(names[at])]
    if any(is_range(names[at]) for at in known):
        known = [at for at in numeric if at in known or names[at].isdecimal()]
    possible = [at for at in numeric if at in known or not _heads_labels(names[at])]
    # In a long table, whatever stands before the column "Value" says which value it is.
    if value := [at for at in known if words.fold(names[at]) in ("value", "obs_value")]:
        possible = [at for at in possible if at in known or at > value[0]]
    last_text = max((at for at in used if at not in numeric), default=-1)
    if options.count and (chosen := [at for at in numeric if words.fold(names[at]) == words.fold(options.count)]):
        return sorted({*chosen, *(at for at in possible if at > last_text or at in known)})
    if not any(at > last_text for at in possible):
        # The figures stand before some of the labels, so only their names or their being alone can tell.
        return possible if all(words.TOTAL.are(names[at]) for at in known) else known
    return [at for at in possible if at >= min([last_text, *known])]


def _heads_figures(name: str) -> bool:
    """Not "Number of children", which is as likely to head labels."""
    if words.NUMBER_OF.begin(name):
        return words.NUMBER_OF.are(name)
    # "Income (lower limit) £" is in money too, but heads labels.
    return statistic_of(name) not in (None, "amount") or is_range(name) or words.TOTAL.are(name)


def _heads_labels(name: str) -> bool:
    return words.TIME.are(name) or words.AGE.are(name) or words.IDENTIFIER.occur_in(name)


def row_labels(block: GridTable, columns: Columns, is_fixed: bool) -> tuple[list[GridRow], list[Labels]]:
    """The rows of figures and their labels. Columns of numbers become labels if the rows need them to differ."""
    names = column_names(block)
    rows, sections = _sections(block, columns)
    if len(sections) == 1 and len(set(sections[0].texts)) == 1 and (naming := _naming_row(block, columns)):
        names, sections = [text or name for text, name in zip(naming.texts, names, strict=True)], []

    def read() -> list[Labels]:
        labels = _filled_down([Labels(names[at], [row.texts[at] for row in rows], at) for at in columns.labels])
        return [*sections, *labels, *([_intervals(rows, *columns.bounds)] if columns.bounds else [])]

    labels = read()
    for _ in range(0 if is_fixed else _MOST_NUMBERED_LABELS):
        if are_distinct(labels, len(rows)) or not _may_be_label(rows, columns, names):
            break
        columns.labels = sorted([*columns.labels, columns.figures.pop(0)])
        labels = read()
    if labels and not are_distinct(labels, len(rows)):
        labels = [*labels[:-1], *_heads_and_items(labels[-1])]
    return rows, _needed(labels, len(rows), sum(at > columns.figures[0] for at in columns.labels))


def _naming_row(block: GridTable, columns: Columns) -> GridRow | None:
    """A row of its own under the headings, that names the columns of labels."""
    first = block.body[0]
    return None if any(first.texts[at] for at in columns.figures) else first


def _sections(block: GridTable, columns: Columns) -> tuple[list[GridRow], list[Labels]]:
    """A row with no figures heads a section, unless its label is one of those that the other rows have."""

    def has_figures(row: GridRow) -> bool:
        is_phrase = row.is_caption and (WORD in row.kinds or row.kinds.find(NUMBER) not in columns.figures)
        return not is_phrase and any(row.texts[at] for at in (*columns.figures, *(columns.bounds or ())))

    full = list(map(has_figures, block.body))
    seen = {at: {row.texts[at] for row in compress(block.body, full)} - {""} for at in columns.labels}
    samples = {at: next(filter(is_range, sorted(texts)), "") for at, texts in seen.items()}
    rows: list[GridRow] = []
    paths: list[list[str]] = [[]]
    run: list[str] = []
    for row, is_full in zip(block.body, full, strict=True):
        if is_full or any(row.texts[at] in seen[at] or _are_alike(row.texts[at], samples[at]) for at in seen):
            paths.append([*paths[-1][: max(0, len(paths[-1]) - len(run))], *run])
            rows.append(row)
            run = []
        else:
            run.append(" ".join(row.phrases))
    # Sections start at the top, or under a total. Otherwise these are rows whose figures are blank.
    loose = [" ".join(row.phrases) for row, path in zip(rows, paths[1:], strict=True) if not path]
    is_under_total = all(words.TOTAL.occur_in(text) or words.ALL.begin(text) for text in loose)
    if not is_under_total and len({tuple(row.texts[at] for at in seen) for row in block.body}) == len(block.body):
        return block.body, []
    depth = min(max(map(len, paths)), _DEEPEST_SECTION)
    return rows, [
        Labels("", [" ".join(path[at : at + 1 if at < depth - 1 else None]) for path in paths[1:]])
        for at in range(depth)
    ]


def _are_alike(*labels: str) -> bool:
    """Whether they are brackets of one kind. An age group among brackets of income heads a section."""
    is_age = {words.AGE.occur_in(label) or words.YEARS.occur_in(label) for label in labels}
    return all(map(is_range, labels)) and len(is_age) == 1


def _filled_down(labels: list[Labels]) -> list[Labels]:
    """A blank repeats the label above it, as long as the labels to its left are blank too."""
    filled = [list(each.texts) for each in labels]
    size = len(filled[0]) if filled else 0
    for row in range(1, size):
        for column in filled[:-1]:
            if column[row]:
                break
            column[row] = column[row - 1]
    result = [replace(each, texts=texts) for each, texts in zip(labels, filled, strict=True)]
    return labels if are_distinct(labels, size) and not are_distinct(result, size) else result


def _intervals(rows: list[GridRow], lower: int, upper: int) -> Labels:
    def end(row: GridRow, at: int, otherwise: str) -> str:
        is_open = row.kinds[at] != NUMBER or "inf" in row.texts[at].lower()
        return otherwise if is_open else row.texts[at].replace(" ", "")

    texts = []
    for row in rows:
        is_worded = row.kinds[lower] == WORD and row.kinds[upper] != NUMBER and "inf" not in row.texts[lower].lower()
        interval = f"[{end(row, lower, '-inf')}; {end(row, upper, 'inf')}]"
        texts.append(row.texts[lower] if is_worded else "" if interval == "[-inf; inf]" else interval)
    return Labels("", texts)


def _may_be_label(rows: list[GridRow], columns: Columns, names: list[str]) -> bool:
    at, *rest = columns.figures
    if not rest or is_range(names[at]) or words.NUMBER_OF.are(names[at]) or words.VALUE.are(names[at]):
        return False
    if words.TOTAL.begin(names[at]) or words.ALL.begin(names[at]) or words.PERIOD.match(names[at]):
        return False
    distinct = len({row.texts[at] for row in rows})
    # Figures would tell any rows apart, but are no labels for that.
    if columns.labels and distinct > max(0.8 * len(rows), _MOST_NUMBERED_LABELS):
        return False
    repeats = 2 * distinct <= len(rows)
    precedes_measures = any(statistic_of(names[each]) or is_range(names[each]) for each in rest)
    return not (columns.labels or columns.bounds) or repeats or (precedes_measures and not statistic_of(names[at]))


def _heads_and_items(labels: Labels) -> list[Labels]:
    """In one column, "Men" and "Women" each over the same brackets: a head's own figures are its section's totals."""
    times = Counter(labels.texts)
    heads, items, head = [], [], "Total"
    commonest = max(times, key=lambda text: (times[text], is_range(text)))
    for text in labels.texts:
        is_head = times[text] == 1 and not _are_alike(text, commonest)
        head = text if is_head else head
        heads.append(head)
        items.append("Total" if is_head else text)
    # One name that comes twice makes no list of items.
    is_list = len(set(heads)) > 1 and sum(count > 1 for count in times.values()) > 1
    return [Labels("", heads), replace(labels, texts=items)] if is_list else [labels]


def _needed(labels: list[Labels], size: int, trailing: int) -> list[Labels]:
    """Without the remarks after the figures, and without a column that merely identifies each row."""
    for each in reversed(labels):
        others = [other for other in labels if other is not each]
        is_remark, trailing = trailing > 0 and "" in each.texts, trailing - 1
        identifies = len(set(each.texts)) == size > 1 and all(len(set(other.texts)) < size for other in others)
        is_spare = bool(others) and are_distinct(others, size) and not any(map(is_range, each.texts[:9]))
        if is_spare and (is_remark or identifies):
            labels = others
    return labels
