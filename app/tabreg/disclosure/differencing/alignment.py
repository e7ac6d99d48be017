"""Which groups of two footprints are the same ones, whatever they are called and however they were merged."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tabreg.disclosure.differencing.evidence import Scale, combined, distance, same_mark
from tabreg.disclosure.differencing.footprint import Footprint, GroupsPrint
from tabreg.disclosure.view import joined_up
from tabreg.tabulate.moments import Floats, Ints

_MOST_MATCHED = 300


@dataclass(frozen=True)
class Match:
    """An old and a new set of groups, each pooled into the same `size` groups."""

    sides: tuple[GroupsPrint, GroupsPrint]
    targets: tuple[Ints, Ints]
    choices: float = 0.0  # the log of the number of matchings that this was the best of
    sure: bool = False

    @cached_property
    def size(self) -> int:
        return int(max(target.max(initial=0) for target in self.targets)) + 1

    @property
    def by_name(self) -> bool:
        return self.sides[0].name == self.sides[1].name

    @cached_property
    def counts(self) -> Ints:
        pooled = [np.bincount(t, side.counts, self.size) for side, t in zip(self.sides, self.targets, strict=True)]
        return np.array(pooled, np.int64)

    @cached_property
    def means(self) -> Floats | None:
        if not all(side.means for side in self.sides):
            return None
        origin = self.sides[1].means[int(np.argmax(self.sides[1].counts))]
        sums = [
            np.bincount(target, (np.array(side.means) - origin) * side.counts, self.size)
            for side, target in zip(self.sides, self.targets, strict=True)
        ]
        return np.asarray(origin + np.array(sums) / np.maximum(self.counts, 1))

    def chances(self, scale: Scale) -> Floats:
        if self.means is None:
            return np.zeros(0)
        return scale.chances(self.counts, self.means) + self.choices / self.size

    def marks(self) -> Ints:
        """(2, groups): how many ends of each group can be compared, and how many of those agree."""
        tally = np.zeros((2, self.size), np.int64)
        ends: list[dict[tuple[int, int], list[str]]] = [{}, {}]
        for found, side, target in zip(ends, self.sides, self.targets, strict=True):
            for group, pair in zip(target.tolist(), side.marks, strict=False):
                for end, mark in enumerate(pair):
                    found.setdefault((group, end), []).append(mark)
        for key, old in ends[0].items():
            if len(old) == len(new := ends[1].get(key, [])) == 1 and old[0] and new[0]:
                tally[:, key[0]] += [1, same_mark(old[0], new[0])]
        return tally

    def cost(self, scale: Scale) -> float:
        return float(_costs(self.counts, self.means, scale).mean())


def aligned(old: Footprint, new: Footprint, scale: Scale, threshold: int) -> dict[tuple[int, int], Match]:
    """By position in the two footprints' `groups`. A shared name is taken at its word; otherwise the figures decide."""
    matches: dict[tuple[int, int], Match] = {}
    for by_name in (True, False):
        for i, first in enumerate(old.groups):
            if any(i == taken for taken, _ in matches):
                continue
            others = [
                j
                for j, second in enumerate(new.groups)
                if (first.name == second.name) == by_name
                and (first.kind == second.kind or {first.kind, second.kind} == {"factor", "value"})
                and all(j != taken for _, taken in matches)
            ]
            candidates = [(j, match) for j in others for match in _candidates(first, new.groups[j], scale)]
            if not candidates:
                continue
            j, match = min(candidates, key=lambda each: each[1].cost(scale) + _handicap(each[1]))
            match = replace(match, choices=match.choices + math.log(len(others)))
            if by_name or _is_evident(match, scale):
                matches[i, j] = replace(match, sure=True)
            elif distance(*match.counts) < threshold:
                matches[i, j] = match
    return matches


def _handicap(match: Match) -> float:
    """Labels are preferred to a matching by the figures, unless they pool so much that the match says little."""
    return 2.0 if match.choices else 10 * (1 - match.size / min(len(side.counts) for side in match.sides))


def _is_evident(match: Match, scale: Scale) -> bool:
    compared, agreed = match.marks().sum(axis=1)
    return bool(compared >= 4 and agreed >= 0.8 * compared) or combined(match.chances(scale)) < math.log(1e-6)


def _candidates(old: GroupsPrint, new: GroupsPrint, scale: Scale) -> Iterator[Match]:
    if (match := _by_labels(old, new)).size > 1:
        yield match
    if 1 < (size := len(old.counts)) == len(new.counts) <= _MOST_MATCHED:
        from scipy.optimize import linear_sum_assignment  # slow to import, and needed only here

        def grid(first: list[int] | list[float], second: list[int] | list[float]) -> np.ndarray:
            return np.array(np.meshgrid(first, second, indexing="ij"))

        means = grid(old.means, new.means) if old.means and new.means else None
        costs = _costs(grid(old.counts, new.counts), means, scale) - 1e-6 * np.eye(size)
        yield Match((old, new), (linear_sum_assignment(costs)[1], np.arange(size)), math.lgamma(size + 1))


def _costs(counts: Ints, means: Floats | None, scale: Scale) -> Floats:
    costs = 3 * np.log1p(np.abs(counts[0] - counts[1]))
    if means is not None and scale.sd > 0:
        costs += np.log1p(np.minimum(100 * np.abs(means[0] - means[1]) * counts.min(axis=0), 1e9 * scale.sd) / scale.sd)
    return np.asarray(costs)


def _by_labels(old: GroupsPrint, new: GroupsPrint) -> Match:
    """Groups that share a level are pooled. So are all those with a level that only one side has."""
    groups = [*old.members, *new.members]
    shared = {label for group in old.members for label in group} & {label for group in new.members for label in group}
    holders: dict[str, list[int]] = {}
    for position, group in enumerate(groups):
        for label in group:
            holders.setdefault(label if label in shared else "", []).append(position)
    target = joined_up(len(groups), holders.values())
    return Match((old, new), (target[: len(old.members)], target[len(old.members) :]))


def matched_crosstabs(
    old: Footprint, new: Footprint, matches: dict[tuple[int, int], Match]
) -> Iterator[tuple[Match, Match, Ints]]:
    """The cross-tabulations that both have, as (2, rows, columns)."""
    tables = {(table.rows, table.columns): table.counts for table in new.crosstabs}
    partner = {i: (j, match) for (i, j), match in matches.items()}
    for table in old.crosstabs:
        if table.rows not in partner or table.columns not in partner:
            continue
        (a, rows), (b, columns) = partner[table.rows], partner[table.columns]
        if (counts := tables.get((min(a, b), max(a, b)))) is not None:
            both = np.zeros((2, rows.size, columns.size), np.int64)
            for side, each in enumerate((np.array(table.counts), np.array(counts) if a < b else np.array(counts).T)):
                np.add.at(both[side], (rows.targets[side][:, None], columns.targets[side]), each)
            yield rows, columns, both
