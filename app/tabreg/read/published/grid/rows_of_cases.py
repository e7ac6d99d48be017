"""Tells from a grid's layout that it is microdata."""

import re
from math import prod

from tabreg.documents.base import listed
from tabreg.documents.published import TableOptions
from tabreg.read.published import vocabulary as words
from tabreg.read.published.brackets.label import is_range
from tabreg.read.published.cells import NUMBER
from tabreg.read.published.cube import encode
from tabreg.read.published.grid.blocks import GridRow, GridTable
from tabreg.read.published.grid.columns import Columns, Labels, column_names
from tabreg.read.published.microdata import FEWEST_ROWS, microdata_question
from tabreg.read.published.statistics import statistic_of

# In microdata nearly every row has a combination of its own, so that few of the possible ones occur.
_SPARSE = 0.1
_REPEATED = 0.25
# With three decimals it could be a count of thousands.
_MEASURED = re.compile(r"-?\d*[.,](?!\d{3}$|0+$)\d+")


def require_table(
    block: GridTable, rows: list[GridRow], columns: Columns, down: list[Labels], options: TableOptions
) -> None:
    """Refuses rows that repeat, or that only a number or variables with many values tell apart."""
    names = column_names(block)
    headings = [names[at] for at in columns.figures]
    is_tabulated = any(map(_heads_counts, headings)) or sum(map(words.SEXES.are, headings)) == 2
    is_vouched = options.count or options.as_counts or options.number_repeats or options.label_columns is not None
    if len(rows) < FEWEST_ROWS or len(block.header) != 1 or is_tabulated or is_vouched:
        return
    repeats = _repeats(down, len(rows))
    # A list of brackets that comes again is a table's next section.
    if repeats > _REPEATED * len(rows) and not (len(down) == 1 and any(map(is_range, down[0].texts))):
        raise microdata_question(f"{repeats:,} rows repeat the labels of another", [])
    numeric = [
        each for each in down if each.column is not None and all(row.kinds[each.column] == NUMBER for row in rows)
    ]
    last = columns.figures[-1]
    counts = [names[last]] if all(row.texts[last].isdigit() for row in rows if row.kinds[last] == NUMBER) else []
    if _tell_apart(numeric, down, len(rows)):
        raise microdata_question(f"only the numbers in {listed(each.name for each in numeric)} tell them apart", counts)
    own = [each for each in down if len(set(each.texts)) == len(rows) and not any(map(is_range, each.texts))]
    shared = [each for each in down if each not in own]
    has_outcome = any(all(map(is_range, each.texts)) for each in shared)
    if own and has_outcome and len(columns.figures) == 1 and _repeats(shared, len(rows)) > _REPEATED * len(rows):
        raise microdata_question(f"each has its own {own[0].name!r}, and one bracket", counts)


def sign_of_cases(grid: list[GridRow], code: str) -> str | None:
    """Why a grid that was refused with this code may be microdata, if it is laid out as they are."""
    filled = [row for row in grid if not row.is_blank]
    if len(filled) <= FEWEST_ROWS or len(filled[0].phrases) < max(2, len(filled[0].texts) - 1):
        return None
    names, *rows = filled
    if not any(row.texts[1] for row in rows):
        return None
    is_table = any(words.NUMBER_OF.are(name) for name in names.texts if len(name) > 1) or NUMBER in names.kinds
    is_wide = any(sum(map(is_level, names.texts)) > 1 for is_level in (is_range, words.SEXES.are))
    if is_table or is_wide or any(words.TOTAL.are(row.texts[0]) for row in rows):
        return None
    if code == "no_table":
        return "they have no column of counts"
    if code == "duplicate_cells":
        return "no labels tell the rows apart"
    for at, name in enumerate(names.texts if code == "outcome_needed" else ()):
        if 2 * sum(_MEASURED.fullmatch(row.texts[at]) is not None for row in rows) > len(rows):
            return f"they have no brackets, and {listed([name])} has decimals"
    return None


def _repeats(down: list[Labels], size: int) -> int:
    return size - len(set(zip(*(each.texts for each in down), strict=True)))


def _heads_counts(name: str) -> bool:
    return is_range(name) or statistic_of(name) == "count" or words.TOTAL.are(name) or bool(words.PERIOD.match(name))


def _tell_apart(numeric: list[Labels], down: list[Labels], size: int) -> bool:
    """Whether columns of numbers with many values are what makes the rows differ, and do not cross the others."""
    values = max((len(set(each.texts)) for each in numeric), default=0)
    # A code and its name part the rows in the same way, and count once.
    sizes = sorted(max(keys) + 1 for keys in {tuple(encode(each.texts)[1].tolist()) for each in down})
    # A table's areas have names as well as numbers.
    if values <= FEWEST_ROWS or any(len(set(each.texts)) >= values for each in down if each not in numeric):
        return False
    is_own = values > 0.75 * size and sum(each > 1 for each in sizes) > 1
    return is_own or size < _SPARSE * prod(sizes[-4:])
