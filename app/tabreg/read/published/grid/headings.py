"""The dimensions across the top of a table."""

import re
from collections import Counter
from math import prod

from tabreg.read.published import vocabulary as words
from tabreg.read.published.brackets.label import is_fragment, is_range
from tabreg.read.published.grid.blocks import GridRow, GridTable
from tabreg.read.published.grid.columns import Columns, Labels, are_distinct
from tabreg.read.published.statistics import statistic_of

_PATH = re.compile(r"!!|; ?|: - | \| | - (?=[^-:]+ : )")
_CODE = re.compile(r"[A-Z]+\d{3}\w*")
_JOINTS = (": ", " - ", ", ", "_", " / ", " ")
# Headings that cross fill most of their combinations, even with a total or a unit here and there.
_RAGGED = 0.4


def column_labels(block: GridTable, columns: Columns, has_naming_row: bool, wanted: list[int]) -> list[Labels]:
    """The labels of the columns of figures at the positions `wanted`."""
    figures = columns.figures
    header = _true_header(block.header, columns)
    tiers = [[row.texts[at] for at in figures] for row in header]
    _join_broken(tiers)
    _fill_across(tiers)
    tiers = [[tier[at] for at in wanted] for tier in tiers]
    # Where the columns of labels are named in a row of their own, the corner names the headings beside it.
    corners = [row.texts[figures[0] - 1] if figures[0] and has_naming_row else "" for row in header]
    labels = [Labels(corner, tier) for corner, tier in zip(corners, tiers, strict=True) if any(tier)]
    if len(labels) > 1 and _are_codes(labels[0], labels[1:]):
        labels = labels[1:]
    if _are_ragged_measures(labels):
        paths = zip(*(each.texts for each in labels), strict=True)
        return [Labels("measure", [", ".join(filter(None, dict.fromkeys(path))) for path in paths])]
    return [part for each in _without_spanners(labels) for part in split_labels(each)]


def _join_broken(tiers: list[list[str]]) -> None:
    """A bracket's label may be broken over rows: "$5,000" over "to" over "$9,999". It moves to the lowest of them."""

    def joined(top: int, bottom: int) -> list[str]:
        return [" ".join(filter(None, dict.fromkeys(column))) for column in zip(*tiers[top:bottom], strict=True)]

    def brackets(texts: list[str]) -> int:
        return len(set(filter(is_range, texts)))

    spans = [(top, bottom) for bottom in range(2, len(tiers) + 1) for top in range(max(bottom - 4, 0), bottom - 1)]
    best = max(spans, key=lambda span: (brackets(joined(*span)), span[0] - span[1]), default=None)
    if best is None:
        return
    top, bottom = best
    texts = joined(top, bottom)
    # Over whole brackets, a heading is one of its own: "Men" over "0-9".
    parts = {text for tier in tiers[top:bottom] for text in tier}
    has_fragments = any(map(is_fragment, parts))
    if has_fragments and brackets(texts) > max(1, *map(brackets, tiers)):
        tiers[top:bottom] = [*([""] * len(texts) for _ in range(bottom - top - 1)), texts]


def _are_codes(top: Labels, below: list[Labels]) -> bool:
    """Whether the top row only gives each column a code, as "F104045" over "Age 16, males" does."""
    size = len(top.texts)
    is_coded = len(set(top.texts)) == size > 1 and all(_CODE.fullmatch(text) for text in top.texts)
    return is_coded and are_distinct(below, size)


def _are_ragged_measures(labels: list[Labels]) -> bool:
    """Whether the rows of headings are far from crossing, and one says "Number" here and "Amount" there.

    Each column is then a measure of its own, and its headings together are its name.
    """
    if len(labels) < 2 or any(sum(map(is_range, set(each.texts))) > 1 for each in labels):
        return False
    kinds = {statistic_of(text) for each in labels for text in each.texts}
    crossed = prod(len(set(each.texts)) for each in labels)
    return {"count", "amount"} <= kinds and len(labels[0].texts) < _RAGGED * crossed


def _true_header(header: list[GridRow], columns: Columns) -> list[GridRow]:
    """Leaves out a title that touches the headings and has spilt into their columns."""
    for top in reversed(range(1, len(header))):
        headings = [tuple(row.texts[at] for row in header[top:]) for at in columns.figures]
        above = header[top - 1]
        is_full = all(above.texts[at] for at in columns.figures) and len(columns.figures) > 1
        has_own_stub = any(above.texts[at] != header[top].texts[at] != "" != above.texts[at] for at in columns.labels)
        has_brackets = any(sum(map(is_range, row.texts)) > 1 for row in header[:top])
        if len(set(headings)) == len(headings) and has_own_stub and not (is_full or has_brackets):
            return header[top:]
    return header


