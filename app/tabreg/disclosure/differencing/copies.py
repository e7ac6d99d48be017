"""Groups whose histograms show that they hold the same people, whatever the names, labels and populations say.

This only adds refusals. It finds what the matching by source cannot: a group, or a union of levels, under another
name; a column that is unchanged while another was revised for everyone; and a copy that was given another population.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np

from tabreg.disclosure.differencing.bounds import by_counts
from tabreg.disclosure.differencing.footprint import Footprint
from tabreg.disclosure.differencing.groups import best_unions
from tabreg.disclosure.rules.spread import Mask
from tabreg.tabulate.moments import Ints
from tabreg.tabulate.sketch import LEVELS, RECORD, column_channel

# A column is fine if it fills this many buckets. Ages and years of schooling do not: unrelated groups have much the
# same of those, and a panel's waves have the very same.
_FINE = 64
# Two groups are plainly the same people if they fill this many of the same buckets, and this many for each record by
# which they are apart. `benchmarks/differencing.py` measures how seldom unrelated groups do.
_FEWEST_IN_COMMON = 8
_IN_COMMON_A_RECORD = 3
# Every group is set beside every other, so a footprint's largest tables are left out beyond this many groups.
_MOST_GROUPS = 2_000
# A quarter of the buckets. With more unknowns than that, a few stray records would upset the least squares.
_MOST_LEVELS_JOINED = 64


@dataclass(frozen=True)
class Copy:
    """A group of the new footprint that, alone or in a union, is under the threshold apart from some of the old."""

    table: int
    group: int
    apart: int
    is_of_outcome: bool


def is_plain(in_common: Ints, apart: Ints) -> Mask:
    return np.asarray(in_common >= np.maximum(_FEWEST_IN_COMMON, _IN_COMMON_A_RECORD * apart))


def is_fine(footprint: Footprint, channel: str) -> bool:
    if channel not in footprint.channels or channel.startswith((LEVELS, RECORD)):
        return False
    tables = (footprint.figures(table).histograms for table in footprint.tables)
    filled = [each[:, footprint.channels.index(channel)].any(axis=0) for each in tables if each is not None]
    return bool(np.any(filled, axis=0).sum() >= _FINE)


def copies(old: Footprint, new: Footprint, threshold: int) -> Iterator[Copy]:
    before, after = _Sketches(old), _Sketches(new)
    for first, second in product(before.fine_channels(), after.fine_channels()):
        olds, news = before.histograms(first), after.histograms(second)
        found = list(_among_groups(olds, news, threshold))
        if first == second:
            found += [(group, apart) for _, group, apart in _among_unions(before.tables, olds, news, threshold)]
            found += [(member, apart) for member, _, apart in _among_unions(after.tables, news, olds, threshold)]
        is_of_outcome = _is_of_outcome(old, first) or _is_of_outcome(new, second)
        yield from (Copy(*after.places[group], apart, is_of_outcome) for group, apart in found)


def _among_groups(olds: Ints, news: Ints, threshold: int) -> Iterator[tuple[int, int]]:
    """Each new group that is plainly an old one, and how far apart they are."""
    near = np.abs(olds.sum(axis=1)[:, None] - news.sum(axis=1)) < threshold
    if not near.any():
        return
    in_common = (olds > 0).astype(np.float32) @ (news > 0).astype(np.float32).T
    # Each bucket that only one of them fills is a record that only one has.
    filled = np.maximum(np.count_nonzero(olds, axis=1)[:, None], np.count_nonzero(news, axis=1))
    likely = near & (in_common >= _FEWEST_IN_COMMON) & (filled - in_common < threshold)
    for group in np.flatnonzero(likely.any(axis=0)).tolist():
        rivals = np.flatnonzero(likely[:, group])
        apart = by_counts(olds[rivals], news[group])
        apart = apart[is_plain(in_common[rivals, group], apart) & (apart < threshold)]
        if len(apart):
            yield group, int(apart.min())


def _among_unions(tables: Ints, own: Ints, others: Ints, threshold: int) -> Iterator[tuple[int, int, int]]:
    """Unions of one table's groups that are plainly one of the `others`: a member, that other, and how far apart."""
    for table in np.unique(tables):
        if 2 < len(levels := np.flatnonzero(tables == table)) <= _MOST_LEVELS_JOINED:
            members = best_unions(own[levels], others)
            unions = members @ own[levels]
            apart = by_counts(unions, others)
            is_copy = is_plain(np.count_nonzero(np.minimum(unions, others), axis=1), apart) & (apart < threshold)
            for other in np.flatnonzero(is_copy & (members.sum(axis=1) > 1)).tolist():
                yield int(levels[members[other].argmax()]), other, int(apart[other])


def _is_of_outcome(footprint: Footprint, channel: str) -> bool:
    outcome = footprint.variables[0]
    return channel in (outcome.channel, *map(column_channel, outcome.columns))


class _Sketches:
    """The groups of a footprint whose histograms are known."""

    def __init__(self, footprint: Footprint) -> None:
        self._footprint = footprint
        self.places: list[tuple[int, int]] = []
        for table in sorted(footprint.tables, key=lambda table: len(footprint.figures(table).count)):
            figures = footprint.figures(table)
            if figures.histograms is not None and footprint.channels:
                known = np.flatnonzero(figures.histograms[:, 0].any(axis=1)).tolist()
                if len(self.places) + len(known) <= _MOST_GROUPS:
                    self.places += [(table, group) for group in known]
        self.tables = np.array([table for table, _ in self.places], np.int64)

    def fine_channels(self) -> list[str]:
        return [channel for channel in self._footprint.channels if self.places and is_fine(self._footprint, channel)]

    def histograms(self, channel: str) -> Ints:
        at, rows = self._footprint.channels.index(channel), []
        for table, group in self.places:
            histograms = self._footprint.figures(table).histograms
            assert histograms is not None
            rows.append(histograms[group, at])
        return np.array(rows)
