"""Which levels of a dimension lie within which: as the file declares, or as its indents or codes suggest."""

import re
from collections import defaultdict
from itertools import groupby

from tabreg.read.published import vocabulary as words
from tabreg.read.published.cube import Dimension

_LEADING_CODE = re.compile(r"([A-Z]{0,5}[\d.]*)(?:$|[ :-])")
_SPAN = re.compile(r"([A-Z](?:\d\d)?)(?: ?[-–] ?([A-Z](?:\d\d)?))?(?:$|[ :])")
_MOST_SPANS = 300

Children = dict[int, list[int]]


def declared_children(dimension: Dimension) -> Children:
    return _children(dimension, dimension.parents)


def suggested_children(dimension: Dimension) -> Children:
    ways = (_parents_by_span, _parents_by_code, _parents_by_name, _parents_by_kind, _parents_by_heads)
    return _children(dimension, dimension.outline or next(filter(None, (way(dimension) for way in ways)), {}))


def tiers(dimension: Dimension) -> list[list[int]]:
    """From the top down. A level with no children stands in every tier below its own."""
    children = declared_children(dimension) or suggested_children(dimension)
    inner = {at for each in children.values() for at in each}
    found = [[at for at in range(len(dimension.levels)) if at not in inner]]
    while any(at in children for at in found[-1]):
        found.append([each for at in found[-1] for each in children.get(at, [at])])
    return found


def _children(dimension: Dimension, parents: dict[str, str]) -> Children:
    """A level whose parent is not in the table goes under its nearest ancestor that is."""
    places = {level: at for at, level in enumerate(dimension.levels) if level not in dimension.data}
    children = defaultdict(list)
    for at, level in enumerate(dimension.levels):
        ancestors = _ancestors(level, parents)
        if (parent := next((each for each in ancestors if each in places), None)) is not None:
            children[places[parent]].append(at)
    return dict(children)


def _ancestors(level: str, parents: dict[str, str]) -> list[str]:
    """Empty if they run in a circle, or deeper than any classification does."""
    chain = [level]
    while chain[-1] in parents and len(chain) < 20:
        chain.append(parents[chain[-1]])
    return [] if chain[-1] in parents else chain[1:]


def _parents_by_code(dimension: Dimension) -> dict[str, str]:
    """In most classifications a code extends its parent's: DE, DE1, DE11."""
    leading = {found[1]: level for level in dimension.levels if (found := _LEADING_CODE.match(level)) and found[1]}
    codes = dimension.codes or leading
    # A running number is no such code: 12 is not within 1.
    if dimension.brackets or {"9", "10"} <= codes.keys() or {"1", "2", "3", "10"} <= codes.keys():
        return {}
    parents = {}
    for code, level in codes.items():
        stems = (code[:size] for size in range(min(len(code), 30) - 1, 0, -1))
        if stem := next((stem for stem in stems if codes.get(stem, level) != level), None):
            parents[level] = codes[stem]
    return parents


def _parents_by_name(dimension: Dimension) -> dict[str, str]:
    """The level "Cook County, Illinois" is within "Illinois", and "2020-Q1" within "2020"."""
    wider = {
        level: year[0] if (year := words.PERIOD.match(level)) else re.split("[,;] ", level, maxsplit=1)[-1]
        for level in dimension.levels
    }
    return {level: parent for level, parent in wider.items() if parent != level and parent in wider}


def _parents_by_kind(dimension: Dimension) -> dict[str, str]:
    """Where every label names its kind of area, "Oak District" is within the last region before it."""
    parents = {}
    above: dict[int, str] = {}
    for level in dimension.levels:
        ranks = [rank for rank, kind in enumerate(words.AREA_KINDS) if kind.occur_in(level) and not kind.are(level)]
        if len(ranks) == 1:
            above = {rank: area for rank, area in above.items() if rank < ranks[0]}
            if above:
                parents[level] = above[max(above)]
            above[ranks[0]] = level
        elif not words.TOTAL.occur_in(level):
            return {}
    return parents


def _parents_by_span(dimension: Dimension) -> dict[str, str]:
    """The code C is within B-E, and A15-A19 within A00-B99."""
    spans = {level: (found[1], found[2] or found[1]) for level in dimension.levels if (found := _SPAN.match(level))}
    wide = sorted((level for level, (first, last) in spans.items() if first < last), key=spans.__getitem__)
    return {
        level: parent
        for parent in wide[:_MOST_SPANS]
        for level, (first, last) in spans.items()
        if spans[parent][0] <= first and last[: len(spans[parent][1])] <= spans[parent][1] and level != parent
    }


def _parents_by_heads(dimension: Dimension) -> dict[str, str]:
    """The first level and those like it head the others that follow them."""
    levels = [level for level in dimension.levels if not words.TOTAL.occur_in(level)]
    if dimension.brackets or len(levels) < 3:
        return {}
    groupings = dimension.groupings.values()
    for heads in (
        # Short names in capitals may be acronyms.
        [level for level in levels if level.isupper() and len(level) > 2],
        [level for level in levels if not level[0].islower()],
        *([level for level in levels if group_of[level] == level] for group_of in groupings),
        *([level for level in levels if group_of[level] == group_of[levels[0]]] for group_of in groupings),
    ):
        is_head = set(heads).__contains__
        runs = [list(run) for _, run in groupby(levels, is_head)]
        if len(heads) > 1 and is_head(levels[0]) and len(runs) > 2:
            return {level: above[-1] for above, run in zip(runs[::2], runs[1::2], strict=False) for level in run}
    return {}