def _fill_across(tiers: list[list[str]]) -> None:
    """A heading spans the blanks to its right, until a heading above it changes or nothing stands below."""
    for depth, tier in enumerate(tiers[:-1]):
        for at in range(1, len(tier)):
            is_within = all(above[at] == above[at - 1] for above in tiers[:depth])
            if not tier[at] and is_within and any(below[at] for below in tiers[depth + 1 :]):
                tier[at] = tier[at - 1]
    # A unit may be written once, under the first of the headings.
    if len(tiers) > 1 and not any(tiers[-1][1:]) and len(set(zip(*tiers[:-1], strict=True))) == len(tiers[-1]):
        tiers[-1] = tiers[-1][:1] * len(tiers[-1])


def _without_spanners(labels: list[Labels]) -> list[Labels]:
    """One phrase over the brackets names them, and a heading that stands alone beside it joins them."""
    if len(labels) < 2:
        return labels
    *higher, upper, lower = labels
    if len(set(lower.texts)) == 1 < len(lower.texts):
        return [*_without_spanners([*higher, upper]), lower]
    pairs = list(zip(upper.texts, lower.texts, strict=True))
    spanning = {high for high, low in pairs if high and low and low != high}
    if len(spanning) > 1 or len(pairs) == 1:
        # A heading that is merged down both rows is not a level of the lower one.
        texts = ["Total" if low in ("", high) and len(pairs) > 1 else low for high, low in pairs]
        return [*_without_spanners([*higher, upper]), Labels(lower.name, texts)]
    name = next(iter(spanning), "")
    joined = [low or high for high, low in pairs]
    if statistic_of(name) is None or (words.NUMBER_OF.begin(name) and any(map(is_range, joined))):
        is_name = not words.NUMBER_OF.are(name) and not name.isdigit()
        return _without_spanners([*higher, Labels(lower.name or (name if is_name else ""), joined)])
    units = Labels("unit", [high if statistic_of(high) else name for high, _ in pairs])
    return [units, *_without_spanners([*higher, Labels(lower.name, joined)])]


def split_labels(labels: Labels) -> list[Labels]:
    """Headings such as "Estimate; Total: - Under $10,000" or "Men_0-9" hold several dimensions."""
    if len(labels.texts) < 2:
        return [labels]
    if all(_PATH.search(text) and text[0] not in "([]" for text in labels.texts):
        return _from_paths([[part.strip(" :") for part in _PATH.split(text)] for text in labels.texts])
    texts = [words.without_footnotes(text) for text in labels.texts]
    for joint in _JOINTS:
        for cut in (str.partition, str.rpartition):
            firsts, _, seconds = zip(*(cut(text, joint) for text in texts), strict=True)
            sizes = len(set(firsts)), len(set(seconds))
            is_cross = min(sizes) > 1 and sizes[0] * sizes[1] == len(set(labels.texts))
            if is_cross and all(firsts) and all(seconds):
                return [Labels("", list(firsts)), Labels("", list(seconds))]
    return [labels if labels.name else _named(labels.texts)]


def _from_paths(paths: list[list[str]]) -> list[Labels]:
    def is_measure(part: str) -> bool:
        return any(kind.are(part) for kind in (words.VALUE, words.ERROR, words.PERCENT)) or part.startswith("Annot")

    measures = Labels("", [" ".join(filter(is_measure, path)) for path in paths])
    paths = [[part for part in path if not is_measure(part)] for path in paths]
    depth = max(map(len, paths))
    tiers = [_named([path[at] if at < len(path) else "Total" for path in paths]) for at in range(depth)]
    return [each for each in (measures, *tiers) if len(set(each.texts)) > 1] or [measures]


def _named(texts: list[str]) -> Labels:
    """The headings "Sex: Male" and "Sex: Female" are the levels of Sex."""
    names, _, levels = zip(*(text.partition(": ") for text in texts), strict=True)
    return Labels(names[0].strip(), list(levels)) if len(set(names)) == 1 and all(levels) else Labels("", texts)


def side_columns(labels: list[Labels], size: int) -> dict[int, str]:
    """By position, the margins of error and percentages that follow each column of counts under one heading."""
    headings = list(zip(*(each.texts for each in labels), strict=True))
    times = Counter(headings)
    aside = {
        at: text
        for at, heading in enumerate(headings)
        for text in heading
        if times[heading] > 1 and statistic_of(text) in ("error", "percent")
    }
    return aside if len(aside) < size else {}
