"""The levels that are sums of others: by a hierarchy that the file declares, or by arithmetic."""

import numpy as np

from tabreg.read.published import vocabulary as words
from tabreg.read.published.cube import BLANK
from tabreg.read.published.levels import Levels, labelled_totals
from tabreg.read.published.log import ReadingLog
from tabreg.read.published.sums import find_sums, repeated_levels, scattered_sums
from tabreg.read.published.totals.hierarchy import Children, declared_children, suggested_children


def declared_sums(levels: Levels, log: ReadingLog) -> tuple[Children, set[int]]:
    """The parents that give way to their children, and the children that give way to their parent.

    Children stay if they add up to it. Where only some are listed, it stays and they go.
    """
    children = declared_children(levels.dimension)
    sums: Children = {}
    partial = []
    for parent, within in children.items():
        is_told = (~np.isnan(levels.values[:, [parent, *within]]).any(axis=1) & (levels.values[:, parent] > 0)).any()
        if not is_told or levels.is_sum(parent, within):
            sums[parent] = within
        elif parent not in labelled_totals(levels.dimension):
            partial.append(parent)
    hidden = set()
    waiting = list(partial)
    while waiting:
        within = children.get(waiting.pop(), [])
        hidden.update(within)
        waiting += within
    if kept := [at for at in partial if at not in hidden]:
        message = (
            f"In {levels.dimension.name!r}, the levels within {levels.listed(kept)} do not add up to them, so those "
            f"were counted whole, in place of {levels.sized(hidden)}. `tier` or `select` chooses otherwise."
        )
        log.caveat("parents_kept", message)
    return {parent: within for parent, within in sums.items() if parent not in hidden}, hidden


def proved_sums(levels: Levels, parts: list[int], labelled: set[int]) -> Children:
    """The levels that the arithmetic shows to be sums of others, each with those others."""
    dimension = levels.dimension
    free = {at for at in parts if at not in dimension.brackets and levels.labels[at] not in dimension.data} | labelled
    suggested = suggested_children(dimension).items()
    sums = {at: within for at, within in suggested if at in free and levels.is_sum(at, within)}
    inner = {at for within in sums.values() for at in within}

    def search(among: list[int], found: Children) -> None:
        sums.update({among[place]: [among[each] for each in run] for place, run in found.items()})
        inner.update(among[each] for run in found.values() for each in run)

    among = sorted({*parts, *labelled} - inner)
    expected = [place for place, at in enumerate(among) if at in labelled or _may_be_whole(levels.labels[at])]
    candidates = {place for place, at in enumerate(among) if at in free and at not in sums}
    search(among, find_sums(levels.matrix[:, among], candidates, levels.unit, expected))
    among = [at for at in parts if at not in sums]
    candidates = {place for place, at in enumerate(among) if at in free}
    search(among, scattered_sums(levels.matrix[:, among], candidates, levels.unit))
    if sums.keys() - labelled:
        among = [at for at in parts if at not in sums]
        twins = repeated_levels(levels.matrix, among, levels.unit)
        sums |= {at: [among[among.index(at) + 1]] for at in twins if at in free}
    return sums


def _may_be_whole(label: str) -> bool:
    """Programs leave a margin's label blank, and offices name it for what they count."""
    return label == BLANK or any(kind.are(label) for kind in (words.UNITS_COUNTED, words.NUMBER_OF, words.COUNTRY))
