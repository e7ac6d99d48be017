"""The groups of two footprints that may be the same people, side by side."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np

from tabreg.disclosure.differencing.bounds import by_counts
from tabreg.disclosure.differencing.footprint import CELLS, STATE_CELLS, TOTAL, Footprint
from tabreg.disclosure.differencing.groups import Groups
from tabreg.disclosure.differencing.matching import FactorLink, Matching
from tabreg.disclosure.rules.spread import Mask
from tabreg.disclosure.sketched import membership
from tabreg.grouping import group_rows
from tabreg.tabulate.moments import Ints
from tabreg.tabulate.summary import BETWEEN

# Pairs of levels whose histograms take about 20 MB.
MOST_LEVELS_CROSSED = 10_000


@dataclass(frozen=True)
class Pairs:
    """Old group i is beside new group i."""

    old: Groups
    new: Groups
    is_partition: bool = False  # whether both sides class their whole datasets in one way

    def only(self, kept: Mask) -> "Pairs":
        return Pairs(self.old.only(kept), self.new.only(kept), self.is_partition)


def pairs_of(matching: Matching) -> Iterator[Pairs]:
    """All but the two totals."""
    for link in matching.factors:
        if link.size > 1:
            yield Pairs(*matching.levels(link), link.is_same)
        yield from _merged_otherwise(matching, link)
        yield from _cut_otherwise(matching, link)
    if matching.shares_a_variable:
        for i, j in relabelled(matching):
            if not is_same_split(matching, i, j):
                yield from all_near(Groups.chosen(matching.old, i), Groups.chosen(matching.new, j), matching.threshold)
    yield from _cells(matching)
    yield from _subgroups(matching)


def relabelled(matching: Matching) -> Iterator[tuple[int, int]]:
    """Factors that match no other by source, but have nearly the same counts in some order."""
    for i, j in _unmatched(matching):
        old, new = (
            np.sort(count[count > 0]) for count in (matching.old.figures(i).count, matching.new.figures(j).count)
        )
        if 1 < len(old) == len(new) and by_counts(old, new) < matching.threshold:
            yield i, j


def unmatched_levels(matching: Matching) -> Iterator[Pairs]:
    """Every level of a factor that only the one has, beside every level of one that only the other has."""
    for i, j in _unmatched(matching):
        shape = len(matching.old.figures(i).count), len(matching.new.figures(j).count)
        if shape[0] * shape[1] <= MOST_LEVELS_CROSSED:
            yield _chosen(matching, i, j, *np.indices(shape).reshape(2, -1))


def _unmatched(matching: Matching) -> Iterator[tuple[int, int]]:
    return product(own_factors(matching, 0, matching.old), own_factors(matching, 1, matching.new))


def own_factors(matching: Matching, side: int, footprint: Footprint) -> list[int]:
    """Those that the other side does not have with the same labels."""
    return sorted(set(range(len(footprint.factors))) - {link.factors[side] for link in matching.same_factors})


def is_same_split(matching: Matching, i: int, j: int) -> bool:
    """Whether two factors' levels have the same counts and sums in some order, whatever their labels."""
    counts = [side.figures(table).count for side, table in zip(matching.with_values, (i, j), strict=True)]
    before, after = (np.sort(count[count > 0]) for count in counts)
    if not np.array_equal(before, after):
        return False
    old, new = map(Groups.chosen, matching.with_values, (i, j), map(np.flatnonzero, counts))
    links = [link for link in matching.variables if link.kind != "related"]
    means = [matching.means(link, old, new) for link in links]
    first, second = (np.lexsort([*(each[at] for each in means[:1]), side.count]) for at, side in enumerate((old, new)))
    return not any(
        matching.means_differ(link, before[first], after[second]).any()
        for link, (before, after) in zip(links, means, strict=True)
    )


def _chosen(matching: Matching, i: int, j: int, olds: Ints, news: Ints) -> Pairs:
    return Pairs(Groups.chosen(matching.old, i, olds), Groups.chosen(matching.new, j, news))


def all_near(old: Groups, new: Groups, threshold: int) -> Iterator[Pairs]:
    """Any two whose counts are under the threshold apart, if there are such."""
    olds, news = np.nonzero(np.abs(old.count[:, None] - new.count) < threshold)
    if len(olds):
        yield Pairs(old.at(olds), new.at(news))


