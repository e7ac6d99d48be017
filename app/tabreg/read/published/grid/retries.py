"""Other ways to read a grid that was refused: one run of brackets in it, one column, or another layout."""

from collections.abc import Iterator

from tabreg.documents.published import TableOptions
from tabreg.read.published import vocabulary as words
from tabreg.read.published.brackets.label import is_range, parse_bracket
from tabreg.read.published.cells import NUMBER, WORD, kind_of
from tabreg.read.published.grid.blocks import GridTable
from tabreg.read.published.grid.columns import column_names
from tabreg.read.published.questions import Offer

# These come of a grid that holds more than one table, or whose headings or labels were not found.
_OF_LAYOUT = ("duplicate_cells", "unreadable_cell", "no_table")
_OF_MIXTURE = (
    *_OF_LAYOUT,
    *("outcome_needed", "overlapping_brackets", "unreadable_bracket", "inconsistent_totals", "not_counts"),
    *("table_needed", "inconsistent_tables", "suppressed_cells"),
)
_MOST_RUNS = 20
_MOST_ITEMS = 5
_MOST_LABEL_COLUMNS = 6


def in_span(number: int, span: str | None) -> bool:
    """`span` is "10-29" or "7"."""
    first, _, last = (span or "").partition("-")
    return not span or int(first) <= number <= int(last or first)


def has_brackets(block: GridTable) -> bool:
    rows = [row.texts for row in block.header] + [row.texts[:_MOST_LABEL_COLUMNS] for row in block.body[:1000]]
    return len({text for row in rows for text in row if is_range(text)}) > 1


def layout_offers(block: GridTable, options: TableOptions, code: str) -> list[Offer]:
    if code not in _OF_MIXTURE:
        return []
    offers = [] if options.row_range else _row_offers(block)
    offers += [] if options.column_range else _column_offers(block, code)
    if code in _OF_LAYOUT and not options.row_range and sum(map(is_range, column_names(block))) > 1:
        # Under brackets, rows that are not groups are items, and the count of all comes early.
        offers += [
            Offer(f"Read only row {row.number}: {row.phrases[0][:100]!r}", {"row_range": str(row.number)}, True)
            for row in [row for row in block.body if NUMBER in row.kinds][:_MOST_ITEMS]
        ]
    if code in _OF_LAYOUT and options.header_rows is None and options.label_columns is None:
        width = len(block.body[0].texts)
        offers += [
            Offer(f"{size} column(s) hold labels", {"label_columns": size}, True) for size in range(1, min(width, 5))
        ]
        offers += [Offer(f"{size} row(s) hold headings", {"header_rows": size}, True) for size in range(1, 4)]
    return offers


def _runs(labels: list[str]) -> Iterator[tuple[int, int]]:
    """The first and last positions of each run of brackets that rises or falls, with a total that adjoins it."""
    brackets = [parse_bracket(label) for label in labels]
    start = 0
    while start < len(labels):
        stop, direction = start + 1, 0
        while stop < len(labels) and (before := brackets[stop - 1]) and (this := brackets[stop]):
            step = (this.bounds > before.bounds) - (this.bounds < before.bounds)
            if step * direction < 0:
                break
            stop, direction = stop + 1, direction or step
        if len({label for label in labels[start:stop] if is_range(label)}) > 1:
            if stop < len(labels) and _is_total(labels[stop]) and not (start and _is_total(labels[start - 1])):
                yield start, stop
            else:
                yield start, stop - 1
        start = stop


def _is_total(label: str) -> bool:
    return words.TOTAL.are(label) or words.ALL.are(label)


def _row_offers(block: GridTable) -> list[Offer]:
    body = block.body
    width = min(len(body[0].texts), _MOST_LABEL_COLUMNS)
    ranges = [sum(row.kinds[at] != NUMBER and is_range(row.texts[at]) for row in body) for at in range(width)]
    if not any(ranges):
        return []
    column = ranges.index(max(ranges))
    offers = []
    for first, last in _runs([row.texts[column] for row in body]):
        above = next((text for text in body[first - 1].texts if kind_of(text) == WORD), "") if first else ""
        under = f", under {above[:60]!r}" if above and not is_range(above) else ""
        span = f"{body[first].number}-{body[last].number}"
        label = f"Read only rows {span}{under}: {body[first].texts[column][:40]!r} to {body[last].texts[column][:40]!r}"
        offers.append(Offer(label, {"row_range": span}, is_tentative=True))
    return offers[:_MOST_RUNS] if len(offers) > 1 or (offers and last - first + 1 < len(body)) else []


def _column_offers(block: GridTable, code: str) -> list[Offer]:
    names, places = column_names(block), block.body[0].places
    spans = [(first, last) for first, last in _runs(names)]
    if not spans and code in (*_OF_LAYOUT, "not_counts"):
        kinds = zip(*(row.kinds for row in block.body), strict=True)
        spans = [(at, at) for at, column in enumerate(kinds) if at and column.count(NUMBER) > column.count(WORD)]
        spans = spans if len(spans) > 1 else []
    offers = []
    for first, last in spans[:_MOST_RUNS]:
        heading = ", ".join(dict.fromkeys(row.texts[first] for row in block.header if row.texts[first]))[:100]
        if first == last:
            span, label = str(places[first]), f"Read only column {places[first]}: {heading!r}"
        else:
            span = f"{places[first]}-{places[last]}"
            label = f"Read only columns {span}: {heading!r} to {names[last][:40]!r}"
        offers.append(Offer(label, {"column_range": span}, is_tentative=True))
    return offers