def _merged_otherwise(matching: Matching, link: FactorLink) -> Iterator[Pairs]:
    """Any two levels with a label in common, unless they are all of a pooled level."""
    old, new = matching.old.factors[link.old], matching.new.factors[link.new]
    is_pooled = np.bincount(np.concatenate(link.targets)) > 2
    holder = {label: i for i, level in enumerate(old.members) if is_pooled[link.targets[0][i]] for label in level}
    if found := {(holder[label], j) for j, level in enumerate(new.members) for label in level if label in holder}:
        yield _chosen(matching, link.old, link.new, *np.array(sorted(found)).T)


def _cut_otherwise(matching: Matching, link: FactorLink) -> Iterator[Pairs]:
    """All that is below a cut point beside all that is below another, and likewise above."""
    old, new = matching.old.factors[link.old], matching.new.factors[link.new]
    if link.is_same or old.columns != new.columns or not (old.is_cut or new.is_cut):
        return
    for step in (1, -1):
        before, after = (np.cumsum(side.levels.count[::step])[:-1] for side in (old, new))
        ends = np.nonzero(np.abs(before[:, None] - after) < matching.threshold)
        sides = zip((matching.old, matching.new), (link.old, link.new), ends, strict=True)
        below, beside = (_first_levels(footprint, i, last, step) for footprint, i, last in sides)
        yield Pairs(below, beside)


def _first_levels(footprint: Footprint, i: int, last: Ints, step: int) -> Groups:
    width = len(footprint.figures(i).count)
    groups, levels = np.nonzero(np.arange(width)[::step] <= last[:, None])
    return Groups(footprint, i, membership(groups, levels, len(last), width))


def _cells(matching: Matching) -> Iterator[Pairs]:
    """The cells of the covariates that both have; with a censored outcome, their uncensored parts too."""
    links = _among_cells(matching)
    if matching.old.cells and matching.new.cells and len(links) > 1:
        yield _pooled_cells(matching, CELLS, links)[0]
    states = [link for link in matching.same_factors if link not in links]
    is_censored = all(side.state_cells and side.variables[0].channel for side in (matching.old, matching.new))
    if is_censored and links and states:
        pairs, codes = _pooled_cells(matching, STATE_CELLS, [*links, states[0]])
        yield pairs.only(codes[-1] == states[0].targets[1][BETWEEN])


def _pooled_cells(matching: Matching, table: int, links: list[FactorLink]) -> tuple[Pairs, list[Ints]]:
    """And each pair's level of each link."""
    old, new = matching.old.cells_of(table), matching.new.cells_of(table)
    assert old is not None
    assert new is not None
    codes = [
        np.concatenate([link.targets[0][old.codes[:, link.old]], link.targets[1][new.codes[:, link.new]]])
        for link in links
    ]
    target, first = group_rows(codes, len(codes[0]))
    before = Groups.pooled(matching.old, table, target[: len(old.codes)], len(first))
    after = Groups.pooled(matching.new, table, target[len(old.codes) :], len(first))
    return Pairs(before, after, is_partition=True), [each[first] for each in codes]


def _among_cells(matching: Matching) -> list[FactorLink]:
    old, new = matching.old.factors, matching.new.factors
    return [link for link in matching.same_factors if not (old[link.old].is_outcome or new[link.new].is_outcome)]


def _subgroups(matching: Matching) -> Iterator[Pairs]:
    """One dataset may be a group of the other. Its total is then that group, and its levels are the other's cells."""
    sides = matching.old, matching.new
    for side, (whole, part) in enumerate((sides, sides[::-1])):
        for table, other, beside in _within(matching, side):
            gaps = whole.figures(table).count - part.figures(other).count[beside]
            if len(near := np.flatnonzero(np.abs(gaps) < matching.threshold)):
                groups = Groups.chosen(whole, table, near), Groups.chosen(part, other, beside[near])
                yield Pairs(groups[side], groups[1 - side])


def _within(matching: Matching, side: int) -> Iterator[tuple[int, int, Ints]]:
    """Tables of one side, each with a table of the other, and the group there that each of its own might be."""
    whole, links = (matching.old, matching.new)[side], _among_cells(matching)
    for table in whole.tables[1:] if matching.old.people != matching.new.people else ():
        if matching.shares_a_variable or any(link.factors[side] != table for link in matching.same_factors):
            yield table, TOTAL, np.zeros_like(whole.figures(table).count)
    if whole.cells and len(links) < whole.cells.codes.shape[1]:
        for link in links:
            level = np.zeros(link.size, np.int64)
            level[link.targets[1 - side]] = np.arange(len(link.targets[1 - side]))
            yield CELLS, link.factors[1 - side], level[link.targets[side][whole.cells.codes[:, link.factors[side]]]]
